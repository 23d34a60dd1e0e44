"""Shared triplets of trees that have most of their clusters in common, in linear time.

With the query's leaves in depth-first order, its clusters are ranges, and a candidate's cluster is
looked up by its least and greatest leaf (Day 1985). A triplet of the candidate can be missing from
the query only if its pair meets at a cluster that the query lacks, so only those are looked into.
"""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.census import size_within
from ..runtime.compiler import kernel
from .halving_plan import HalvingTree, entries_below, forest

UNRELATED = -1
_STEPS_FOR_A_LEAF = 30  # beyond which it gives up, having spent a fraction of a general kernel's
_PATIENCE = 8  # after so many failures in a row, only every so many candidates are tried


@kernel
def _is_tree(own: HalvingTree, leaves: int) -> bool:
    for vertex in range(len(own.trees) - 1):
        if own.trees[vertex] != 1:
            return False
    return len(own.trees) > leaves


@kernel
def _ranges(tree: HalvingTree, kept: Ints) -> tuple[Ints, Ints]:
    """The place of each vertex among the leaves that are `kept`, and a table of the clusters.

    A row has a cluster's start, end and parent's row. It is the row `end`, or for a last child the
    row `start` of the second half: no two clusters then meet.
    """
    stream, begins, _ = tree
    sizes = entries_below(tree, kept)
    starts, rows = np.zeros(len(begins), np.int32), np.zeros(len(begins), np.int32)
    half = sizes[-1] + 1
    table = np.full((2 * half, 4), -1, np.int32)
    rows[-1], table[half - 1, 0], table[half - 1, 1] = half - 1, 0, half - 1
    for vertex in range(len(begins) - 1, len(kept) - 1, -1):
        start = starts[vertex]
        for position in range(begins[vertex] + 1, begins[vertex] + 1 + stream[begins[vertex]]):
            child = stream[position]
            starts[child], rows[child], end = start, rows[vertex], start + sizes[child]
            if 0 < sizes[child] < sizes[vertex]:
                rows[child] = row = end if end < starts[vertex] + sizes[vertex] else half + start
                table[row, 0], table[row, 1], table[row, 2] = start, end, rows[vertex]
            start = end
    return starts, table


@kernel
def shared_if_related(
    query: Ints, taxa: Ints, candidates: Pack, leaf_of: Ints, shared: Ints
) -> None:
    """Fills in those that it can. `leaf_of` gives the query's leaf for a taxon, from 1."""
    tree = forest(query, len(taxa))
    if not _is_tree(tree, len(taxa)):
        return
    known_set, common, failures = -1, 0, 0
    image, table, seen = (
        np.empty(0, np.int64),
        np.empty((0, 4), np.int32),
        np.empty((0, 4), np.int32),
    )
    atoms = np.empty((3, 0), np.int32)
    for member in range(len(candidates.start)):
        if failures >= _PATIENCE and member % _PATIENCE:
            continue
        stream = candidates.stream[candidates.start[member] : candidates.stop[member]]
        if candidates.taxon_set[member] != known_set:
            known_set = candidates.taxon_set[member]
            first, kept = candidates.set_start[known_set], np.zeros(len(taxa) + 1, np.int32)
            image, common = np.empty(candidates.set_start[known_set + 1] - first, np.int64), 0
            for leaf in range(len(image)):
                taxon = candidates.taxa[first + leaf]
                image[leaf] = leaf_of[taxon if taxon < len(leaf_of) else 0]
                kept[image[leaf]], common = 1, common + (image[leaf] > 0)
            starts, table = _ranges(tree, kept[1:])
            seen, atoms = (
                np.zeros((2 * len(image), 4), np.int32),
                np.empty((3, len(image) + 1), np.int32),
            )
            for leaf in range(len(image)):
                seen[leaf, 0], seen[leaf, 2] = starts[image[leaf] - 1], image[leaf] > 0
                seen[leaf, 1] = seen[leaf, 0] + 1 if image[leaf] else 0
                seen[leaf, 0] = seen[leaf, 0] if image[leaf] else len(taxa)
        whole, missing = common == len(image), UNRELATED
        if not stream[0] and (whole or _is_tree(forest(stream, len(image)), len(image))):
            missing = _missing(stream, len(image), table, seen, atoms)
        failures = failures + 1 if missing == UNRELATED else 0
        if missing != UNRELATED:
            shared[member] = (
                candidates.size[member] if whole else size_within(stream, image)
            ) - missing


@kernel
def _missing(stream: Ints, leaves: int, table: Ints, seen: Ints, atoms: Ints) -> int:
    """The candidate's triplets on the common taxa that the query lacks.

    For each vertex, `seen` gets the start, end and size of its leaves among the query's, and its
    place in the stream if it is no cluster of the query's.
    """
    u, one = np.uint64, np.uint64(1)
    at, vertex, half = one, u(leaves), len(table) // 2
    missing, budget = 0, _STEPS_FOR_A_LEAF * leaves
    while at < len(stream):
        if vertex == len(seen):
            return UNRELATED
        left, right = stream[at + one], stream[at + one + one]
        start, end = min(seen[left, 0], seen[right, 0]), max(seen[left, 1], seen[right, 1])
        size, after = seen[left, 2] + seen[right, 2], at + one + stream[at]
        for position in range(at + u(3), after):
            child = stream[position]
            start, end = min(start, seen[child, 0]), max(end, seen[child, 1])
            size += seen[child, 2]
        seen[vertex, 0], seen[vertex, 1], seen[vertex, 2], seen[vertex, 3] = start, end, size, 0
        if size > half - 1:
            return UNRELATED
        if size and not (
            (end - start == size)
            & ((table[u(end), 0] == start) | (table[u(half + start), 1] == end))
        ):
            seen[vertex, 3] = at
            own, steps = _across(stream, seen[vertex, 3], table, seen, atoms, budget)
            missing, budget = missing + own, budget - steps
            if budget < 0:
                return UNRELATED
        at, vertex = after, vertex + one
    # If the last cluster has all leaves, any arc beyond those of a tree is another root's.
    is_tree = seen[vertex - one, 2] == half - 1 and len(stream) + leaves == 2 * np.int64(vertex)
    return missing if is_tree else UNRELATED


@kernel
def _across(
    stream: Ints, at: int, table: Ints, seen: Ints, atoms: Ints, budget: int
) -> tuple[int, int]:
    """The missing triplets whose pair meets at the vertex at `at`, and the steps that this took.

    Its *atoms* are the largest common clusters below it. A pair from two of them lacks its triplet
    with each taxon that is outside this vertex, and inside the query's cluster for the pair.
    """
    count = steps = 0
    for position in range(at + 1, at + 1 + stream[at]):
        waiting, atoms[2, 0] = 1, stream[position]
        while waiting:
            waiting, steps = waiting - 1, steps + 1
            vertex = atoms[2, waiting]
            begin = seen[vertex, 3]
            if max(count, waiting + stream[begin]) >= atoms.shape[1] or count**3 > budget:
                return 0, budget + 1
            for below in range(begin + 1, begin + 1 + stream[begin]):  # none where `begin` is 0
                atoms[2, waiting], waiting = stream[below], waiting + 1
            atoms[0, count], atoms[1, count] = vertex, position
            count += begin == 0 and seen[vertex, 2] > 0
    missing, half = 0, len(table) // 2
    for first in range(count):
        x = atoms[0, first]
        for second in range(first + 1, count):
            if atoms[1, second] == atoms[1, first]:
                continue
            y = atoms[0, second]
            row = seen[x, 1] if table[seen[x, 1], 0] == seen[x, 0] else half + seen[x, 0]
            while not table[row, 0] <= seen[y, 0] < table[row, 1]:
                row, steps = table[row, 2], steps + 1
            outside = np.int64(table[row, 1] - table[row, 0])
            for atom in range(count):
                z = atoms[0, atom]
                outside -= seen[z, 2] * (
                    (table[row, 0] <= seen[z, 0]) & (seen[z, 0] < table[row, 1])
                )
            missing, steps = missing + outside * seen[x, 2] * seen[y, 2], steps + count
            if steps > budget:
                return 0, steps
    return missing, steps
