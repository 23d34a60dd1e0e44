"""The searchable form of a set of records, kept current at the cost of what changes."""

from dataclasses import dataclass

import numpy as np

from ..phylo.arrays import Ints, Mask
from ..phylo.metrics.metric import Metric
from ..phylo.systems.pack import Pack, join_packs
from .segment import Segment

WORTH_COMPACTING = 1 << 19  # numbers in the streams of a segment
_LARGEST_MERGED = 1 << 14  # members; so that adding a few never copies more than this

Part = tuple[Segment, Mask]
"""A segment, and which of its members are alive: those that have not been removed."""


@dataclass(frozen=True)
class Index:
    """The records that a search goes through, in segments.

    It is immutable, so that a query needs no lock: a change gives a new index that shares the rest.
    """

    metric: Metric
    parts: tuple[Part, ...] = ()

    def __len__(self) -> int:
        return sum(int(alive.sum()) for _, alive in self.parts)

    def added(self, ids: Ints, pack: Pack) -> "Index":
        """Give an index that also has these records.

        Small segments merge as in a binary counter, so there are few, and each moves seldom.
        """
        if not len(ids):
            return self
        parts = [*self.parts, _new_part(self.metric, ids, pack)]
        while len(parts) > 1:
            last_two = parts[-2:]
            older_size, newer_size = (len(segment.ids) for segment, _ in last_two)
            if older_size > 2 * newer_size or older_size + newer_size > _LARGEST_MERGED:
                break
            parts[-2:] = [_rebuilt(last_two)]
        return Index(self.metric, tuple(parts))

    def removed(self, ids: Ints) -> "Index":
        """Give an index without these records. A segment that is over half gone is rebuilt."""
        parts = []
        for segment, alive in self.parts:
            still_alive = alive & ~np.isin(segment.ids, ids)
            if not still_alive.any():
                continue
            part = (segment, still_alive)
            if 2 * still_alive.sum() < len(still_alive):
                part = _rebuilt([part])
            parts.append(part)
        return Index(self.metric, tuple(parts))

    def steps(self, query: Pack) -> float:
        """Estimate how many kernel steps a query takes at worst."""
        query_is_listed = query.listed()[0]
        query_segment = Segment(self.metric, np.zeros(1, np.int64), query)
        return sum(
            self.metric.steps(
                query.length,
                segment.length,
                networks=0 if query_is_listed else len(segment.ids),
                roots=query_segment.most_roots * segment.most_roots,
            )
            for segment, _ in self.parts
        )


def _rebuilt(parts: list[Part]) -> Part:
    """Make one part of the members that are alive in these."""
    ids = np.concatenate([segment.ids[alive] for segment, alive in parts])
    pack = join_packs([segment.part(np.flatnonzero(alive)).pack for segment, alive in parts])
    first_segment, _ = parts[0]
    return _new_part(first_segment.metric, ids, pack)


def _new_part(metric: Metric, ids: Ints, pack: Pack) -> Part:
    segment = Segment.of(metric, ids, pack)
    if segment.length >= WORTH_COMPACTING:
        segment = segment.compacted()
    return segment, np.ones(len(ids), dtype=bool)
