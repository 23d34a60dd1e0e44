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
from .bulk import allocate, insert_rows, large_cache, update_statistics
from .caller import actor
from .clock import now
from .journal import Aspect, Journal, Step
from .transactions import Database

_NAMED_IN_A_DRY_RUN = 10


class _Rehearsed(Exception):
    """Rolls a dry run back."""


@dataclass
class Change:
    """Whoever changes something says so with `did`, and with `altered` how to take it back.

    A change that did nothing is not logged.
    """

    connection: Connection
    action: str
    created: int = 0  # how many records
    undoes: int | None = None
    _done: list[str] = field(default_factory=list)
    _records: set[int] = field(default_factory=set)
    _journal: Journal = field(default_factory=Journal)

    @cached_property
    def id(self) -> int:
        """Of its entry, which is written when something first refers to it."""
        (id,) = allocate(self.connection, schema.history)
        entry = {"id": id, "made_at": now(), "made_by": actor(), "action": self.action}
        entry |= {"summary": "", "version": VERSION}
        self.connection.execute(insert(schema.history).values(entry))
        return id

    def did(self, what: str, records: Iterable[int] = ()) -> None:
        self._done.append(what)
        self.touched(records)

    def touched(self, records: Iterable[int]) -> None:
        """Name every existing record that was touched: search indexes follow this log."""
        self._records.update(records)

    def altered(
        self, aspect: Aspect, ids: Iterable[int], before: Any, after: Any, key: Any = None
    ) -> None:
        self._journal.add(Step(aspect, key, before, after), ids)

    @property
    def summary(self) -> str:
        done = self._done
        return "; ".join(done[:20]) + (f"; and {len(done) - 20:,} more" if done[20:] else "")


@contextmanager
def changing(
    database: Database, action: str, *, create: bool = False, dry_run: bool = False
) -> Iterator[Change]:
    """Locking the history's counter keeps other changes out, so they commit in order of id.

    A dry run makes the change and rolls it back, so it meets every refusal that the real one would.
    """
    with (
        suppress(_Rehearsed),
        database.write(create=create and not dry_run) as connection,
        large_cache(connection),
    ):
        counter = schema.counter.c
        connection.execute(select(counter.value).where(counter.name == "history").with_for_update())
        change = Change(connection, action)
        yield change
        if dry_run:
            _note_dry_run(change)
            raise _Rehearsed
        if change._done:
            own = update(schema.history).where(schema.history.c.id == change.id)
            connection.execute(own.values(summary=change.summary, undoes=change.undoes))
            rows = [(change.id, record) for record in sorted(change._records)]
            insert_rows(connection, schema.history_record, ("history_id", "record_id"), rows)
            change._journal.save(connection, change.id)
            update_statistics(connection, change.created + len(rows))


def _note_dry_run(change: Change) -> None:
    record, ids = schema.record.c, sorted(change._records)
    query = select(record.name).where(record.id.in_(ids[:_NAMED_IN_A_DRY_RUN])).order_by(record.id)
    names = [*change.connection.scalars(query), *["…"] * (len(ids) > _NAMED_IN_A_DRY_RUN)]
    unsaid = any(name not in change.summary for name in names)
    would = f"; the log would say: {change.summary}" + f" ({', '.join(names)})" * unsaid
    notices.note("this is a dry run, so nothing was changed" + would * bool(change._done))


def entries(connection: Connection, record_id: int | None, limit: int | None) -> list[LogEntry]:
    """The latest entries, oldest first."""
    history, touched, record = schema.history.c, schema.history_record.c, schema.record.c
    query = select(schema.history).order_by(history.id.desc()).limit(limit and min(limit, 2**62))
    if record_id is None:
        return [LogEntry(*row) for row in connection.execute(query)][::-1]
    revision = schema.revision.c
    revisions: dict[int, int] = dict.fromkeys(
        connection.scalars(select(record.created_in).where(record.id == record_id)), 1
    )
    made = select(revision.history_id, revision.number).where(revision.record_id == record_id)
    revisions |= {id: number for id, number in connection.execute(made)}
    query = query.where(
        or_(
            history.id.in_(select(touched.history_id).where(touched.record_id == record_id)),
            history.id.in_(revisions),
        )
    )
    found = [LogEntry(*row) for row in connection.execute(query)]
    return [replace(entry, revision=revisions.get(entry.id)) for entry in reversed(found)]


def named(names: Iterable[str], noun: str = "records") -> str:
    """Some names for a summary, or how many there are."""
    every = list(names)
    if len(every) <= 3:
        return ", ".join(every)
    return f"{len(every):,} {noun} ({every[0]} to {every[-1]})"
