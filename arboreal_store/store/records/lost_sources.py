"""Which sources of a result are in the trash, and how many have been purged."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Connection, func, or_, select

from .. import schema
from ..database.bulk import batches

_record = schema.record.c
_RUNS_IN_A_QUERY = 200


class Losses(NamedTuple):
    removed: list[str]  # the names of the sources in the trash
    purged: int


class LostSources:
    """Answers for many results within one transaction, and reads the trash at most once."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def among(self, runs: Sequence[Sequence[int]]) -> Losses:
        """Find the losses among sources that are given as runs of ids, each [first, last]."""
        trashed = self._trashed_ids
        removed = [
            self._trash[id]
            for first, last in runs
            for id in trashed[bisect_left(trashed, first) : bisect_left(trashed, last + 1)]
        ]
        return Losses(removed, self._count_purged(runs) if self._ever_purged else 0)

    def _count_purged(self, runs: Sequence[Sequence[int]]) -> int:
        """An id is never used twice, so each one that no record has was purged."""
        missing = sum(last - first + 1 for first, last in runs)
        for batch in batches(runs, _RUNS_IN_A_QUERY):
            within = or_(*(_record.id.between(first, last) for first, last in batch))
            missing -= self._connection.execute(select(func.count()).where(within)).scalar_one()
        return missing

    @cached_property
    def _trash(self) -> dict[int, str]:
        query = select(_record.id, _record.name).where(_record.trashed_in.is_not(None))
        return {row.id: row.name for row in self._connection.execute(query)}

    @cached_property
    def _trashed_ids(self) -> list[int]:
        return sorted(self._trash)

    @cached_property
    def _ever_purged(self) -> bool:
        history = schema.history.c
        query = select(history.id).where(history.action == "purge").limit(1)
        return self._connection.scalar(query) is not None
