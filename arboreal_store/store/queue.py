"""The job table: submitting, leasing and ending jobs.

Every write by a worker names its lease, so a worker that has lost its lease changes nothing.
"""

import json
import re
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, delete, func, insert, select, update

from ..errors import ConflictError, JobError, NotFoundError, UsageError
from ..results.computed import Job, JobLimits, State
from ..version import VERSION
from . import schema
from .database.bulk import allocate, capped, has_id, insert_chunks, stored_chunks
from .database.caller import actor
from .database.clock import now

STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_job = schema.job.c
_daemon = schema.daemon.c
_UNLEASED: dict[str, Any] = {"lease": None, "lease_ends": None}
_EVENTS_KEPT = 200
_SECONDS_PER_DAY = 86400
_JULIAN_DAY_OF_1970 = 2440587.5


@dataclass(frozen=True)
class Lease:
    """A worker's right to run a job, which lapses unless it is renewed within `seconds`."""

    job: Job
    token: str
    seconds: float


class LeaseLost(Exception):
    """The job was cancelled, or given to another worker."""


def _as_job(row: Row[Any]) -> Job:
    seconds = None
    if row.started_at and row.finished_at:
        duration = datetime.fromisoformat(row.finished_at) - datetime.fromisoformat(row.started_at)
        seconds = duration.total_seconds()
    fields = {name: value for name, value in row._asdict().items() if name not in _UNLEASED}
    return Job(**fields, seconds=seconds)


def _clock(connection: Connection) -> ColumnElement[Any]:
    """Give the database's time in seconds, so that the machines' clocks need not agree."""
    if connection.dialect.name == "sqlite":
        return (func.julianday("now") - _JULIAN_DAY_OF_1970) * float(_SECONDS_PER_DAY)
    return func.date_part("epoch", func.clock_timestamp())


def _update_job(
    connection: Connection, row: Row[Any], event: str, *, error_type: str = "", **values: Any
) -> None:
    """Set columns of a job, and add the event to its list."""
    entry = {"at": now(), "event": event}
    if error_type:
        entry["type"] = error_type
    events = [*row.events, entry][-_EVENTS_KEPT:]
    connection.execute(update(schema.job).where(_job.id == row.id).values(events=events, **values))


def _job_row(connection: Connection, id: int, *, lock: bool = False) -> Row[Any]:
    query = select(schema.job).where(has_id(schema.job, id))
    if lock:
        query = query.with_for_update()
    if row := connection.execute(query).first():
        return row
    raise NotFoundError(f"there is no job {id}; `arboreal jobs list` shows them")


def get(connection: Connection, id: int) -> Job:
    return _as_job(_job_row(connection, id))


def listing(connection: Connection, state: str | None, limit: int | None, offset: int) -> list[Job]:
    if state not in (None, *STATES):
        raise UsageError(f"a job's state is one of {', '.join(STATES)}, not {state!r}")
    query = select(schema.job).order_by(_job.id).limit(capped(limit)).offset(capped(offset))
    if state:
        query = query.where(_job.state == state)
    return [_as_job(row) for row in connection.execute(query)]


def counts(connection: Connection) -> dict[str, int]:
    """Count the jobs in each state."""
    rows = connection.execute(select(_job.state, func.count()).group_by(_job.state))
    return dict.fromkeys(STATES, 0) | {state: count for state, count in rows}


def submit(connection: Connection, kind: str, parameters: dict[str, Any], limits: JobLimits) -> int:
    """Queue a job, and return its id."""
    if re.search("[\ud800-\udfff]", json.dumps(parameters, ensure_ascii=False)):
        raise UsageError("a job's parameters cannot hold a broken character")
    (id,) = allocate(connection, schema.job)
    statement = insert(schema.job).values(
        id=id,
        kind=kind,
        state="queued",
        parameters=parameters,
        version=VERSION,
        attempts=0,
        step="",
        progress=0,
        events=[{"at": now(), "event": "queued"}],
        submitted_by=actor(),
        submitted_at=now(),
        **vars(limits),
    )
    connection.execute(statement)
    return id


def _claimable(connection: Connection) -> ColumnElement[bool]:
    expired = and_(_job.state == "running", _job.lease_ends < _clock(connection))
    return (_job.state == "queued") | expired


def has_work(connection: Connection) -> bool:
    return connection.scalar(select(_job.id).where(_claimable(connection)).limit(1)) is not None


def holders(connection: Connection) -> set[str]:
    """Name the workers of the running jobs."""
    return set(connection.scalars(select(_job.worker).where(_job.state == "running").distinct()))


def claim(
    connection: Connection,
    worker: str,
    seconds: float,
    id: int | None = None,
    *,
    expired_too: bool = True,
) -> Lease | None:
    """Lease the oldest job that is queued, or whose worker has gone silent."""
    query = select(schema.job).where(_claimable(connection))
    if id:
        query = query.where(_job.id == id)
    if not expired_too:
        query = query.where(_job.state == "queued")
    query = query.order_by(_job.id).limit(1).with_for_update(skip_locked=True)
    while row := connection.execute(query).first():
        if row.state == "running":
            _requeue_or_fail(connection, row, f"its worker {row.worker} stopped answering")
            continue
        token = secrets.token_hex(8)
        _update_job(
            connection,
            row,
            f"attempt {row.attempts + 1} started by {worker}",
            state="running",
            attempts=row.attempts + 1,
            worker=worker,
            lease=token,
            lease_ends=_clock(connection) + seconds,
            started_at=now(),
            version=VERSION,
        )
        return Lease(get(connection, row.id), token, seconds)
    return None


def _requeue_or_fail(connection: Connection, row: Row[Any], reason: str) -> None:
    if row.attempts < row.max_attempts:
        _requeue(connection, row, reason)
    else:
        error = f"{reason}, in the last of {row.attempts} attempts"
        _end(connection, row, "failed", f"failed: {error}", error=error)


def _requeue(connection: Connection, row: Row[Any], reason: str, **values: Any) -> None:
    event = f"queued again: {reason}"
    _update_job(connection, row, event, state="queued", progress=0, **_UNLEASED, **values)


def _end(connection: Connection, row: Row[Any], state: State, event: str, **values: Any) -> None:
    _update_job(connection, row, event, state=state, finished_at=now(), **_UNLEASED, **values)


def held(connection: Connection, lease: Lease) -> Row[Any]:
    """Lock the job's row until the transaction ends, or raise `LeaseLost`."""
    row = _job_row(connection, lease.job.id, lock=True)
    if row.lease != lease.token:
        raise LeaseLost
    return row


def renew(connection: Connection, lease: Lease, step: str, progress: float) -> None:
    statement = (
        update(schema.job)
        .where(_job.id == lease.job.id, _job.lease == lease.token)
        .values(lease_ends=_clock(connection) + lease.seconds, step=step, progress=progress)
    )
    if connection.execute(statement).rowcount == 0:
        raise LeaseLost


def succeed(connection: Connection, lease: Lease, result: dict[str, Any]) -> None:
    row = held(connection, lease)
    _end(connection, row, "succeeded", "succeeded", result=result, step="", progress=1)


def fail(connection: Connection, lease: Lease, error: str, type: str = "") -> None:
    """End a job with an error, whose class is named by `type`."""
    # PostgreSQL stores neither a NUL nor half of a surrogate pair.
    error = error.replace("\0", "").encode(errors="replace").decode()
    row = held(connection, lease)
    _end(connection, row, "failed", f"failed: {error}", error_type=type, error=error)


def abandon(connection: Connection, lease: Lease, reason: str) -> None:
    """Give up an attempt, which counts towards the job's `max_attempts`."""
    _requeue_or_fail(connection, held(connection, lease), reason)


def release(connection: Connection, lease: Lease, reason: str) -> None:
    """Give the job back through no fault of its own, so the attempt does not count."""
    row = held(connection, lease)
    _requeue(connection, row, reason, attempts=row.attempts - 1)


def cancel(connection: Connection, id: int) -> None:
    row = _job_row(connection, id, lock=True)
    if row.state in ("succeeded", "failed"):
        raise ConflictError(f"job {id} has already {row.state}, so it cannot be cancelled")
    if row.state != "cancelled":
        _end(connection, row, "cancelled", f"cancelled by {actor()}")


def retry(connection: Connection, id: int, limits: JobLimits | None) -> None:
    row = _job_row(connection, id, lock=True)
    if row.state not in ("failed", "cancelled"):
        raise ConflictError(f"job {id} is {row.state}; only a failed or cancelled one is retried")
    values: dict[str, Any] = {
        "state": "queued",
        "attempts": 0,
        "progress": 0,
        "error": None,
        "finished_at": None,
    }
    if limits:
        values |= vars(limits)
    _update_job(connection, row, f"queued again by {actor()}", **values)


def discard(connection: Connection, id: int) -> None:
    row = _job_row(connection, id, lock=True)
    if row.state in ("queued", "running"):
        raise ConflictError(f"job {id} is {row.state}; cancel it first")
    put_chunks(connection, id, ())
    _update_job(connection, row, f"its input and result were discarded by {actor()}")


def put_chunks(connection: Connection, id: int, chunks: Iterable[bytes]) -> None:
    """Store a job's large input or result, in place of the chunks that the job had."""
    connection.execute(delete(schema.job_chunk).where(schema.job_chunk.c.job_id == id))
    insert_chunks(connection, schema.job_chunk, id, chunks)


def get_chunks(connection: Connection, id: int) -> Iterator[bytes]:
    """Read the chunks of a job that is known to have stored some."""
    chunks = stored_chunks(connection, schema.job_chunk, id)
    first = next(chunks, None)
    if first is None:
        raise JobError(f"the data of job {id} was discarded")
    yield first
    yield from chunks


def announce(connection: Connection, name: str, seconds: float) -> None:
    """Record that a daemon will be alive for so many seconds. With 0, it has stopped."""
    long_dead = _daemon.alive_until < _clock(connection) - _SECONDS_PER_DAY
    connection.execute(delete(schema.daemon).where((_daemon.name == name) | long_dead))
    if seconds:
        until = _clock(connection) + seconds
        connection.execute(insert(schema.daemon).values(name=name, alive_until=until))


def daemons(connection: Connection) -> list[str]:
    """Name the daemons that are alive."""
    alive = select(_daemon.name).where(_daemon.alive_until > _clock(connection))
    return sorted(connection.scalars(alive))
