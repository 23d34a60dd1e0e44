"""The part of `store.collections` that concerns collections as they are today."""

from dataclasses import replace

from .. import notices
from ..results.catalogue import Collection, Summary
from ..store import schema
from ..store.catalogue.attachment_rows import Owner, files_of
from ..store.catalogue.collections import (
    add_members,
    check_name_is_free,
    create_collection,
    drop,
    list_collections,
    names_or_count,
    set_field,
    storable,
)
from ..store.catalogue.filter import Records, Tags
from ..store.catalogue.filter_sql import collection_id
from ..store.catalogue.memberships import set_members
from ..store.catalogue.summary import summarise
from ..store.catalogue.tags import set_tags
from ..store.catalogue.trash import chosen
from ..store.database.history import changing, named
from ..store.database.transactions import Database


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
        with self._database.read() as connection:
            return list_collections(connection)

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
            check_name_is_free(change.connection, name)
            create_collection(change, name, storable(description))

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
            set_field(change, id, "description", storable(description))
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
            check_name_is_free(change.connection, new_name)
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
                what = names_or_count(change.connection, removed)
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
