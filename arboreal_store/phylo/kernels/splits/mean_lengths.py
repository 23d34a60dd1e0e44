"""Summing the lengths of arcs by the sets of taxa below them."""

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel


@kernel
def arc_fingerprints(named: Ints, name_sets: Ints, tails: Ints, heads: Ints, whole: Ints) -> Ints:
    """Give the fingerprint of the taxa below each arc of a forest. Only tips are `named`.

    The other side of a split is its exclusive or with the `whole`. So that both sides agree, the
    one with the smaller first word stands for the split.
    """
    # The last row is the empty set, which an inner vertex finds as an index from the end.
    tips = np.zeros((len(name_sets) + 1, 2), np.int64)
    for name in range(len(name_sets)):
        tips[name, 0] = name_sets[name, 0]
        tips[name, 1] = name_sets[name, 1]
    below = np.empty((len(named), 2), np.int64)
    for vertex in range(len(named)):
        below[vertex, 0] = tips[named[vertex], 0]
        below[vertex, 1] = tips[named[vertex], 1]

    prints = np.empty((len(tails), 2), np.int64)
    for arc in _lower_arcs_first(tails, heads, len(named)):
        head = np.uint64(heads[arc])  # which spares Numba's check for negative indices
        tail = np.uint64(tails[arc])
        below[tail, 0] ^= below[head, 0]
        below[tail, 1] ^= below[head, 1]
        takes_other_side = np.int64(below[head, 0] ^ whole[0] < below[head, 0])
        prints[arc, 0] = below[head, 0] ^ whole[0] * takes_other_side
        prints[arc, 1] = below[head, 1] ^ whole[1] * takes_other_side
    return prints


@kernel
def _lower_arcs_first(tails: Ints, heads: Ints, vertices: int) -> Ints:
    order = np.empty(len(tails), np.int64)
    is_top_down = True
    for arc in range(len(tails)):
        order[arc] = len(tails) - 1 - arc
        is_top_down &= (tails[arc] < heads[arc]) & ((arc == 0) | (heads[arc - 1] < heads[arc]))
    if is_top_down:  # as in Newick
        return order

    # The climb from a tip stops at a vertex that still waits for a child.
    waiting = np.zeros(vertices, np.int64)
    arc_into = np.zeros(vertices, np.int64)  # plus 1
    for arc in range(len(tails)):
        waiting[tails[arc]] += 1
        arc_into[heads[arc]] = arc + 1
    placed = 0
    for start in range(vertices):
        vertex = start
        while arc_into[vertex] and not waiting[vertex]:
            order[placed] = arc_into[vertex] - 1
            arc_into[vertex] = 0
            vertex = tails[order[placed]]
            waiting[vertex] -= 1
            placed += 1
    return order


@kernel
def add_lengths(
    numbers: Ints, lengths: Floats, arc_counts: Ints, weights: Floats, sums: Floats
) -> None:
    """Add to the two rows of `sums` each tree's weighted length of each set, and its weight.

    The arcs of one tree with the same set add up. A number past the last set stands for any other.
    """
    sets = sums.shape[1]
    totals = np.zeros(sets + 1)
    is_met = np.zeros(sets + 1, np.bool_)
    first = 0
    for tree in range(len(arc_counts)):
        for arc in range(first, first + arc_counts[tree]):
            totals[numbers[arc]] += lengths[arc]
            is_met[numbers[arc]] = True
        first += arc_counts[tree]
        for number in range(sets):
            counts = is_met[number] & np.isfinite(totals[number])
            sums[0, number] += weights[tree] * (totals[number] if counts else 0.0)
            sums[1, number] += weights[tree] * counts
            totals[number] = 0
            is_met[number] = False
