"""The distances of all pairs, in tiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..phylo.metrics.distance import UNDEFINED
from ..phylo.metrics.metric import Metric
from ..phylo.systems.pack import Pack
from ..progress import Progress, silent
from .segment import Segment, normalized

_TILE_CELLS = 1 << 19
_TILE_STEPS = 2e10  # about a second, so that progress moves and a cancelled job stops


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
        """Give the rows of each tile. A tile is limited both in its cells and in its work."""
        mean_row_length = self.rows.length / max(1, self.rows.members)
        steps_for_a_row = self.metric.steps(mean_row_length, self.columns.length)
        height_by_cells = _TILE_CELLS / max(1, self.columns.members)
        height_by_steps = _TILE_STEPS / (steps_for_a_row + 1)
        height = max(1, int(min(height_by_cells, height_by_steps)))
        return [slice(first, first + height) for first in range(0, self.rows.members, height)]

    def tile(self, rows: slice, progress: Progress = silent) -> np.ndarray[Any, Any]:
        """Compute the cells of these rows."""
        progress("comparing", rows.start / self.rows.members)
        segment = self._segment
        distances, sizes = segment.distances(self.rows.select(rows), common_only=self.common_only)
        if self.normalized:
            cells = normalized(distances, sizes)
        else:
            cells = distances
            if self.common_only:
                cells[sizes == 0] = UNDEFINED
        # The segment has reordered the columns, and its ids say where each came from.
        return cells.take(np.argsort(segment.ids), axis=1)

    @cached_property
    def _segment(self) -> Segment:
        return Segment.of(self.metric, np.arange(self.columns.members), self.columns)
