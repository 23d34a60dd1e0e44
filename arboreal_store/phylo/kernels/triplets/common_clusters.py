"""Which clusters of a candidate the query has too, and the triplets that the others cost.

With the query's leaves in depth-first order, its clusters are ranges, and a candidate's cluster is
looked up by its least and greatest leaf (Day 1985). A leaf's *place* is its rank in that order,
among the taxa that both trees have.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving_plan import HalvingTree, entries_below

COLUMNS = 4  # of both tables below
# `clusters` has for each cluster of the query its range of places, and its parent's row.
_START, _END, _PARENT = range(3)
# `extents` has for each vertex of the candidate the least range that holds its places, how many
# those are, and where it begins in the stream if the query lacks it (otherwise 0).
SIZE, LACKING = range(2, 4)
# The rows of `atoms`: each atom's vertex, the child that it lies under, and a stack for the search.
_ATOM, _UNDER_CHILD, _STACK = range(3)


@kernel
def new_tables(
    query: HalvingTree, leaves: int, image: Ints, vertices: int
) -> tuple[Ints, Ints, Ints]:
    """Make `clusters`, `extents` and `atoms`. Of the `vertices`, only the leaves are filled in."""
    kept = np.zeros(leaves + 1, np.int32)
    for query_leaf in image:
        kept[query_leaf] = 1
    places, clusters = _cluster_table(query, kept[1:])
    extents = np.zeros((vertices, COLUMNS), np.int32)
    for leaf in range(len(image)):
        if image[leaf]:
            place = places[image[leaf] - 1]
            extents[leaf, _START] = place
            extents[leaf, _END] = place + 1
            extents[leaf, SIZE] = 1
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
    clusters = np.full((2 * half, COLUMNS), -1, np.int32)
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
def fill_extents(stream: Ints, leaves: int, clusters: Ints, extents: Ints) -> int:
    """Fill the rows of `extents` that follow the leaves', and count all rows.

    Give 0 if there are more vertices than rows, or if a vertex has more leaves than places.
    """
    one = np.uint64(1)  # unsigned positions spare Numba's check for negative indices
    begin = one
    vertex = np.uint64(leaves)
    half = len(clusters) // 2
    while begin < len(stream):
        if vertex == len(extents):
            return 0
        left = stream[begin + one]
        right = stream[begin + one + one]
        start = min(extents[left, _START], extents[right, _START])
        end = max(extents[left, _END], extents[right, _END])
        size = extents[left, SIZE] + extents[right, SIZE]
        next_begin = begin + one + stream[begin]
        for position in range(begin + np.uint64(3), next_begin):  # any children after the first two
            child = stream[position]
            start = min(start, extents[child, _START])
            end = max(end, extents[child, _END])
            size += extents[child, SIZE]
        extents[vertex, _START] = start
        extents[vertex, _END] = end
        extents[vertex, SIZE] = size
        extents[vertex, LACKING] = 0
        if size >= half:
            return 0
        if size:
            has_no_gaps = end - start == size
            filed_by_end = clusters[np.uint64(end), _START] == start
            filed_by_start = clusters[np.uint64(half + start), _END] == end
            # Unlike `and` and `or`, these operators need no branch.
            is_common = has_no_gaps & (filed_by_end | filed_by_start)
            extents[vertex, LACKING] = 0 if is_common else np.int64(begin)
        begin = next_begin
        vertex += one
    return int(np.int64(vertex))


@kernel
def missing_at_vertex(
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
            lacking = extents[vertex, LACKING]
            if max(count, waiting + stream[lacking]) >= atoms.shape[1] or count**3 > budget:
                return 0, budget + 1
            for below in range(lacking + 1, lacking + 1 + stream[lacking]):
                atoms[_STACK, waiting] = stream[below]
                waiting += 1
            # Every vertex is written, and overwritten by the next unless it is an atom.
            atoms[_ATOM, count] = vertex
            atoms[_UNDER_CHILD, count] = position
            count += lacking == 0 and extents[vertex, SIZE] > 0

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
                outgroups -= extents[atom, SIZE] * is_inside
            missing += outgroups * extents[first_atom, SIZE] * extents[second_atom, SIZE]
            steps += count
            if steps > budget:
                return 0, steps
    return missing, steps
