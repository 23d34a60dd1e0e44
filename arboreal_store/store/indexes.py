"""Search indexes in memory, kept level with the store by reading its history."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from ..phylo.arrays import Ints
from ..phylo.blocks import pair_blocks
from ..phylo.pack import Pack, pack_blocks
from ..phylo.system import System
from ..search.index import Index
from ..search.segment import holding
from . import schema
from .bulk import matching
from .compact import PACK_COLUMNS, pack_rows
from .filter import Filter
from .selection import Selection

_SEGMENT = 1 << 17  # records
_VIEWS_KEPT = 4
_record = schema.record.c


@dataclass(frozen=True)
class View:
    """The networks of one selection, as of one entry of the history."""

    index: Index = Index()  # noqa: RUF009 (it is immutable)
    underived: frozenset[int] = frozenset()  # left out, since they have no system
    history_id: int = -1
    last_record: int = 0


class Indexes:
    """An index for each of the last few selections, so that a search pays only for its own."""

    def __init__(self) -> None:
        self._views: dict[Selection, View] = {}
        self._lock = Lock()

    def view(self, connection: Connection, selection: Selection) -> View:
        """The view as this transaction sees the store, or as of a later change."""
        counter = schema.counter.c
        query = select(counter.name, counter.value).where(counter.name.in_(("history", "record")))
        counts = {name: value for name, value in connection.execute(query)}
        view = self._views.get(selection, View())
        if view.history_id < counts["history"]:
            with self._lock:
                view = self._views.get(selection, View())
                if view.history_id < counts["history"]:
                    view = _caught_up(connection, selection, view, counts)
                    others = [item for item in self._views.items() if item[0] != selection]
                    # The view of the whole store is the dearest to load, and is let go last.
                    others.sort(key=lambda item: item[0].filter == Filter())
                    self._views = dict([*others[1 - _VIEWS_KEPT :], (selection, view)])
        return view


def _caught_up(
    connection: Connection, selection: Selection, view: View, counts: dict[str, int]
) -> View:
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
    last = view.last_record
    while last < counts["record"]:
        rows = connection.execute(query.where(selection.order > last).limit(_SEGMENT)).all()
        index = load(rows)
        last = rows[-1][0] if len(rows) == _SEGMENT else counts["record"]
    return View(index, frozenset(underived), counts["history"], last)


def searchable(
    connection: Connection, selection: Selection, rows: Sequence[Any]
) -> tuple[Ints, Pack]:
    """Of rows of `PACK_COLUMNS`, those that have a system and contain what the selection asks."""
    ids, pack = pack_rows(connection, [row for row in rows if row[3] is not None])
    for leaves in selection.contains:
        item = pair_blocks(System([[key for key, _ in leaves]]))
        kept = np.flatnonzero(holding(pack, pack_blocks([item], dict(leaves))))
        ids, pack = ids[kept], pack.select(kept)
    return ids, pack
