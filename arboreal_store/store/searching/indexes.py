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
from ...phylo.comparing import warn_of_roots
from ...phylo.metrics.metric import Metric
from ...phylo.pack import Pack, pack_blocks
from ...phylo.system import System
from ...search.index import Index
from ...search.segment import holding
from .. import schema
from ..catalogue.clades import apply_tests, warn_of_clades
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import Selection
from ..database.bulk import matching
from ..records.blocks import sound_pack
from ..records.forms import FORM_COLUMNS, load_forms, warn_of_left_out

_SEGMENT = 1 << 17  # records
_VIEWS_KEPT = 4
_record = schema.record.c


def _no_ids() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Remarks:
    """What a search must say of the records that it has loaded, by their ids."""

    left_out: Mapping[int, str] = field(default_factory=dict)
    unrooted: Ints = field(default_factory=_no_ids)
    unrooted_clades: Ints = field(default_factory=_no_ids)

    def __or__(self, other: "Remarks") -> "Remarks":
        return Remarks(
            {**self.left_out, **other.left_out},
            np.append(self.unrooted, other.unrooted),
            np.append(self.unrooted_clades, other.unrooted_clades),
        )

    def without(self, ids: Sequence[int]) -> "Remarks":
        return Remarks(
            {id: self.left_out[id] for id in self.left_out.keys() - set(ids)},
            np.setdiff1d(self.unrooted, ids),
            np.setdiff1d(self.unrooted_clades, ids),
        )

    def warn(self, connection: Connection, metric: Metric) -> None:
        warn_of_left_out(connection, self.left_out)
        warn_of_roots(metric, len(self.unrooted) > 0)
        warn_of_clades(len(self.unrooted_clades) > 0)


@dataclass(frozen=True)
class View:
    """The networks of one selection, as of one entry of the history."""

    index: Index
    remarks: Remarks = field(default_factory=Remarks)
    history_id: int = 0
    made_at: str | None = None  # of that entry; after a restore, another one has its id
    last_record: int = 0


Key = tuple[Selection, Metric]
Views = Mapping[Key, View]


class Indexes:
    """An index for each of the last few selections and metrics, so a search pays for its own."""

    def __init__(self) -> None:
        self.views: Views = {}  # replaced, and never changed
        self._locks: WeakValueDictionary[Key, Any] = WeakValueDictionary()
        self._publishing = Lock()

    def view(
        self, connection: Connection, selection: Selection, metric: Metric, earlier: Views
    ) -> View:
        """The selection exactly as this transaction sees it.

        `earlier` is `views` from before the transaction began, so none of those is ahead of it.
        """
        history, key = schema.history.c, (selection, metric)
        latest = select(history.id, history.made_at).order_by(history.id.desc()).limit(1)
        now: Any = tuple(connection.execute(latest).first() or (0, None))
        if (view := earlier.get(key)) and (view.history_id, view.made_at) == now:
            return view
        with self._publishing:
            loading = self._locks.setdefault(key, Lock())
        with loading:
            start = View(Index(metric))
            for known in self.views.get(key), view:
                entry = select(history.made_at).where(history.id == (known or start).history_id)
                if known and known.made_at == connection.scalar(entry):
                    start = known
                    break
            result = replace(
                _caught_up(connection, selection, start), history_id=now[0], made_at=now[1]
            )
            newest = self.views.get(key)
            if newest is start or newest is view or not newest:  # else a later reader's is there
                self._publish(key, result)
        return result

    def _publish(self, key: Key, view: View) -> None:
        with self._publishing:
            others = [item for item in self.views.items() if item[0] != key]
            # A view of the whole store is the dearest to load, and is let go last.
            others.sort(key=lambda item: item[0][0].filter == Filter())
            self.views = dict([*others[1 - _VIEWS_KEPT :], (key, view)])


def _caught_up(connection: Connection, selection: Selection, view: View) -> View:
    """Changes commit in the order of their ids, so all that is new lies above what was seen."""
    index, remarks = view.index, view.remarks
    query = selection.query(*FORM_COLUMNS).where(_record.kind == "network")

    def load(rows: Sequence[Any]) -> tuple[Index, Remarks]:
        ids, pack, more = searchable(connection, selection, index.metric, rows)
        return index.added(ids, pack), remarks | more

    if view.last_record:
        touched = schema.history_record.c
        since = touched.history_id > view.history_id, touched.record_id <= view.last_record
        if changed := sorted(set(connection.scalars(select(touched.record_id).where(*since)))):
            index, remarks = index.removed(np.array(changed)), remarks.without(changed)
            index, remarks = load(list(matching(connection, query, selection.order, changed)))
    last, newest = view.last_record, connection.scalar(select(func.max(_record.id))) or 0
    while last < newest:
        rows = connection.execute(query.where(selection.order > last).limit(_SEGMENT)).all()
        index, remarks = load(rows)
        last = rows[-1][0] if len(rows) == _SEGMENT else newest
    return View(index, remarks, last_record=last)


def searchable(
    connection: Connection, selection: Selection, metric: Metric, rows: Sequence[Any]
) -> tuple[Ints, Pack, Remarks]:
    """Of networks' rows of `FORM_COLUMNS`, those that the selection and the metric both take."""
    remarks = Remarks()
    if selection.contains:
        ids, pack = sound_pack(connection, [row for row in rows if row[3] is not None])
        for leaves in selection.contains:
            item = pair_blocks(System([[key for key, _ in leaves]]))
            kept = np.flatnonzero(holding(pack, pack_blocks([item], dict(leaves))))
            ids, pack = ids[kept], pack.select(kept)
        rows = _among(rows, ids)
    if selection.set_tests:
        verdicts = apply_tests(connection, selection.set_tests, [row[0] for row in rows])
        remarks = Remarks(verdicts.left_out, unrooted_clades=verdicts.unrooted)
        rows = _among(rows, verdicts.passed)
    forms = load_forms(connection, metric, rows)
    return forms.ids, forms.pack, remarks | Remarks(forms.left_out, forms.unrooted)


def _among(rows: Sequence[Any], ids: Ints) -> list[Any]:
    wanted = set(ids.tolist())
    return [row for row in rows if row[0] in wanted]
