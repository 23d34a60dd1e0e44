"""The search indexes of one process, kept level with the store by reading its history."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from threading import Lock
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from sqlalchemy import Connection, select

from ...phylo.metrics.metric import Metric
from ...search.index import Index
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import Selection
from ..database.location import Location
from . import index_files
from .index_folder import IndexFolder, make_room
from .length_cache import LengthCache
from .views import View, caught_up, is_past

WORTH_SAVING = 1 << 19  # numbers in the streams that had to be read from the store
_VIEWS_KEPT = 4
_history = schema.history.c
_LATEST = select(_history.id, _history.made_at).order_by(_history.id.desc()).limit(1)


class Key(NamedTuple):
    selection: Selection
    metric: Metric


Views = Mapping[Key, View]


def latest_change(connection: Connection) -> tuple[int, str | None]:
    """Give the id and the time of the last entry of the history that this transaction sees."""
    history_id, made_at = connection.execute(_LATEST).first() or (0, None)
    return history_id, made_at


class Indexes:
    """An index for each of the last few selections and metrics, so a search loads only its part."""

    def __init__(self, location: Location) -> None:
        self.views: Views = {}  # replaced as a whole and never changed, so readers need no lock
        self.lengths = LengthCache()  # for the metrics that have no index
        self._folder = IndexFolder(location)
        self._locks: WeakValueDictionary[Key, Any] = WeakValueDictionary()
        self._publishing = Lock()

    def view(
        self, connection: Connection, selection: Selection, metric: Metric, earlier: Views
    ) -> View:
        """Give the view of the selection exactly as this transaction sees it.

        `earlier` is `views` from before the transaction began, so none of those is ahead of it.
        """
        key = Key(selection, metric)
        latest = latest_change(connection)
        history_id, made_at = latest
        earlier_view = earlier.get(key)
        if earlier_view and (earlier_view.history_id, earlier_view.made_at) == latest:
            return earlier_view
        with self._publishing:
            loading = self._locks.setdefault(key, Lock())
        with loading:
            start = self._starting_view(connection, key, earlier_view)
            view, numbers_read = caught_up(connection, selection, start)
            view = replace(view, history_id=history_id, made_at=made_at)
            if numbers_read >= WORTH_SAVING:
                self._save(key, view)
            published = self.views.get(key)
            # Any other view was published by a reader with a later transaction, and must stay.
            if published is None or published is start or published is earlier_view:
                self._publish(key, view)
        return view

    def _starting_view(self, connection: Connection, key: Key, earlier_view: View | None) -> View:
        """Find the newest view that is not ahead of this transaction, in memory or on disk."""
        for view in self.views.get(key), earlier_view:
            if view and is_past(connection, view):
                return view
        view = self._from_disk(key)
        if view and is_past(connection, view):
            return view
        return View(Index(key.metric))

    def _from_disk(self, key: Key) -> View | None:
        path = index_files.path_of(self._folder, key.selection, key.metric)
        if path is None:
            return None
        content = index_files.read(path)
        if content is None:
            return None
        with suppress(OSError):
            os.utime(path)  # so that this file is not the next to be deleted for room
        return index_files.view_of(key.metric, *content)

    def _save(self, key: Key, view: View) -> None:
        if path := index_files.path_of(self._folder, key.selection, key.metric):
            with suppress(OSError):
                make_room(path)
                index_files.save(path, key.selection, view)

    def _publish(self, key: Key, view: View) -> None:
        with self._publishing:
            others = [other for other in self.views if other != key]
            # A view of the whole store takes longest to load, and is let go last.
            others.sort(key=lambda other: other.selection.filter == Filter())
            kept = {other: self.views[other] for other in others[-(_VIEWS_KEPT - 1) :]}
            self.views = kept | {key: view}
