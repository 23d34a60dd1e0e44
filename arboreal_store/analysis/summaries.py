"""The mean, median, range and 95% interval of a quantity at each vertex of a consensus."""

from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats
from ..phylo.kernels.splits.intervals import COLUMNS, fill_summaries

_VALUES_AT_ONCE = 1 << 18
DIGITS = 12


class Summary(NamedTuple):
    """The fields are in the order of the columns of `fill_summaries`."""

    mean: float
    median: float
    lowest: float
    highest: float
    hpd_low: float
    hpd_high: float

    def spread(self, name: str) -> dict[str, str]:
        """Give all but the mean as annotations, under the names that TreeAnnotator uses."""
        return {
            f"{name}_median": number_text(self.median),
            f"{name}_range": list_text(self.lowest, self.highest),
            f"{name}_95%_HPD": list_text(self.hpd_low, self.hpd_high),
        }


def summarised(values: Floats, weights: Floats) -> dict[int, Summary]:
    """Summarise each column of `values` that has any. A row is a tree, and NaN is no value.

    A whole number as a weight counts like so many copies of its tree.
    """
    are_equal = bool((weights == weights[0]).all())
    are_counts = bool((weights == weights.round()).all())
    if are_equal and not are_counts:  # such weights say no more than none at all
        weights = np.ones(len(weights))
        are_counts = True

    summaries = np.full((values.shape[1], COLUMNS), np.nan)
    step = 1 + _VALUES_AT_ONCE // len(values)
    for start in range(0, len(summaries), step):
        block = values[:, start : start + step].T.copy()
        if are_equal:  # sorting the values alone is several times quicker
            block_weights = np.full(block.shape, weights[0])
        else:
            block_weights = weights[block.argsort(axis=1)]
        block.sort(axis=1)
        fill_summaries(block, block_weights, are_counts, summaries[start : start + step])
    has_values = ~np.isnan(summaries[:, 0])
    vertices = np.flatnonzero(has_values).tolist()
    return dict(zip(vertices, map(Summary._make, summaries[has_values].tolist()), strict=True))


def number_text(number: float) -> str:
    """Write a number with a point or an exponent, since FigTree takes a whole one for a class."""
    return repr(float(f"{number:.{DIGITS}g}")).upper()


def list_text(*numbers: float) -> str:
    return "{" + ",".join(map(number_text, numbers)) + "}"
