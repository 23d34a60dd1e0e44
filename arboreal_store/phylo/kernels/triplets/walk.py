"""Shared triplets by the block formula: Σ C(|A∩A'|, 2)·|B∩B'| over pairs of blocks.

Both counts add up over the children of a cluster, so one walk up a candidate scores it against a
tile of the query's blocks (see `tiles`). Time is the product of the two sizes, and memory their
sum. Pairs are counted as a·(a − 1), so sums are *doubled* until one division at the end.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from ..runtime.threads import run_all, slices, workers_for
from .tiles import fill_tile, outline

_NARROW_LEAVES = 2400  # a lane sums to at most 4n³/27, which up to here fits in 31 bits
_CANDIDATES_AT_ONCE = 1024  # they stay in the cache from one tile to the next
_CACHE_LINE_BYTES = 64


class _Task(NamedTuple):
    """One thread compares these queries and candidates, on its share of each query's tiles."""

    share: int
    rows: slice
    columns: slice


def walked(queries: Pack, candidates: Pack) -> Ints:
    """Count the triplets that each query (row) shares with each candidate (column)."""
    rows = queries.members
    columns = candidates.members
    if not rows or not columns:
        return np.zeros((rows, columns), dtype=np.int64)
    query_leaves, clusters, candidate_leaves, greatest_taxon, steps = _extent(queries, candidates)
    lane_type = np.int32 if query_leaves <= _NARROW_LEAVES else np.int64
    workers = workers_for(steps)
    row_parts = slices(rows, workers)
    column_parts = slices(columns, max(workers, columns // _CANDIDATES_AT_ONCE))
    # A single pair has no rows or columns to divide, so the threads share the query's tiles.
    shares = workers if rows == columns == 1 else 1
    shared = np.zeros((shares, rows, columns), dtype=np.int64)

    def run(task: _Task) -> None:
        share, down, across = task
        bounds = (down.start, down.stop, across.start, across.stop, share, shares)
        row_of_taxon = np.zeros(greatest_taxon + 1, dtype=np.int64)
        row_of_vertex = np.empty(candidate_leaves + clusters, dtype=np.uint32)
        counts = aligned(1 + query_leaves + clusters, lane_type)
        _walk(queries, candidates, bounds, row_of_taxon, row_of_vertex, counts, shared[share])

    tasks = [
        _Task(share, down, across)
        for share in range(shares)
        for down in row_parts
        for across in column_parts
    ]
    run_all(run, tasks)
    return np.asarray(shared[0] if shares == 1 else shared.sum(axis=0))


def aligned(vectors: int, dtype: type[np.int32] | type[np.int64]) -> Ints:
    """Allocate room for at least so many vectors, starting at the start of a cache line."""
    room: Ints = np.empty((vectors + 1) * LANES, dtype=dtype)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE_BYTES
    return room[bytes_to_next_line // room.itemsize :]


@kernel
def _extent(queries: Pack, candidates: Pack) -> tuple[int, int, int, int, float]:
    """Give upper bounds on what a walk must hold, and an estimate of its steps."""
    query_leaves = clusters = candidate_leaves = greatest_taxon = 0
    query_blocks = candidates_length = 0.0
    for query in range(len(queries.start)):
        taxon_set = queries.taxon_set[query]
        leaves = queries.set_start[taxon_set + 1] - queries.set_start[taxon_set]
        query_leaves = max(query_leaves, leaves)
        query_blocks += (queries.stop[query] - queries.start[query]) / 3
        for position in range(queries.set_start[taxon_set], queries.set_start[taxon_set + 1]):
            greatest_taxon = max(greatest_taxon, queries.taxa[position])
    for member in range(len(candidates.start)):
        taxon_set = candidates.taxon_set[member]
        leaves = candidates.set_start[taxon_set + 1] - candidates.set_start[taxon_set]
        candidate_leaves = max(candidate_leaves, leaves)
        length = candidates.stop[member] - candidates.start[member]
        # A cluster takes at least three numbers, and no system has over two for each pair of taxa.
        clusters = max(clusters, min(length // 3, leaves * leaves))
        candidates_length += length
    steps = query_blocks * candidates_length
    return query_leaves, clusters, candidate_leaves, greatest_taxon, steps


@kernel
def _walk(
    queries: Pack,
    candidates: Pack,
    bounds: tuple[int, int, int, int, int, int],
    row_of_taxon: Ints,
    row_of_vertex: Ints,
    counts: Ints,
    shared: Ints,
) -> None:
    """Add to `shared` what the queries and candidates within `bounds` share.

    `counts` holds vectors: first a zero, then the tile, and then one for each cluster of the
    candidate at hand. A *row* is the position in `counts` at which a vector starts.
    """
    first_query, query_stop, first_member, member_stop, share, shares = bounds
    in_b_shift = 4 * counts.itemsize  # half the bits of a lane
    in_a_mask = (1 << in_b_shift) - 1
    stream = candidates.stream
    zero = repeat(counts, 0)
    store(counts, 0, zero)  # the row of every taxon that the query lacks
    for query in range(first_query, query_stop):
        query_set = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        for leaf in range(len(taxa)):
            row_of_taxon[taxa[leaf]] = (leaf + 1) * LANES
        row_of_taxon[0] = 0  # the id 0 is any unknown taxon, and matches nothing
        query_stream = queries.stream[queries.start[query] : queries.stop[query]]
        begins, parents, children = outline(query_stream, len(taxa))
        marks = np.zeros(len(taxa) + len(begins), np.int64)
        known_set = -1
        leaves = common_taxa = 0
        for first_block in range(share * LANES, len(parents), shares * LANES):
            tile_parents = parents[first_block : first_block + LANES]
            tile_children = children[first_block : first_block + LANES]
            fill_tile(query_stream, len(taxa), begins, tile_parents, tile_children, marks, counts)
            for member in range(first_member, member_stop):
                # Neighbouring members mostly have the same taxa, and so the same rows for leaves.
                if candidates.taxon_set[member] != known_set:
                    known_set = candidates.taxon_set[member]
                    set_start = candidates.set_start[known_set]
                    leaves = candidates.set_start[known_set + 1] - set_start
                    common_taxa = 0
                    for leaf in range(leaves):
                        taxon = candidates.taxa[set_start + leaf]
                        taxon_or_unknown = taxon if taxon < len(row_of_taxon) else 0
                        row_of_vertex[leaf] = row_of_taxon[taxon_or_unknown]
                        common_taxa += row_of_vertex[leaf] != 0
                if common_taxa < 3:
                    continue

                # Unsigned positions spare Numba's check for negative indices.
                one = np.uint64(1)
                begin = np.uint64(candidates.start[member])
                stop = np.uint64(candidates.stop[member])
                begin += one + np.uint64(2 * stream[begin])  # after the duets
                vertex = np.uint64(leaves)
                row = (len(taxa) + 1) * LANES
                doubled = zero
                while begin < stop:
                    end = begin + one + stream[begin]
                    if stream[begin] == 2:
                        left = load(counts, row_of_vertex[stream[begin + one]])
                        right = load(counts, row_of_vertex[stream[end - one]])
                        whole = left + right
                        left_in_a = left & in_a_mask
                        right_in_a = right & in_a_mask
                        doubled = doubled + left_in_a * (left_in_a - 1) * (right >> in_b_shift)
                        doubled = doubled + right_in_a * (right_in_a - 1) * (left >> in_b_shift)
                    else:
                        # A child's pairs go with B in its siblings: that is, B in the whole
                        # cluster less B in the child. So one pass over the children is enough.
                        whole = all_pairs = zero
                        for position in range(begin + one, end):
                            child = load(counts, row_of_vertex[stream[position]])
                            child_in_a = child & in_a_mask
                            pairs = child_in_a * (child_in_a - 1)
                            whole = whole + child
                            all_pairs = all_pairs + pairs
                            doubled = doubled - pairs * (child >> in_b_shift)
                        doubled = doubled + all_pairs * (whole >> in_b_shift)
                    store(counts, row, whole)
                    row_of_vertex[vertex] = row
                    begin = end
                    vertex += one
                    row += LANES
                shared[query, member] += total(doubled) // 2
        for taxon in taxa:
            row_of_taxon[taxon] = 0
