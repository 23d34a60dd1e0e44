"""Bringing a store to this release's format, with a way back and without wasted room."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from ... import notices
from ...errors import StoreFullError, StoreMissingError
from ...progress import Progress
from ...results.changes import Upgraded
from .. import schema
from ..database.clock import now
from ..database.history import changing
from ..database.transactions import Database, is_older
from ..database.watch import empty_log

_ROOM_NEEDED = 2  # times the store: once for its backup, and once for the log of the changes
_PAGES_PER_STEP = 4096
_FREE_SHARE_WORTH_COMPACTING = 0.25
_REWRITTEN_TABLES = (schema.topology, schema.taxon_set, schema.record_chunk, schema.revision_chunk)


def upgrade(database: Database, progress: Progress) -> Upgraded:
    from ..database.migrating import migrate

    try:
        with database.unchecked() as connection:
            before = database.revision(connection)
    except StoreMissingError:
        before = None
    if before is not None and not is_older(before):
        database.check_revision(before)
        if _is_mostly_free(database):  # as after an upgrade that was stopped at its last step
            compact(database, progress)
        return Upgraded(before, before, None)

    backup = None
    with database.altering() as connection:
        if (path := database.location.path) and before:
            _check_room(connection, path)
            backup = _copy_file(path, before, progress)
        migrate(connection, schema.REVISION, progress)
    if before:
        with changing(database, "upgrade") as change:
            change.did(f"upgraded the store from format {before} to {schema.REVISION}")
        compact(database, progress)
    return Upgraded(before, schema.REVISION, backup)


def _pragma(connection: Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())


def _check_room(connection: Connection, path: Path) -> None:
    needed = _ROOM_NEEDED * _pragma(connection, "page_count") * _pragma(connection, "page_size")
    free = shutil.disk_usage(path.resolve().parent).free
    if free < needed:
        raise StoreFullError(
            f"{path} was not upgraded, since that needs {needed / 1e6:,.1f} MB for a backup and "
            f"for its work, and the disk has {free / 1e6:,.1f} MB free; free some space, or move "
            "the file to another disk"
        )


def _copy_file(path: Path, revision: str, progress: Progress) -> str:
    """The caller holds the write lock, so no change can fall between the copy and the upgrade."""
    stamp = "".join(filter(str.isdigit, now()))
    copy = path.with_name(f"{path.name}.format-{revision}.{stamp}.bak")
    unfinished = path.with_name(f"{path.name}.unfinished")  # so that no kill leaves half a backup

    def report(_status: int, remaining: int, total: int) -> None:
        progress("backing up", 1 - remaining / total)

    try:
        unfinished.unlink(missing_ok=True)
        unfinished.touch(path.stat().st_mode & 0o777)
        with closing(sqlite3.connect(path)) as old, closing(sqlite3.connect(unfinished)) as new:
            new.execute("PRAGMA journal_mode = OFF")
            old.backup(new, pages=_PAGES_PER_STEP, progress=report)
        unfinished.replace(copy)
    except (OSError, sqlite3.Error) as error:
        raise StoreFullError(
            f"{path} was not upgraded, since no backup could be made: {error}"
        ) from None
    finally:
        unfinished.unlink(missing_ok=True)
    return str(copy)


def _is_mostly_free(database: Database) -> bool:
    if not database.location.path:
        return False
    with database.read() as connection:
        free = _pragma(connection, "freelist_count")
        return free > _FREE_SHARE_WORTH_COMPACTING * _pragma(connection, "page_count")


def compact(database: Database, progress: Progress) -> None:
    """Give the room that an upgrade freed back to the disk. The store is whole if this fails."""
    progress("compacting", 0)
    with database.unchecked() as connection:
        # The driver is used directly, since no transaction may be open.
        driver: Any = connection.connection.driver_connection
        try:
            if database.location.path:
                driver.execute("VACUUM")
                empty_log(driver)
            else:
                driver.autocommit = True
                tables = ", ".join(table.name for table in _REWRITTEN_TABLES)
                driver.execute(f"VACUUM (FULL, ANALYZE, SKIP_LOCKED) {tables}")
        except connection.dialect.loaded_dbapi.Error as error:
            again = "; `arboreal db upgrade` tries again" if database.location.path else ""
            notices.warn(f"the store is whole, but it could not be made smaller ({error}){again}")
        finally:
            connection.invalidate()  # so that the pool never hands it out
