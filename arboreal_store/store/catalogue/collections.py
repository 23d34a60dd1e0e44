"""Named sets of records. A record can be in many."""

from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, delete, func, select, update

from ...errors import ConflictError, InputError
from ...phylo.taxa import check_name
from ...results.catalogue import Collection, Summary
from .. import schema
from ..database.bulk import allocate
from ..database.history import Change, changing, named
from ..database.transactions import Database
from ..records.access import LIVE, names_of
from .filter import Records, Tags
from .filter_sql import collection_id
from .memberships import put, set_members
from .summary import summarise
from .tags import set_tags
from .trash import chosen

_collection, _member = schema.collection.c, schema.membership.c


class Collections:
    """`store.collections`"""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self) -> list[Collection]:
        size = select(func.count()).select_from(schema.membership.join(schema.record))
        size = size.where(_member.collection_id == _collection.id, LIVE)
        query = select(_collection.id, _collection.name, _collection.description)
        with self._database.read() as connection:
            rows = connection.execute(query.add_columns(size.scalar_subquery()))
            found = {id: Collection(name, text, count, {}) for id, name, text, count in rows}
            for id, key, value, _ in sorted(
                map(tuple, connection.execute(select(schema.collection_tag)))
            ):
                found[id].tags[key] = value
        return sorted(found.values(), key=lambda collection: collection.name)

    def summary(self, name: str, *, medoid: bool | None = None) -> Summary:
        """The medoid compares all pairs, so by default it is found up to 5,000 topologies."""
        with self._database.read() as connection:
            return summarise(connection, name, medoid)

    def create(self, name: str, description: str = "") -> None:
        with changing(self._database, "collection", create=True) as change:
            _check_free(change.connection, name)
            _create(change, name, _storable(description))

    def describe(self, name: str, description: str) -> None:
        with changing(self._database, "collection") as change:
            own = collection_id(change.connection, name)
            set_field(change, own, "description", _storable(description))
            change.did(f"described {name} as {description!r}")

    def rename(self, name: str, new_name: str) -> None:
        with changing(self._database, "collection") as change:
            own = collection_id(change.connection, name)
            _check_free(change.connection, new_name)
            set_field(change, own, "collection", new_name)
            change.did(f"renamed the collection {name} to {new_name}")

    def tag(self, name: str, tags: Tags, *, dry_run: bool = False) -> int:
        with changing(self._database, "tag", dry_run=dry_run) as change:
            return set_tags(
                change, {collection_id(change.connection, name): tags}, schema.collection_tag
            )

    def add(self, name: str, records: Records, *, dry_run: bool = False) -> int:
        """Add records, creating the collection if need be. Returns how many were new to it."""
        with changing(self._database, "collection", dry_run=dry_run) as change:
            ids = [id for _, id in chosen(change.connection, records)]
            return add_members(change, name, ids)

    def remove(self, name: str, records: Records, *, dry_run: bool = False) -> int:
        """Take records out of the collection. They stay in the store."""
        with changing(self._database, "collection", dry_run=dry_run) as change:
            own = collection_id(change.connection, name)
            wanted = [id for _, id in chosen(change.connection, records)]
            if ids := set_members(change, own, wanted, False):
                change.did(f"took {_some(change.connection, ids)} out of {name}", ids)
            return len(ids)

    def delete(self, name: str, *, dry_run: bool = False) -> None:
        """Its records stay in the store."""
        with changing(self._database, "collection", dry_run=dry_run) as change:
            ids = drop(change, collection_id(change.connection, name))
            change.did(f"deleted the collection {name}", ids)


def add_members(change: Change, name: str, ids: Sequence[int]) -> int:
    own = _lookup(change.connection, name) or _create(change, name, "")
    if new := set_members(change, own, ids, True):
        change.did(f"added {_some(change.connection, new)} to {name}", new)
    return len(new)


def set_field(
    change: Change, id: int, aspect: Literal["collection", "description"], value: str
) -> None:
    column, own = _collection["name" if aspect == "collection" else aspect], _collection.id == id
    change.altered(aspect, [id], change.connection.scalar(select(column).where(own)), value)
    change.connection.execute(update(schema.collection).where(own).values({column: value}))


def drop(change: Change, id: int) -> list[int]:
    """Returns the records that were in it."""
    connection, own, tag = change.connection, _collection.id == id, schema.collection_tag.c
    members = list(connection.scalars(select(_member.record_id).where(_member.collection_id == id)))
    change.altered("member", members, True, False, id)
    for key, value in connection.execute(select(tag.key, tag.value).where(tag.collection_id == id)):
        change.altered("collection tag", [id], value, None, key)
    row = connection.execute(select(schema.collection).where(own)).one()
    change.altered("collection", [id], row.name, None)
    change.altered("description", [id], row.description, None)
    connection.execute(delete(schema.collection).where(own))
    return members


def _some(connection: Connection, ids: Sequence[int]) -> str:
    return named(names_of(connection, ids).values()) if len(ids) <= 3 else f"{len(ids):,} records"


def _lookup(connection: Connection, name: str) -> int | None:
    query = select(_collection.id).where(_collection.name == check_name(name))
    id: int | None = connection.scalar(query)
    return id


def _check_free(connection: Connection, name: str) -> None:
    if _lookup(connection, name):
        raise ConflictError(f"there is already a collection named {name!r}")


def _storable(description: str) -> str:
    if "\0" in description or description != description.encode(errors="replace").decode():
        raise InputError("a description cannot hold a NUL or a broken character")
    return description


def _create(change: Change, name: str, description: str) -> int:
    (id,) = allocate(change.connection, schema.collection)
    put(change, id, name, description)
    change.did(f"created the collection {name}")
    return id
