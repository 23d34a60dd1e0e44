"""Noticing that an SQLite file was moved, replaced or overwritten while it was open.

SQLite would go on with the old file, and with a log that it finds by name. So the log is emptied
after each write, and all of a process's connections are closed before a changed file is used.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, Protocol
from weakref import WeakSet, WeakValueDictionary

from ...errors import StoreDamagedError, StoreUnavailableError

_WATCHES: "WeakValueDictionary[tuple[int, Path], FileWatch]" = WeakValueDictionary()
_creating = Lock()


class _Holder(Protocol):
    def let_go(self, *, moved: bool) -> None:
        """Close every idle connection."""


class _FileState(NamedTuple):
    identity: tuple[int, int]  # the device and the inode
    version: tuple[int, int]  # the time of the last write, and the size


class FileWatch:
    """Each path has one watch, since a process's connections to a file share their locks."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = Lock()
        self._holders: WeakSet[_Holder] = WeakSet()
        self._users = 0
        self._seemed_damaged = False
        self._seen: _FileState | None = None

    @classmethod
    def of(cls, path: Path, holder: _Holder) -> "FileWatch":
        with _creating:
            watch = _WATCHES.setdefault((os.getpid(), path), cls(path))
        with watch._lock:
            watch._holders.add(holder)
        return watch

    @contextmanager
    def using(self) -> Iterator[None]:
        with self._lock:
            state = self._state()
            if self._users:
                self._check(state)
            elif state != self._seen:
                for holder in list(self._holders):
                    holder.let_go(moved=self._has_moved(state))
                self._seen = state
            self._users += 1
        try:
            yield
        except StoreDamagedError:
            self._seemed_damaged = True
            raise
        finally:
            with self._lock:
                self._users -= 1
                if self._seemed_damaged and not self._users:
                    self._start_afresh()

    def _start_afresh(self) -> None:
        """Close all connections, since an overwritten file may only seem to be damaged.

        SQLite keeps the old size in shared memory until no process has the file open.
        """
        self._seemed_damaged = False
        for holder in list(self._holders):
            holder.let_go(moved=False)

    def check(self) -> None:
        """Raise if the connections in use are to a file that no longer has the name."""
        self._check(self._state())

    def _check(self, state: _FileState | None) -> None:
        if self._has_moved(state):
            raise StoreUnavailableError(
                f"{self._path} was moved or replaced while it was in use; try again"
            )

    def _has_moved(self, state: _FileState | None) -> bool:
        if self._seen is None:
            return False
        return state is None or state.identity != self._seen.identity

    def _state(self) -> _FileState | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return _FileState((status.st_dev, status.st_ino), (status.st_mtime_ns, status.st_size))


def empty_log(connection: Any) -> None:
    """Move the log into the file itself, unless a reader needs it. A later write tries again."""
    with suppress(sqlite3.Error):
        (usual_timeout,) = connection.execute("PRAGMA busy_timeout").fetchone()
        connection.execute("PRAGMA busy_timeout = 20")
        try:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        finally:
            connection.execute(f"PRAGMA busy_timeout = {usual_timeout}")
