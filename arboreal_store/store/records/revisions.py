"""The contents that a record has had. One of them is its present one, and the others are kept."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, literal, select, update

from ...errors import NotFoundError
from .. import schema
from ..database.bulk import insert_rows
from ..database.history import Change
from .access import Origin, bodies, derive_again, names_of
from .derived import Body
from .interning import load_synonyms

_record, _chunk = schema.record.c, schema.record_chunk.c
_revision, _kept = schema.revision.c, schema.revision_chunk.c


def body_of(connection: Connection, row: Row[Any], number: int | None) -> Body:
    """For the record's row."""
    if number is None or number == row.revision:
        return next(bodies(connection, [row.id]))
    last = _last(connection, row.id)
    if not 1 <= number <= last:
        has = f"the revisions 1 to {last}" if last > 1 else "only revision 1"
        raise NotFoundError(f"{row.name} has {has}, and no revision {number}")
    query = select(_kept.data).where(_kept.record_id == row.id, _kept.number == number)
    chunks = connection.scalars(query.order_by(_kept.position)).all()
    return Body(row.name, chunks, load_synonyms(connection))


def add(change: Change, row: Row[Any], chunks: Sequence[bytes], origin: Origin) -> int:
    """Give the record new content, and return its number."""
    connection, number = change.connection, _last(change.connection, row.id) + 1
    made = [(number, change.id, origin)]
    if number == 2:
        made += [(1, row.created_in, Origin(*(getattr(row, name) for name in Origin._fields)))]
    connection.execute(
        insert(schema.revision),
        [{"record_id": row.id, "number": n, "history_id": by} | o._asdict() for n, by, o in made],
    )
    rows = ((row.id, number, at, chunk) for at, chunk in enumerate(chunks))
    insert_rows(connection, schema.revision_chunk, _kept.keys(), rows)
    switch(change, row.id, number)
    return number


def switch(change: Change, id: int, number: int) -> None:
    """Make a kept content the present one, and keep that."""
    connection = change.connection
    before = connection.execute(select(_record.revision).where(_record.id == id)).scalar_one()
    present = select(_chunk.record_id, literal(before), _chunk.position, _chunk.data)
    wanted = _kept.record_id == id, _kept.number == number
    kept = select(_kept.record_id, _kept.position, _kept.data).where(*wanted)
    for statement in (
        insert(schema.revision_chunk).from_select(
            _kept.keys(), present.where(_chunk.record_id == id)
        ),
        delete(schema.record_chunk).where(_chunk.record_id == id),
        insert(schema.record_chunk).from_select(_chunk.keys(), kept),
        delete(schema.revision_chunk).where(*wanted),
    ):
        connection.execute(statement)
    query = select(*(_revision[name] for name in Origin._fields))
    query = query.where(_revision.record_id == id, _revision.number == number)
    origin = Origin(*connection.execute(query).one())
    if origin.source_id and not names_of(connection, [origin.source_id]):
        origin = origin._replace(source_id=None)
    own = update(schema.record).where(_record.id == id)
    connection.execute(own.values(revision=number, **origin._asdict()))
    derive_again(change, [id])
    change.altered("revision", [id], before, number)


def _last(connection: Connection, id: int) -> int:
    query = select(func.max(_revision.number)).where(_revision.record_id == id)
    return connection.scalar(query) or 1
