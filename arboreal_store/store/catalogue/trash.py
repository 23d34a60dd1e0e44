"""Removing records in two steps, of which the first can be undone."""

from collections.abc import Callable, Mapping, Sequence

from sqlalchemy import Connection, delete, exists, select, update

from ...errors import ConflictError
from ...results.catalogue import Record
from .. import schema
from ..database import caller
from ..database.bulk import batches, matching
from ..database.history import Change, changing, named
from ..database.transactions import Database
from ..records.access import LIVE, check_free, find_all, find_trashed
from ..records.interning import drop_unused
from ..records.naming import set_names, template
from .describing import describe
from .filter import Filter, Records, Where, as_filter, names_in
from .filter_sql import resolve, selected_ids
from .memberships import rejoin_collections

_record = schema.record.c


def chosen(
    connection: Connection, records: Records, *, trashed: bool = False
) -> list[tuple[str, int]]:
    """The name and id of each. In the trash, several records may have one name."""
    if isinstance(records, Filter):
        pairs = select(_record.name, _record.id).order_by(_record.id)
        ids = selected_ids(connection, resolve(connection, records, trashed=trashed))
        return [(name, id) for name, id in matching(connection, pairs, _record.id, ids)]
    names = names_in(records)
    return find_trashed(connection, names) if trashed else [*find_all(connection, names).items()]


def move_to_trash(change: Change, ids: Mapping[str, int]) -> int:
    if ids:
        set_live(change, list(ids.values()), False)
        change.did(f"moved {named(ids)} to the trash", ids.values())
    return len(ids)


def set_live(change: Change, ids: Sequence[int], live: bool) -> None:
    for batch in batches(ids):
        statement = update(schema.record).where(_record.id.in_(batch))
        change.connection.execute(statement.values(trashed_in=None if live else change.id))
    change.altered("live", ids, not live, live)


def _purge(change: Change, ids: Sequence[int]) -> int:
    connection, revision, dataset = change.connection, schema.revision.c, schema.dataset.c
    old = [*matching(connection, select(schema.record).where(~LIVE), _record.id, ids)]
    ids = [row.id for row in old]
    earlier = matching(connection, select(revision.dataset_id), revision.record_id, ids)
    files = {row.dataset_id for row in (*old, *earlier)}
    for batch in batches(ids):
        connection.execute(delete(schema.record).where(_record.id.in_(batch)))
    sets = (id for row in old for id in (row.taxon_set_id, row.written_set_id))
    drop_unused(connection, (row.topology_id for row in old), sets)
    unused = [~exists().where(own.dataset_id == dataset.id) for own in (_record, revision)]
    for batch in batches(files):
        connection.execute(delete(schema.dataset).where(dataset.id.in_(batch), *unused))
    if old:
        change.did(f"purged {named(row.name for row in old)}", ids)
    return len(old)


class Trash:
    """`store.trash`: what `Store.remove` has put aside, with its tags and collections."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self, where: Where = None) -> list[Record]:
        with self._database.read() as connection:
            selection = resolve(connection, as_filter(where), trashed=True)
            return describe(connection, selected_ids(connection, selection))

    def restore(self, records: Records, *, name: str | None = None, dry_run: bool = False) -> int:
        """Bring records back; of several with one name, the latest. Returns how many.

        They come back under another `name` if one is given, in which * stands for their own.
        """
        with changing(self._database, "restore", dry_run=dry_run) as change:
            ids = dict(chosen(change.connection, records, trashed=True))
            renamed = template("*", "*" if name is None else name)
            names = {id: renamed(own) or "" for own, id in ids.items()}
            try:
                check_free(change.connection, [*names.values()])
            except ConflictError as error:
                advice = "`arboreal trash restore --as 'old/*'` gives other names"
                raise ConflictError(f"{str(error).partition('; choose')[0]}; {advice}") from None
            rejoin_collections(change, [*names])
            set_names(change, names)
            set_live(change, [*names], True)
            if ids:
                how = "" if name is None else f" as {named(names.values())}"
                change.did(f"restored {named(ids)}{how}", names)
            return len(ids)

    def purge(
        self,
        records: Records,
        *,
        confirm: Callable[[int], bool] | None = None,
        dry_run: bool = False,
    ) -> int:
        """Delete removed records for good, with every revision, and each file that has none left.

        `confirm` is given their number first. Just those go, whatever is removed meanwhile.
        """
        ids = self._to_purge(records)
        if not ids or (confirm and not dry_run and not confirm(len(ids))):
            return 0
        return self._purge(ids, dry_run)

    def _to_purge(self, records: Records) -> Sequence[int]:
        caller.require("purge")
        with self._database.read() as connection:
            return [id for _, id in chosen(connection, records, trashed=True)]

    def _purge(self, ids: Sequence[int], dry_run: bool) -> int:
        caller.require("purge")
        with changing(self._database, "purge", dry_run=dry_run) as change:
            return _purge(change, ids)
