"""Removing records in two steps, of which the first can be undone."""

from collections.abc import Callable, Mapping, Sequence

from sqlalchemy import Connection, delete, select, update

from ...errors import ConflictError
from ...results.catalogue import Record
from .. import schema
from ..database import caller
from ..database.bulk import batches, column_of, matching
from ..database.history import Change, changing, named
from ..database.transactions import Database
from ..records.access import LIVE, check_free, drop_unused_links, find_all, find_trashed
from ..records.contents import label_set_ids
from ..records.file_contents import drop_unused_contents
from ..records.interning import delete_unreferenced
from ..records.naming import set_names, template
from .attachment_rows import content_ids
from .describing import describe
from .filter import Filter, Records, Where, as_filter, names_in
from .filter_sql import resolve, selected_ids
from .memberships import rejoin_collections
from .version_rows import release

_record = schema.record.c


def chosen(
    connection: Connection, records: Records, *, trashed: bool = False
) -> list[tuple[str, int]]:
    """Give the name and id of each chosen record. In the trash, several may have one name."""
    if isinstance(records, Filter):
        ids = selected_ids(connection, resolve(connection, records, trashed=trashed))
        query = select(_record.name, _record.id).order_by(_record.id)
        return [(name, id) for name, id in matching(connection, query, _record.id, ids)]
    names = names_in(records)
    if trashed:
        return find_trashed(connection, names)
    return list(find_all(connection, names).items())


def move_to_trash(change: Change, ids: Mapping[str, int]) -> int:
    """Move records, given as ids by name, to the trash. Return their number."""
    if ids:
        set_live(change, list(ids.values()), live=False)
        change.did(f"moved {named(ids)} to the trash", ids.values())
    return len(ids)


def set_live(change: Change, ids: Sequence[int], live: bool) -> None:
    for batch in batches(ids):
        statement = update(schema.record).where(_record.id.in_(batch))
        change.connection.execute(statement.values(trashed_in=None if live else change.id))
    change.altered("live", ids, before=not live, after=live)


def _delete_for_good(change: Change, ids: Sequence[int]) -> int:
    """Delete those of the records that are still in the trash, and all that only they used."""
    connection = change.connection
    revision = schema.revision.c
    rows = list(matching(connection, select(schema.record).where(~LIVE), _record.id, ids))
    ids = column_of(rows, "id")
    release(connection, schema.version_record, {row.id: row.name for row in rows}, "records")
    revisions = matching(connection, select(revision.dataset_id), revision.record_id, ids)
    datasets = {*column_of(rows, "dataset_id"), *(row.dataset_id for row in revisions)}
    label_sets = set(label_set_ids(connection, ids))
    file_contents = content_ids(connection, ids)
    for batch in batches(ids):
        connection.execute(delete(schema.record).where(_record.id.in_(batch)))
    drop_unused_contents(connection, file_contents)
    links_to_labels = [schema.record_chunk.c.label_set_id, schema.revision_chunk.c.label_set_id]
    delete_unreferenced(connection, schema.label_set, label_sets, links_to_labels)
    drop_unused_links(connection, rows)
    links_to_datasets = [_record.dataset_id, revision.dataset_id]
    delete_unreferenced(connection, schema.dataset, datasets, links_to_datasets)
    if rows:
        change.did(f"purged {named(column_of(rows, 'name'))}", ids)
    return len(rows)


def _check_free_to_restore(connection: Connection, names: Sequence[str]) -> None:
    try:
        check_free(connection, names)
    except ConflictError as error:
        cause = str(error).partition("; choose")[0]
        advice = "`arboreal trash restore --as 'old/*'` gives other names"
        raise ConflictError(f"{cause}; {advice}") from None


class Trash:
    """The records that `Store.remove` has put aside, as `store.trash`.

    A record keeps its tags, collections and attachments in the trash. Its name is free for another.

    Examples
    --------
    >>> store = arb.Store("trash.db")
    >>> record = store.add("apes", arb.parse("((Human,Chimp),Gorilla);"))
    >>> removed = store.remove("apes")
    >>> [record.name for record in store.trash.list()]
    ['apes']
    >>> store.trash.restore("apes", name="old/*")
    1
    >>> [record.name for record in store.list()]
    ['old/apes']
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self, where: Where = None) -> list[Record]:
        """Describe the records in the trash.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            List only these records: a filter, a collection, or names. Default: the whole trash.

        Returns
        -------
        list of Record
            The records, in the order in which they were stored.

        Raises
        ------
        NotFoundError
            If a record that is named is not in the trash, or a collection does not exist.
        """
        with self._database.read() as connection:
            selection = resolve(connection, as_filter(where), trashed=True)
            return describe(connection, selected_ids(connection, selection))

    def restore(self, records: Records, *, name: str | None = None, dry_run: bool = False) -> int:
        """Bring records back from the trash.

        If several records in the trash have one name, the one that was stored last comes back.

        Parameters
        ----------
        records : str, list of str or Filter
            The name of a record in the trash, several names, or a filter.
        name : str, optional
            The name under which the records come back, in which ``*`` stands for the old name.
            Default: their old names.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many records came back.

        Raises
        ------
        NotFoundError
            If a record that is named is not in the trash.
        ConflictError
            If another record has the name under which one would come back.
        """
        with changing(self._database, "restore", dry_run=dry_run) as change:
            id_by_old_name = dict(chosen(change.connection, records, trashed=True))
            renamed = template("*", "*" if name is None else name)
            new_names = {id: renamed(old_name) or "" for old_name, id in id_by_old_name.items()}
            ids = list(new_names)
            _check_free_to_restore(change.connection, list(new_names.values()))
            rejoin_collections(change, ids)
            set_names(change, new_names)
            set_live(change, ids, live=True)
            if ids:
                summary = f"restored {named(id_by_old_name)}"
                if name is not None:
                    summary += f" as {named(new_names.values())}"
                change.did(summary, ids)
            return len(ids)

    def purge(
        self,
        records: Records,
        *,
        confirm: Callable[[int], bool] | None = None,
        dry_run: bool = False,
    ) -> int:
        """Delete records in the trash for good. This cannot be undone.

        Their revisions and attachments are deleted too, and so is each ingested file that has no
        record left.

        Parameters
        ----------
        records : str, list of str or Filter
            The name of a record in the trash, several names, or a filter. ``Filter()`` empties
            the trash.
        confirm : callable, optional
            Called first with the number of records. Nothing is deleted unless it returns True.
            Records that reach the trash while it waits are not deleted.
        dry_run : bool, default False
            Report what would happen, and change nothing. `confirm` is not called.

        Returns
        -------
        int
            How many records were deleted.

        Raises
        ------
        NotFoundError
            If a record that is named is not in the trash.
        ConflictError
            If a frozen version holds one of the records. Nothing is deleted then.
        AccessError
            If the store is reached through a daemon, with a token that may not purge.
        """
        ids = self._to_purge(records)
        if not ids:
            return 0
        if confirm and not dry_run and not confirm(len(ids)):
            return 0
        return self._purge(ids, dry_run)

    # A daemon's client calls these two halves of `purge`, and asks its user in between.

    def _to_purge(self, records: Records) -> Sequence[int]:
        caller.require("purge")
        with self._database.read() as connection:
            return [id for _, id in chosen(connection, records, trashed=True)]

    def _purge(self, ids: Sequence[int], dry_run: bool) -> int:
        caller.require("purge")
        with changing(self._database, "purge", dry_run=dry_run) as change:
            return _delete_for_good(change, ids)
