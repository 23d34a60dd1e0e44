"""The quartet metric's dictionary: distinct vertices fill the lanes, and the query is walked."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, numbered, run_grid
from ..packs.fingerprints import mixed, scatter
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES
from .shared_quartets import (
    STEPS,
    QuartetBuffers,
    add_row,
    end_tile,
    images,
    inner_vertices,
    make_plan,
    new_space,
)


@dataclass(frozen=True)
class VertexDictionary(Dictionary):
    """Its scores are claims, of which a shared quartet has two."""

    place_of: Ints  # each taxon's in a row, from 1
    rows: Ints  # as `add_row` takes them
    first_row: Ints  # of each tile, and one more

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        scores = np.empty((queries.members, self.distinct), dtype=np.int64)

        def run(down: slice, tiles: slice) -> None:
            some = queries.select(down)
            space = new_space(int(some.leaves().max()), self.rows.shape[1])
            own = self.first_row[tiles.start : tiles.stop + 1]
            _score(some, self.place_of, self.rows, own, tiles.start, space, scores[down])

        steps = 3.0 * STEPS * queries.length * self.distinct
        run_grid(run, queries.members, len(self.first_row) - 1, steps)
        return scores

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        return super().shared(queries, common_only) >> 1


def vertex_dictionary(pack: Pack) -> Dictionary | None:
    """For trees on one taxon set."""
    taxa, heights = pack.taxa_of(0), []

    def fingerprints(some: Pack) -> tuple[Ints, Ints]:
        prints, counts = np.empty((some.length // 3 + 1, 3), np.int64), np.empty_like(some.start)
        prints = prints[: _fingerprints(some, len(taxa), prints, counts)]
        heights.append(prints[:, 2].astype(np.int16))
        return prints[:, :2].copy(), counts

    if not (found := numbered(pack, fingerprints)) or not found[0].count:
        return None
    _, entries, bounds = found
    # Numbers were given in order, so a vertex is new where the greatest so far goes up.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(entries).astype(np.int32), prepend=-1))
    height = np.concatenate(heights)[firsts]
    order = np.argsort(-height, kind="stable")
    lane = np.argsort(order).astype(np.uint32)
    first_row = offsets(height[order][::LANES].astype(np.int64))
    rows = np.zeros((first_row[-1], len(taxa) + 1), dtype=np.uint32)
    members = bounds.searchsorted(firsts, "right") - 1
    _fill(pack, members, firsts - bounds[members], lane, first_row, rows)
    place_of = np.zeros(taxa.max() + 1, dtype=np.int64)
    place_of[taxa] = np.arange(1, len(taxa) + 1)
    lanes = (len(first_row) - 1) * LANES
    return VertexDictionary(lanes, lane[entries], bounds, place_of, rows, first_row)


@kernel
def _fingerprints(pack: Pack, leaves: int, prints: Ints, counts: Ints) -> int:
    """A vertex is known by the set of its rows. The third column is their number."""
    own, before = np.empty((leaves, 2), np.int64), np.zeros((leaves + 1, 2), np.int64)
    for leaf in range(leaves):
        own[leaf, 0], own[leaf, 1] = scatter(scatter(2 * leaf)), scatter(scatter(2 * leaf + 1))
    total = 0
    for member in range(len(pack.start)):
        tree = inner_vertices(pack.stream[pack.start[member] : pack.stop[member]], leaves)
        for place in range(leaves):
            for word in range(2):
                before[place + 1, word] = before[place, word] ^ own[tree.leaves[place], word]
        counts[member] = len(tree.first_row) - 1
        for vertex in range(counts[member]):
            low = high = 0
            for at in range(tree.first_row[vertex], tree.first_row[vertex + 1]):
                start, stop, rest = tree.rows[at, 0], tree.rows[at, 1], tree.rows[at, 2] * leaves
                one, other = mixed(
                    before[start, 0] ^ before[stop, 0] ^ before[rest, 0],
                    before[start, 1] ^ before[stop, 1] ^ before[rest, 1],
                )
                low, high = low + one, high + other
            prints[total, 0], prints[total, 1] = low, high
            prints[total, 2] = tree.first_row[vertex + 1] - tree.first_row[vertex]
            total += 1
    return total


@kernel
def _fill(
    pack: Pack, members: Ints, vertices: Ints, lanes: Ints, first_row: Ints, rows: Ints
) -> None:
    """Each distinct vertex, from the member in which it was first seen."""
    leaves, at = rows.shape[1] - 1, 0
    while at < len(members):
        member = members[at]
        tree = inner_vertices(pack.stream[pack.start[member] : pack.stop[member]], leaves)
        while at < len(members) and members[at] == member:
            row, bit = first_row[lanes[at] // LANES], 1 << (lanes[at] % LANES)
            for own in range(tree.first_row[vertices[at]], tree.first_row[vertices[at] + 1]):
                for place in range(leaves):
                    inside = tree.rows[own, 0] <= place < tree.rows[own, 1]
                    rows[row, tree.leaves[place] + 1] |= bit * (inside != tree.rows[own, 2])
                row += 1
            at += 1


@kernel
def _score(
    queries: Pack,
    place_of: Ints,
    rows: Ints,
    first_row: Ints,
    first: int,
    space: QuartetBuffers,
    scores: Ints,
) -> None:
    for query in range(len(queries.start)):
        own = queries.taxon_set[query]
        image = images(queries.taxa[queries.set_start[own] : queries.set_start[own + 1]], place_of)
        stream = queries.stream[queries.start[query] : queries.stop[query]]
        extent = make_plan(stream, image, space.plan)
        for tile in range(len(first_row) - 1):
            space.counts[:LANES] = 0
            for row in range(first_row[tile], first_row[tile + 1]):
                add_row(rows[row], extent, space)
            end_tile(extent[2], space)
            for lane in range(LANES):
                scores[query, (first + tile) * LANES + lane] = space.counts[lane]
