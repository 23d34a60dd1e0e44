"""A first guess at the species tree: neighbour joining on the mean number of branches apart."""

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel
from .steps import JOIN, PUSH, Steps


@kernel
def path_sums(steps: Steps, weights: Floats, species_count: int) -> Floats:
    """Sum, for each pair of species, the lengths of their paths and the weights of those paths.

    A branch is as long as it is sure. A pair is added to only one of its two cells.
    """
    sums = np.zeros((species_count, species_count, 2))
    # The tips of the subtrees on the stack lie side by side, with their depths in their subtree.
    tips = np.empty(np.diff(steps.bounds).max(), np.int64)
    depths = np.empty(len(tips))
    starts = np.empty(steps.depth + 1, np.int64)
    for gene in np.flatnonzero(weights):
        weight = weights[gene]
        tip_count = top = 0
        for step in range(steps.bounds[gene], steps.bounds[gene + 1]):
            if steps.kinds[step] != JOIN:
                starts[top] = tip_count
                tips[tip_count] = steps.species[step]
                depths[tip_count] = 0
                tip_count += 1
                top += 1
            if steps.kinds[step] == PUSH:
                continue
            top -= 1
            for right in range(starts[top], tip_count):
                row = sums[tips[right]]
                for left in range(starts[top - 1], starts[top]):
                    row[tips[left], 0] += weight * (depths[left] + depths[right])
                    row[tips[left], 1] += weight
            for tip in range(starts[top - 1], tip_count):
                depths[tip] += 1 - steps.doubts[step]
    return sums


@kernel
def neighbour_joins(distances: Floats) -> Ints:
    """Give the two children of each new node, until one is left. The distances are overwritten."""
    count = len(distances)
    nodes = np.arange(count)
    totals = np.zeros(count)
    joins = np.empty((count - 1, 2), np.int64)
    for join in range(count - 1):
        left = count - join
        for row in range(left):
            totals[row] = distances[row, :left].sum()
        least = np.inf
        first, second = 0, 1
        for row in range(left):
            for column in range(row):
                criterion = (left - 2) * distances[row, column] - totals[row] - totals[column]
                if criterion < least:
                    least, first, second = criterion, column, row
        joins[join, 0], joins[join, 1] = nodes[first], nodes[second]

        # The new node takes the place of the first, and the last node that of the second.
        last = left - 1
        between = distances[first, second]
        for other in range(left):
            joined = (distances[first, other] + distances[second, other] - between) / 2
            distances[first, other] = distances[other, first] = joined
        for other in range(left):
            distances[second, other] = distances[other, second] = distances[last, other]
        distances[first, first] = distances[second, second] = 0
        nodes[first] = count + join
        nodes[second] = nodes[last]
    return joins
