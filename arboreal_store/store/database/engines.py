"""Connections to SQLite and PostgreSQL, set up so that both behave alike."""

import math
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, QueuePool, create_engine, event
from sqlalchemy.exc import OperationalError

from ... import errors, extras, notices
from . import disks
from .location import Location

_BRIEFLY_MS = 200


def lock_timeout() -> float:
    """How many seconds a writer waits for another."""
    try:
        seconds = float(os.environ.get("ARBOREAL_LOCK_TIMEOUT", "60"))
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < 2e6:
        raise errors.UsageError("ARBOREAL_LOCK_TIMEOUT must be a number of seconds above 0")
    return seconds


def open_engine(location: Location) -> Engine:
    """Connections take the execution option `writes`, which says how their transactions begin."""
    return _sqlite(location.path) if location.path else _postgres(location)


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def file_state(connection: Connection) -> tuple[int, int] | None:
    """For a connection that cannot lock its file: what any write to that file would change."""
    if not (path := connection.get_execution_options().get("unlocked_file")):
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def check_steady(connection: Connection) -> None:
    """Raise if what this connection has read may be a mixture of two states of the store."""
    if file_state(connection) != connection.info.get("file_state"):
        raise errors.StoreUnavailableError(
            "the store was changed while this user, who cannot lock it, was reading; try again"
        )


def _sqlite(path: Path) -> Engine:
    writable = is_writable(path)

    def connect() -> sqlite3.Connection:
        mode = "rw" if writable else "ro"
        real = path.resolve()  # the log lies beside the file, and not beside a link to it
        if not writable and not any(Path(f"{real}-{end}").exists() for end in ("wal", "journal")):
            mode += "&immutable=1"  # or reading would need to create a log beside the file
        # Without isolation_level=None the driver would commit before each schema change.
        connection = sqlite3.connect(
            f"{disks.sqlite_uri(real)}?mode={mode}",
            uri=True,
            isolation_level=None,
            timeout=lock_timeout(),
            check_same_thread=False,
        )
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA journal_size_limit = 67108864")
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
    # A read that turned into a write would fail at once. Short waits let Ctrl-C through.
    started, said = time.monotonic(), False
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_BRIEFLY_MS}")
    try:
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                waited = time.monotonic() - started
                if "locked" not in str(error.orig) or waited > lock_timeout():
                    raise
                if waited > 3 and not said:
                    notices.note("waiting for another writer to finish")
                    said = True
                time.sleep(0.002)
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(lock_timeout() * 1000)}")


def set_journal(location: Location) -> None:
    """A write-ahead log lets queries run during an ingest, but is unsafe on a network disk."""
    assert location.path is not None
    wanted = "DELETE" if disks.on_network_disk(location.path) else "WAL"
    uri = f"{disks.sqlite_uri(location.path)}?mode=rw"
    with (
        suppress(sqlite3.OperationalError),  # in use, so a later writer will do it
        closing(sqlite3.connect(uri, timeout=1, uri=True)) as connection,
    ):
        connection.execute(f"PRAGMA journal_mode = {wanted}")


def _postgres(location: Location) -> Engine:
    extras.require("postgres", "a PostgreSQL store")
    defaults = {"connect_timeout": "10", "application_name": "arboreal", "keepalives_idle": "30"}
    given = {*location.url.query, *location.settings}
    settings: dict[str, Any] = {name: v for name, v in defaults.items() if name not in given}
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
    # Without enable_seqscan, a plan that was cached while a table was empty would scan it for
    # every foreign key.
    always = (
        f"SET LOCAL lock_timeout = {math.ceil(lock_timeout() * 1000)}; "
        "SET LOCAL enable_seqscan = off; SET LOCAL jit = off"
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            # A writer that is paused must not hold the store for ever.
            own = "SET LOCAL idle_in_transaction_session_timeout = '5min'"
        else:
            own = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        connection.exec_driver_sql(f"{own}; {always}")

    return engine
