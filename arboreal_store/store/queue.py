"""The job table: submitting, leasing and ending jobs.

Every write by a worker names its lease, so one that has lost it changes nothing.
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
from .database.bulk import allocate, insert_rows, stored_chunks
from .database.caller import actor
from .database.clock import now

STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_job, _daemon = schema.job.c, schema.daemon.c
_UNLEASED = {"lease": None, "lease_ends": None}
_EVENTS_KEPT = 200


@dataclass(frozen=True)
class Lease:
    job: Job
    token: str
    seconds: float


class LeaseLost(Exception):
    """The job was cancelled, or given to another worker."""


def _as_job(row: Row[Any]) -> Job:
    seconds = None
    if row.started_at and row.finished_at:
        started, finished = map(datetime.fromisoformat, (row.started_at, row.finished_at))
        seconds = (finished - started).total_seconds()
    return Job(**{k: v for k, v in row._asdict().items() if k not in _UNLEASED}, seconds=seconds)


def _clock(connection: Connection) -> ColumnElement[Any]:
    """The database's own time in seconds, so that machines need not agree on theirs."""
    if connection.dialect.name == "sqlite":
        return (func.julianday("now") - 2440587.5) * 86400.0
    return func.date_part("epoch", func.clock_timestamp())


def _move(connection: Connection, row: Row[Any], event: str, **values: Any) -> None:
    last = {"at": now(), "event": event}
    if kind := values.pop("type", None):
        last["type"] = kind
    events = [*row.events[1 - _EVENTS_KEPT :], last]
    connection.execute(update(schema.job).where(_job.id == row.id).values(events=events, **values))


def _row(connection: Connection, id: int, *, lock: bool = False) -> Row[Any]:
    query = select(schema.job).where(_job.id == (id if 0 < id < 2**63 else 0))
    if row := connection.execute(query.with_for_update() if lock else query).first():
        return row
    raise NotFoundError(f"there is no job {id}; `arboreal jobs list` shows them")


def get(connection: Connection, id: int) -> Job:
    return _as_job(_row(connection, id))


def listing(connection: Connection, state: str | None, limit: int | None, offset: int) -> list[Job]:
    if state not in (None, *STATES):
        raise UsageError(f"a job's state is one of {', '.join(STATES)}, not {state!r}")
    query = select(schema.job).order_by(_job.id)
    query = query.limit(limit and min(limit, 2**62)).offset(min(offset, 2**62))
    return [*map(_as_job, connection.execute(query.where(_job.state == state) if state else query))]


def counts(connection: Connection) -> dict[str, int]:
    rows = connection.execute(select(_job.state, func.count()).group_by(_job.state))
    return dict.fromkeys(STATES, 0) | {state: count for state, count in rows}


def submit(connection: Connection, kind: str, parameters: dict[str, Any], limits: JobLimits) -> int:
    if re.search("[\ud800-\udfff]", json.dumps(parameters, ensure_ascii=False)):
        raise UsageError("a job's parameters cannot hold a broken character")
    (id,) = allocate(connection, schema.job)
    row = {"id": id, "kind": kind, "state": "queued", "parameters": parameters, "version": VERSION}
    row |= {"attempts": 0, "step": "", "progress": 0, "events": [{"at": now(), "event": "queued"}]}
    row |= {"submitted_by": actor(), "submitted_at": now()} | vars(limits)
    connection.execute(insert(schema.job).values(row))
    return id


def _claimable(connection: Connection) -> ColumnElement[bool]:
    expired = and_(_job.state == "running", _job.lease_ends < _clock(connection))
    return (_job.state == "queued") | expired


def has_work(connection: Connection) -> bool:
    return connection.scalar(select(_job.id).where(_claimable(connection)).limit(1)) is not None


def holders(connection: Connection) -> set[str]:
    """The workers of the running jobs."""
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
    query = select(schema.job).where(_claimable(connection), *([_job.id == id] if id else []))
    query = query if expired_too else query.where(_job.state == "queued")
    query = query.order_by(_job.id).limit(1).with_for_update(skip_locked=True)
    while row := connection.execute(query).first():
        if row.state == "running":
            _lost(connection, row, f"its worker {row.worker} stopped answering")
            continue
        token = secrets.token_hex(8)
        _move(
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


def _lost(connection: Connection, row: Row[Any], reason: str) -> None:
    if row.attempts < row.max_attempts:
        _move(connection, row, f"queued again: {reason}", state="queued", progress=0, **_UNLEASED)
    else:
        error = f"{reason}, in the last of {row.attempts} attempts"
        _end(connection, row, "failed", f"failed: {error}", error=error)


def _end(connection: Connection, row: Row[Any], state: State, event: str, **values: Any) -> None:
    _move(connection, row, event, state=state, finished_at=now(), **_UNLEASED, **values)


def held(connection: Connection, lease: Lease) -> Row[Any]:
    """Lock the job's row until the transaction ends, if the lease is still the one in it."""
    row = _row(connection, lease.job.id, lock=True)
    if row.lease != lease.token:
        raise LeaseLost
    return row


def renew(connection: Connection, lease: Lease, step: str, progress: float) -> None:
    own = update(schema.job).where(_job.id == lease.job.id, _job.lease == lease.token)
    ends = _clock(connection) + lease.seconds
    if not connection.execute(own.values(lease_ends=ends, step=step, progress=progress)).rowcount:
        raise LeaseLost


def succeed(connection: Connection, lease: Lease, result: dict[str, Any]) -> None:
    row = held(connection, lease)
    _end(connection, row, "succeeded", "succeeded", result=result, step="", progress=1)


def fail(connection: Connection, lease: Lease, error: str, type: str = "") -> None:
    """`type` names the class of the error."""
    error = error.replace("\0", "").encode(errors="replace").decode()
    _end(connection, held(connection, lease), "failed", f"failed: {error}", type=type, error=error)


def abandon(connection: Connection, lease: Lease, reason: str) -> None:
    """The attempt was lost, and counts towards the cap."""
    _lost(connection, held(connection, lease), reason)


def release(connection: Connection, lease: Lease, reason: str) -> None:
    """Give the job back through no fault of its own, so the attempt does not count."""
    row = held(connection, lease)
    values = {"state": "queued", "attempts": row.attempts - 1, "progress": 0} | _UNLEASED
    _move(connection, row, f"queued again: {reason}", **values)


def cancel(connection: Connection, id: int) -> None:
    row = _row(connection, id, lock=True)
    if row.state in ("succeeded", "failed"):
        raise ConflictError(f"job {id} has already {row.state}, so it cannot be cancelled")
    if row.state != "cancelled":
        _end(connection, row, "cancelled", f"cancelled by {actor()}")


def retry(connection: Connection, id: int, limits: JobLimits | None) -> None:
    row = _row(connection, id, lock=True)
    if row.state not in ("failed", "cancelled"):
        raise ConflictError(f"job {id} is {row.state}; only a failed or cancelled one is retried")
    fresh = {"state": "queued", "attempts": 0, "progress": 0, "error": None, "finished_at": None}
    _move(
        connection, row, f"queued again by {actor()}", **fresh, **(vars(limits) if limits else {})
    )


def discard(connection: Connection, id: int) -> None:
    row = _row(connection, id, lock=True)
    if row.state in ("queued", "running"):
        raise ConflictError(f"job {id} is {row.state}; cancel it first")
    put_chunks(connection, id, ())
    _move(connection, row, f"its input and result were discarded by {actor()}")


def put_chunks(connection: Connection, id: int, chunks: Iterable[bytes]) -> None:
    """A job's large input or result, in place of what it had."""
    connection.execute(delete(schema.job_chunk).where(schema.job_chunk.c.job_id == id))
    for at, chunk in enumerate(chunks):
        insert_rows(connection, schema.job_chunk, ("job_id", "position", "data"), [(id, at, chunk)])


def get_chunks(connection: Connection, id: int) -> Iterator[bytes]:
    """For a job that had some."""
    chunks = stored_chunks(connection, schema.job_chunk, id)
    if (first := next(chunks, None)) is None:
        raise JobError(f"the data of job {id} was discarded")
    yield first
    yield from chunks


def announce(connection: Connection, name: str, seconds: float) -> None:
    """Say that a daemon will be alive for so long; with 0, that it has stopped."""
    stale = (_daemon.name == name) | (_daemon.alive_until < _clock(connection) - 86400)
    connection.execute(delete(schema.daemon).where(stale))
    if seconds:
        until = _clock(connection) + seconds
        connection.execute(insert(schema.daemon).values(name=name, alive_until=until))


def daemons(connection: Connection) -> list[str]:
    alive = select(_daemon.name).where(_daemon.alive_until > _clock(connection))
    return sorted(connection.scalars(alive))
