"""The quartets that two vertices both claim, for 32 vertices of one tree against all of another.

A vertex *claims* ab|cd where a and b lie in one of its branches, and c and d in two others, so a
resolved quartet is claimed twice. Take a vertex of each tree, let m be the number of taxa in branch
i of one and branch j of the other, R and C the sizes of those branches, and t(x) = x(x − 1). Four
times the claims that both make is the sum over i and j of

    t(m) · (t(n − R − C + m) − Σ t(R′ − m′) − Σ t(C′ − m′) + Σ t(m′))

where the three sums run over the rest of column j, the rest of row i, and the cells in neither.
A branch with one taxon adds nothing to any of them. Each lane holds a vertex of one tree, and its
other branches, the *rows*, are taken in turn against the branches of all vertices of the walked
tree, the *columns*. The 32 vertices of one pass are a *tile*.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, spread, store
from ..triplets.walk import aligned

STEPS = 4  # lane steps for each pair of numbers from the two streams
_NARROW_LEAVES = 400  # a lane sums to at most n⁴/6, which up to here fits in 32 bits

# The lines of a plan. A *place* is an offset into `counts`, in numbers and not in vectors.
_LEAF = 0  # for each taxon: its index in a row
_SUM, _LEFT, _RIGHT = 1, 2, 3  # for each addition: the places of the result and the operands
_COLUMN, _SIZE = 4, 5  # for each column: the place of its cluster, and its number of taxa
_END = 6  # for each vertex that has columns: where they end
_PLACE, _BELOW = 7, 8  # for every vertex, while planning: its place, and its number of taxa
_PLAN_LINES = 9

_COMPLEMENT = 1  # places are even, so this bit can mark a column as all but the cluster there


class QuartetBuffers(NamedTuple):
    """The work space of a walk over one tree."""

    plan: Ints
    counts: Ints  # vectors: the claims so far, and then the row's taxa in each cluster
    sums: Ints  # two vectors for each column, which are zero between tiles


class PlanExtent(NamedTuple):
    """How much of a plan is filled, and the place of the root."""

    taxa: int
    additions: int
    vertices: int
    root: int


def new_buffers(walked_leaves: int, other_leaves: int) -> QuartetBuffers:
    """Make the work space, with lanes that are just wide enough for trees of these sizes."""
    lane_type = np.int32 if min(walked_leaves, other_leaves) <= _NARROW_LEAVES else np.int64
    plan = np.empty((_PLAN_LINES, 2 * walked_leaves + 2), dtype=np.uint32)
    counts = aligned(2 * walked_leaves + 2, lane_type)
    sums = aligned(4 * walked_leaves, lane_type)
    sums[:] = 0
    return QuartetBuffers(plan, counts, sums)


@kernel
def row_indices(taxa: Ints, index_of: Ints) -> Ints:
    """Give each taxon's index in a row, counted from 1, or 0 for a taxon that the rows lack."""
    image = np.empty(len(taxa), np.int64)
    for leaf in range(len(taxa)):
        taxon = taxa[leaf] if taxa[leaf] < len(index_of) else 0
        image[leaf] = index_of[taxon]
    return image


@kernel
def make_plan(stream: Ints, image: Ints, plan: Ints) -> PlanExtent:
    """Plan a walk over a tree that is cut down to the leaves whose index in `image` is not 0.

    To spare a jump, an entry is often written at once, and kept only if its counter moves on.
    """
    taxa = additions = columns = vertices = 0
    for leaf in range(len(image)):
        is_kept = image[leaf] != 0
        plan[_LEAF, taxa] = image[leaf]
        plan[_BELOW, leaf] = is_kept
        taxa += is_kept
        plan[_PLACE, leaf] = taxa * LANES

    vertex = len(image)
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    free_place = (taxa + 1) * LANES
    place = 0
    while begin < len(stream):
        size = branches = 0
        first_column = columns
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child_size = plan[_BELOW, stream[position]]
            child_place = plan[_PLACE, stream[position]]
            if not child_size:
                continue
            # The first child lends the vertex its place, and each further one costs an addition.
            if branches:
                plan[_SUM, additions] = free_place
                plan[_LEFT, additions] = place
                plan[_RIGHT, additions] = child_place
                additions += 1
            place = free_place if branches else child_place
            plan[_COLUMN, columns] = child_place
            plan[_SIZE, columns] = child_size
            columns += child_size > 1
            size += child_size
            branches += 1
        plan[_PLACE, vertex] = place
        plan[_BELOW, vertex] = size
        free_place += LANES * (branches > 1)

        if taxa - size > 1:  # the branch above
            plan[_COLUMN, columns] = place + _COMPLEMENT
            plan[_SIZE, columns] = taxa - size
            columns += 1
        degree = branches + (size < taxa)
        if degree > 2 and columns > first_column:
            plan[_END, vertices] = columns
            vertices += 1
        else:  # the vertex claims nothing
            columns = first_column
        vertex += 1
        begin += 1 + stream[begin]
    return PlanExtent(taxa, additions, vertices, place)


@kernel
def add_row(row: Ints, extent: PlanExtent, buffers: QuartetBuffers) -> None:
    """Add the terms of one branch in each lane. Bit k of `row[leaf]` says if lane k has the leaf.

    A sum over the rest of a row or column is taken over all of it, and the cell is given back.
    The sums over columns need all rows, so they are kept for `end_tile`.
    """
    plan, counts, sums = buffers
    taxa, additions, vertices, root = extent
    for leaf in range(taxa):
        store(counts, (leaf + 1) * LANES, spread(counts, row[plan[_LEAF, leaf]]))
    for addition in range(additions):
        total = load(counts, plan[_LEFT, addition]) + load(counts, plan[_RIGHT, addition])
        store(counts, plan[_SUM, addition], total)

    claims = load(counts, 0)
    row_size = load(counts, root)
    zero = repeat(counts, 0)
    column = np.uint32(0)  # unsigned, which spares Numba's check for a negative index
    for vertex in range(vertices):
        row_pairs = pairs_off_row = zero
        while column < plan[_END, vertex]:
            place = plan[_COLUMN, column]
            column_size = plan[_SIZE, column]
            in_both = load(counts, place & ~_COMPLEMENT)
            row_only = row_size - in_both
            if place & _COMPLEMENT:
                in_both, row_only = row_only, in_both
            column_only = repeat(counts, column_size) - in_both
            in_neither = repeat(counts, taxa - column_size) - row_only

            # Pairs are ordered here, as t(x) counts them.
            cell_pairs = in_both * (in_both - 1)
            row_only_pairs = row_only * (row_only - 1)
            column_only_pairs = column_only * (column_only - 1)
            outside_pairs = in_neither * (in_neither - 1)
            partners = outside_pairs + row_only_pairs + column_only_pairs + cell_pairs
            claims = claims + cell_pairs * partners
            row_pairs = row_pairs + cell_pairs
            pairs_off_row = pairs_off_row + column_only_pairs

            slot = 2 * LANES * np.int64(column)
            store(sums, slot, load(sums, slot) + cell_pairs)
            store(sums, slot + LANES, load(sums, slot + LANES) + row_only_pairs)
            column = np.uint32(column + 1)
        claims = claims - row_pairs * (row_pairs + pairs_off_row)
    store(counts, 0, claims)


@kernel
def end_tile(vertices: int, buffers: QuartetBuffers) -> None:
    """Add the terms that need all rows. The first vector of `counts` is then each lane's claims."""
    plan, counts, sums = buffers
    claims = load(counts, 0)
    zero = repeat(counts, 0)
    slot = 0
    for vertex in range(vertices):
        all_pairs = zero
        while slot < 2 * LANES * plan[_END, vertex]:
            column_pairs = load(sums, slot)
            pairs_off_column = load(sums, slot + LANES)
            claims = claims - column_pairs * (column_pairs + pairs_off_column)
            all_pairs = all_pairs + column_pairs
            store(sums, slot, zero)
            store(sums, slot + LANES, zero)
            slot += 2 * LANES
        claims = claims + all_pairs * all_pairs
    store(counts, 0, claims >> 2)  # the formula gives four times the claims
