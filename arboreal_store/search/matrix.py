"""The distances of all pairs, in tiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..phylo.arrays import Ints
from ..phylo.kernels.packs.fingerprints import Numbering
from ..phylo.kernels.splits.set_matrix import MOST_SETS, NumberedSets, numbered_sets, set_distances
from ..phylo.metrics.distance import UNDEFINED
from ..phylo.metrics.metric import Metric
from ..phylo.metrics.sets import Clusters
from ..phylo.systems.pack import Pack
from ..progress import Progress, silent
from .segment import Segment, normalized

_TILE_CELLS = 1 << 19
_TILE_STEPS = 2e10  # about a second, so that progress moves and a cancelled job stops
_LONGEST_NUMBERED = 1 << 23  # numbers in the streams; all their sets are held in memory at once


def bands(rows: int, columns: int, steps_for_a_row: float) -> list[slice]:
    """Cut a matrix into bands of rows, each limited both in its cells and in its work."""
    height_by_cells = _TILE_CELLS / max(1, columns)
    height_by_steps = _TILE_STEPS / (steps_for_a_row + 1)
    height = max(1, int(min(height_by_cells, height_by_steps)))
    return [slice(first, first + height) for first in range(0, rows, height)]


@dataclass
class AllPairs:
    """The distances from each member of `rows` to each of `columns`, computed tile by tile.

    A tile is a band of whole rows, so that tiles can be written out in order.
    """

    metric: Metric
    rows: Pack
    columns: Pack
    common_only: bool = False
    normalized: bool = False

    def tiles(self) -> list[slice]:
        """Give the rows of each tile."""
        mean_row_length = self.rows.length / max(1, self.rows.members)
        steps_for_a_row = self.metric.steps(mean_row_length, self.columns.length)
        return bands(self.rows.members, self.columns.members, steps_for_a_row)

    def tile(self, rows: slice, progress: Progress = silent) -> np.ndarray[Any, Any]:
        """Compute the cells of these rows."""
        progress("comparing", rows.start / self.rows.members)
        if self._suits_lanes:
            return self._tile_in_lanes(rows)
        segment = self._segment
        distances, sizes = segment.distances(self.rows.select(rows), common_only=self.common_only)
        # The segment has reordered the columns, and its ids say where each came from.
        return self._cells(distances, sizes).take(np.argsort(segment.ids), axis=1)

    def _tile_in_lanes(self, rows: slice) -> np.ndarray[Any, Any]:
        row_sets, column_sets, distinct = self._numbered
        distances = set_distances(row_sets.select(rows), column_sets, distinct)
        if not (self.normalized or self.common_only):
            return distances
        return self._cells(distances, self.rows.size[rows, None] + self.columns.size)

    def _cells(self, distances: Ints, sizes: Ints) -> np.ndarray[Any, Any]:
        if self.normalized:
            return normalized(distances, sizes)
        if self.common_only:
            distances[sizes == 0] = UNDEFINED
        return distances

    @cached_property
    def _suits_lanes(self) -> bool:
        """Whether these are clusters or splits that no pair cuts down, and few enough to number."""
        rows, columns = self.rows, self.columns
        if not isinstance(self.metric, Clusters) or not columns.members:
            return False
        if rows.length + columns.length > _LONGEST_NUMBERED or columns.size.max() > MOST_SETS:
            return False
        if not self.common_only:
            return True
        has_one_set_each = not np.ptp(rows.taxon_set) and not np.ptp(columns.taxon_set)
        return has_one_set_each and np.array_equal(rows.taxa_of(0), columns.taxa_of(0))

    @cached_property
    def _numbered(self) -> tuple[NumberedSets, NumberedSets, int]:
        """The sets of the rows and of the columns, and how many distinct ones there are."""
        numbering = Numbering()
        unrooted = not self.metric.rooted
        row_sets = column_sets = numbered_sets(self.rows, unrooted, numbering)
        if self.columns is not self.rows:
            column_sets = numbered_sets(self.columns, unrooted, numbering)
        return row_sets, column_sets, numbering.count

    @cached_property
    def _segment(self) -> Segment:
        return Segment.of(self.metric, np.arange(self.columns.members), self.columns)
