"""Medians and intervals of highest density, of values that have weights."""

import numpy as np

from ...arrays import Floats
from ..runtime.compiler import kernel

COLUMNS = 6
MEAN, MEDIAN, LOWEST, HIGHEST, HPD_LOW, HPD_HIGH = range(COLUMNS)

_HPD_SHARE = 0.95
_ROUNDING = 1e-12  # sums of weights are equal if they differ by less than this share of all


@kernel
def fill_summaries(values: Floats, weights: Floats, are_counts: bool, summaries: Floats) -> None:
    """Summarise each row of `values`, which is sorted, with NaN at its end for those it lacks.

    If the weights `are_counts`, an interval holds the whole number of values nearest to 95%.
    """
    before = np.zeros(values.shape[1] + 1)  # the weight of all earlier values
    for row in range(len(values)):
        count = 0
        weighted_sum = 0.0
        while count < values.shape[1] and not np.isnan(values[row, count]):
            before[count + 1] = before[count] + weights[row, count]
            weighted_sum += weights[row, count] * values[row, count]
            count += 1
        if not count:
            continue
        total = before[count]
        slack = _ROUNDING * total
        summaries[row, MEAN] = weighted_sum / total
        summaries[row, LOWEST] = values[row, 0]
        summaries[row, HIGHEST] = values[row, count - 1]

        # If a value ends at exactly half of the weight, the median lies between it and the next.
        lower = 0
        while before[lower + 1] < total / 2 - slack:
            lower += 1
        upper = lower + (before[lower + 1] <= total / 2 + slack)
        summaries[row, MEDIAN] = (values[row, lower] + values[row, upper]) / 2

        needed = np.floor(_HPD_SHARE * total + 0.5) if are_counts else _HPD_SHARE * total
        narrowest = np.inf
        first = 0
        for last in range(count):
            while first < last and before[last + 1] - before[first + 1] >= needed - slack:
                first += 1
            width = values[row, last] - values[row, first]
            if before[last + 1] - before[first] >= needed - slack and width < narrowest:
                narrowest = width
                summaries[row, HPD_LOW] = values[row, first]
                summaries[row, HPD_HIGH] = values[row, last]
