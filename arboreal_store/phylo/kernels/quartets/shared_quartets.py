"""Shared quartets, without listing them. Time is the product of the sizes, and memory their sum.

A vertex *claims* ab|cd where a and b lie in one of its branches, and c and d in two others, so a
resolved quartet is claimed twice. Take a vertex of each tree, let m be the number of taxa in branch
i of one and branch j of the other, R and C the sizes of those branches, and t(x) = x(x − 1). Four
times the claims that both make is the sum over i and j of

    t(m) · (t(n − R − C + m) − Σ t(R′ − m′) − Σ t(C′ − m′) + Σ t(m′))

where the three sums run over the rest of column j, the rest of row i, and the cells in neither.
A branch with one taxon adds nothing to any of them. Each lane holds a vertex of one tree, and its
other branches, the *rows*, are taken in turn against all vertices of the other tree.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, spread, store
from ..runtime.threads import run_all, slices, workers_for
from ..triplets.walk import aligned

STEPS = 4  # for two numbers of two streams
_NARROW_LEAVES = 400  # a lane sums to at most n⁴/6, which up to here fits in 32 bits
# The rows of a plan. Places in the work space are counted in numbers, not in vectors.
_LEAF, _SUM, _LEFT, _RIGHT, _COLUMN, _SIZE, _END, _PLACE, _BELOW = range(9)


class QuartetBuffers(NamedTuple):
    """What a walk over one tree needs."""

    plan: Ints
    counts: Ints  # vectors: the claims so far, and then the row's taxa in each cluster
    sums: Ints  # two vectors for each column, which are zero between tiles


class Vertices(NamedTuple):
    """The inner vertices of a tree, most rows first. Leaves are in depth-first order."""

    leaves: Ints
    first_row: Ints  # of each vertex, and one more
    rows: Ints  # a run of the leaves, and 1 if the branch is all the others instead


def new_space(walked_leaves: int, other_leaves: int) -> QuartetBuffers:
    kind = np.int32 if min(walked_leaves, other_leaves) <= _NARROW_LEAVES else np.int64
    sums = aligned(4 * walked_leaves, kind)
    sums[:] = 0
    plan = np.empty((9, 2 * walked_leaves + 2), dtype=np.uint32)
    return QuartetBuffers(plan, aligned(2 * walked_leaves + 2, kind), sums)


def shared_quartets(queries: Pack, candidates: Pack) -> Ints:
    """How many each query (row) shares with each candidate (column). All must be trees."""
    rows, columns = queries.members, candidates.members
    if not rows or not columns:
        return np.zeros((rows, columns), dtype=np.int64)
    workers = workers_for(STEPS * float(queries.length) * candidates.length)
    down = slices(rows, 4 * workers - 3)
    across = slices(columns, -(-workers // len(down)))
    shares = workers if rows == columns == 1 else 1
    claims = np.zeros((shares, rows, columns), dtype=np.int64)
    leaves = int(candidates.leaves().max()), int(queries.leaves().max())
    taxa = int(queries.taxa.max()) + 1

    def run(task: tuple[int, slice, slice]) -> None:
        share, some, others = task
        bounds = (some.start, some.stop, others.start, others.stop, share, shares)
        place_of = np.zeros(taxa, dtype=np.int64)
        _walk(queries, candidates, bounds, place_of, new_space(*leaves), claims[share])

    run_all(run, [(s, d, a) for s in range(shares) for d in down for a in across])
    return np.asarray(claims.sum(axis=0) // 2)


@kernel
def quartets_within(stream: Ints, kept: Ints, sizes: Ints) -> int:
    """The resolved quartets of a tree on the leaves that are `kept`. `sizes` is work space."""
    taxa = claims = 0
    for leaf in range(len(kept)):
        sizes[leaf] = kept[leaf] != 0
        taxa += sizes[leaf]
    vertex, at = len(kept), 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        # With p the pairs in a branch: Σ p · (the pairs outside it − the pairs in other branches).
        size = pairs = 0
        for position in range(at + 1, at + 2 + stream[at]):
            is_child = position <= at + stream[at]
            own = sizes[stream[position]] if is_child else taxa - size
            size += own * is_child
            inside = own * (own - 1) // 2
            claims += inside * ((taxa - own) * (taxa - own - 1) // 2 - 2 * pairs)
            pairs += inside
        sizes[vertex] = size
        vertex, at = vertex + 1, at + 1 + stream[at]
    return claims // 2


@kernel
def inner_vertices(stream: Ints, leaves: int) -> Vertices:
    begins, size = np.empty(leaves, np.int64), np.ones(2 * leaves, np.int64)
    clusters, at = 0, 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        begins[clusters], size[leaves + clusters] = at, 0
        for position in range(at + 1, at + 1 + stream[at]):
            size[leaves + clusters] += size[stream[position]]
        clusters, at = clusters + 1, at + 1 + stream[at]

    low, order = np.zeros(2 * leaves, np.int64), np.zeros(leaves, np.int64)
    height, with_height = np.zeros(clusters, np.int64), np.zeros(leaves + 2, np.int64)
    for cluster in range(clusters - 1, -1, -1):
        at, vertex = begins[cluster], leaves + cluster
        start, rows = low[vertex], np.int64(leaves - size[vertex] > 1)
        for position in range(at + 1, at + 1 + stream[at]):
            child = stream[position]
            low[child], start, rows = start, start + size[child], rows + (child >= leaves)
        height[cluster] = rows * (stream[at] + (size[vertex] < leaves) > 2)
        with_height[height[cluster]] += 1
    for leaf in range(leaves):
        order[low[leaf]] = leaf

    # A counting sort, so that the vertices of a tile have about as many rows.
    first_row, next_vertex = np.zeros(clusters - with_height[0] + 1, np.int64), 0
    for level in range(leaves + 1, 0, -1):
        for vertex in range(next_vertex, next_vertex + with_height[level]):
            first_row[vertex + 1] = first_row[vertex] + level
        with_height[level], next_vertex = next_vertex, next_vertex + with_height[level]
    runs = np.zeros((first_row[-1], 3), np.int64)
    for cluster in range(clusters):
        if height[cluster]:
            at, row = begins[cluster], first_row[with_height[height[cluster]]]
            with_height[height[cluster]] += 1
            for position in range(at + 1, at + 2 + stream[at]):
                is_up = position > at + stream[at]
                own = leaves + cluster if is_up else np.int64(stream[position])
                if (leaves - size[own] if is_up else size[own]) > 1:
                    runs[row, 0], runs[row, 1], runs[row, 2] = low[own], low[own] + size[own], is_up
                    row += 1
    return Vertices(order, first_row, runs)


@kernel
def make_plan(stream: Ints, image: Ints, plan: Ints) -> tuple[int, int, int, int]:
    """For walking a tree, cut down to the leaves whose `image` (a place in a row, from 1) is not 0.

    Returns how many taxa, additions and vertices there are, and the place of the root.
    """
    taxa = sums = columns = vertices = 0
    for leaf in range(len(image)):
        plan[_LEAF, taxa], plan[_BELOW, leaf] = image[leaf], image[leaf] != 0
        taxa += image[leaf] != 0
        plan[_PLACE, leaf] = taxa * LANES
    vertex, at, free, place = len(image), 1 + 2 * np.int64(stream[0]), (taxa + 1) * LANES, 0
    while at < len(stream):
        size, branches, first_column = 0, 0, columns
        for position in range(at + 1, at + 1 + stream[at]):
            below, own = plan[_BELOW, stream[position]], plan[_PLACE, stream[position]]
            if not below:
                continue
            if branches:
                plan[_SUM, sums], plan[_LEFT, sums], plan[_RIGHT, sums] = free, place, own
                sums += 1
            place = free if branches else own
            plan[_COLUMN, columns], plan[_SIZE, columns] = own, below
            size, branches, columns = size + below, branches + 1, columns + (below > 1)
        plan[_PLACE, vertex], plan[_BELOW, vertex] = place, size
        free += LANES * (branches > 1)
        if taxa - size > 1:  # an odd place stands for all but the cluster there
            plan[_COLUMN, columns], plan[_SIZE, columns] = place + 1, taxa - size
            columns += 1
        if branches + (size < taxa) > 2 and columns > first_column:
            plan[_END, vertices], vertices = columns, vertices + 1
        else:
            columns = first_column
        vertex, at = vertex + 1, at + 1 + stream[at]
    return taxa, sums, vertices, place


@kernel
def add_row(row: Ints, extent: tuple[int, int, int, int], space: QuartetBuffers) -> None:
    """The terms of one branch in each lane. Bit k of `row[leaf]` says if lane k's has the leaf."""
    plan, counts, sums = space
    taxa, additions, vertices, root = extent
    for leaf in range(taxa):
        store(counts, (leaf + 1) * LANES, spread(counts, row[plan[_LEAF, leaf]]))
    for at in range(additions):
        store(
            counts, plan[_SUM, at], load(counts, plan[_LEFT, at]) + load(counts, plan[_RIGHT, at])
        )
    claims, whole, zero = load(counts, 0), load(counts, root), repeat(counts, 0)
    column = np.uint32(0)
    for vertex in range(vertices):
        pairs = others = zero
        while column < plan[_END, vertex]:
            place, size = plan[_COLUMN, column], plan[_SIZE, column]
            both, in_row = load(counts, place & ~1), whole - load(counts, place & ~1)
            if place & 1:
                both, in_row = in_row, both
            in_column, neither = repeat(counts, size) - both, repeat(counts, taxa - size) - in_row
            own = both * (both - 1)
            row_rest, column_rest = in_row * (in_row - 1), in_column * (in_column - 1)
            claims = claims + own * (neither * (neither - 1) + row_rest + column_rest + own)
            pairs, others = pairs + own, others + column_rest
            cell = 2 * LANES * np.int64(column)
            store(sums, cell, load(sums, cell) + own)
            store(sums, cell + LANES, load(sums, cell + LANES) + row_rest)
            column = np.uint32(column + 1)
        claims = claims - pairs * (pairs + others)
    store(counts, 0, claims)


@kernel
def end_tile(vertices: int, space: QuartetBuffers) -> None:
    """The terms that need all rows. The first vector of `counts` is then each lane's claims."""
    plan, counts, sums = space
    claims, zero, at = load(counts, 0), repeat(counts, 0), 0
    for vertex in range(vertices):
        pairs = zero
        while at < 2 * LANES * plan[_END, vertex]:
            own = load(sums, at)
            claims, pairs = claims - own * (own + load(sums, at + LANES)), pairs + own
            store(sums, at, zero)
            store(sums, at + LANES, zero)
            at += 2 * LANES
        claims = claims + pairs * pairs
    store(counts, 0, claims >> 2)


@kernel
def _fill_row(tree: Vertices, first: int, level: int, row: Ints) -> None:
    """One row of the 32 vertices from `first`: bits are switched where runs start and stop."""
    row[:] = 0
    for vertex in range(first, min(first + LANES, len(tree.first_row) - 1)):
        at, bit = tree.first_row[vertex] + level, 1 << (vertex - first)
        if at < tree.first_row[vertex + 1]:
            row[tree.rows[at, 0] + 1] ^= bit
            row[tree.rows[at, 1] + 1] ^= bit
            row[0] ^= bit * tree.rows[at, 2]
    bits = np.uint32(0)
    for place in range(len(row)):
        row[place] = bits = bits ^ row[place]


@kernel
def _walk(
    queries: Pack,
    candidates: Pack,
    task: tuple[int, int, int, int, int, int],
    place_of: Ints,
    space: QuartetBuffers,
    claims: Ints,
) -> None:
    first_query, last_query, first_member, last_member, share, shares = task
    for query in range(first_query, last_query):
        own = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[own] : queries.set_start[own + 1]]
        tree = inner_vertices(queries.stream[queries.start[query] : queries.stop[query]], len(taxa))
        for place in range(len(taxa)):
            place_of[taxa[tree.leaves[place]]] = place + 1
        place_of[0] = 0
        row, known_set, image = np.empty(len(taxa) + 2, np.uint32), -1, np.empty(0, np.int64)
        for member in range(first_member, last_member):
            if candidates.taxon_set[member] != known_set:
                known_set = candidates.taxon_set[member]
                start, stop = candidates.set_start[known_set], candidates.set_start[known_set + 1]
                image = images(candidates.taxa[start:stop], place_of)
            stream = candidates.stream[candidates.start[member] : candidates.stop[member]]
            extent = make_plan(stream, image, space.plan)
            inner = len(tree.first_row) - 1 if extent[2] else 0
            for first in range(share * LANES, inner, shares * LANES):
                space.counts[:LANES] = 0
                for level in range(tree.first_row[first + 1] - tree.first_row[first]):
                    _fill_row(tree, first, level, row)
                    add_row(row, extent, space)
                end_tile(extent[2], space)
                for lane in range(LANES):
                    claims[query, member] += space.counts[lane]
        for taxon in taxa:
            place_of[taxon] = 0


@kernel
def images(taxa: Ints, place_of: Ints) -> Ints:
    image = np.empty(len(taxa), np.int64)
    for leaf in range(len(taxa)):
        image[leaf] = place_of[taxa[leaf] if taxa[leaf] < len(place_of) else 0]
    return image
