"""Search indexes in memory, kept level with the store by reading its history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from sqlalchemy import Connection, func, select

from ...phylo.arrays import Ints
from ...phylo.blocks import pair_blocks
from ...phylo.pack import Pack, pack_blocks
from ...phylo.system import System
from ...search.index import Index
from ...search.segment import holding
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import Selection
from ..database.bulk import matching
from ..records.blocks import PACK_COLUMNS, sound_pack

_SEGMENT = 1 << 17  # records
_VIEWS_KEPT = 4
_record = schema.record.c


@dataclass(frozen=True)
class View:
    """The networks of one selection, as of one entry of the history."""

    index: Index = field(default_factory=Index)
    underived: frozenset[int] = frozenset()  # left out, since they have no system
    history_id: int = 0
    made_at: str | None = None  # of that entry; after a restore, another one has its id
    last_record: int = 0


Views = Mapping[Selection, View]


class Indexes:
    """An index for each of the last few selections, so that a search pays only for its own."""

    def __init__(self) -> None:
        self.views: Views = {}  # replaced, and never changed
        self._locks: WeakValueDictionary[Selection, Any] = WeakValueDictionary()
        self._publishing = Lock()

    def view(self, connection: Connection, selection: Selection, earlier: Views) -> View:
        """The selection exactly as this transaction sees it.

        `earlier` is `views` from before the transaction began, so none of those is ahead of it.
        """
        history = schema.history.c
        latest = select(history.id, history.made_at).order_by(history.id.desc()).limit(1)
        now: Any = tuple(connection.execute(latest).first() or (0, None))
        if (view := earlier.get(selection)) and (view.history_id, view.made_at) == now:
            return view
        with self._publishing:
            loading = self._locks.setdefault(selection, Lock())
        with loading:
            start = View()
            for known in self.views.get(selection), view:
                entry = select(history.made_at).where(history.id == (known or start).history_id)
                if known and known.made_at == connection.scalar(entry):
                    start = known
                    break
            result = replace(
                _caught_up(connection, selection, start), history_id=now[0], made_at=now[1]
            )
            newest = self.views.get(selection)
            if newest is start or newest is view or not newest:  # else a later reader's is there
                self._publish(selection, result)
        return result

    def _publish(self, selection: Selection, view: View) -> None:
        with self._publishing:
            others = [item for item in self.views.items() if item[0] != selection]
            # The view of the whole store is the dearest to load, and is let go last.
            others.sort(key=lambda item: item[0].filter == Filter())
            self.views = dict([*others[1 - _VIEWS_KEPT :], (selection, view)])


def _caught_up(connection: Connection, selection: Selection, view: View) -> View:
    """Changes commit in the order of their ids, so all that is new lies above what was seen."""
    index, underived = view.index, set(view.underived)
    query = selection.query(*PACK_COLUMNS).where(_record.kind == "network")

    def load(rows: Sequence[Any]) -> Index:
        underived.update(row[0] for row in rows if row[3] is None)
        return index.added(*searchable(connection, selection, rows))

    if view.last_record:
        touched = schema.history_record.c
        since = touched.history_id > view.history_id, touched.record_id <= view.last_record
        if changed := sorted(set(connection.scalars(select(touched.record_id).where(*since)))):
            index = index.removed(np.array(changed))
            underived.difference_update(changed)
            index = load(list(matching(connection, query, selection.order, changed)))
    last, newest = view.last_record, connection.scalar(select(func.max(_record.id))) or 0
    while last < newest:
        rows = connection.execute(query.where(selection.order > last).limit(_SEGMENT)).all()
        index = load(rows)
        last = rows[-1][0] if len(rows) == _SEGMENT else newest
    return View(index, frozenset(underived), last_record=last)


def searchable(
    connection: Connection, selection: Selection, rows: Sequence[Any]
) -> tuple[Ints, Pack]:
    """Of rows of `PACK_COLUMNS`, those that have a system and contain what the selection asks."""
    ids, pack = sound_pack(connection, [row for row in rows if row[3] is not None])
    for leaves in selection.contains:
        item = pair_blocks(System([[key for key, _ in leaves]]))
        kept = np.flatnonzero(holding(pack, pack_blocks([item], dict(leaves))))
        ids, pack = ids[kept], pack.select(kept)
    return ids, pack
