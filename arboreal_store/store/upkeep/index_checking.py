"""Holding the search indexes on disk against the store."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...errors import ArborealError
from ...phylo.metrics.registry import metric_named
from ...results.changes import Damage
from ...search.index import Index
from ...search.segment import Segment
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..indexes import index_files
from ..indexes.index_folder import IndexFolder
from ..indexes.views import View, caught_up, is_past


def index_damage(connection: Connection, folder: IndexFolder) -> list[Damage]:
    wrong = (path for path in folder.files() if not _is_sound(connection, folder, path))
    return [Damage(f"the search index {path} is damaged", repairable=True) for path in wrong]


def _is_sound(connection: Connection, folder: IndexFolder, path: Path) -> bool:
    """One that no search would use any more is sound, if it is whole."""
    if not (content := index_files.read(path)):
        return not path.exists()
    try:
        with notices.collecting():
            selection = resolve(connection, Filter(**content[0]["filter"]))
        metric = metric_named(content[0]["metric"])
        if index_files.path_of(folder, selection, metric) != path:
            return True
        if not is_past(connection, view := index_files.view_of(metric, *content)):
            return True
        kept, fresh = (caught_up(connection, selection, own) for own in (view, View(Index(metric))))
    except (ArborealError, LookupError, TypeError):  # of another release, or the store is damaged
        return True
    return sorted(_members(kept[0])) == sorted(_members(fresh[0])) and all(
        map(_right_pivots, view.index.parts)
    )


def _members(view: View) -> Iterator[tuple[int, int]]:
    for segment, alive in view.index.parts:
        pack = (part := segment.part(np.flatnonzero(alive))).pack
        for at, (id, size) in enumerate(zip(part.ids.tolist(), pack.size.tolist(), strict=True)):
            yield id, hash((size, pack.taxa_of(at).tobytes(), pack.stream_of(at).tobytes()))


def _right_pivots(part: tuple[Segment, object]) -> bool:
    if not (pivots := (segment := part[0]).pivots):
        return True
    whole = segment.part(np.arange(len(segment.ids)))
    return np.array_equal(
        whole.distances(segment.pivot_part.pack, common_only=False)[0], pivots.distances
    )
