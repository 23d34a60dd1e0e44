"""Looking after a store as a whole."""

import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection

from ...progress import Progress, silent
from ...results.changes import Checked, Damage, Upgraded
from ..database.history import changing
from ..database.transactions import Database
from ..indexes.index_folder import IndexFolder
from . import archive, checking, transfer, upgrading

_BYTES_PER_PIECE = 1 << 20


class Maintenance:
    """Backups, copies, checks and upgrades of a whole store, as `store.db`.

    Examples
    --------
    >>> store = arb.Store("original.db")
    >>> ingested = store.ingest("examples/genes.nwk")
    >>> store.db.backup("backup.zip")["record"]
    30
    >>> restored = arb.Store("restored.db")
    >>> row_counts = restored.db.restore("backup.zip")
    >>> restored.db.check().damage
    []
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def backup(
        self, path: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Write the whole store to a ZIP archive, which either kind of database can restore.

        Others may go on writing meanwhile. The archive holds the store as it was at the start.

        Parameters
        ----------
        path : str or path-like
            The archive to write.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        dict of str to int
            The number of rows that were saved of each table.

        Raises
        ------
        StoreMissingError
            If the store does not exist.
        """
        return archive.backup(self._database, Path(path), progress)

    def _archive(self, *, progress: Progress = silent) -> Iterator[dict[str, int] | bytes]:
        """Make a backup for a daemon's client: yield the row counts, and then the bytes."""
        with TemporaryDirectory(prefix="arboreal-") as folder:
            path = Path(folder, "backup.zip")
            yield self.backup(path, progress=progress)
            with path.open("rb") as file:
                while piece := file.read(_BYTES_PER_PIECE):
                    yield piece

    def restore(
        self, path: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Fill this store, which must be new or empty, from a backup.

        Either all is restored, or nothing. A backup in an older format is upgraded.

        Parameters
        ----------
        path : str or path-like
            An archive that `backup` wrote.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        dict of str to int
            The number of rows that were loaded into each table.

        Raises
        ------
        ConflictError
            If this store is not empty.
        InputError
            If the file cannot be read, is not a backup, or is damaged.
        StoreTooNewError
            If the backup is in the format of a later release.
        """
        return archive.restore(self._database, Path(path), progress)

    def copy(
        self, target: str | os.PathLike[str], *, progress: Progress = silent
    ) -> dict[str, int]:
        """Copy this store into a new SQLite file or an empty PostgreSQL database.

        Parameters
        ----------
        target : str or path-like
            The path of the file, or a ``postgresql://`` URL.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        dict of str to int
            The number of rows that were copied of each table.

        Raises
        ------
        ConflictError
            If the target is a store that is not empty.
        StoreForeignError
            If the target belongs to another program.
        """
        with closing(Database(target)) as other:
            return transfer.copy(self._database, other, progress)

    def check(self, *, repair: bool = False, progress: Progress = silent) -> Checked:
        """Look for damage, by deriving everything again from the records as written.

        Parameters
        ----------
        repair : bool, default False
            Rebuild whatever is damaged and can be derived, such as triplets and search indexes.
            The damaged content of a record cannot be rebuilt.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Checked
            Whether the store is sound, the damage that remains, and the damage that was repaired.

        Raises
        ------
        StoreDamagedError
            If the database is too damaged to be read.
        """
        folder = IndexFolder(self._database.location)
        before_repair: list[Damage] = []
        if repair:
            with changing(self._database, "repair") as change:
                findings = checking.inspect_store(change.connection, progress)
                before_repair = findings.damage + _index_damage(change.connection, folder)
                checking.repair(change, findings)
            if not before_repair:
                return Checked(True, [], [])
            folder.clear()
        with self._database.read() as connection:
            damage = checking.inspect_store(connection, progress).damage
            if not damage:
                damage = _index_damage(connection, folder)
        remaining = set(damage)
        repaired = [fault for fault in before_repair if fault not in remaining]
        return Checked(not damage, damage, repaired)

    def upgrade(self, *, progress: Progress = silent) -> Upgraded:
        """Bring the store to this release's format, or create an empty store if there is none.

        Either the whole store is upgraded, or nothing changes. An SQLite file is first copied to
        a backup beside it. Afterwards the room that the old format took goes back to the disk.

        Parameters
        ----------
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Upgraded
            The formats before and after, and the path of the backup if one was made.

        Raises
        ------
        StoreTooNewError
            If the store is in the format of a later release.
        StoreFullError
            If the disk has no room for the backup and the upgrade.
        """
        return upgrading.upgrade(self._database, progress)


def _index_damage(connection: Connection, folder: IndexFolder) -> list[Damage]:
    if not folder.files():  # so that Numba is not needed
        return []
    from .index_checking import index_damage

    return index_damage(connection, folder)
