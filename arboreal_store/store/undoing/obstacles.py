"""The later changes that an undo would overwrite."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from sqlalchemy import Connection, select

from ...errors import ConflictError
from ...results.catalogue import LogEntry
from .. import schema
from ..database.journal import Journal, Step

OF_A_RECORD = ("live", "name", "revision", "tag", "member", "attachment")
_SUMMARY_LENGTH_SHOWN = 120

StepTest = Callable[[Step, Sequence[int]], bool]
"""Is called with a step of a journal, and the ids that took it."""


def described(entry: LogEntry) -> str:
    summary = entry.summary
    if len(summary) > _SUMMARY_LENGTH_SHOWN:
        summary = summary[:_SUMMARY_LENGTH_SHOWN] + "…"
    return f"change {entry.id} by {entry.made_by} ({summary})"


class _Footprint:
    """What the undo of one change would alter, take away or need."""

    def __init__(self, journal: Journal, purged: set[int]) -> None:
        self._purged = purged
        self._altered: dict[tuple[str, str | int | None], set[int]] = {}  # by aspect and key
        self._records_to_trash: set[int] = set()
        self._collections_to_delete: set[int] = set()
        self._collections_needed: set[int] = set()
        for step, ids in journal.steps.items():
            self._altered.setdefault((step.aspect, step.key), set()).update(ids)
            if step.aspect == "live" and step.after:
                self._records_to_trash.update(ids)
            elif step.aspect == "collection" and step.before is None:
                self._collections_to_delete.update(ids)
            elif step.aspect == "member":
                self._collections_needed.add(int(step.key or 0))
            elif step.aspect in ("description", "collection tag", "collection attachment"):
                self._collections_needed.update(ids)

    def clashes(self, step: Step, ids: Sequence[int]) -> bool:
        """Say whether this step of a later change is in the way."""
        affected = set(ids)
        if step.aspect in OF_A_RECORD:
            affected -= self._purged
        if not affected.isdisjoint(self._altered.get((step.aspect, step.key), ())):
            return True
        if step.aspect in ("synonym", "taxon tag", "version"):
            return False
        if step.aspect in OF_A_RECORD:
            if affected and step.aspect == "member" and step.key in self._collections_to_delete:
                return True
            return not affected.isdisjoint(self._records_to_trash)
        # The remaining aspects are those of collections.
        is_deletion = step.aspect == "collection" and step.after is None
        if is_deletion and not affected.isdisjoint(self._collections_needed):
            return True
        return not affected.isdisjoint(self._collections_to_delete)


@dataclass(frozen=True)
class LaterChanges:
    """The changes after `entry` that still stand, newest first."""

    connection: Connection
    entry: LogEntry
    standing: Sequence[LogEntry]

    def check(self, journal: Journal, purged: set[int]) -> None:
        """Refuse if one altered the same thing, or a thing that the undo would take away."""
        if other := self._newest_with(_Footprint(journal, purged).clashes):
            self._refuse(f"that would overwrite {described(other)}; undo that one first")

    def refuse(self, cause: str, is_to_blame: StepTest | None = None) -> NoReturn:
        """Refuse for a clash that shows only in the store itself, and name the change behind it."""
        if is_to_blame and (other := self._newest_with(is_to_blame)):
            cause += f", since {described(other)}"
        self._refuse(cause)

    def refuse_for_purge(self, ids: set[int]) -> NoReturn:
        """Refuse because these records have been purged, and name the purge."""
        touched = schema.history_record.c
        for other in self.standing:
            if other.action == "purge":
                purged = select(touched.record_id).where(touched.history_id == other.id)
                if not ids.isdisjoint(self.connection.scalars(purged).all()):
                    self._refuse(f"its records have been purged in {described(other)}")
        self._refuse("its records have been purged")

    def _newest_with(self, test: StepTest) -> LogEntry | None:
        for other in self.standing:
            steps = Journal.load(self.connection, other.id).steps
            if any(test(step, ids) for step, ids in steps.items()):
                return other
        return None

    def _refuse(self, cause: str) -> NoReturn:
        raise ConflictError(f"change {self.entry.id} cannot be undone: {cause}")
