"""Named sets of records. A record can be in many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from sqlalchemy import Connection, delete, func, select, update

from ... import notices
from ...errors import ConflictError, InputError
from ...phylo.taxa import check_name
from ...results.catalogue import Collection, Summary
from .. import schema
from ..database.bulk import allocate
from ..database.history import MOST_NAMED, Change, changing, named
from ..database.transactions import Database
from ..records.access import LIVE, names_of
from .attachment_rows import Owner, files_of, set_file
from .filter import Records, Tags
from .filter_sql import collection_id
from .memberships import insert_collection, set_members
from .summary import summarise
from .tags import set_tags
from .trash import chosen
from .version_rows import check_not_a_version

_collection = schema.collection.c
_member = schema.membership.c
_tag = schema.collection_tag.c


class LiveCollections:
    """The methods of `store.collections` that know nothing of frozen versions."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self) -> list[Collection]:
        """List all collections.

        Returns
        -------
        list of Collection
            The collections in order of name. Their sizes do not count records in the trash.
        """
        size = (
            select(func.count())
            .select_from(schema.membership.join(schema.record))
            .where(_member.collection_id == _collection.id, LIVE)
            .scalar_subquery()
        )
        query = select(_collection.id, _collection.name, _collection.description, size)
        with self._database.read() as connection:
            collections = {
                id: Collection(name, description, records, tags={})
                for id, name, description, records in connection.execute(query)
            }
            tags = connection.execute(select(_tag.collection_id, _tag.key, _tag.value))
            for id, key, value in sorted(map(tuple, tags)):
                collections[id].tags[key] = value
        return sorted(collections.values(), key=lambda collection: collection.name)

    def _summary(self, name: str, medoid: bool | None) -> Summary:
        with self._database.read() as connection:
            files = files_of(connection, Owner(collection_id(connection, name), is_collection=True))
            return replace(summarise(connection, name, medoid), attachments=[*files])

    def create(self, name: str, description: str = "") -> None:
        """Create an empty collection.

        Parameters
        ----------
        name : str
            The name of the new collection.
        description : str, default ""
            What the collection is for, in any words.

        Raises
        ------
        ConflictError
            If a collection already has this name.
        InputError
            If the description holds a character that cannot be stored.
        """
        with changing(self._database, "collection", create=True) as change:
            _check_free(change.connection, name)
            _create(change, name, _storable(description))

    def describe(self, name: str, description: str) -> None:
        """Replace the description of a collection.

        Parameters
        ----------
        name : str
            The name of the collection.
        description : str
            The new description.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        InputError
            If the description holds a character that cannot be stored.
        """
        with changing(self._database, "collection") as change:
            id = collection_id(change.connection, name)
            set_field(change, id, "description", _storable(description))
            change.did(f"described {name} as {description!r}")

    def rename(self, name: str, new_name: str) -> None:
        """Give a collection another name. Its records keep their names.

        Parameters
        ----------
        name : str
            The present name of the collection.
        new_name : str
            Its new name.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        ConflictError
            If a collection already has the new name.
        """
        with changing(self._database, "collection") as change:
            id = collection_id(change.connection, name)
            _check_free(change.connection, new_name)
            set_field(change, id, "collection", new_name)
            change.did(f"renamed the collection {name} to {new_name}")

    def tag(self, name: str, tags: Tags, *, dry_run: bool = False) -> int:
        """Set tags on the collection itself. To tag its records, use `Store.tag`.

        Parameters
        ----------
        name : str
            The name of the collection.
        tags : dict
            The value for each key. Values are stored as text, and None takes a tag off.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            1 if any tag changed, and otherwise 0.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        UsageError
            If a key holds one of ``= ! < >``, or starts or ends with a space.
        """
        with changing(self._database, "tag", dry_run=dry_run) as change:
            id = collection_id(change.connection, name)
            return set_tags(change, {id: tags}, schema.collection_tag)

    def add(self, name: str, records: Records, *, dry_run: bool = False) -> int:
        """Add records to a collection, which is created if it does not exist.

        Parameters
        ----------
        name : str
            The name of the collection.
        records : str, list of str or Filter
            The name of a record, several names, or a filter.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many of the records were not yet in the collection.

        Raises
        ------
        NotFoundError
            If a record that is named does not exist.
        """
        with changing(self._database, "collection", dry_run=dry_run) as change:
            ids = [id for _, id in chosen(change.connection, records)]
            return add_members(change, name, ids)

    def remove(self, name: str, records: Records, *, dry_run: bool = False) -> int:
        """Take records out of a collection. They stay in the store.

        Parameters
        ----------
        name : str
            The name of the collection.
        records : str, list of str or Filter
            The name of a record, several names, or a filter.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many of the records were in the collection.

        Raises
        ------
        NotFoundError
            If the collection, or a record that is named, does not exist.
        """
        with changing(self._database, "collection", dry_run=dry_run) as change:
            collection = collection_id(change.connection, name)
            ids = [id for _, id in chosen(change.connection, records)]
            removed = set_members(change, collection, ids, member=False)
            if removed:
                what = _names_or_count(change.connection, removed)
                change.did(f"took {what} out of {name}", removed)
            return len(removed)

    def delete(self, name: str, *, dry_run: bool = False) -> None:
        """Delete a collection, and remove its own attachments. Its records stay in the store.

        Parameters
        ----------
        name : str
            The name of the collection.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        """
        with changing(self._database, "collection", dry_run=dry_run) as change:
            id = collection_id(change.connection, name)
            files = files_of(change.connection, Owner(id, is_collection=True))
            change.did(f"deleted the collection {name}", drop(change, id))
            if files:
                change.did(f"removed {named(files, 'files')} with it")
                notices.note(
                    f"the collection's attachments go with it: {named(files, 'files')}; "
                    "`arboreal undo` brings them back"
                )


def add_members(change: Change, name: str, ids: Sequence[int]) -> int:
    """Add records to a collection, creating it if need be. Return how many were new to it."""
    collection = _lookup(change.connection, name) or _create(change, name, description="")
    added = set_members(change, collection, ids, member=True)
    if added:
        change.did(f"added {_names_or_count(change.connection, added)} to {name}", added)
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


def _names_or_count(connection: Connection, ids: Sequence[int]) -> str:
    if len(ids) <= MOST_NAMED:
        return named(names_of(connection, ids).values())
    return f"{len(ids):,} records"


def _lookup(connection: Connection, name: str) -> int | None:
    check_not_a_version(connection, check_name(name))
    query = select(_collection.id).where(_collection.name == name)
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
    insert_collection(change, id, name, description)
    change.did(f"created the collection {name}")
    return id
