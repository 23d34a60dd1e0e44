"""Connections to SQLite and PostgreSQL, set up so that both behave alike."""

import math
import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, QueuePool, create_engine, event
from sqlalchemy.exc import OperationalError

from ... import errors, extras, notices
from . import disks
from .location import Location

_SHORT_WAIT_MS = 200
_RETRY_SECONDS = 0.002
_SILENT_WAIT_SECONDS = 3
_LONGEST_TIMEOUT_SECONDS = 2e6  # in milliseconds, this still fits in 32 bits
_LOG_SIZE_LIMIT = 64 << 20
_POSTGRES_DEFAULTS = {
    "connect_timeout": "10",
    "application_name": "arboreal",
    "keepalives_idle": "30",
}


def lock_timeout() -> float:
    """Give the number of seconds that a writer waits for another."""
    try:
        seconds = float(os.environ.get("ARBOREAL_LOCK_TIMEOUT", "60"))
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < _LONGEST_TIMEOUT_SECONDS:
        raise errors.UsageError("ARBOREAL_LOCK_TIMEOUT must be a number of seconds above 0")
    return seconds


def open_engine(location: Location) -> Engine:
    """Connections take the execution option `writes`, which says how their transactions begin."""
    return _sqlite_engine(location.path) if location.path else _postgres_engine(location)


def open_snapshot(name: str, path: Callable[[], Path], mode: str = "ro&immutable=1") -> Engine:
    """Open the file that a frozen version is read from. Each connection asks for its path."""

    def connect() -> sqlite3.Connection:
        uri = f"{disks.sqlite_uri(path())}?mode={mode}"
        return sqlite3.connect(uri, uri=True, check_same_thread=False)

    engine = create_engine("sqlite://", creator=connect, poolclass=NullPool)
    engine.update_execution_options(snapshot=name)
    return engine


def version_of(connection: Connection) -> str | None:
    """Name the frozen version that a connection reads, or give None for a store itself."""
    return connection.get_execution_options().get("snapshot")


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def have_rights_changed(engine: Engine, location: Location) -> bool:
    """Tell whether an SQLite file has become writable or read-only since its engine was made."""
    assert location.path is not None
    was_writable = engine.get_execution_options()["unlocked_file"] is None
    return is_writable(location.path) != was_writable


def file_state(connection: Connection) -> tuple[int, int] | None:
    """If a connection cannot lock its file, give the file's time and size, which show a write."""
    path = connection.get_execution_options().get("unlocked_file")
    if not path:
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def check_steady(connection: Connection) -> None:
    """Raise if what this connection has read may be a mixture of two states of the store."""
    if file_state(connection) != connection.info.get("file_state"):
        raise errors.StoreUnavailableError(
            "the store was changed while this user, who cannot lock it, was reading; try again"
        )


def _sqlite_engine(path: Path) -> Engine:
    writable = is_writable(path)

    def connect() -> sqlite3.Connection:
        mode = "rw" if writable else "ro"
        real_path = path.resolve()  # the log lies beside the file, and not beside a link to it
        logs = (Path(f"{real_path}-wal"), Path(f"{real_path}-journal"))
        if not writable and not any(log.exists() for log in logs):
            mode += "&immutable=1"  # or reading would need to create a log beside the file
        # Without isolation_level=None the driver would commit before each schema change.
        connection = sqlite3.connect(
            f"{disks.sqlite_uri(real_path)}?mode={mode}",
            uri=True,
            isolation_level=None,
            timeout=lock_timeout(),
            check_same_thread=False,
        )
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {_LOG_SIZE_LIMIT}")
        return connection

    pool = {"poolclass": QueuePool, "max_overflow": -1} if writable else {"poolclass": NullPool}
    engine = create_engine("sqlite://", creator=connect, **pool)
    event.listen(engine, "begin", _begin_sqlite)
    engine.update_execution_options(unlocked_file=None if writable else path)
    return engine


def _begin_sqlite(connection: Connection) -> None:
    if not connection.get_execution_options().get("writes"):
        connection.exec_driver_sql("BEGIN")
        return
    # SQLite cannot be interrupted while it waits, so it waits briefly and often, for Ctrl-C's sake.
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_SHORT_WAIT_MS}")
    try:
        _take_write_lock(connection)
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(lock_timeout() * 1000)}")


def _take_write_lock(connection: Connection) -> None:
    """A writer locks at the start, because a read that turns into a write fails without waiting."""
    started = time.monotonic()
    told_user = False
    while True:
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            return
        except OperationalError as error:
            waited = time.monotonic() - started
            if "locked" not in str(error.orig) or waited > lock_timeout():
                raise
            if waited > _SILENT_WAIT_SECONDS and not told_user:
                notices.note("waiting for another writer to finish")
                told_user = True
            time.sleep(_RETRY_SECONDS)


def set_journal(location: Location) -> None:
    """A write-ahead log lets queries run during an ingest, but is unsafe on a network disk."""
    assert location.path is not None
    mode = "DELETE" if disks.on_network_disk(location.path) else "WAL"
    uri = f"{disks.sqlite_uri(location.path)}?mode=rw"
    with (
        suppress(sqlite3.OperationalError),  # in use, so a later writer will do it
        closing(sqlite3.connect(uri, timeout=1, uri=True)) as connection,
    ):
        connection.execute(f"PRAGMA journal_mode = {mode}")


def _postgres_engine(location: Location) -> Engine:
    extras.require("postgres", "a PostgreSQL store")
    set_by_user = {*location.url.query, *location.settings}
    settings: dict[str, Any] = {
        name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in set_by_user
    }
    # Behind a pooler such as PgBouncer each transaction may get another session. So nothing is
    # prepared, and no setting outlasts its transaction.
    settings |= location.settings | {"prepare_threshold": None}
    engine = create_engine(
        location.url,
        connect_args=settings,
        pool_pre_ping=True,
        max_overflow=25,
        client_encoding="utf8",
    )
    # With enable_seqscan on, a plan that was cached while a table was empty would scan the table
    # for every foreign key.
    common_settings = (
        f"SET LOCAL lock_timeout = {math.ceil(lock_timeout() * 1000)}; "
        "SET LOCAL enable_seqscan = off; SET LOCAL jit = off"
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            # A writer that is paused must not hold the store for ever.
            first_statement = "SET LOCAL idle_in_transaction_session_timeout = '5min'"
        else:
            first_statement = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        connection.exec_driver_sql(f"{first_statement}; {common_settings}")

    return engine
