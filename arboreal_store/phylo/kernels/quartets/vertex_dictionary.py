"""The quartet metric's dictionary: distinct vertices fill the lanes, and the query is walked."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, numbered, run_grid
from ..packs.fingerprints import mixed, scatter
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES
from .claims import STEPS, QuartetBuffers, add_row, end_tile, make_plan, new_buffers, row_indices
from .vertices import IS_REST, START, STOP, inner_vertices

_NUMBERS_PER_VERTEX = 3  # in a stream, at least
_LOW, _HIGH, _ROW_COUNT = range(3)  # the two words of a vertex's fingerprint, and its rows


@dataclass(frozen=True)
class VertexDictionary(Dictionary):
    """The distinct vertices of many trees. A score counts claims, two for each shared quartet."""

    index_of: Ints  # each taxon's index in a row, from 1
    rows: Ints  # as `add_row` takes them
    first_row: Ints  # of each tile, and one more

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        scores = np.empty((queries.members, self.distinct), dtype=np.int64)

        def run(down: slice, tiles: slice) -> None:
            part = queries.select(down)
            buffers = new_buffers(int(part.leaves().max()), self.rows.shape[1])
            first_row = self.first_row[tiles.start : tiles.stop + 1]
            _score(part, self.index_of, self.rows, first_row, tiles.start, buffers, scores[down])

        steps = float(_NUMBERS_PER_VERTEX * STEPS) * queries.length * self.distinct
        run_grid(run, queries.members, len(self.first_row) - 1, steps)
        return scores

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        claims = super().shared(queries, common_only)
        return claims >> 1


def vertex_dictionary(pack: Pack) -> Dictionary | None:
    """Make the dictionary of trees on one taxon set, unless their vertices repeat too little."""
    taxa = pack.taxa_of(0)
    row_counts_by_part = []

    def fingerprints(part: Pack) -> tuple[Ints, Ints]:
        prints = np.empty((part.length // _NUMBERS_PER_VERTEX + 1, 3), np.int64)
        counts = np.empty_like(part.start)
        total = _fingerprints(part, len(taxa), prints, counts)
        row_counts_by_part.append(prints[:total, _ROW_COUNT].astype(np.int16))
        return prints[:total, :_ROW_COUNT].copy(), counts

    numbered_vertices = numbered(pack, fingerprints)
    if numbered_vertices is None:
        return None
    numbering, entries, bounds = numbered_vertices
    if not numbering.count:
        return None

    # Numbers were given in order, so a vertex is new where the greatest so far goes up.
    greatest_so_far = np.maximum.accumulate(entries).astype(np.int32)
    first_seen = np.flatnonzero(np.diff(greatest_so_far, prepend=-1))
    members = bounds.searchsorted(first_seen, "right") - 1
    vertices = first_seen - bounds[members]

    # Vertices with the most rows get the first lanes, so a tile is as high as its first vertex.
    row_counts = np.concatenate(row_counts_by_part)[first_seen]
    order = np.argsort(-row_counts, kind="stable")
    lane_of = np.argsort(order).astype(np.uint32)
    first_row = offsets(row_counts[order][::LANES].astype(np.int64))
    rows = np.zeros((first_row[-1], len(taxa) + 1), dtype=np.uint32)
    _fill_rows(pack, members, vertices, lane_of, first_row, rows)

    index_of = np.zeros(taxa.max() + 1, dtype=np.int64)
    index_of[taxa] = np.arange(1, len(taxa) + 1)
    lanes = (len(first_row) - 1) * LANES
    return VertexDictionary(lanes, lane_of[entries], bounds, index_of, rows, first_row)


@kernel
def _fingerprints(pack: Pack, leaves: int, prints: Ints, counts: Ints) -> int:
    """Fingerprint each vertex of each member by the set of its rows, and count all vertices."""
    of_leaf = np.empty((leaves, 2), np.int64)
    for leaf in range(leaves):
        of_leaf[leaf, _LOW] = scatter(scatter(2 * leaf))
        of_leaf[leaf, _HIGH] = scatter(scatter(2 * leaf + 1))
    before = np.zeros((leaves + 1, 2), np.int64)  # the fingerprint of the leaves before a place
    total = 0
    for member in range(len(pack.start)):
        tree = inner_vertices(pack.stream[pack.start[member] : pack.stop[member]], leaves)
        for place in range(leaves):
            for word in range(2):
                before[place + 1, word] = before[place, word] ^ of_leaf[tree.leaves[place], word]
        counts[member] = len(tree.first_row) - 1
        for vertex in range(counts[member]):
            low = high = 0
            for row in range(tree.first_row[vertex], tree.first_row[vertex + 1]):
                start = tree.rows[row, START]
                stop = tree.rows[row, STOP]
                # An exclusive or with all leaves gives the complement, and with none does nothing.
                all_or_none = tree.rows[row, IS_REST] * leaves
                row_low, row_high = mixed(
                    before[start, _LOW] ^ before[stop, _LOW] ^ before[all_or_none, _LOW],
                    before[start, _HIGH] ^ before[stop, _HIGH] ^ before[all_or_none, _HIGH],
                )
                low += row_low  # a sum does not depend on the order of the rows
                high += row_high
            prints[total, _LOW] = low
            prints[total, _HIGH] = high
            prints[total, _ROW_COUNT] = tree.first_row[vertex + 1] - tree.first_row[vertex]
            total += 1
    return total


@kernel
def _fill_rows(
    pack: Pack, members: Ints, vertices: Ints, lanes: Ints, first_row: Ints, rows: Ints
) -> None:
    """Write the rows of each distinct vertex, from the member in which it was first seen."""
    leaves = rows.shape[1] - 1
    entry = 0
    while entry < len(members):
        member = members[entry]
        tree = inner_vertices(pack.stream[pack.start[member] : pack.stop[member]], leaves)
        while entry < len(members) and members[entry] == member:
            vertex = vertices[entry]
            row = first_row[lanes[entry] // LANES]
            bit = 1 << (lanes[entry] % LANES)
            for branch in range(tree.first_row[vertex], tree.first_row[vertex + 1]):
                for place in range(leaves):
                    in_run = tree.rows[branch, START] <= place < tree.rows[branch, STOP]
                    in_branch = in_run != tree.rows[branch, IS_REST]
                    rows[row, tree.leaves[place] + 1] |= bit * in_branch
                row += 1
            entry += 1


@kernel
def _score(
    queries: Pack,
    index_of: Ints,
    rows: Ints,
    first_row: Ints,
    first_tile: int,
    buffers: QuartetBuffers,
    scores: Ints,
) -> None:
    """Count the claims that each query has in common with each vertex of some tiles."""
    for query in range(len(queries.start)):
        query_set = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        stream = queries.stream[queries.start[query] : queries.stop[query]]
        extent = make_plan(stream, row_indices(taxa, index_of), buffers.plan)
        for tile in range(len(first_row) - 1):
            buffers.counts[:LANES] = 0
            for row in range(first_row[tile], first_row[tile + 1]):
                add_row(rows[row], extent, buffers)
            end_tile(extent.vertices, buffers)
            for lane in range(LANES):
                scores[query, (first_tile + tile) * LANES + lane] = buffers.counts[lane]
