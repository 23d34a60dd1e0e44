"""The methods of `store.attachments` that run on the user's side, also for a daemon's client."""

import builtins
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..errors import ArborealError, not_found
from ..formats.text.attached import free_place, write_checked
from ..progress import Progress, silent
from ..results.catalogue import Attachment
from ..store.catalogue.filter import each


class AttachmentsBase(ABC):
    @abstractmethod
    def list(self, name: str, *, collection: bool) -> builtins.list[Attachment]: ...

    @abstractmethod
    def read(self, name: str, file_name: str, *, collection: bool) -> Iterator[bytes]: ...

    @abstractmethod
    def _to_purge(self, name: str | None, collection: bool) -> Sequence[int]: ...

    @abstractmethod
    def _purge(self, ids: Sequence[int], dry_run: bool) -> int: ...

    def save(
        self,
        name: str,
        folder: str | os.PathLike[str],
        file_names: str | Sequence[str] | None = None,
        *,
        collection: bool = False,
        progress: Progress = silent,
    ) -> builtins.list[Path]:
        """Write attached files into a folder, each under its name.

        Nothing is overwritten, and a file appears only once it is complete and has been checked.

        Parameters
        ----------
        name : str
            The name of a record, or else of a collection.
        folder : str or path-like
            The folder, which is created if it does not exist.
        file_names : str or list of str, optional
            The names of the attached files. Default: all of them.
        collection : bool, default False
            `name` means the collection, even if a record has that name too.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        list of Path
            The files in the folder, including those that were there with the right content.

        Raises
        ------
        NotFoundError
            If there is no such record, collection or file.
        ConflictError
            If the folder has something else under the name of a file.
        StoreDamagedError
            If a file is damaged. That file is not written.
        """
        files = self._chosen(name, collection, file_names)
        target = Path(folder)
        try:
            missing = [file for file in files if free_place(target, file.name, file.sha256)]
            target.mkdir(parents=True, exist_ok=True)
            for file in missing:
                # Where case makes no difference, an earlier file may have taken the place by now.
                if path := free_place(target, file.name, file.sha256):
                    pieces = self.read(name, file.name, collection=file.record is None)
                    write_checked(_reporting(pieces, file, progress), path, file.sha256)
        except OSError as error:
            raise ArborealError(f"{target} cannot be written: {error.strerror}") from None
        return [target / file.name for file in files]

    def _chosen(
        self, name: str, collection: bool, file_names: str | Sequence[str] | None
    ) -> builtins.list[Attachment]:
        files = {file.name: file for file in self.list(name, collection=collection)}
        wanted = dict.fromkeys(files if file_names is None else each(file_names))
        for file_name in wanted:
            if file_name not in files:
                raise not_found(f"attachment of {name}", file_name, files)
        return [files[file_name] for file_name in wanted]

    def purge(
        self,
        name: str | None = None,
        *,
        collection: bool = False,
        confirm: Callable[[int], bool] | None = None,
        dry_run: bool = False,
    ) -> int:
        """Delete for good the files that were removed or replaced. This cannot be undone.

        Content that another attachment has too is kept.

        Parameters
        ----------
        name : str, optional
            The name of a record, or else of a collection. Default: purge all removed files.
        collection : bool, default False
            `name` means the collection, even if a record has that name too. Without a `name`,
            purge only the files of collections.
        confirm : callable, optional
            Called first with the number of files. Nothing is deleted unless it returns True.
        dry_run : bool, default False
            Report what would happen, and change nothing. `confirm` is not called.

        Returns
        -------
        int
            How many files were deleted.

        Raises
        ------
        NotFoundError
            If there is no such record or collection.
        AccessError
            If the store is reached through a daemon, with a token that may not purge.
        """
        ids = self._to_purge(name, collection)
        if not ids:
            return 0
        if confirm and not dry_run and not confirm(len(ids)):
            return 0
        return self._purge(ids, dry_run)


def _reporting(pieces: Iterator[bytes], file: Attachment, progress: Progress) -> Iterator[bytes]:
    written = 0
    for piece in pieces:
        written += len(piece)
        progress(f"writing {file.name}", written / max(written, file.size))
        yield piece
