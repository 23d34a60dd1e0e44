"""The method of `Store` that writes a frozen version as one file."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from tempfile import TemporaryFile
from typing import Any

from ...errors import StoreFullError
from ...formats.text.compression import CHUNK
from ...formats.text.whole_file import save
from ...progress import Progress, silent
from ...results.changes import Bundled
from .base import StoreBase


class Depositing(StoreBase):
    def bundle(
        self,
        version: str,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        authors: str | Sequence[str] | None = None,
        licence: str | None = None,
        progress: Progress = silent,
    ) -> Bundled:
        """Write a frozen version as one ZIP file, for an archive such as Zenodo or Dryad.

        The file is an RO-Crate. It has the records in standard formats, sheets, the attachments,
        checksums and a README. The same version and arguments give the same bytes. `ingest`
        restores the version from it.

        Parameters
        ----------
        version : str
            The name of the version, such as "paper@v1".
        path : str or path-like
            The file, which is written completely or not at all.
        title : str, optional
            The title of the deposit. If this, the authors or the licence is missing, a warning
            says so, and none is made up.
        authors : str or list of str, optional
            The name of each author, in order.
        licence : str, optional
            The name or the web address of the licence, such as "CC0-1.0".
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Bundled
            The checksum of the version, and the size and the checksum of the file.

        Raises
        ------
        NotFoundError
            If there is no such version. A collection must first be frozen.
        LimitError
            If a record is too large for a bundle.

        Examples
        --------
        >>> store = arb.Store("bundle.db")
        >>> ingested = store.ingest("examples/genes.nwk", "paper")
        >>> frozen = store.collections.freeze("paper", "v1")
        >>> credits = {"title": "Genes", "authors": ["The tree lab"], "licence": "CC0-1.0"}
        >>> store.bundle("paper@v1", "study.zip", **credits).records
        30
        >>> arb.Store("elsewhere.db").ingest("study.zip").checksum == frozen.checksum
        True
        """
        stream = self._bundle(version, title, authors, licence, progress=progress)
        result: Bundled = next(stream)
        save(stream, path, verbatim=True)
        return result

    def _bundle(
        self,
        version: str,
        title: str | None = None,
        authors: str | Sequence[str] | None = None,
        licence: str | None = None,
        *,
        progress: Progress = silent,
    ) -> Iterator[Any]:
        """Yield a `Bundled`, and then the bytes. A slow reader of them holds up no transaction."""
        from ...store.bundles.deposit import Credits
        from ...store.bundles.writing import version_to_bundle, write_bundle

        credits = Credits.checked(title, authors, licence)
        with TemporaryFile() as file:
            try:
                with (self._database.origin or self._database).read() as connection:
                    stored = version_to_bundle(connection, version)
                    files = write_bundle(stored, credits, file, progress)
                size = file.tell()
                file.seek(0)
            except OSError as error:
                raise StoreFullError(
                    f"the temporary folder cannot be written: {error.strerror}"
                ) from None
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            yield Bundled(version, stored.row.checksum, stored.row.records, files, size, sha256)
            file.seek(0)
            while piece := file.read(CHUNK):
                yield piece
