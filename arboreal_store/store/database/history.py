"""Every change to the catalogue is one transaction with one entry in the history."""

import getpass
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from sqlalchemy import Connection, insert, or_, select, update

from ...version import VERSION
from .. import schema
from .bulk import allocate, insert_rows, large_cache, update_statistics
from .transactions import Database

acting_for: ContextVar[str | None] = ContextVar("acting_for", default=None)
"""Set while work is done on another's behalf: a job's submitter, or an HTTP client."""


def actor() -> str:
    try:
        return acting_for.get() or os.environ.get("ARBOREAL_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        return "unknown"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True)
class LogEntry:
    id: int
    made_at: str
    made_by: str
    action: str
    summary: str
    version: str


@dataclass
class Change:
    """Whoever changes something says so with `did`. A change that did nothing is not logged."""

    connection: Connection
    action: str
    created: int = 0  # how many records
    _done: list[str] = field(default_factory=list)
    _records: set[int] = field(default_factory=set)

    @cached_property
    def id(self) -> int:
        """Of its entry, which is written when something first refers to it."""
        (id,) = allocate(self.connection, schema.history)
        entry = LogEntry(id, now(), actor(), self.action, "", VERSION)
        self.connection.execute(insert(schema.history).values(vars(entry)))
        return id

    def did(self, what: str, records: Iterable[int] = ()) -> None:
        """Name every existing record that was touched: search indexes follow this log."""
        self._done.append(what)
        self._records.update(records)


@contextmanager
def changing(database: Database, action: str, *, create: bool = False) -> Iterator[Change]:
    """Locking the history's counter keeps other changes out, so they commit in order of id."""
    with database.write(create=create) as connection, large_cache(connection):
        counter = schema.counter.c
        connection.execute(select(counter.value).where(counter.name == "history").with_for_update())
        change = Change(connection, action)
        yield change
        if done := change._done:
            summary = "; ".join(done[:20]) + (f"; and {len(done) - 20:,} more" if done[20:] else "")
            own = update(schema.history).where(schema.history.c.id == change.id)
            connection.execute(own.values(summary=summary))
            rows = [(change.id, record) for record in sorted(change._records)]
            insert_rows(connection, schema.history_record, ("history_id", "record_id"), rows)
            update_statistics(connection, change.created + len(rows))


def entries(connection: Connection, record_id: int | None, limit: int | None) -> list[LogEntry]:
    """The latest entries, oldest first."""
    history, touched, record = schema.history.c, schema.history_record.c, schema.record.c
    query = select(schema.history).order_by(history.id.desc()).limit(limit and min(limit, 2**62))
    if record_id is not None:
        query = query.where(
            or_(
                history.id.in_(select(touched.history_id).where(touched.record_id == record_id)),
                history.id.in_(select(record.created_in).where(record.id == record_id)),
            )
        )
    return [LogEntry(*row) for row in connection.execute(query)][::-1]


def named(names: Iterable[str], noun: str = "records") -> str:
    """Some names for a summary, or how many there are."""
    every = list(names)
    if len(every) <= 3:
        return ", ".join(every)
    return f"{len(every):,} {noun} ({every[0]} to {every[-1]})"
