"""The later changes that an undo would overwrite."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from sqlalchemy import Connection

from ...errors import ConflictError
from ...results.catalogue import LogEntry
from ..database.journal import Journal, Step

OF_A_RECORD = ("live", "name", "revision", "tag", "member")
_Place = tuple[str, str | int | None]  # an aspect and its key


def described(entry: LogEntry) -> str:
    summary = entry.summary if len(entry.summary) <= 120 else entry.summary[:120] + "…"
    return f"change {entry.id} by {entry.made_by} ({summary})"


@dataclass(frozen=True)
class Later:
    """The changes after `entry` that still stand, newest first."""

    connection: Connection
    entry: LogEntry
    standing: Sequence[LogEntry]

    def check(self, journal: Journal, purged: set[int]) -> None:
        """Refuse if one altered the same thing, or a thing that the undo would take away."""
        altered: dict[_Place, set[int]] = {}
        records, collections, needed = set[int](), set[int](), set[int]()
        for step, ids in journal.steps.items():
            altered.setdefault((step.aspect, step.key), set()).update(ids)
            if step.aspect == "live" and step.after:
                records.update(ids)
            elif step.aspect == "collection" and step.before is None:
                collections.update(ids)
            elif step.aspect in ("member", "description", "collection tag"):
                needed.update([int(step.key or 0)] if step.aspect == "member" else ids)

        def clashes(step: Step, ids: list[int]) -> bool:
            own = set(ids) - purged if step.aspect in OF_A_RECORD else set(ids)
            if not own.isdisjoint(altered.get((step.aspect, step.key), ())):
                return True
            if step.aspect in OF_A_RECORD:
                joins = step.aspect == "member" and step.key in collections
                return bool(own and joins) or not own.isdisjoint(records)
            gone = step.aspect == "collection" and step.after is None
            return step.aspect != "synonym" and not own.isdisjoint(
                collections | needed if gone else collections
            )

        for other in self._having(clashes):
            self._refuse(f"that would overwrite {described(other)}; undo that one first")

    def refuse(self, cause: str, culprit: Callable[[Step, list[int]], bool]) -> NoReturn:
        """For a clash that shows only in the store itself."""
        other = next(self._having(culprit), None)
        self._refuse(f"{cause}, since {described(other)}" if other else cause)

    def refuse_for_purge(self, ids: set[int], touched: Callable[[int], set[int]]) -> NoReturn:
        purges = (own for own in self.standing if own.action == "purge")
        other = next((own for own in purges if not ids.isdisjoint(touched(own.id))), None)
        self._refuse("its records have been purged" + (f" in {described(other)}" if other else ""))

    def _having(self, test: Callable[[Step, list[int]], bool]) -> Iterator[LogEntry]:
        for other in self.standing:
            steps = Journal.load(self.connection, other.id).steps
            if any(test(step, ids) for step, ids in steps.items()):
                yield other

    def _refuse(self, cause: str) -> NoReturn:
        raise ConflictError(f"change {self.entry.id} cannot be undone: {cause}")
