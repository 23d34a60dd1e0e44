"""The networks of one selection as of one entry of the history, and bringing that up to date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from ...phylo.arrays import Ints
from ...phylo.metrics.comparing import warn_of_roots
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.metrics.metric import Metric
from ...phylo.systems.blocks import pair_blocks
from ...phylo.systems.pack import Pack, pack_blocks
from ...phylo.systems.system import System
from ...search.index import Index
from ...search.segment import holding
from .. import schema
from ..catalogue.clades import apply_tests, warn_of_clades
from ..catalogue.filter_sql import Selection
from ..database.bulk import column_of, matching
from ..records.blocks import sound_pack, with_systems
from ..records.forms import FORM_COLUMNS, load_forms, rows_among, warn_of_left_out

_SEGMENT = 1 << 17  # the most records that are loaded at once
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

    def warn(self, connection: Connection, metric: Metric | LengthMetric) -> None:
        warn_of_left_out(connection, self.left_out)
        warn_of_roots(metric, len(self.unrooted) > 0)
        warn_of_clades(len(self.unrooted_clades) > 0)


@dataclass(frozen=True)
class View:
    """The networks of one selection, as of one entry of the history."""

    index: Index
    remarks: LoadWarnings = field(default_factory=LoadWarnings)
    history_id: int = 0
    made_at: str | None = None  # of that entry, since after a restore another one may have its id
    last_record: int = 0  # the highest record id that has been considered


def is_past(connection: Connection, view: View) -> bool:
    """Say whether the view is of this store as it is, or as it once was."""
    history = schema.history.c
    entry = select(history.made_at).where(history.id == view.history_id)
    return bool(view.made_at == connection.scalar(entry))


def caught_up(connection: Connection, selection: Selection, view: View) -> tuple[View, int]:
    """Bring a view up to date, and also give the length of the streams that were read for that.

    Changes commit in the order of their ids, so all that is new lies above what was seen.
    """
    index = view.index
    warnings = view.remarks
    numbers_read = 0
    query = selection.query(*FORM_COLUMNS).where(_record.kind == "network")

    def load(rows: Sequence[Any]) -> None:
        nonlocal index, warnings, numbers_read
        ids, pack, new_warnings = searchable(connection, selection, index.metric, rows)
        numbers_read += pack.length
        index = index.added(ids, pack)
        warnings |= new_warnings

    if changed := _changed_since(connection, view):
        index = index.removed(np.array(changed))
        warnings = warnings.without(changed)
        load(list(matching(connection, query, selection.order, changed)))
    last = view.last_record
    newest = connection.scalar(select(func.max(_record.id))) or 0
    while last < newest:
        rows = connection.execute(query.where(selection.order > last).limit(_SEGMENT)).all()
        load(rows)
        last = rows[-1].id if len(rows) == _SEGMENT else newest
    return View(index, warnings, last_record=last), numbers_read


def _changed_since(connection: Connection, view: View) -> list[int]:
    """Find the records that the view has considered, and that a later change has touched."""
    if not view.last_record:
        return []
    touched = schema.history_record.c
    query = select(touched.record_id).where(
        touched.history_id > view.history_id, touched.record_id <= view.last_record
    )
    return sorted(set(connection.scalars(query)))


def searchable(
    connection: Connection, selection: Selection, metric: Metric, rows: Sequence[Any]
) -> tuple[Ints, Pack, LoadWarnings]:
    """Load the networks that both the selection and the metric take, of rows of `FORM_COLUMNS`."""
    rows, warnings = passing(connection, selection, rows)
    forms = load_forms(connection, metric, rows)
    return forms.ids, forms.pack, warnings | LoadWarnings(forms.left_out, forms.unrooted)


def passing(
    connection: Connection, selection: Selection, rows: Sequence[Any]
) -> tuple[Sequence[Any], LoadWarnings]:
    """Keep the rows that pass the selection's tests of triplets and clades, which SQL cannot do."""
    warnings = LoadWarnings()
    if selection.contains:
        rows = rows_among(rows, _containing(connection, selection, rows))
    if selection.set_tests:
        verdicts = apply_tests(connection, selection.set_tests, column_of(rows, "id"))
        warnings = LoadWarnings(verdicts.left_out, unrooted_clades=verdicts.unrooted)
        rows = rows_among(rows, verdicts.passed)
    return rows, warnings


def _containing(connection: Connection, selection: Selection, rows: Sequence[Any]) -> Ints:
    """Give the ids of the networks that have every triplet and duet of `selection.contains`."""
    ids, pack = sound_pack(connection, with_systems(rows))
    for leaves in selection.contains:
        item = pair_blocks(System([[key for key, _ in leaves]]))
        kept = np.flatnonzero(holding(pack, pack_blocks([item], dict(leaves))))
        ids = ids[kept]
        pack = pack.select(kept)
    return ids
