"""Clients' requests that have written, so that one that is sent again is not applied again."""

import zlib
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update
from sqlalchemy.exc import IntegrityError

from .. import schema
from .caller import Request
from .clock import now, stamp

_KEPT = timedelta(days=7)
_request = schema.request.c


class AlreadyApplied(Exception):
    """Another attempt at the request has committed meanwhile."""


class Applied(NamedTuple):
    job_id: int | None
    answer: bytes | None


def note(connection: Connection, request: Request) -> None:
    """In the transaction of its write, so that both commit or neither."""
    row = {"key": request.key, "made_at": now(), "job_id": request.job_id}
    try:
        connection.execute(insert(schema.request).values(row))
    except IntegrityError:
        raise AlreadyApplied from None


def lookup(connection: Connection, key: str) -> Applied | None:
    query = select(_request.job_id, _request.answer).where(_request.key == key)
    row = connection.execute(query).first()
    return row and Applied(row.job_id, row.answer and zlib.decompress(row.answer))


def keep_answer(connection: Connection, key: str, answer: bytes) -> None:
    own = update(schema.request).where(_request.key == key)
    connection.execute(own.values(answer=zlib.compress(answer)))
    old = _request.made_at < stamp(datetime.now(UTC) - _KEPT)
    connection.execute(delete(schema.request).where(old))
