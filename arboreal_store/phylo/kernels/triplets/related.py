"""Shared triplets of trees that have most of their clusters in common, in linear time.

With the query's leaves in depth-first order, its clusters are ranges, and a candidate's cluster is
looked up by its least and greatest leaf (Day 1985). A triplet of the candidate can be missing from
the query only if its pair meets at a cluster that the query lacks, so only those are looked into.

A leaf's *place* is its rank in that order, among the taxa that both trees have.
"""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.census import size_within
from ..runtime.compiler import kernel
from .halving_plan import HalvingTree, entries_below, forest

UNRELATED = -1
_STEPS_FOR_A_LEAF = 30  # beyond which it gives up, having spent a fraction of a general kernel's
_STEPS_FOR_A_FORK = 1 << 13  # which are enough for some 20 atoms
_PATIENCE = 8  # after so many failures in a row, only every so many candidates are tried

_COLUMNS = 4  # of both tables below
# `clusters` has for each cluster of the query its range of places, and its parent's row.
_START, _END, _PARENT = range(3)
# `extents` has for each vertex of the candidate the least range that holds its places, how many
# those are, and where it begins in the stream if the query lacks it (otherwise 0).
_SIZE, _LACKING = range(2, 4)
# The rows of `atoms`: each atom's vertex, the child that it lies under, and a stack for the search.
_ATOM, _UNDER_CHILD, _STACK = range(3)


@kernel
def shared_if_related(
    query: Ints, taxa: Ints, candidates: Pack, leaf_of: Ints, shared: Ints
) -> None:
    """Write to `shared` the counts that can be found quickly, and leave the others as they are.

    `leaf_of` gives the query's leaf for a taxon, from 1.
    """
    tree = forest(query, len(taxa))
    if not _is_tree(tree, len(taxa)):
        return
    known_set = -1
    common_taxa = failures = 0
    image = np.empty(0, np.int64)
    clusters = np.empty((0, _COLUMNS), np.int32)
    extents = np.empty((0, _COLUMNS), np.int32)
    atoms = np.empty((3, 0), np.int32)
    for member in range(len(candidates.start)):
        if failures >= _PATIENCE and member % _PATIENCE:
            continue
        stream = candidates.stream[candidates.start[member] : candidates.stop[member]]

        # The places depend on the common taxa, so they hold until the taxon set changes.
        if candidates.taxon_set[member] != known_set:
            known_set = candidates.taxon_set[member]
            set_start = candidates.set_start[known_set]
            image = np.empty(candidates.set_start[known_set + 1] - set_start, np.int64)
            common_taxa = 0
            for leaf in range(len(image)):
                taxon = candidates.taxa[set_start + leaf]
                image[leaf] = leaf_of[taxon if taxon < len(leaf_of) else 0]
                common_taxa += image[leaf] > 0
            clusters, extents, atoms = _tables(tree, len(taxa), image, 2 * len(image))

        # Where the query has every taxon, `_missing_triplets` itself notices what is no tree.
        all_common = common_taxa == len(image)
        has_duets = stream[0] != 0
        missing = UNRELATED
        if not has_duets and (all_common or _is_tree(forest(stream, len(image)), len(image))):
            missing = _missing_triplets(stream, len(image), clusters, extents, atoms)
        if missing == UNRELATED:
            failures += 1
        else:
            failures = 0
            size = candidates.size[member] if all_common else size_within(stream, image)
            shared[member] = size - missing


@kernel
def shared_by_fork(query: Ints, query_leaves: int, forks: Ints, image: Ints, shared: Ints) -> None:
    """Write to `shared` the query's triplets whose pair meets at each vertex of the stream `forks`.

    The count of a vertex that is too unlike the query is left as it is. `image` has each leaf's
    number in the query, counted from 1, or 0 if the query lacks the leaf.
    """
    tree = forest(query, query_leaves)
    if not _is_tree(tree, query_leaves):
        return
    clusters, extents, atoms = _tables(tree, query_leaves, image, len(image) + len(shared))
    places = len(clusters) // 2 - 1
    budget = np.int64(_STEPS_FOR_A_FORK)  # not a constant, for which Numba would compile anew
    one = np.uint64(1)
    begin = one
    for fork in range(len(shared)):
        vertex = np.uint64(len(image) + fork)
        missing = steps = 0
        if _fill_extent(forks, begin, vertex, clusters, extents):
            missing, steps = _missing_at_vertex(
                forks, extents[vertex, _LACKING], clusters, extents, atoms, budget
            )
        size = pairs = 0
        next_begin = begin + one + forks[begin]
        for position in range(begin + one, next_begin):
            pairs += size * extents[forks[position], _SIZE]
            size += extents[forks[position], _SIZE]
        if steps <= budget:
            shared[fork] = pairs * (places - size) - missing
        begin = next_begin


@kernel
def _is_tree(system: HalvingTree, leaves: int) -> bool:
    """Say whether the last vertex is a cluster, and all others lie below it just once."""
    for vertex in range(len(system.trees) - 1):
        if system.trees[vertex] != 1:
            return False
    return len(system.trees) > leaves


@kernel
def _tables(query: HalvingTree, leaves: int, image: Ints, vertices: int) -> tuple[Ints, Ints, Ints]:
    """Make `clusters`, `atoms`, and `extents` for so many vertices, with the leaves' rows filled."""
    kept = np.zeros(leaves + 1, np.int32)
    for query_leaf in image:
        kept[query_leaf] = 1
    places, clusters = _cluster_table(query, kept[1:])
    extents = np.zeros((vertices, _COLUMNS), np.int32)
    for leaf in range(len(image)):
        if image[leaf]:
            place = places[image[leaf] - 1]
            extents[leaf, _START] = place
            extents[leaf, _END] = place + 1
            extents[leaf, _SIZE] = 1
        else:  # a start after every place and an end of 0 widen no range
            extents[leaf, _START] = leaves
    atoms = np.empty((3, len(image) + 1), np.int32)
    return clusters, extents, atoms


@kernel
def _cluster_table(tree: HalvingTree, kept: Ints) -> tuple[Ints, Ints]:
    """Give each vertex's first place among the leaves that are `kept`, and the table `clusters`.

    A cluster is filed in the row `end`, or if it is a last child in the row `start` of the table's
    second half. Of the clusters with one end, all but the largest are last children, and of those
    with one start only the largest can be. So no two clusters get the same row.
    """
    stream, begins, _ = tree
    sizes = entries_below(tree, kept)
    starts = np.zeros(len(begins), np.int32)
    rows = np.zeros(len(begins), np.int32)
    places = sizes[-1]
    half = places + 1
    clusters = np.full((2 * half, _COLUMNS), -1, np.int32)
    rows[-1] = places  # the root, which ends after the last place
    clusters[places, _START] = 0
    clusters[places, _END] = places
    for vertex in range(len(begins) - 1, len(kept) - 1, -1):
        start = starts[vertex]
        begin = begins[vertex]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = stream[position]
            end = start + sizes[child]
            starts[child] = start
            rows[child] = rows[vertex]  # stays so if the child has all of the parent's places
            if 0 < sizes[child] < sizes[vertex]:
                has_later_sibling = end < starts[vertex] + sizes[vertex]
                row = end if has_later_sibling else half + start
                rows[child] = row
                clusters[row, _START] = start
                clusters[row, _END] = end
                clusters[row, _PARENT] = rows[vertex]
            start = end
    return starts, clusters


@kernel
def _missing_triplets(stream: Ints, leaves: int, clusters: Ints, extents: Ints, atoms: Ints) -> int:
    """Count the candidate's triplets on the common taxa that the query lacks, or give `UNRELATED`.

    `extents` must have its rows for the leaves. Those for the clusters are filled here.
    """
    one = np.uint64(1)  # unsigned positions spare Numba's check for negative indices
    begin = one
    vertex = np.uint64(leaves)
    places = len(clusters) // 2 - 1
    missing = 0
    budget = _STEPS_FOR_A_LEAF * leaves
    while begin < len(stream):
        if vertex == len(extents):  # more vertices than any tree has
            return UNRELATED
        is_lacking = _fill_extent(stream, begin, vertex, clusters, extents)
        if extents[vertex, _SIZE] > places:
            return UNRELATED
        if is_lacking:
            missing_here, steps = _missing_at_vertex(
                stream, extents[vertex, _LACKING], clusters, extents, atoms, budget
            )
            missing += missing_here
            budget -= steps
            if budget < 0:
                return UNRELATED
        begin += one + stream[begin]
        vertex += one

    # If the last cluster has all leaves, any arc beyond those of a tree is another root's. A tree's
    # stream has a number for each cluster, one for each vertex but the root, and one for the duets.
    last_has_all = extents[vertex - one, _SIZE] == places
    has_length_of_tree = len(stream) + leaves == 2 * np.int64(vertex)
    return missing if last_has_all and has_length_of_tree else UNRELATED


@kernel
def _fill_extent(stream: Ints, begin: int, vertex: int, clusters: Ints, extents: Ints) -> bool:
    """Fill a vertex's row of `extents`, and say whether the query lacks its cluster."""
    one = np.uint64(1)
    left = stream[begin + one]
    right = stream[begin + one + one]
    start = min(extents[left, _START], extents[right, _START])
    end = max(extents[left, _END], extents[right, _END])
    size = extents[left, _SIZE] + extents[right, _SIZE]
    for position in range(begin + np.uint64(3), begin + one + stream[begin]):  # further children
        child = stream[position]
        start = min(start, extents[child, _START])
        end = max(end, extents[child, _END])
        size += extents[child, _SIZE]
    extents[vertex, _START] = start
    extents[vertex, _END] = end
    extents[vertex, _SIZE] = size
    is_lacking = False
    if size:
        has_no_gaps = end - start == size
        filed_by_end = clusters[np.uint64(end), _START] == start
        filed_by_start = clusters[np.uint64(len(clusters) // 2 + start), _END] == end
        # Unlike `and` and `or`, these operators need no branch.
        is_lacking = not (has_no_gaps & (filed_by_end | filed_by_start))
    extents[vertex, _LACKING] = begin * is_lacking
    return is_lacking


@kernel
def _missing_at_vertex(
    stream: Ints, begin: int, clusters: Ints, extents: Ints, atoms: Ints, budget: int
) -> tuple[int, int]:
    """Count the missing triplets whose pair meets at the vertex at `begin`, and the steps taken.

    Its *atoms* are the largest common clusters below it. A pair from two of them lacks its triplet
    with each taxon that is outside this vertex, and inside the query's cluster for the pair.
    If the steps exceed the `budget`, the count means nothing.
    """
    count = steps = 0
    for position in range(begin + 1, begin + 1 + stream[begin]):
        atoms[_STACK, 0] = stream[position]
        waiting = 1
        while waiting:
            waiting -= 1
            steps += 1
            vertex = atoms[_STACK, waiting]
            # For a common cluster this is 0, where the stream has its number of duets. That is 0
            # too, so an atom seems to have no children and the search stops there.
            lacking = extents[vertex, _LACKING]
            if max(count, waiting + stream[lacking]) >= atoms.shape[1] or count**3 > budget:
                return 0, budget + 1
            for below in range(lacking + 1, lacking + 1 + stream[lacking]):
                atoms[_STACK, waiting] = stream[below]
                waiting += 1
            # Every vertex is written, and overwritten by the next unless it is an atom.
            atoms[_ATOM, count] = vertex
            atoms[_UNDER_CHILD, count] = position
            count += lacking == 0 and extents[vertex, _SIZE] > 0

    missing = 0
    half = len(clusters) // 2
    for first in range(count):
        first_atom = atoms[_ATOM, first]
        for second in range(first + 1, count):
            if atoms[_UNDER_CHILD, second] == atoms[_UNDER_CHILD, first]:
                continue  # these two meet further down
            second_atom = atoms[_ATOM, second]

            # Climb in the query from the first atom to the least cluster that has the second.
            start = extents[first_atom, _START]
            end = extents[first_atom, _END]
            row = end if clusters[end, _START] == start else half + start
            while not clusters[row, _START] <= extents[second_atom, _START] < clusters[row, _END]:
                row = clusters[row, _PARENT]
                steps += 1

            # Each atom lies wholly inside that cluster or wholly outside, so one place tells which.
            outgroups = np.int64(clusters[row, _END] - clusters[row, _START])
            for third in range(count):
                atom = atoms[_ATOM, third]
                place = extents[atom, _START]
                is_inside = (clusters[row, _START] <= place) & (place < clusters[row, _END])
                outgroups -= extents[atom, _SIZE] * is_inside
            missing += outgroups * extents[first_atom, _SIZE] * extents[second_atom, _SIZE]
            steps += count
            if steps > budget:
                return 0, steps
    return missing, steps
