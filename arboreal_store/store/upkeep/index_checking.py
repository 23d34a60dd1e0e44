"""Comparing the search indexes on disk with the store."""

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
    damaged = (path for path in folder.files() if not _is_sound(connection, folder, path))
    return [Damage(f"the search index {path} is damaged", repairable=True) for path in damaged]


def _is_sound(connection: Connection, folder: IndexFolder, path: Path) -> bool:
    """An index that no search would use any more counts as sound, if its file is whole."""
    content = index_files.read(path)
    if content is None:
        return not path.exists()  # another process may have deleted it for room
    head, arrays = content
    try:
        with notices.collecting():
            selection = resolve(connection, Filter(**head["filter"]))
        metric = metric_named(head["metric"])
        if index_files.path_of(folder, selection, metric) != path:
            return True
        view = index_files.view_of(metric, head, arrays)
        if not is_past(connection, view):
            return True
        from_file, _ = caught_up(connection, selection, view)
        from_store, _ = caught_up(connection, selection, View(Index(metric)))
    except (ArborealError, LookupError, TypeError):  # of another release, or the store is damaged
        return True
    if sorted(_member_hashes(from_file)) != sorted(_member_hashes(from_store)):
        return False
    return all(_has_right_pivots(segment) for segment, _ in view.index.parts)


def _member_hashes(view: View) -> Iterator[tuple[int, int]]:
    """Yield the id of each network in the view, with a hash of all that a search reads of it."""
    for segment, alive in view.index.parts:
        part = segment.part(np.flatnonzero(alive))
        pack = part.pack
        sizes = pack.size.tolist()
        for member, id in enumerate(part.ids.tolist()):
            taxa = pack.taxa_of(member).tobytes()
            stream = pack.stream_of(member).tobytes()
            yield id, hash((sizes[member], taxa, stream))


def _has_right_pivots(segment: Segment) -> bool:
    if not segment.pivots:
        return True
    whole = segment.part(np.arange(len(segment.ids)))
    distances, *_ = whole.distances(segment.pivot_part.pack, common_only=False)
    return np.array_equal(distances, segment.pivots.distances)
