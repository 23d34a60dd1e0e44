"""Passes over all pairs of a table, beside their paths in a tree.

Distances are in units of their median, and a missing one is infinite. A distance errs in
proportion to its size, so its *error* is its relative difference from the path.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ..runtime.compiler import kernel

BINS = 1024
FALSE_HIT = 10.0  # the cost of a distance between unrelated taxa: minus the log of its chance
_FLOOR = 0.05  # added to each distance, since even the smallest ones have some error
_HUBER = 2.5  # errors beyond so many deviations cost linearly, so that an outlier cannot dominate
_LEAST_WEIGHT = 1e-5  # of a missing pair, relative to that of a distance
_PAST_THE_GUESS = 0.1  # as a share of the guess


class Tally(NamedTuple):
    """What the related pairs of a network amount to."""

    seen: Floats  # the number of pairs with a distance, by the bin of their path
    missing: Floats  # the number without one
    loss: float  # Huber's loss of their errors
    absolute_error: float  # the sum of their errors without the signs
    greatest_error: float
    false_hits: int  # the number of unrelated pairs that have a distance


class Gaps(NamedTuple):
    """What the missing pairs cost, and how they pull on the tree.

    Each is pulled gently to a `guess` at its distance. That decides what the known distances leave
    open, so that no taxon is put beside others to which it has no hit.
    """

    seen_costs: Floats  # by the bin of the path
    missing_costs: Floats  # likewise
    guess: float
    pulls: Floats  # by leaf; the strength of a pair's pull is the product of two


@kernel
def bin_of(path: float) -> int:
    """Sort any path length into a bin. The bins are finest near the median distance."""
    return min(int(BINS * path / (path + 1)), BINS - 1)


def bin_middles() -> Floats:
    shares = (np.arange(BINS) + 0.5) / BINS
    return np.asarray(shares / (1 - shares))


def stretched(counts: Floats, factor: float) -> Floats:
    """Move the counts of paths to the bins that they have once they are so many times as long."""
    paths = bin_middles() * factor
    return np.bincount((BINS * paths / (paths + 1)).astype(int), counts, BINS)


@kernel
def _size(distance: float, path: float) -> float:
    return (distance + path) / 2 + _FLOOR


@kernel
def tally(distances: Floats, paths: Floats, related: Mask, deviation: float) -> Tally:
    seen = np.zeros(BINS)
    missing = np.zeros(BINS)
    loss = absolute_error = greatest_error = 0.0
    false_hits = 0
    for x in range(len(distances)):
        for y in range(x):
            distance = distances[x, y]
            path = paths[x, y]
            if not related[x, y]:
                false_hits += distance < np.inf
            elif distance == np.inf:
                missing[bin_of(path)] += 1
            else:
                seen[bin_of(path)] += 1
                error = abs(distance - path) / _size(distance, path)
                absolute_error += error
                greatest_error = max(greatest_error, error)
                capped = min(error / deviation, _HUBER)
                loss += capped * (error / deviation - capped / 2)
    return Tally(seen, missing, loss, absolute_error, greatest_error, false_hits)


@kernel
def tally_block(distances: Floats, paths: Floats, rows: Ints, columns: Ints) -> Floats:
    """Count the pairs between two sets of leaves by bin: those that are seen, and those missing."""
    counts = np.zeros((2, BINS))
    for x in rows:
        for y in columns:
            counts[int(distances[x, y] == np.inf), bin_of(paths[x, y])] += 1
    return counts


@kernel
def write_parabolas(
    distances: Floats, paths: Floats, deviation: float, gaps: Gaps, rows: Floats
) -> None:
    """Give each pair the parabola of what it costs to be related instead of unrelated."""
    seen_costs, missing_costs, guess, pulls = gaps
    least_weight = _LEAST_WEIGHT / (deviation * guess) ** 2
    for x in range(len(distances)):
        for y in range(len(distances)):
            distance = distances[x, y]
            path = paths[x, y] if paths[x, y] < np.inf else guess
            if distance == np.inf:
                # A path that is far beyond the guess is as plausible, so its pull grows no more.
                weight = pulls[x] * pulls[y] / guess**2
                weight = weight * _PAST_THE_GUESS / max(path / guess - 1, _PAST_THE_GUESS)
                weight += least_weight
                target = guess
                # At the present length the pull is free, so that it never speaks for a root.
                cost = missing_costs[bin_of(path)] - weight * (path - guess) ** 2 / 2
            else:
                spread = deviation * _size(distance, path)
                # With this weight, least squares takes a step towards the least Huber's loss.
                weight = _HUBER / (spread * max(abs(distance - path), _HUBER * spread))
                target = distance
                cost = seen_costs[bin_of(path)] - FALSE_HIT
            rows[x, 0, y] = cost + weight * target * target / 2
            rows[x, 1, y] = weight * target
            rows[x, 2, y] = weight


@kernel
def tally_by_vertex(
    distances: Floats, paths: Floats, related: Mask, meeting: Ints, chances: Floats
) -> tuple[Floats, Floats]:
    """Count the related pairs, those that are seen, and those that are expected to be.

    The first result has these three for the pairs of each leaf, and the second for the pairs that
    meet at each vertex.
    """
    of_leaf = np.zeros((2 * len(distances), 3))
    at_vertex = np.zeros((2 * len(distances), 3))
    for x in range(len(distances)):
        for y in range(x):
            if related[x, y]:
                counts = (1.0, 1.0 * (distances[x, y] < np.inf), chances[bin_of(paths[x, y])])
                for kind in range(3):
                    of_leaf[x, kind] += counts[kind]
                    of_leaf[y, kind] += counts[kind]
                    at_vertex[meeting[x, y], kind] += counts[kind]
    return of_leaf, at_vertex
