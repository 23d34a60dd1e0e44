"""Nearest neighbours and all pairs, by a distance that uses branch lengths.

A search compares the query with every tree, so it is exact without any bound.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..options.comparing import NearestOptions
from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.packs.fingerprints import Numbering
from ..phylo.kernels.splits import length_sums
from ..phylo.kernels.splits.length_sums import NumberedEdges, half_sums, numbered_edges, pair_sums
from ..phylo.kernels.splits.measured_trees import MeasuredTrees, on_same_taxa
from ..phylo.metrics.lengths import LengthMetric, normalized_lengths
from ..progress import Progress, silent
from .matrix import bands
from .nearest import Answer, Hit

_UNDEFINED_RANK = 2.0  # of a normalized distance that is undefined, which comes after all others
_FEWEST_TAXA = 2  # on fewer, a tree has no edge
_LANE_STEPS = 8  # for one arc of a pair, when many pairs are compared side by side
_MOST_KEPT_CELLS = 1 << 24
_MOST_KEPT_ARCS = 4e9  # of all pairs; about a second, in which no progress is reported


class LengthQuery(NamedTuple):
    """One tree whose neighbours are sought, and how. The fields are as in `NearestQuery`."""

    query: MeasuredTrees
    options: NearestOptions
    min_shared: int
    query_id: int

    @property
    def common_only(self) -> bool:
        return self.options.taxa == "shared"

    @property
    def leaves(self) -> int:
        return int(self.query.leaves[0])


@dataclass(frozen=True)
class LengthSearch:
    """The stored trees that queries are compared with. `taxa` is the highest id on either side."""

    metric: LengthMetric
    ids: Ints  # of the records, ascending
    trees: MeasuredTrees
    taxa: int

    def steps(self, question: LengthQuery) -> float:
        """Estimate how many kernel steps a query takes at worst."""
        return length_sums.STEPS * (self.trees.arcs + self.trees.members * question.query.arcs)

    def nearest(self, question: LengthQuery, progress: Progress = silent) -> Answer:
        """Search by distance, or over shared taxa by normalized distance. Ties go by id."""
        options = question.options
        squared = self.metric.squared
        sums = pair_sums(question.query, self.trees, self.taxa, squared, question.common_only)
        distances, sizes = self.metric.distances(sums.differences[0], sums.sizes[0])
        shares = normalized_lengths(distances, sizes)
        common_taxa = sums.common_taxa[0]

        is_another = self.ids != question.query_id
        has_enough_taxa = common_taxa >= question.min_shared
        is_eligible = is_another & has_enough_taxa
        if options.within is not None:
            is_eligible &= distances <= options.within
        if options.within_normalized is not None:
            is_eligible &= shares <= options.within_normalized
        ranks = shares if question.common_only else distances
        ranks = np.nan_to_num(-ranks if options.farthest else ranks, nan=_UNDEFINED_RANK)
        eligible = np.flatnonzero(is_eligible)
        best = eligible[np.argsort(ranks[eligible], kind="stable")][: options.k]

        columns = ranks, self.ids, distances, sizes, common_taxa, self.trees.leaves  # as in `Hit`
        rows = zip(*(column[best].tolist() for column in columns), strict=True)
        too_few_shared = int(np.count_nonzero(is_another & ~has_enough_taxa))
        return Answer(list(map(Hit._make, rows)), too_few_shared)


class _Numbered(NamedTuple):
    """The edges of a matrix's rows and columns, with the same numbers for the same splits."""

    splits: int
    rows: NumberedEdges
    columns: NumberedEdges
    row_sizes: Floats
    column_sizes: Floats


@dataclass
class AllLengthPairs:
    """The distances from each of `rows` to each of `columns`, in tiles as `AllPairs` has them.

    A pair with nothing to compare has NaN. `taxa` is the highest id of a taxon.
    """

    metric: LengthMetric
    rows: MeasuredTrees
    columns: MeasuredTrees
    taxa: int
    common_only: bool = False
    normalized: bool = False

    def tiles(self) -> list[slice]:
        """Give the rows of each tile."""
        arcs_of_a_row = self.columns.members * self.rows.arcs / max(1, self.rows.members)
        steps_for_an_arc = length_sums.STEPS if self._cuts_trees else _LANE_STEPS
        steps_for_a_row = steps_for_an_arc * (arcs_of_a_row + self.columns.arcs)
        return bands(self.rows.members, self.columns.members, steps_for_a_row)

    def tile(self, rows: slice, progress: Progress = silent) -> Floats:
        """Compute the cells of these rows."""
        progress("comparing", rows.start / self.rows.members)
        distances, sizes = self.distances(rows)
        return normalized_lengths(distances, sizes) if self.normalized else distances

    def distances(self, rows: slice) -> tuple[Floats, Floats]:
        """Give the distances of these rows, and the sizes by which they would be normalized."""
        if not self._cuts_trees:
            return self.metric.distances(*self._sums_in_lanes(rows))
        squared = self.metric.squared
        sums = pair_sums(self.rows.select(rows), self.columns, self.taxa, squared, True)
        sums.differences[sums.common_taxa < _FEWEST_TAXA] = np.nan
        return self.metric.distances(sums.differences, sums.sizes)

    def _sums_in_lanes(self, rows: slice) -> tuple[Floats, Floats]:
        splits, all_rows, columns, row_sizes, column_sizes = self._numbered
        if self._keeps_all_halves:
            row_halves = self._all_halves[rows]
            column_halves = self._all_halves[:, rows]
        else:
            band = all_rows.select(rows)
            row_halves = half_sums(band, columns, splits, self.metric.squared)
            column_halves = half_sums(columns, band, splits, self.metric.squared)
        differences = np.add(row_halves, column_halves.T, order="C")
        return differences, row_sizes[rows, None] + column_sizes

    @property
    def _keeps_all_halves(self) -> bool:
        """Whether the matrix is square and small. Each half then serves two cells."""
        members = self.rows.members
        is_small = members**2 <= _MOST_KEPT_CELLS and members * self.rows.arcs <= _MOST_KEPT_ARCS
        return self.rows is self.columns and is_small

    @cached_property
    def _all_halves(self) -> Floats:
        numbered = self._numbered
        return half_sums(numbered.rows, numbered.rows, numbered.splits, self.metric.squared)

    @cached_property
    def _cuts_trees(self) -> bool:
        """Whether the edges of a tree depend on the tree that it is compared with."""
        return self.common_only and not on_same_taxa(self.rows, self.columns)

    @cached_property
    def _numbered(self) -> _Numbered:
        numbering = Numbering()
        rows = columns = numbered_edges(self.rows, self.taxa, numbering)
        row_sizes = column_sizes = rows.sizes(self.metric.squared)
        if self.columns is not self.rows:
            columns = numbered_edges(self.columns, self.taxa, numbering)
            column_sizes = columns.sizes(self.metric.squared)
        return _Numbered(numbering.count, rows, columns, row_sizes, column_sizes)
