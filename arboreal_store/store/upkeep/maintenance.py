"""Looking after a store as a whole."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection

from ...errors import StoreFullError, StoreMissingError
from ...progress import Progress, silent
from ...results.changes import Checked, Damage, Upgraded
from .. import schema
from ..database.clock import now
from ..database.history import changing
from ..database.transactions import Database, is_older
from ..indexes.index_folder import IndexFolder
from . import archive, checking, transfer


class Maintenance:
    """`store.db`. Backups and copies return the number of rows of each table."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def backup(
        self, path: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Write an archive that does not depend on the database. Others may go on writing."""
        return archive.backup(self._database, Path(path), progress)

    def _archive(self, *, progress: Progress = silent) -> Iterator[dict[str, int] | bytes]:
        """What `backup` returns and then writes, for a daemon's client."""
        with TemporaryDirectory(prefix="arboreal-") as folder:
            yield self.backup(path := Path(folder, "backup.zip"), progress=progress)
            with path.open("rb") as file:
                yield from iter(lambda: file.read(1 << 20), b"")

    def restore(
        self, path: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Fill this store, which must be new or empty, from an archive."""
        return archive.restore(self._database, Path(path), progress)

    def copy(
        self, target: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Copy this store into a new file or an empty database."""
        with closing(Database(target)) as other:
            return transfer.copy(self._database, other, progress)

    def check(self, *, repair: bool = False, progress: Progress = silent) -> Checked:
        """Derive everything again from the records as written, and compare."""
        before, folder = list[Damage](), IndexFolder(self._database.location)

        def of_indexes(connection: Connection) -> list[Damage]:
            if not folder.files():  # so that Numba is not needed
                return []
            from .index_checking import index_damage

            return index_damage(connection, folder)

        if repair:
            with changing(self._database, "repair") as change:
                found = checking.inspect_store(change.connection, progress)
                before = found.damage + of_indexes(change.connection)
                checking.repair(change, found)
            if not before:
                return Checked(True, [], [])
            folder.clear()
        with self._database.read() as connection:
            damage = checking.inspect_store(connection, progress).damage
            damage = damage or of_indexes(connection)
        left = set(damage)
        return Checked(not damage, damage, [each for each in before if each not in left])

    def upgrade(self) -> Upgraded:
        """Bring the store to this release's format, all or nothing, or create an empty one."""
        from ..database.migrating import migrate

        database = self._database
        try:
            with database.unchecked() as connection:
                before = database.revision(connection)
        except StoreMissingError:
            before = None
        if before is not None and not is_older(before):
            database.check_revision(before)
            return Upgraded(before, before, None)
        with database.altering() as connection:
            path = database.location.path
            saved = _copy_file(path, before) if path and before else None
            migrate(connection, schema.REVISION)
        if before:
            with changing(database, "upgrade") as change:
                change.did(f"upgraded the store from format {before} to {schema.REVISION}")
        return Upgraded(before, schema.REVISION, saved)


def _copy_file(path: Path, revision: str) -> str:
    """The caller holds the write lock, so no change can fall between the copy and the upgrade."""
    stamp = "".join(filter(str.isdigit, now()))
    copy = path.with_name(f"{path.name}.format-{revision}.{stamp}.bak")
    try:
        copy.touch(path.stat().st_mode & 0o777)
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
    except (OSError, sqlite3.Error) as error:
        copy.unlink(missing_ok=True)
        raise StoreFullError(
            f"{path} was not upgraded, since no backup could be made: {error}"
        ) from None
    return str(copy)
