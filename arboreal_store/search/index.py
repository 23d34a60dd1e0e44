"""The searchable form of a set of records, kept current at the cost of what changes."""

from dataclasses import dataclass

import numpy as np

from ..phylo.arrays import Ints, Mask
from ..phylo.metrics.metric import Metric
from ..phylo.systems.pack import Pack, join_packs
from .segment import Segment

WORTH_COMPACTING = 1 << 19  # numbers in the streams of a segment
_LARGEST_MERGED = 1 << 14  # members; so that adding a few never copies more than this


@dataclass(frozen=True)
class Index:
    """Immutable, so that a query needs no lock: a change gives a new index that shares the rest.

    Each segment comes with a mask of the members that have not been removed.
    """

    metric: Metric
    parts: tuple[tuple[Segment, Mask], ...] = ()

    def __len__(self) -> int:
        return sum(int(alive.sum()) for _, alive in self.parts)

    def added(self, ids: Ints, pack: Pack) -> "Index":
        """Small segments merge as in a binary counter, so there are few, and each moves seldom."""
        if not len(ids):
            return self
        parts = [*self.parts, _part(self.metric, ids, pack)]
        while len(parts) > 1:
            older, newer = (len(segment.ids) for segment, _ in parts[-2:])
            if older > 2 * newer or older + newer > _LARGEST_MERGED:
                break
            parts[-2:] = [_rebuilt(parts[-2:])]
        return Index(self.metric, tuple(parts))

    def removed(self, ids: Ints) -> "Index":
        parts = []
        for segment, alive in self.parts:
            left = alive & ~np.isin(segment.ids, ids)
            if left.any():
                part = segment, left
                parts.append(part if 2 * left.sum() >= len(left) else _rebuilt([part]))
        return Index(self.metric, tuple(parts))

    def steps(self, query: Pack) -> float:
        """Roughly how many kernel steps a query takes at worst."""
        listed, own = query.listed()[0], Segment(self.metric, np.zeros(1, np.int64), query)
        return sum(
            self.metric.steps(
                query.length,
                segment.length,
                0 if listed else len(segment.ids),
                own.most_roots * segment.most_roots,
            )
            for segment, _ in self.parts
        )


def _rebuilt(parts: list[tuple[Segment, Mask]]) -> tuple[Segment, Mask]:
    ids = np.concatenate([segment.ids[alive] for segment, alive in parts])
    pack = join_packs([segment.part(np.flatnonzero(alive)).pack for segment, alive in parts])
    return _part(parts[0][0].metric, ids, pack)


def _part(metric: Metric, ids: Ints, pack: Pack) -> tuple[Segment, Mask]:
    segment = Segment.of(metric, ids, pack)
    is_large = segment.length >= WORTH_COMPACTING
    return segment.compacted() if is_large else segment, np.ones(len(ids), dtype=bool)
