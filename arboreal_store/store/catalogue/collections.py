"""Named sets of records. A record can be in many."""

from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, delete, func, select, update

from ...errors import ConflictError, InputError
from ...phylo.taxa import check_name
from ...results.catalogue import Collection
from .. import schema
from ..database.bulk import allocate
from ..database.history import MOST_NAMED, Change, named
from ..records.access import LIVE, names_of
from .attachment_rows import Owner, files_of, set_file
from .memberships import insert_collection, set_members
from .version_rows import check_not_a_version

_collection = schema.collection.c
_member = schema.membership.c
_tag = schema.collection_tag.c


def list_collections(connection: Connection) -> list[Collection]:
    size = (
        select(func.count())
        .select_from(schema.membership.join(schema.record))
        .where(_member.collection_id == _collection.id, LIVE)
        .scalar_subquery()
    )
    query = select(_collection.id, _collection.name, _collection.description, size)
    collections = {
        id: Collection(name, description, records, tags={})
        for id, name, description, records in connection.execute(query)
    }
    tags = connection.execute(select(_tag.collection_id, _tag.key, _tag.value))
    for id, key, value in sorted(map(tuple, tags)):
        collections[id].tags[key] = value
    return sorted(collections.values(), key=lambda collection: collection.name)


def add_members(change: Change, name: str, ids: Sequence[int]) -> int:
    """Add records to a collection, creating it if need be. Return how many were new to it."""
    collection = _lookup(change.connection, name) or create_collection(change, name, description="")
    added = set_members(change, collection, ids, member=True)
    if added:
        change.did(f"added {names_or_count(change.connection, added)} to {name}", added)
    return len(added)


def set_field(
    change: Change, id: int, aspect: Literal["collection", "description"], value: str
) -> None:
    """Set a collection's description, or its name, which the journal calls "collection"."""
    column = _collection.name if aspect == "collection" else _collection.description
    this_collection = _collection.id == id
    before = change.connection.scalar(select(column).where(this_collection))
    change.altered(aspect, [id], before, value)
    statement = update(schema.collection).where(this_collection).values({column: value})
    change.connection.execute(statement)


def drop(change: Change, id: int) -> list[int]:
    """Delete a collection, and return the ids of the records that were in it."""
    connection = change.connection
    members = list(connection.scalars(select(_member.record_id).where(_member.collection_id == id)))
    change.altered("member", members, before=True, after=False, key=id)
    tags = select(_tag.key, _tag.value).where(_tag.collection_id == id)
    for key, value in connection.execute(tags):
        change.altered("collection tag", [id], before=value, after=None, key=key)
    owner = Owner(id, is_collection=True)
    for file_name in files_of(connection, owner):
        set_file(change, owner, file_name, None)
    this_collection = _collection.id == id
    row = connection.execute(select(schema.collection).where(this_collection)).one()
    change.altered("collection", [id], before=row.name, after=None)
    change.altered("description", [id], before=row.description, after=None)
    connection.execute(delete(schema.collection).where(this_collection))
    return members


def names_or_count(connection: Connection, ids: Sequence[int]) -> str:
    if len(ids) <= MOST_NAMED:
        return named(names_of(connection, ids).values())
    return f"{len(ids):,} records"


def _lookup(connection: Connection, name: str) -> int | None:
    check_not_a_version(connection, check_name(name))
    query = select(_collection.id).where(_collection.name == name)
    id: int | None = connection.scalar(query)
    return id


def check_name_is_free(connection: Connection, name: str) -> None:
    if _lookup(connection, name):
        raise ConflictError(f"there is already a collection named {name!r}")


def storable(description: str) -> str:
    if "\0" in description or description != description.encode(errors="replace").decode():
        raise InputError("a description cannot hold a NUL or a broken character")
    return description


def create_collection(change: Change, name: str, description: str) -> int:
    (id,) = allocate(change.connection, schema.collection)
    insert_collection(change, id, name, description)
    change.did(f"created the collection {name}")
    return id
