"""Every change to the catalogue is one transaction with one entry in the history."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, insert, or_, select, update

from ... import notices
from ...results.catalogue import LogEntry
from ...version import VERSION
from .. import schema
from .bulk import allocate, capped, insert_rows, large_cache, update_statistics
from .caller import actor
from .clock import now
from .journal import Aspect, Journal, Step
from .transactions import Database

_NAMED_IN_A_DRY_RUN = 10
_STEPS_IN_A_SUMMARY = 20
MOST_NAMED = 3  # more records than this are counted, and not listed by name


class _DryRunEnded(Exception):
    """Raising this rolls a dry run back."""


@dataclass
class Change:
    """One change to the catalogue, while it is being made.

    Whoever changes something describes it with `did`, and records with `altered` how to take it
    back. A change that did nothing is not logged.
    """

    connection: Connection
    action: str
    created: int = 0  # the number of new records
    undoes: int | None = None
    first_created: int | None = None  # the id of the first new record; later ones are higher
    _done: list[str] = field(default_factory=list)
    _records: set[int] = field(default_factory=set)
    _journal: Journal = field(default_factory=Journal)

    @cached_property
    def id(self) -> int:
        """The change's entry in the history is written when something first needs its id."""
        (id,) = allocate(self.connection, schema.history)
        entry = insert(schema.history).values(
            id=id, made_at=now(), made_by=actor(), action=self.action, summary="", version=VERSION
        )
        self.connection.execute(entry)
        return id

    def did(self, what: str, records: Iterable[int] = ()) -> None:
        """Add a step to the summary in the log, with the existing records that it touched."""
        self._done.append(what)
        self.touched(records)

    def touched(self, records: Iterable[int]) -> None:
        """Name every existing record that was touched: search indexes follow this log."""
        if first_created := self.first_created:
            records = (id for id in records if id < first_created)
        self._records.update(records)

    def altered(
        self, aspect: Aspect, ids: Iterable[int], before: Any, after: Any, key: Any = None
    ) -> None:
        """Record an old and a new value in the journal, for an undo."""
        self._journal.add(Step(aspect, key, before, after), ids)

    @property
    def summary(self) -> str:
        summary = "; ".join(self._done[:_STEPS_IN_A_SUMMARY])
        if len(self._done) > _STEPS_IN_A_SUMMARY:
            summary += f"; and {len(self._done) - _STEPS_IN_A_SUMMARY:,} more"
        return summary


@contextmanager
def changing(
    database: Database, action: str, *, create: bool = False, dry_run: bool = False
) -> Iterator[Change]:
    """Make one change in one transaction, and log it.

    A dry run makes the change and rolls it back, so it meets every refusal that the real one would.
    """
    with (
        suppress(_DryRunEnded),
        database.write(create=create and not dry_run) as connection,
        large_cache(connection),
    ):
        # Locking the history's counter keeps other changes out, so they commit in order of id.
        counter = schema.counter.c
        connection.execute(select(counter.value).where(counter.name == "history").with_for_update())
        change = Change(connection, action)
        yield change
        if dry_run:
            _note_dry_run(change)
            raise _DryRunEnded
        if change._done:
            _log(change)


def _log(change: Change) -> None:
    connection = change.connection
    entry = update(schema.history).where(schema.history.c.id == change.id)
    connection.execute(entry.values(summary=change.summary, undoes=change.undoes))
    rows = [(change.id, record) for record in sorted(change._records)]
    insert_rows(connection, schema.history_record, ("history_id", "record_id"), rows)
    change._journal.save(connection, change.id)
    update_statistics(connection, change.created + len(rows))


def _note_dry_run(change: Change) -> None:
    message = "this is a dry run, so nothing was changed"
    if change._done:
        message += f"; the log would say: {change.summary}"
        names = _first_names_touched(change)
        if any(name not in change.summary for name in names):
            message += f" ({', '.join(names)})"
    notices.note(message)


def _first_names_touched(change: Change) -> list[str]:
    record = schema.record.c
    ids = sorted(change._records)
    query = select(record.name).where(record.id.in_(ids[:_NAMED_IN_A_DRY_RUN])).order_by(record.id)
    names = list(change.connection.scalars(query))
    if len(ids) > _NAMED_IN_A_DRY_RUN:
        names.append("…")
    return names


def entries(connection: Connection, record_id: int | None, limit: int | None) -> list[LogEntry]:
    """Give the latest entries of the whole log, or of one record's log, oldest first."""
    history = schema.history.c
    query = select(schema.history).order_by(history.id.desc()).limit(capped(limit))
    if record_id is None:
        return [LogEntry(*row) for row in connection.execute(query)][::-1]
    revisions = _revisions_by_change(connection, record_id)
    touched = schema.history_record.c
    touching = select(touched.history_id).where(touched.record_id == record_id)
    query = query.where(or_(history.id.in_(touching), history.id.in_(revisions)))
    newest_first = [LogEntry(*row) for row in connection.execute(query)]
    return [replace(entry, revision=revisions.get(entry.id)) for entry in reversed(newest_first)]


def _revisions_by_change(connection: Connection, record_id: int) -> dict[int, int]:
    """Map each change that gave the record a content to the number of that revision."""
    record = schema.record.c
    revision = schema.revision.c
    creation = select(record.created_in).where(record.id == record_id)
    numbers: dict[int, int] = dict.fromkeys(connection.scalars(creation), 1)
    later = select(revision.history_id, revision.number).where(revision.record_id == record_id)
    return numbers | {history_id: number for history_id, number in connection.execute(later)}


def named(names: Iterable[str], noun: str = "records") -> str:
    """List a few names for a summary. Of many, give the number, the first and the last."""
    listed = list(names)
    if len(listed) <= MOST_NAMED:
        return ", ".join(listed)
    return f"{len(listed):,} {noun} ({listed[0]} to {listed[-1]})"


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 record" and "2,000 records"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
