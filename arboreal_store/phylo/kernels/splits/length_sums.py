"""The summed differences in length between the edges of two trees, or their summed squares.

The sum of a pair is made of two halves, one over the edges of each tree. An edge that the other
tree lacks adds all of its cost, and an edge that both have adds half of the cost of the difference.
So no large sums are subtracted, and swapping the trees changes no bit. Both ways to the sums, pair
by pair and in lanes, add in the same order, and so they agree in every bit too.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ..packs.dictionary import run_grid
from ..packs.fingerprints import Numbering
from ..runtime.compiler import kernel
from .edge_tables import HIGH, LOW, SIZE, EdgeTable, all_edges, fill_edges, new_table, taxon_prints
from .measured_trees import MeasuredTrees

STEPS = 200  # lane steps that one arc of a tree is worth, when a pair is compared on its own
_LANES = 64
_MOST_LANE_CELLS = 1 << 23  # in the table of lengths, so that large trees get fewer lanes
_DIGITS = 12  # that a distance keeps after the first digit of its pair's size
_LEAST_EXPONENT = -200.0  # of a size, so that the factor for rounding is finite


class PairSums(NamedTuple):
    """Arrays with a row for each query and a column for each candidate."""

    differences: Floats
    sizes: Floats  # what the differences would be if the two trees shared no split
    common_taxa: Ints


def pair_sums(
    queries: MeasuredTrees, candidates: MeasuredTrees, taxa: int, squared: bool, common_only: bool
) -> PairSums:
    """Compare each query with each candidate. `taxa` is the highest id of a taxon."""
    shape = queries.members, candidates.members
    sums = PairSums(np.empty(shape), np.empty(shape), np.empty(shape, np.int64))
    prints = taxon_prints(taxa)

    def run(rows: slice, columns: slice) -> None:
        some_queries = queries.select(rows)
        some_candidates = candidates.select(columns)
        tables = new_table(some_queries), new_table(some_candidates)
        marks = np.zeros((3, taxa + 1), bool)
        tile = np.empty((3, some_queries.members, some_candidates.members))
        _sum_pairs(some_queries, some_candidates, squared, common_only, prints, marks, tables, tile)
        for whole, part in zip(sums, tile, strict=True):
            whole[rows, columns] = part

    run_grid(run, *shape, STEPS * queries.members * candidates.arcs)
    return sums


@kernel
def _sum_pairs(
    queries: MeasuredTrees,
    candidates: MeasuredTrees,
    squared: bool,
    common_only: bool,
    prints: Ints,
    marks: Mask,
    tables: tuple[EdgeTable, EdgeTable],
    tile: Floats,
) -> None:
    """Fill `tile` with the three arrays of `PairSums`. `marks` is work space, and starts clear."""
    query_table, member_table = tables
    in_query = marks[0]
    in_member = marks[1]
    every_taxon = marks[2]
    for taxon in range(len(every_taxon)):
        every_taxon[taxon] = True
    query_keeps = in_member if common_only else every_taxon
    member_keeps = in_query if common_only else every_taxon
    in_member_tree = np.empty(len(query_table.lengths))  # the length of each edge of the query
    sets = candidates.taxon_set

    for query in range(len(queries.start)):
        query_taxa = queries.taxon[queries.start[query] : queries.stop[query]]
        for taxon in query_taxa:
            in_query[taxon] = True
        query_edges = mask = common_taxa = 0
        for member in range(len(candidates.start)):
            previous = member - 1
            is_new_set = member == 0 or (
                sets[member, LOW] != sets[previous, LOW]
                or sets[member, HIGH] != sets[previous, HIGH]
            )
            if is_new_set:
                member_taxa = candidates.taxon[candidates.start[member] : candidates.stop[member]]
                common_taxa = 0
                for taxon in member_taxa:
                    in_member[taxon] = True
                    common_taxa += in_query[taxon] * prints[taxon, SIZE]
                if common_only or member == 0:  # over all taxa, the query's edges never change
                    query_edges, mask = fill_edges(queries, query, prints, query_keeps, query_table)
                for taxon in member_taxa:
                    in_member[taxon] = False
            member_edges, _ = fill_edges(candidates, member, prints, member_keeps, member_table)

            for edge in range(query_edges):
                in_member_tree[edge] = np.nan
            member_half = member_size = 0.0
            for edge in range(member_edges):
                low = member_table.prints[edge, LOW]
                high = member_table.prints[edge, HIGH]
                length = member_table.lengths[edge]
                in_query_tree = np.nan
                slot = high & mask
                while query_table.slots[slot]:
                    other = query_table.slots[slot] - 1
                    other_low = query_table.prints[other, LOW]
                    if other_low == low and query_table.prints[other, HIGH] == high:
                        in_query_tree = query_table.lengths[other]
                        in_member_tree[other] = length
                        break
                    slot = (slot + 1) & mask
                member_half += _cost(length, in_query_tree, squared)
                member_size += _cost(length, np.nan, squared)
            query_half = query_size = 0.0
            for edge in range(query_edges):
                query_half += _cost(query_table.lengths[edge], in_member_tree[edge], squared)
                query_size += _cost(query_table.lengths[edge], np.nan, squared)
            tile[0, query, member] = query_half + member_half
            tile[1, query, member] = query_size + member_size
            tile[2, query, member] = common_taxa
        for taxon in query_taxa:
            in_query[taxon] = False


@kernel
def _cost(length: float, other_length: float, squared: bool) -> float:
    """Give what an edge adds to its tree's half. `other_length` is NaN if the other lacks it."""
    difference = length - other_length
    if_shared = 0.5 * (difference * difference if squared else abs(difference))
    if_alone = length * length if squared else abs(length)
    return if_alone if np.isnan(other_length) else if_shared


class NumberedEdges(NamedTuple):
    """The edges of many trees, with a number for each distinct split."""

    start: Ints  # for each tree
    stop: Ints
    splits: Ints  # for each edge
    lengths: Floats

    def select(self, members: slice) -> "NumberedEdges":
        return self._replace(start=self.start[members], stop=self.stop[members])

    def sizes(self, squared: bool) -> Floats:
        """Give the cost of all edges of each tree, which is its half against a tree without any."""
        no_edges = np.zeros(1, np.int64)
        empty_tree = self._replace(start=no_edges, stop=no_edges)
        return half_sums(self, empty_tree, int(self.splits.max()) + 1, squared)[:, 0]


def numbered_edges(trees: MeasuredTrees, taxa: int, numbering: Numbering) -> NumberedEdges:
    prints, lengths, bounds = all_edges(trees, taxa)
    return NumberedEdges(bounds[:-1], bounds[1:], numbering.add(prints), lengths)


def half_sums(trees: NumberedEdges, others: NumberedEdges, splits: int, squared: bool) -> Floats:
    """Give the half of each tree (row) against each of the others (column), over all taxa."""
    halves = np.empty((len(trees.start), len(others.start)))
    most_edges = int((others.stop - others.start).max())
    lanes = min(_LANES, len(others.start))
    while lanes > 1 and lanes * min(splits, lanes * most_edges) > _MOST_LANE_CELLS:
        lanes //= 2
    table_rows = 1 + min(splits, lanes * most_edges)

    def run(columns: slice, rows: slice) -> None:
        row_of_split = np.zeros(splits, np.uint32)
        table = np.empty((table_rows, lanes))
        first = columns.start * lanes
        some_others = others.select(slice(first, columns.stop * lanes))
        some_trees = trees.select(rows)
        _sum_halves(some_trees, some_others, squared, row_of_split, table, halves[rows], first)

    groups = -(-len(others.start) // lanes)
    steps = len(others.start) * int((trees.stop - trees.start).sum())
    run_grid(run, groups, len(trees.start), 4 * steps)
    return halves


@kernel
def _sum_halves(
    trees: NumberedEdges,
    others: NumberedEdges,
    squared: bool,
    row_of_split: Ints,
    table: Floats,
    halves: Floats,
    first_column: int,
) -> None:
    """Compare each tree with many others at once, which lie side by side in vector lanes.

    `table` gets a row of lengths for each split of those others. Row 0 is for all other splits.
    """
    width = table.shape[1]
    sums = np.empty(width)
    for first in range(0, len(others.start), width):
        lanes = min(width, len(others.start) - first)
        for lane in range(width):
            table[0, lane] = np.nan
        rows = 1
        for lane in range(lanes):
            for edge in range(others.start[first + lane], others.stop[first + lane]):
                split = others.splits[edge]
                if not row_of_split[split]:
                    row_of_split[split] = rows
                    for other_lane in range(width):
                        table[rows, other_lane] = np.nan
                    rows += 1
                table[row_of_split[split], lane] = others.lengths[edge]

        for tree in range(len(trees.start)):
            for lane in range(width):
                sums[lane] = 0
            splits = trees.splits[trees.start[tree] : trees.stop[tree]]
            lengths = trees.lengths[trees.start[tree] : trees.stop[tree]]
            # Three edges a pass spare loads and stores of the sums, and add in the same order.
            in_threes = len(splits) - len(splits) % 3
            for edge in range(0, in_threes, 3):
                row_a, length_a = row_of_split[splits[edge]], lengths[edge]
                row_b, length_b = row_of_split[splits[edge + 1]], lengths[edge + 1]
                row_c, length_c = row_of_split[splits[edge + 2]], lengths[edge + 2]
                for lane in range(width):
                    total = sums[lane] + _cost(length_a, table[row_a, lane], squared)
                    total += _cost(length_b, table[row_b, lane], squared)
                    sums[lane] = total + _cost(length_c, table[row_c, lane], squared)
            for edge in range(in_threes, len(splits)):
                row, length = row_of_split[splits[edge]], lengths[edge]
                for lane in range(width):
                    sums[lane] += _cost(length, table[row, lane], squared)
            for lane in range(lanes):
                halves[tree, first_column + first + lane] = sums[lane]

        for lane in range(lanes):
            for edge in range(others.start[first + lane], others.stop[first + lane]):
                row_of_split[others.splits[edge]] = 0


@kernel
def round_distances(distances: Floats, sizes: Floats) -> None:
    """Round away the noise of binary fractions, so that 0.1 + 0.2 is at distance 0 from 0.3."""
    least = most = factor = 0.0
    for cell in range(len(distances)):
        size = sizes[cell]
        if not least <= size < most:  # neighbouring cells mostly have sizes of the same order
            least = 10.0 ** max(np.floor(np.log10(size)), _LEAST_EXPONENT)
            most = 10 * least
            factor = 10.0 ** (_DIGITS - np.rint(np.log10(least)))
        distances[cell] = np.rint(distances[cell] * factor) / factor
