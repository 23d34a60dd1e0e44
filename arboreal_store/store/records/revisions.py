"""The contents that a record has had. One of them is its present one, and the others are kept."""

from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, literal, select, update

from ...errors import NotFoundError, UsageError
from .. import schema
from ..database.bulk import insert_rows
from ..database.engines import version_of
from ..database.history import Change
from .access import Origin, bodies, derive_again, without_purged_source
from .batch import PreparedBatch
from .contents import CHUNK_COLUMNS, chunk_rows, kept_chunks
from .derived import Body, Prepared
from .interning import Interner, load_synonyms

_record = schema.record.c
_chunk = schema.record_chunk.c
_revision = schema.revision.c
_kept = schema.revision_chunk.c


def body_of(connection: Connection, row: Row[Any], number: int | None) -> Body:
    """Read one revision of the record with this row. None means the present one."""
    if number is not None and (version := version_of(connection)):
        raise UsageError(f"--revision does not go with {version}, which has one of each record")
    if number is None or number == row.revision:
        return next(bodies(connection, [row.id]))
    last = _last_number(connection, row.id)
    if not 1 <= number <= last:
        existing = f"the revisions 1 to {last}" if last > 1 else "only revision 1"
        raise NotFoundError(f"{row.name} has {existing}, and no revision {number}")
    return Body(row.name, kept_chunks(connection, row.id, number), load_synonyms(connection))


def add(change: Change, row: Row[Any], prepared: Prepared, origin: Origin) -> int:
    """Give the record new content, and return the number of that revision."""
    connection = change.connection
    number = _last_number(connection, row.id) + 1
    revisions = [_revision_row(row.id, number, change.id, origin)]
    if number == 2:  # until now, only the record's row held the origin of revision 1
        first_origin = Origin(*(getattr(row, name) for name in Origin._fields))
        revisions.append(_revision_row(row.id, 1, row.created_in, first_origin))
    connection.execute(insert(schema.revision), revisions)
    rows = chunk_rows(Interner(connection), [row.id], PreparedBatch.of([prepared]))
    numbered = [(number, *chunk_row) for chunk_row in rows]
    insert_rows(connection, schema.revision_chunk, ("number", *CHUNK_COLUMNS), numbered)
    switch(change, row.id, number)
    return number


def _revision_row(id: int, number: int, history_id: int, origin: Origin) -> dict[str, Any]:
    return {"record_id": id, "number": number, "history_id": history_id} | origin._asdict()


def switch(change: Change, id: int, number: int) -> None:
    """Make a kept revision the present one, and keep the one that was present."""
    connection = change.connection
    before = connection.execute(select(_record.revision).where(_record.id == id)).scalar_one()
    _swap_chunks(connection, id, outgoing=before, incoming=number)
    origin = _origin_of(connection, id, number)
    this_record = update(schema.record).where(_record.id == id)
    connection.execute(this_record.values(revision=number, **origin._asdict()))
    derive_again(change, [id])
    change.altered("revision", [id], before, number)


def _swap_chunks(connection: Connection, id: int, outgoing: int, incoming: int) -> None:
    is_present = _chunk.record_id == id
    present = select(literal(outgoing), *(_chunk[name] for name in CHUNK_COLUMNS)).where(is_present)
    connection.execute(
        insert(schema.revision_chunk).from_select(["number", *CHUNK_COLUMNS], present)
    )
    connection.execute(delete(schema.record_chunk).where(is_present))

    is_incoming = (_kept.record_id == id) & (_kept.number == incoming)
    kept = select(*(_kept[name] for name in CHUNK_COLUMNS)).where(is_incoming)
    connection.execute(insert(schema.record_chunk).from_select(CHUNK_COLUMNS, kept))
    connection.execute(delete(schema.revision_chunk).where(is_incoming))


def _origin_of(connection: Connection, id: int, number: int) -> Origin:
    query = select(*(_revision[name] for name in Origin._fields))
    query = query.where(_revision.record_id == id, _revision.number == number)
    return without_purged_source(connection, Origin(*connection.execute(query).one()))


def _last_number(connection: Connection, id: int) -> int:
    query = select(func.max(_revision.number)).where(_revision.record_id == id)
    return connection.scalar(query) or 1
