"""Opening a store, and its transactions."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property

from sqlalchemy import (
    Column,
    Connection,
    Engine,
    MetaData,
    PrimaryKeyConstraint,
    QueuePool,
    String,
    Table,
    insert,
    inspect,
    text,
    update,
)
from sqlalchemy.exc import DBAPIError, TimeoutError

from ... import errors
from ...formats.text.whole_file import SQLITE_MAGIC
from .. import schema, views
from . import caller, engines, faults, requests
from .location import Location, locate
from .watch import FileWatch, empty_log

_SCHEMA_LOCK = 0x41524252  # PostgreSQL's advisory lock for creating and upgrading
_LONG_WRITE_SECONDS = 0.5
_STORED_REVISION = text("SELECT version_num FROM alembic_version")


class Database:
    """Nothing is touched until a transaction is asked for, and only a write creates the store."""

    def __init__(self, location: str | os.PathLike[str] | None) -> None:
        self.location: Location = locate(location)
        # A frozen version is read from a database of its own. See `versions/snapshots.py`.
        self.origin: Database | None = None  # for such a snapshot, the store that has the version
        self.snapshots: dict[str, Database] = {}
        self._readable = False  # whether the checks before a first read have passed
        self._writable = False  # likewise for a first write
        self._was_there = False  # whether the store has ever been read
        path = self.location.path
        self._watch = FileWatch.of(path, self) if path else None

    @cached_property
    def _engine(self) -> Engine:
        return engines.open_engine(self.location)

    def close(self) -> None:
        if engine := vars(self).pop("_engine", None):
            engine.dispose()
        self._readable = self._writable = self._was_there = False
        self.snapshots = {}

    def let_go(self, *, moved: bool) -> None:
        """Close all connections to an SQLite file that has changed. None of them is in use."""
        if engine := vars(self).get("_engine"):
            if moved and isinstance(engine.pool, QueuePool) and engine.pool.checkedin():
                with suppress(DBAPIError), engine.connect() as old:
                    empty_log(old.connection.driver_connection)  # the log is the old file's
            engine.dispose()
            # Every write changes the file, and a new engine would compile each statement again.
            if moved or engines.have_rights_changed(engine, self.location):
                vars(self).pop("_engine", None)
        self._readable = False
        if moved:
            self._writable = False

    def keep_up(self) -> None:
        """Let go of a file that has been replaced. A process that is long idle should call this."""
        if self._watch:
            with suppress(errors.StoreError), self._watch.using():
                pass

    def exists(self) -> bool:
        try:
            with self.read():
                return True
        except errors.StoreMissingError:
            return False

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Begin a transaction that sees one unchanging state of the store."""
        with self.unchecked() as connection:
            if not self._readable:
                self.check_revision(self.revision(connection))
                self._readable = self._was_there = True
            yield connection

    @contextmanager
    def write(self, *, create: bool = False) -> Iterator[Connection]:
        """Begin a transaction that commits as a whole when the block ends, or not at all."""
        caller.require("write")
        if not self._writable:
            self._prepare_to_write(create)
        request = caller.request.get()
        turn = request.turn if request else nullcontext()
        with turn, self.unchecked(writes=True) as connection:
            started = time.monotonic()
            # Another release may have upgraded the store since this process opened it.
            self.check_revision(connection.scalar(_STORED_REVISION))
            yield connection
            if request and not request.noted:
                requests.note(connection, request)
            seconds_locked = time.monotonic() - started
            if self.location.path and seconds_locked > _LONG_WRITE_SECONDS:
                _extend_leases(connection, seconds_locked)
            self._commit(connection)
            if request:
                request.noted = True

    def _commit(self, connection: Connection) -> None:
        """A change to a file that has lost its name is never reported as made."""
        if self._watch:
            self._watch.check()
        connection.commit()
        if self._watch:
            empty_log(connection.connection.driver_connection)
            self._watch.check()

    @contextmanager
    def unchecked(self, *, writes: bool = False) -> Iterator[Connection]:
        """Connect to whatever is there, store or not, and turn the driver's errors into ours."""
        with self._watch.using() if self._watch else nullcontext():
            if self.location.path and not self._readable:
                self._check_file()
            try:
                with self._engine.connect() as connection:
                    if state := engines.file_state(connection):
                        connection.info["file_state"] = state
                    try:
                        yield connection.execution_options(writes=writes)
                    finally:
                        if state:
                            engines.check_steady(connection)
            except (DBAPIError, TimeoutError, sqlite3.Error) as error:
                raise faults.translated(error, self.location) from None

    @contextmanager
    def altering(self) -> Iterator[Connection]:
        """Begin a transaction for changes to the schema, and create an SQLite file if need be."""
        if path := self.location.path:
            try:
                if not path.exists():
                    path.touch()
            except OSError as error:
                raise errors.StoreError(f"{path} cannot be created: {error.strerror}") from None
            if not engines.is_writable(path):
                raise faults.read_only(self.location)
        with self.unchecked(writes=True) as connection:
            if not path:
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})"))
                yield connection
                connection.commit()
                return
            cursor = connection.connection.cursor()
            # With foreign keys on, rebuilding a table would delete its cascading children.
            cursor.execute("PRAGMA foreign_keys = OFF")
            # Otherwise a user's view of a table that is being rebuilt would stop the change.
            cursor.execute("PRAGMA legacy_alter_table = ON")
            # Some builds would write zeros over a dropped table, and all of them through the log.
            cursor.execute("PRAGMA secure_delete = OFF")
            try:
                connection.begin()
                yield connection
                _check_foreign_keys(connection)
                self._commit(connection)
            finally:
                connection.invalidate()  # so that the pool never hands it out

    def revision(self, connection: Connection) -> str | None:
        """Give the revision of the schema, or None for an empty database."""
        tables = set(inspect(connection).get_table_names())
        if not tables:
            return None
        if schema.counter.name not in tables:
            raise self._foreign_error()
        revision = connection.scalar(_STORED_REVISION)
        if revision is None:
            raise errors.StoreDamagedError(f"{self.location} is damaged: its revision is lost")
        return str(revision)

    def check_revision(self, revision: str | None) -> None:
        if revision is None:
            raise self._missing_error()
        if is_older(revision):
            raise errors.StoreTooOldError(
                f"{self.location} is in the older format {revision}; run `arboreal db upgrade`"
            )
        if revision != schema.REVISION:
            raise errors.StoreTooNewError(
                f"{self.location} is in format {revision}, from a newer release than this one, "
                f"which knows up to {schema.REVISION}; upgrade arboreal-store"
            )

    def _prepare_to_write(self, create: bool) -> None:
        if create and not self.exists():
            with self.altering() as connection:
                if self.revision(connection) is None:  # another process may have been quicker
                    _create(connection)
        with self.read():
            pass
        if self.location.path:
            if not engines.is_writable(self.location.path):
                raise faults.read_only(self.location)
            with self.unchecked():
                engines.set_journal(self.location)
        self._writable = True

    def _check_file(self) -> None:
        path = self.location.path
        assert path is not None
        try:
            if not path.exists() and self._was_there:
                # A new, empty store would take writes that are lost when the file is put back.
                raise errors.StoreUnavailableError(
                    f"{path} was moved or deleted while it was in use; put it back"
                )
            if not path.exists():
                raise self._missing_error()
            # Closing a file drops all of a process's locks on it, so ours are never opened raw.
            if not path.is_file() or not os.access(path, os.R_OK):
                raise errors.StoreError(f"{path} is not a file that this user can read")
            with self._engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA schema_version")
        except OSError as error:
            raise errors.StoreError(f"{path} cannot be opened: {error.strerror}") from None
        except (DBAPIError, sqlite3.Error) as error:
            if "not a database" in str(error):
                with path.open("rb") as file:
                    if file.read(len(SQLITE_MAGIC)) != SQLITE_MAGIC:
                        raise self._foreign_error() from None
            raise faults.translated(error, self.location) from None

    def _missing_error(self) -> errors.StoreMissingError:
        return errors.StoreMissingError(
            f"there is no store at {self.location}; `arboreal ingest` creates one, "
            "and --db or ARBOREAL_DB names another"
        )

    def _foreign_error(self) -> errors.StoreForeignError:
        return errors.StoreForeignError(
            f"{self.location} is not an Arboreal store, and was left as it is; "
            "name another with --db"
        )


def _extend_leases(connection: Connection, seconds: float) -> None:
    """SQLite has one writer at a time, so nobody could renew a lease during a long write."""
    job = schema.job.c
    daemon = schema.daemon.c
    running = update(schema.job).where(job.state == "running")
    connection.execute(running.values(lease_ends=job.lease_ends + seconds))
    connection.execute(update(schema.daemon).values(alive_until=daemon.alive_until + seconds))


def _check_foreign_keys(connection: Connection) -> None:
    if broken := connection.execute(text("PRAGMA foreign_key_check")).first():
        raise errors.StoreDamagedError(
            f"a row of {broken.table} refers to a missing {broken.parent}; nothing was changed"
        )


def _create(connection: Connection) -> None:
    """Build what the migrations would, without the third of a second that Alembic takes to load."""
    schema.metadata.create_all(connection, checkfirst=False)
    views.create(connection)
    counters = [{"name": table.name, "value": 0} for table in schema.COUNTED]
    connection.execute(insert(schema.counter), counters)
    version = Table(
        "alembic_version",
        MetaData(),
        Column("version_num", String(32), nullable=False),
        PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
    )
    version.create(connection)
    connection.execute(insert(version).values(version_num=schema.REVISION))


def is_older(revision: str) -> bool:
    """Revisions are numbered in four digits."""
    return len(revision) == 4 and revision.isdigit() and revision < schema.REVISION
