"""The rows that say which versions exist, and which records and attachments they hold."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, select, update

from ...errors import ConflictError
from ...phylo.taxa import check_text
from .. import schema
from ..database.bulk import matching
from ..database.history import Change, named

_version = schema.version.c
STANDING = _version.removed_in.is_(None)


def lookup_version(connection: Connection, name: str) -> Row[Any] | None:
    if "@" not in check_text(name, "name"):
        return None
    query = select(schema.version).where(_version.name == name, STANDING)
    return connection.execute(query).first()


def version_names(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(_version.name).where(STANDING).order_by(_version.id)).all()


def frozen_error(name: str) -> ConflictError:
    return ConflictError(
        f"{name} is a frozen version, which never changes, so only a command that reads can take it"
    )


def check_not_a_version(connection: Connection, name: str) -> None:
    """Refuse a version's name where a collection is to be changed, or is to get that name."""
    if lookup_version(connection, name):
        raise frozen_error(name)


def check_free_for_version(connection: Connection, name: str) -> None:
    if lookup_version(connection, name):
        raise ConflictError(f"there is already a version {name}, and it never changes")
    collection = schema.collection.c
    if connection.scalar(select(collection.id).where(collection.name == name)):
        raise ConflictError(f"a collection is named {name!r}, so no version can have that name")


def set_standing(change: Change, id: int, standing: bool) -> None:
    """Take a version away, or bring it back. Its rows stay until a purge takes what they hold."""
    statement = update(schema.version).where(_version.id == id)
    change.connection.execute(statement.values(removed_in=None if standing else change.id))
    change.altered("version", [id], before=not standing, after=standing)


def release(connection: Connection, pins: Table, names: dict[int, str], noun: str) -> None:
    """Prepare to purge the records or the attachments that have these ids and names.

    Refuse if a version holds one. A version whose freezing was undone is deleted instead.
    """
    held = pins.columns[1]
    query = select(_version.id, _version.name, STANDING.label("standing"), held.label("held"))
    rows = list(matching(connection, query.join_from(pins, schema.version), held, names))
    if standing := [row for row in rows if row.standing]:
        raise _purge_error(standing, names, noun)
    for id in {row.id for row in rows}:
        connection.execute(delete(schema.version).where(_version.id == id))


def _purge_error(rows: list[Row[Any]], names: dict[int, str], noun: str) -> ConflictError:
    rows = sorted(rows, key=lambda row: (row.id, row.held))
    versions = list(dict.fromkeys(row.name for row in rows))
    held = named((names[id] for id in sorted({row.held for row in rows})), noun)
    which = "the version" if len(versions) == 1 else "the versions"
    return ConflictError(
        f"nothing was purged, since that would destroy {which} {', '.join(versions)}, by deleting "
        f"{held}. Purge the others by name, or first undo the freezing, which "
        "`arboreal log` shows"
    )
