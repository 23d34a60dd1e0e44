"""The effective sample size of a chain of trees, from the distances between them.

This is the Fréchet correlation ESS of Magee and others (2024), as their package treess computes it.
The variance of some trees is half of their mean squared distance. So the usual autocorrelation of
a chain of numbers can be written with distances alone, and then applies to trees too.
"""

from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats
from ..progress import Progress
from .sample import NetworkSet

_CELLS_AT_ONCE = 10**6
_FEWEST_PAIRS = 6  # from which the correlation at a lag is estimated, as in treess


class _SquaredDistances(NamedTuple):
    """Sums of the squared distances within a chain. They take the place of the whole matrix."""

    to_earlier: Floats  # from each tree to all trees before it
    to_later: Floats
    by_lag: Floats  # over the pairs that are 0, 1, 2, … steps apart


def effective_sample_size(chain: NetworkSet, progress: Progress) -> float:
    """Estimate how many independent trees would tell as much as the chain. One topology gives 1."""
    squares = _squared_distances(chain, progress)
    if not squares.by_lag.any():
        return 1.0
    return len(chain) / _autocorrelation_time(_correlations(squares))


def _squared_distances(chain: NetworkSet, progress: Progress) -> _SquaredDistances:
    from ..search.segment import Segment

    count = len(chain)
    sums = _SquaredDistances(np.zeros(count), np.zeros(count), np.zeros(count))
    segment = Segment.of(chain.metric, np.arange(count), chain.pack)
    columns_in_order = np.argsort(segment.ids)
    rows_at_once = max(1, _CELLS_AT_ONCE // count)
    for start in range(0, count, rows_at_once):
        progress("comparing", start / count)
        some_trees = chain.pack.select(slice(start, start + rows_at_once))
        distances, _ = segment.distances(some_trees, common_only=False)
        squares = distances[:, columns_in_order].astype(float) ** 2
        for tree, row in enumerate(squares, start):
            sums.to_earlier[tree] = row[:tree].sum()
            sums.to_later[tree] = row[tree:].sum()
            sums.by_lag[: count - tree] += row[tree:]
    return sums


def _correlations(squares: _SquaredDistances) -> Floats:
    """Give the correlation between the chain and itself 0, 1, 2, … steps later."""
    count = len(squares.by_lag)
    lags = np.arange(count - _FEWEST_PAIRS + 1)
    overlaps = count - lags
    # At each lag, the first `overlap` trees are paired with the last `overlap` trees.
    within_first = np.cumsum(squares.to_earlier)[overlaps - 1]
    within_last = np.cumsum(squares.to_later[::-1])[overlaps - 1]
    first_variances = within_first / (overlaps * (overlaps - 1))
    last_variances = within_last / (overlaps * (overlaps - 1))
    mean_squares = squares.by_lag[lags] / overlaps
    covariances = (first_variances + last_variances - mean_squares) / 2
    scales = np.sqrt(first_variances * last_variances)
    # A stretch with a single topology has not moved, so it counts as fully correlated.
    correlations: Floats = np.divide(covariances, scales, out=np.ones(len(lags)), where=scales > 0)
    return correlations


def _autocorrelation_time(correlations: Floats) -> float:
    """Sum the correlations for as long as they are more than noise, by Geyer's rule.

    In a reversible chain, the sums of neighbouring correlations are positive and fall steadily.
    """
    pair_count = len(correlations) // 2
    pair_sums = correlations[: 2 * pair_count].reshape(pair_count, 2).sum(axis=1)
    falling = np.minimum.accumulate(pair_sums)
    time = 2 * float(falling[falling > 0].sum()) - 1
    return time if time > 0 else 1.0
