"""The files that are kept with records and collections."""

import builtins
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from tempfile import TemporaryFile

from ..formats.text.attached import to_attach
from ..progress import Progress, silent
from ..results.catalogue import Attachment
from ..results.changes import Attached
from ..store.catalogue import attaching
from ..store.catalogue.attachment_rows import find_owner
from ..store.database import caller
from ..store.database.history import changing
from ..store.database.transactions import Database
from ..store.records import file_contents
from ..store.records.access import lookup
from ..store.versions.snapshots import source
from ..store.versions.stored import bytes_with_checksum
from .arguments import Files, each_file
from .attachments_base import AttachmentsBase


class Attachments(AttachmentsBase):
    """The files that are kept with records and collections, as `store.attachments`.

    Equal content is stored once. A file may have up to 4 GiB, and is never held in memory.

    Examples
    --------
    >>> store = arb.Store("attachments.db")
    >>> ingested = store.ingest("examples/genes.nwk", "genes")
    >>> store.attachments.add("genes/1", "examples/distances.csv").added
    ['distances.csv']
    >>> [(file.record, file.name) for file in store.attachments.list()]
    [('genes/1', 'distances.csv')]
    >>> [path.name for path in store.attachments.save("genes/1", "files")]
    ['distances.csv']
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        name: str,
        files: Files,
        *,
        collection: bool = False,
        file_name: str | None = None,
        replace: bool = False,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Attached:
        """Attach files to a record or a collection. Either all of them are attached, or none.

        Parameters
        ----------
        name : str
            The name of a record, or else of a collection.
        files : path, (name, binary stream), or a list of these
            The files, which keep their names without the folder. An archive is not unpacked.
        collection : bool, default False
            `name` means the collection, even if a record has that name too.
        file_name : str, optional
            Another name for a single file.
        replace : bool, default False
            If another file is attached under the same name, remove that one.
        dry_run : bool, default False
            Report what would happen, and change nothing.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Attached
            Which files are new, which replaced another, and which were already there.

        Raises
        ------
        NotFoundError
            If there is no such record or collection.
        ConflictError
            If another file is attached under the same name, and `replace` is not set.
        InputError
            If a file cannot be read or is too large, or if its name is not that of a plain file.
        """
        with ExitStack() as stack:
            sources = to_attach(each_file(files), file_name, stack)
            self._check_owner(name, collection)
            spool = stack.enter_context(TemporaryFile(prefix="arboreal-"))
            staged = [file_contents.stage(file, spool, progress) for file in sources]
            with changing(self._database, "attach", dry_run=dry_run) as change:
                return attaching.attach(change, name, collection, staged, replace, progress)

    def _check_owner(self, name: str, collection: bool) -> None:
        """Refuse a mistyped name before gigabytes are read."""
        with self._database.read() as connection:
            find_owner(connection, name, collection)

    def list(
        self, name: str | None = None, *, collection: bool = False, removed: bool = False
    ) -> builtins.list[Attachment]:
        """List attached files.

        Parameters
        ----------
        name : str, optional
            The name of a record, or else of a collection. Default: list the files of all
            collections, and of all records that are not in the trash.
        collection : bool, default False
            `name` means the collection, even if a record has that name too. Without a `name`,
            list only the files of collections.
        removed : bool, default False
            List instead the files that were removed or replaced, and have not been purged.

        Returns
        -------
        list of Attachment
            The files of collections and then those of records, in order of name.

        Raises
        ------
        NotFoundError
            If there is no such record or collection.
        """
        with self._source(name, collection).read() as connection:
            return [*attaching.listed(connection, name, collection, removed).values()]

    def read(self, name: str, file_name: str, *, collection: bool = False) -> Iterator[bytes]:
        """Read an attached file back, byte for byte.

        Parameters
        ----------
        name : str
            The name of a record, or else of a collection.
        file_name : str
            The name of the attached file.
        collection : bool, default False
            `name` means the collection, even if a record has that name too.

        Yields
        ------
        bytes
            The file, piece by piece. Each piece has been checked.

        Raises
        ------
        NotFoundError
            If there is no such record, collection or file.
        StoreDamagedError
            If the next piece is damaged, or if after the last piece the checksum differs.
        """
        database = self._source(name, collection)
        with database.read() as connection:
            if database.origin is None:
                yield from attaching.read(connection, name, collection, file_name)
                return
            checksum = attaching.checksum_of(connection, name, collection, file_name)
        with database.origin.read() as connection:  # a snapshot only lists the files
            yield from bytes_with_checksum(connection, checksum, file_name)

    def _source(self, name: str | None, collection: bool) -> Database:
        """Give a version's snapshot if the name means a version, and otherwise the store."""
        if name is None or "@" not in name:
            return self._database
        with self._database.read() as connection:
            is_record = not collection and lookup(connection, name)
        return self._database if is_record else source(self._database, name)

    def remove(
        self,
        name: str,
        file_names: str | Sequence[str],
        *,
        collection: bool = False,
        dry_run: bool = False,
    ) -> int:
        """Take files off a record or a collection. `Store.undo` brings them back until a `purge`.

        Parameters
        ----------
        name : str
            The name of a record, or else of a collection.
        file_names : str or list of str
            The names of the attached files.
        collection : bool, default False
            `name` means the collection, even if a record has that name too.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many files were removed.

        Raises
        ------
        NotFoundError
            If there is no such record, collection or file.
        """
        with changing(self._database, "detach", dry_run=dry_run) as change:
            return attaching.remove(change, name, collection, file_names)

    # A daemon's client calls these two halves of `purge`, and asks its user in between.

    def _to_purge(self, name: str | None, collection: bool) -> Sequence[int]:
        caller.require("purge")
        with self._database.read() as connection:
            return [*attaching.listed(connection, name, collection, removed=True)]

    def _purge(self, ids: Sequence[int], dry_run: bool) -> int:
        caller.require("purge")
        with changing(self._database, "purge", dry_run=dry_run) as change:
            return attaching.delete_for_good(change, ids)
