"""The search indexes of one process, kept level with the store by reading its history."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from threading import Lock
from typing import Any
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
from .views import View, caught_up, is_past

WORTH_SAVING = 1 << 19  # numbers in the streams that had to be read from the store
_VIEWS_KEPT = 4
_history = schema.history.c
_LATEST = select(_history.id, _history.made_at).order_by(_history.id.desc()).limit(1)

Key = tuple[Selection, Metric]
Views = Mapping[Key, View]


class Indexes:
    """An index for each of the last few selections and metrics, so a search pays for its own."""

    def __init__(self, location: Location) -> None:
        self.views: Views = {}  # replaced, and never changed
        self._folder = IndexFolder(location)
        self._locks: WeakValueDictionary[Key, Any] = WeakValueDictionary()
        self._publishing = Lock()

    def view(
        self, connection: Connection, selection: Selection, metric: Metric, earlier: Views
    ) -> View:
        """The selection exactly as this transaction sees it.

        `earlier` is `views` from before the transaction began, so none of those is ahead of it.
        """
        key = selection, metric
        now: Any = tuple(connection.execute(_LATEST).first() or (0, None))
        if (view := earlier.get(key)) and (view.history_id, view.made_at) == now:
            return view
        with self._publishing:
            loading = self._locks.setdefault(key, Lock())
        with loading:
            known = (own for own in (self.views.get(key), view) if own and is_past(connection, own))
            start = next(known, None) or self._from_disk(connection, *key)
            result, read = caught_up(connection, selection, start)
            result = replace(result, history_id=now[0], made_at=now[1])
            if read >= WORTH_SAVING and (path := index_files.path_of(self._folder, *key)):
                with suppress(OSError):
                    make_room(path)
                    index_files.save(path, selection, result)
            newest = self.views.get(key)
            if newest is start or newest is view or not newest:  # else a later reader's is there
                self._publish(key, result)
        return result

    def _from_disk(self, connection: Connection, selection: Selection, metric: Metric) -> View:
        path = index_files.path_of(self._folder, selection, metric)
        if not path or not (content := index_files.read(path)):
            return View(Index(metric))
        with suppress(OSError):
            os.utime(path)  # so that it is not the next to make room
        view = index_files.view_of(metric, *content)
        return view if is_past(connection, view) else View(Index(metric))

    def _publish(self, key: Key, view: View) -> None:
        with self._publishing:
            others = [item for item in self.views.items() if item[0] != key]
            # A view of the whole store is the dearest to load, and is let go last.
            others.sort(key=lambda item: item[0][0].filter == Filter())
            self.views = dict([*others[1 - _VIEWS_KEPT :], (key, view)])
