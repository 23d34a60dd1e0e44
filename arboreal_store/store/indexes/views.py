"""The networks of one selection as of one entry of the history, and bringing that up to date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from ...phylo.arrays import Ints
from ...phylo.metrics.comparing import warn_of_roots
from ...phylo.metrics.metric import Metric
from ...phylo.systems.blocks import pair_blocks
from ...phylo.systems.pack import Pack, pack_blocks
from ...phylo.systems.system import System
from ...search.index import Index
from ...search.segment import holding
from .. import schema
from ..catalogue.clades import apply_tests, warn_of_clades
from ..catalogue.filter_sql import Selection
from ..database.bulk import matching
from ..records.blocks import sound_pack
from ..records.forms import FORM_COLUMNS, load_forms, warn_of_left_out

_SEGMENT = 1 << 17  # records
_record = schema.record.c


def _no_ids() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class LoadWarnings:
    """What a search must say of the records that it has loaded, by their ids."""

    left_out: Mapping[int, str] = field(default_factory=dict)
    unrooted: Ints = field(default_factory=_no_ids)
    unrooted_clades: Ints = field(default_factory=_no_ids)

    def __or__(self, other: "LoadWarnings") -> "LoadWarnings":
        return LoadWarnings(
            {**self.left_out, **other.left_out},
            np.append(self.unrooted, other.unrooted),
            np.append(self.unrooted_clades, other.unrooted_clades),
        )

    def without(self, ids: Sequence[int]) -> "LoadWarnings":
        return LoadWarnings(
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
    remarks: LoadWarnings = field(default_factory=LoadWarnings)
    history_id: int = 0
    made_at: str | None = None  # of that entry; after a restore, another one has its id
    last_record: int = 0


def is_past(connection: Connection, view: View) -> bool:
    """Whether the view is of this store as it is, or as it once was."""
    history = schema.history.c
    entry = select(history.made_at).where(history.id == view.history_id)
    return bool(view.made_at == connection.scalar(entry))


def caught_up(connection: Connection, selection: Selection, view: View) -> tuple[View, int]:
    """Also the length of the streams that were read for it.

    Changes commit in the order of their ids, so all that is new lies above what was seen.
    """
    index, remarks, lengths = view.index, view.remarks, []
    query = selection.query(*FORM_COLUMNS).where(_record.kind == "network")

    def load(rows: Sequence[Any]) -> tuple[Index, LoadWarnings]:
        ids, pack, more = searchable(connection, selection, index.metric, rows)
        lengths.append(pack.length)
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
    return View(index, remarks, last_record=last), sum(lengths)


def searchable(
    connection: Connection, selection: Selection, metric: Metric, rows: Sequence[Any]
) -> tuple[Ints, Pack, LoadWarnings]:
    """Of networks' rows of `FORM_COLUMNS`, those that the selection and the metric both take."""
    remarks = LoadWarnings()
    if selection.contains:
        ids, pack = sound_pack(connection, [row for row in rows if row[3] is not None])
        for leaves in selection.contains:
            item = pair_blocks(System([[key for key, _ in leaves]]))
            kept = np.flatnonzero(holding(pack, pack_blocks([item], dict(leaves))))
            ids, pack = ids[kept], pack.select(kept)
        rows = _among(rows, ids)
    if selection.set_tests:
        verdicts = apply_tests(connection, selection.set_tests, [row[0] for row in rows])
        remarks = LoadWarnings(verdicts.left_out, unrooted_clades=verdicts.unrooted)
        rows = _among(rows, verdicts.passed)
    forms = load_forms(connection, metric, rows)
    return forms.ids, forms.pack, remarks | LoadWarnings(forms.left_out, forms.unrooted)


def _among(rows: Sequence[Any], ids: Ints) -> list[Any]:
    wanted = set(ids.tolist())
    return [row for row in rows if row[0] in wanted]
