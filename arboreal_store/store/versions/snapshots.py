"""Reading a version.

A version is read from a snapshot: a small store of its own, derived on first use and cached like a
search index. Every reader works on it unchanged, and none can see what the store has learnt since.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import TYPE_CHECKING, Any, NoReturn

from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import DBAPIError

from ... import notices
from ...errors import StoreFullError, UsageError
from ...version import VERSION
from .. import schema
from ..catalogue.filter import Filter, Where, as_filter, each
from ..catalogue.filter_sql import collection_id
from ..catalogue.version_rows import frozen_error, lookup_version
from ..database import engines, faults
from ..database.transactions import Database
from ..indexes.index_folder import IndexFolder, make_room
from . import building, snapshot_files
from .stored import StoredVersion, find_version

if TYPE_CHECKING:
    from ..indexes.index_cache import Indexes

_SNAPSHOTS_KEPT = 4  # by one store, with their search indexes
_SLOW_TO_BUILD = 5_000  # records


class Snapshot(Database):
    """One version of the store `origin`, as a database that can only be read."""

    def __init__(self, origin: Database, row: Row[Any]) -> None:
        self.name: str = row.name
        self.checksum: str = row.checksum
        self._cached = IndexFolder(origin.location).path(_key(row), ".version")
        self._path = self._cached or self._private_path()
        super().__init__(self._path)
        self.origin = origin
        self._digest = row.digest
        self._checked: tuple[int, int, int] | None = None  # the state of the file at that time
        self._building = Lock()
        with suppress(OSError):
            os.utime(self._path)  # so that this file is not the next to be deleted for room

    @cached_property
    def indexes(self) -> "Indexes":
        from ..indexes.index_cache import Indexes

        return Indexes(self.location)

    @cached_property
    def _engine(self) -> Engine:
        return engines.open_snapshot(self.name, self._sound_path)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise faults.translated(error, self.location) from None

    def write(self, *, create: bool = False) -> NoReturn:
        raise frozen_error(self.name)

    def _sound_path(self) -> Path:
        """Give the file, after making it if it is missing or damaged."""
        with self._building:
            state = _state(self._path)
            if state is None or state != self._checked:
                if not snapshot_files.is_sound(self._path):
                    self._build()
                self._checked = _state(self._path)
            return self._path

    def _build(self) -> None:
        assert self.origin is not None
        with self.origin.read() as connection:
            version = StoredVersion.named(connection, self.name)
            if version.row.digest != self._digest:
                raise UsageError(f"{self.name} was frozen anew while it was in use; try again")
            if len(version.pins) >= _SLOW_TO_BUILD:
                notices.note(f"preparing {self.name} to be read, which is slow only the first time")
            fill = partial(building.fill, version=version)
            if self._path == self._cached:
                with suppress(OSError, DBAPIError):  # the cache may be read-only, or full
                    make_room(self._path)
                    snapshot_files.write(self._path, self.name, fill)
                    return
                self._path = self._private_path()
            try:
                snapshot_files.write(self._path, self.name, fill)
            except OSError as error:
                raise _no_room(self.name, error) from None

    def _private_path(self) -> Path:
        """Give a place in a temporary folder, which lasts as long as this object."""
        try:
            self._folder = TemporaryDirectory(prefix="arboreal-")
        except OSError as error:
            raise _no_room(self.name, error) from None
        return Path(self._folder.name, "snapshot.version")


def _no_room(name: str, error: OSError) -> StoreFullError:
    return StoreFullError(
        f"reading {name} needs the temporary folder, which cannot be written: {error.strerror}"
    )


def _state(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _key(row: Row[Any]) -> str:
    """Name all that a snapshot depends on. The ids stand for the ids of the records."""
    return f"{VERSION} {schema.REVISION} {row.id} {row.created_in} {row.digest} {row.name}"


def snapshot(database: Database, name: str) -> Snapshot:
    """Open the version with this name, which must exist."""
    origin = database.origin or database
    with origin.read() as connection:
        return _kept(origin, find_version(connection, name))


def _kept(database: Database, row: Row[Any]) -> Snapshot:
    key = _key(row)
    kept = database.snapshots.get(key)
    if not isinstance(kept, Snapshot):
        kept = Snapshot(database, row)
        # The whole is replaced and never changed, so threads need no lock.
        others = list(database.snapshots.items())[-(_SNAPSHOTS_KEPT - 1) :]
        database.snapshots = dict([*others, (key, kept)])
    return kept


def source(database: Database, *choices: Where, save_tag: str | None = None) -> Database:
    """Give the database that has the chosen records: a version's snapshot, or the store itself."""
    names = {name for where in choices for name in _collections(where)}
    holder = database
    if database.origin is None and any("@" in name for name in names):
        with database.read() as connection:
            rows = [row for name in sorted(names) if (row := lookup_version(connection, name))]
            if rows:
                _check_alone(connection, rows[0].name, choices)
                holder = _kept(database, rows[0])
    if save_tag and isinstance(holder, Snapshot):
        raise UsageError(f"--save-tag cannot tag the records of {holder.name}, which is frozen")
    return holder


def _collections(where: Where) -> tuple[str, ...]:
    """A list of records' names is not looked into, since it may be an iterator."""
    return each(as_filter(where).collection) if isinstance(where, Filter | str) else ()


def _check_alone(connection: Connection, version: str, choices: tuple[Where, ...]) -> None:
    if all(_collections(where) == (version,) for where in choices):
        return
    for name in (name for where in choices for name in _collections(where)):
        if not lookup_version(connection, name):
            collection_id(connection, name)  # a mistyped name gets its own error
    raise UsageError(
        f"{version} cannot be read together with other records, since a version has its own "
        "names and synonyms; `arboreal collections diff` compares it with another state"
    )
