"""Shared triplets by the block formula: Σ C(|A∩A'|, 2)·|B∩B'| over pairs of blocks.

Both counts add up over the children of a cluster, so one walk up a candidate scores it against a
tile of the query's blocks. Time is the product of the two sizes, and memory their sum.
"""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from ..runtime.threads import run_all, slices, workers_for
from .tiles import fill_tile, outline

_NARROW_LEAVES = 2400  # a lane sums to at most 4n³/27, which up to here fits in 31 bits
_CANDIDATES_AT_ONCE = 1024  # they stay in the cache from one tile to the next


def walked(queries: Pack, candidates: Pack) -> Ints:
    """How many triplets each query (row) shares with each candidate (column)."""
    rows, columns = queries.members, candidates.members
    if not rows or not columns:
        return np.zeros((rows, columns), dtype=np.int64)
    leaves, clusters, own_leaves, taxa, steps = _extent(queries, candidates)
    workers = workers_for(steps)
    row_parts = slices(rows, workers)
    column_parts = slices(columns, max(workers, columns // _CANDIDATES_AT_ONCE))
    shares = workers if rows == columns == 1 else 1
    shared = np.zeros((shares, rows, columns), dtype=np.int64)

    def run(task: tuple[int, slice, slice]) -> None:
        share, down, across = task
        _walk(
            queries,
            candidates,
            (down.start, down.stop, across.start, across.stop, share, shares),
            np.zeros(taxa + 1, dtype=np.int64),
            np.empty(own_leaves + clusters, dtype=np.uint32),
            aligned(1 + leaves + clusters, np.int32 if leaves <= _NARROW_LEAVES else np.int64),
            shared[share],
        )

    run_all(run, [(s, d, a) for s in range(shares) for d in row_parts for a in column_parts])
    return np.asarray(shared[0] if shares == 1 else shared.sum(axis=0))


def aligned(vectors: int, dtype: type[np.int32] | type[np.int64]) -> Ints:
    """Room for so many vectors, none of which straddles a cache line."""
    room: Ints = np.empty((vectors + 1) * LANES, dtype=dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :]


@kernel
def _extent(queries: Pack, candidates: Pack) -> tuple[int, int, int, int, float]:
    """Upper bounds on what a walk must hold, and an estimate of its steps."""
    leaves = clusters = own_leaves = taxa = 0
    blocks = length = 0.0
    for query in range(len(queries.start)):
        own = queries.taxon_set[query]
        leaves = max(leaves, queries.set_start[own + 1] - queries.set_start[own])
        blocks += (queries.stop[query] - queries.start[query]) / 3
        for at in range(queries.set_start[own], queries.set_start[own + 1]):
            taxa = max(taxa, queries.taxa[at])
    for member in range(len(candidates.start)):
        own = candidates.taxon_set[member]
        count = candidates.set_start[own + 1] - candidates.set_start[own]
        own_leaves = max(own_leaves, count)
        span = candidates.stop[member] - candidates.start[member]
        clusters = max(clusters, min(span // 3, count * count))
        length += span
    return leaves, clusters, own_leaves, taxa, blocks * length


@kernel
def _walk(
    queries: Pack,
    candidates: Pack,
    task: tuple[int, int, int, int, int, int],
    leaf_row: Ints,
    where: Ints,
    work: Ints,
    shared: Ints,
) -> None:
    first_row, last_row, first_column, last_column, share, shares = task
    half = 4 * work.itemsize
    low = (1 << half) - 1
    stream, zero = candidates.stream, repeat(work, 0)
    store(work, 0, zero)  # the row of every taxon that the query lacks
    for query in range(first_row, last_row):
        own = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[own] : queries.set_start[own + 1]]
        for leaf in range(len(taxa)):
            leaf_row[taxa[leaf]] = (leaf + 1) * LANES
        leaf_row[0] = 0
        blocks = queries.stream[queries.start[query] : queries.stop[query]]
        begins, parents, children = outline(blocks, len(taxa))
        marks = np.zeros(len(taxa) + len(begins), np.int64)
        known_set, leaves, common = -1, 0, 0
        for tile in range(share * LANES, len(parents), shares * LANES):
            end = tile + LANES
            fill_tile(blocks, len(taxa), begins, parents[tile:end], children[tile:end], marks, work)
            for member in range(first_column, last_column):
                if candidates.taxon_set[member] != known_set:
                    known_set = candidates.taxon_set[member]
                    first = candidates.set_start[known_set]
                    leaves, common = candidates.set_start[known_set + 1] - first, 0
                    for leaf in range(leaves):
                        taxon = candidates.taxa[first + leaf]
                        where[leaf] = leaf_row[taxon if taxon < len(leaf_row) else 0]
                        common += where[leaf] != 0
                if common < 3:
                    continue
                # Unsigned positions spare Numba's check for negative indices.
                one = np.uint64(1)
                at, stop = np.uint64(candidates.start[member]), np.uint64(candidates.stop[member])
                at += one + np.uint64(2 * stream[at])
                vertex, row, doubled = np.uint64(leaves), (len(taxa) + 1) * LANES, zero
                while at < stop:
                    after = at + one + stream[at]
                    if stream[at] == 2:
                        left = load(work, where[stream[at + one]])
                        right = load(work, where[stream[after - one]])
                        both, a, b = left + right, left & low, right & low
                        doubled = doubled + a * (a - 1) * (right >> half)
                        doubled = doubled + b * (b - 1) * (left >> half)
                    else:
                        both = pairs = zero
                        for position in range(at + one, after):
                            child = load(work, where[stream[position]])
                            inside = (child & low) * ((child & low) - 1)
                            both, pairs = both + child, pairs + inside
                            doubled = doubled - inside * (child >> half)
                        doubled = doubled + pairs * (both >> half)
                    store(work, row, both)
                    where[vertex] = row
                    at, vertex, row = after, vertex + one, row + LANES
                shared[query, member] += total(doubled) // 2
        for taxon in taxa:
            leaf_row[taxon] = 0
