"""Removing records in two steps, of which the first can be undone."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from sqlalchemy import Connection, delete, exists, select, update

from ...errors import not_found
from ...phylo.taxa import check_name
from .. import schema
from ..database.bulk import batches, matching
from ..database.history import Change, changing, named
from ..database.transactions import Database
from ..records.access import LIVE, check_free, find_all
from ..records.interning import drop_unused
from .describing import Record, describe
from .filter import Filter, as_filter
from .filter_sql import resolve, selected_ids

_record = schema.record.c

Records = str | Iterable[str] | Filter
"""A name, several, or a filter."""


def chosen(
    connection: Connection, records: Records, *, trashed: bool = False
) -> list[tuple[str, int]]:
    """The name and id of each. In the trash, several records may have one name."""
    pairs = select(_record.name, _record.id).order_by(_record.id)
    if isinstance(records, Filter):
        ids = selected_ids(connection, resolve(connection, records, trashed=trashed))
        return [(name, id) for name, id in matching(connection, pairs, _record.id, ids)]
    names = [records] if isinstance(records, str) else list(records)
    if not trashed:
        return list(find_all(connection, names).items())
    rows = matching(connection, pairs.where(~LIVE), _record.name, map(check_name, names))
    found = [(name, id) for name, id in rows]
    for name in set(names).difference(name for name, _ in found):
        known = connection.scalars(select(_record.name).where(~LIVE).limit(5000))
        raise not_found("removed record", name, known)
    return found


def move_to_trash(change: Change, ids: Mapping[str, int]) -> int:
    if ids:
        _set_trashed(change, list(ids.values()), change.id)
        change.did(f"moved {named(ids)} to the trash", ids.values())
    return len(ids)


def _set_trashed(change: Change, ids: Sequence[int], entry: int | None) -> None:
    for batch in batches(ids):
        statement = update(schema.record).where(_record.id.in_(batch))
        change.connection.execute(statement.values(trashed_in=entry))


class Trash:
    """`store.trash`: what `Store.remove` has put aside, with its tags and collections."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self, where: Filter | str | None = None) -> list[Record]:
        with self._database.read() as connection:
            selection = resolve(connection, as_filter(where), trashed=True)
            return describe(connection, selected_ids(connection, selection))

    def restore(self, records: Records) -> int:
        """Bring records back; of several with one name, the latest. Returns how many."""
        with changing(self._database, "restore") as change:
            ids = dict(chosen(change.connection, records, trashed=True))
            check_free(change.connection, [*ids])
            _set_trashed(change, [*ids.values()], None)
            if ids:
                change.did(f"restored {named(ids)}", ids.values())
            return len(ids)

    def purge(self, records: Records, *, confirm: Callable[[int], bool] | None = None) -> int:
        """Delete removed records for good, and each file that has no record left.

        `confirm` is given their number first. Just those go, whatever is removed meanwhile.
        """
        with self._database.read() as connection:
            ids = [id for _, id in chosen(connection, records, trashed=True)]
        if not ids or (confirm and not confirm(len(ids))):
            return 0
        with changing(self._database, "purge") as change:
            connection = change.connection
            old = [*matching(connection, select(schema.record).where(~LIVE), _record.id, ids)]
            ids = [row.id for row in old]
            for batch in batches(ids):
                connection.execute(delete(schema.record).where(_record.id.in_(batch)))
            sets = (id for row in old for id in (row.taxon_set_id, row.written_set_id))
            drop_unused(connection, (row.topology_id for row in old), sets)
            dataset = schema.dataset.c
            unused = ~exists().where(_record.dataset_id == dataset.id)
            for batch in batches({row.dataset_id for row in old}):
                connection.execute(delete(schema.dataset).where(dataset.id.in_(batch), unused))
            if old:
                change.did(f"purged {named(row.name for row in old)}", ids)
            return len(old)
