"""All pairs, in tiles."""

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
    """A tile is a band of whole rows, so that tiles can be written out in order."""

    metric: Metric
    rows: Pack
    columns: Pack
    common_only: bool = False
    normalized: bool = False

    def tiles(self) -> list[slice]:
        rows, columns = self.rows, self.columns
        steps = self.metric.steps(rows.length / max(1, rows.members), columns.length)
        height = max(1, int(min(_TILE_CELLS / max(1, columns.members), _TILE_STEPS / (steps + 1))))
        return [slice(first, first + height) for first in range(0, rows.members, height)]

    @cached_property
    def _segment(self) -> Segment:
        return Segment.of(self.metric, np.arange(self.columns.members), self.columns)

    def tile(self, rows: slice, progress: Progress = silent) -> np.ndarray[Any, Any]:
        progress("comparing", rows.start / self.rows.members)
        segment = self._segment
        distances, sizes = segment.distances(self.rows.select(rows), common_only=self.common_only)
        values = normalized(distances, sizes) if self.normalized else distances
        if self.common_only and not self.normalized:
            values[sizes == 0] = UNDEFINED
        return values.take(np.argsort(segment.ids), axis=1)
