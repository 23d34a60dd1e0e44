"""Shared quartets, without listing them. Time is the product of the sizes, and memory their sum.

The vertices of a query fill the lanes, and each candidate is walked. `claims` has the formula.
"""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES
from ..runtime.threads import run_all, slices, workers_for
from .claims import STEPS, QuartetBuffers, add_row, end_tile, make_plan, new_buffers, row_indices
from .vertices import IS_REST, START, STOP, Vertices, inner_vertices


def shared_quartets(queries: Pack, candidates: Pack) -> Ints:
    """Count the quartets that each query (row) shares with each candidate (column).

    All members must be trees.
    """
    rows, columns = queries.members, candidates.members
    if not rows or not columns:
        return np.zeros((rows, columns), dtype=np.int64)

    # Threads divide the queries, or else the candidates, or else the tiles of a single pair.
    workers = workers_for(STEPS * float(queries.length) * candidates.length)
    row_slices = slices(rows, 4 * workers - 3)  # one slice for one worker, else about four each
    column_slices = slices(columns, -(-workers // len(row_slices)))
    shares = workers if rows == columns == 1 else 1

    claims = np.zeros((shares, rows, columns), dtype=np.int64)
    candidate_leaves = int(candidates.leaves().max())
    query_leaves = int(queries.leaves().max())
    id_bound = int(queries.taxa.max()) + 1

    def run(task: tuple[int, slice, slice]) -> None:
        share, down, across = task
        bounds = (down.start, down.stop, across.start, across.stop, share, shares)
        index_of = np.zeros(id_bound, dtype=np.int64)
        buffers = new_buffers(candidate_leaves, query_leaves)
        _walk(queries, candidates, bounds, index_of, buffers, claims[share])

    tasks = [
        (share, down, across)
        for share in range(shares)
        for down in row_slices
        for across in column_slices
    ]
    run_all(run, tasks)
    return np.asarray(claims.sum(axis=0) // 2)  # each quartet is claimed twice


@kernel
def quartets_within(stream: Ints, kept: Ints, sizes: Ints) -> int:
    """Count the resolved quartets of a tree on the `kept` leaves. `sizes` is work space.

    A vertex claims each pair in one branch together with each pair outside that branch, unless the
    second pair lies in one branch too.
    """
    taxa = claims = 0
    for leaf in range(len(kept)):
        sizes[leaf] = kept[leaf] != 0
        taxa += sizes[leaf]
    vertex = len(kept)
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        size = earlier_pairs = 0
        for position in range(begin + 1, begin + 2 + stream[begin]):
            is_child = position <= begin + stream[begin]  # the last step is the branch above
            branch_size = sizes[stream[position]] if is_child else taxa - size
            size += branch_size * is_child
            pairs_inside = branch_size * (branch_size - 1) // 2
            pairs_outside = (taxa - branch_size) * (taxa - branch_size - 1) // 2
            # Two branches meet once, at the later one, which takes off for both.
            claims += pairs_inside * (pairs_outside - 2 * earlier_pairs)
            earlier_pairs += pairs_inside
        sizes[vertex] = size
        vertex += 1
        begin += 1 + stream[begin]
    return claims // 2


@kernel
def _fill_row(tree: Vertices, first_vertex: int, level: int, row: Ints) -> None:
    """Write the row number `level` of a tile of vertices, with a bit for each vertex.

    A bit is switched where its run starts and stops, and a running exclusive or then fills the run.
    Switching it at index 0 as well gives all the other leaves instead.
    """
    row[:] = 0
    for vertex in range(first_vertex, min(first_vertex + LANES, len(tree.first_row) - 1)):
        branch = tree.first_row[vertex] + level
        bit = 1 << (vertex - first_vertex)
        if branch < tree.first_row[vertex + 1]:
            row[tree.rows[branch, START] + 1] ^= bit
            row[tree.rows[branch, STOP] + 1] ^= bit
            row[0] ^= bit * tree.rows[branch, IS_REST]
    bits = np.uint32(0)
    for index in range(len(row)):
        bits = bits ^ row[index]
        row[index] = bits


@kernel
def _walk(
    queries: Pack,
    candidates: Pack,
    bounds: tuple[int, int, int, int, int, int],
    index_of: Ints,
    buffers: QuartetBuffers,
    claims: Ints,
) -> None:
    """Add up the common claims of some queries and candidates, over one share of the tiles."""
    first_query, last_query, first_member, last_member, share, shares = bounds
    for query in range(first_query, last_query):
        query_set = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        tree = inner_vertices(queries.stream[queries.start[query] : queries.stop[query]], len(taxa))
        for place in range(len(taxa)):
            index_of[taxa[tree.leaves[place]]] = place + 1
        index_of[0] = 0  # the id 0 stands for any unknown taxon

        row = np.empty(len(taxa) + 2, np.uint32)
        image = np.empty(0, np.int64)
        current_set = -1
        for member in range(first_member, last_member):
            if candidates.taxon_set[member] != current_set:
                current_set = candidates.taxon_set[member]
                start = candidates.set_start[current_set]
                stop = candidates.set_start[current_set + 1]
                image = row_indices(candidates.taxa[start:stop], index_of)
            stream = candidates.stream[candidates.start[member] : candidates.stop[member]]
            extent = make_plan(stream, image, buffers.plan)
            query_vertices = len(tree.first_row) - 1 if extent.vertices else 0
            for first_vertex in range(share * LANES, query_vertices, shares * LANES):
                buffers.counts[:LANES] = 0
                # The vertices are sorted, so the first of a tile has the most rows.
                for level in range(tree.first_row[first_vertex + 1] - tree.first_row[first_vertex]):
                    _fill_row(tree, first_vertex, level, row)
                    add_row(row, extent, buffers)
                end_tile(extent.vertices, buffers)
                for lane in range(LANES):
                    claims[query, member] += buffers.counts[lane]
        for taxon in taxa:
            index_of[taxon] = 0
