"""Clients' requests that have written, so that one that is sent again is not applied again."""

import zlib
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update
from sqlalchemy.exc import IntegrityError

from .. import schema
from .caller import Request
from .clock import now, stamp

_KEPT_FOR = timedelta(days=7)
# The digest of a request is the `answer` of a second row. No client's key has a # in it.
_DIGEST_SUFFIX = " #digest"
_request = schema.request.c


class AlreadyApplied(Exception):
    """Another attempt at the request has committed meanwhile."""


class Applied(NamedTuple):
    job_id: int | None
    answer: bytes | None
    digest: bytes | None  # of what was asked; release 1.1 kept none


def note(connection: Connection, request: Request) -> None:
    """Record a request in the transaction of its write, so that both commit or neither."""
    row = {"key": request.key, "made_at": now(), "job_id": request.job_id}
    try:
        connection.execute(insert(schema.request).values(row))
    except IntegrityError:
        raise AlreadyApplied from None
    if request.digest:
        row |= {"key": request.key + _DIGEST_SUFFIX, "job_id": None}
        connection.execute(insert(schema.request).values(**row, answer=request.digest))


def lookup(connection: Connection, key: str) -> Applied | None:
    query = select(_request.job_id, _request.answer).where(_request.key == key)
    row = connection.execute(query).first()
    if row is None:
        return None
    digest = connection.scalar(select(_request.answer).where(_request.key == key + _DIGEST_SUFFIX))
    answer = zlib.decompress(row.answer) if row.answer else row.answer
    return Applied(row.job_id, answer, digest)


def keep_answer(connection: Connection, key: str, answer: bytes) -> None:
    """Store the answer for a repeat of the request, and forget the requests that are too old."""
    this_request = update(schema.request).where(_request.key == key)
    connection.execute(this_request.values(answer=zlib.compress(answer)))
    too_old = _request.made_at < stamp(datetime.now(UTC) - _KEPT_FOR)
    connection.execute(delete(schema.request).where(too_old))
