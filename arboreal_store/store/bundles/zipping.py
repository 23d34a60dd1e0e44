"""A ZIP file whose bytes depend only on the names and the contents of its files."""

import hashlib
import stat
from collections.abc import Iterable
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

_NO_TIME = (1980, 1, 1, 0, 0, 0)  # the earliest that the format can hold
_UNIX = 3
_READABLE_FILE = stat.S_IFREG | 0o644


class Written(NamedTuple):
    """A file of the archive."""

    path: str
    about: str  # a sentence for the reader
    media_type: str
    size: int
    sha256: str


class SteadyZip:
    """Writes files piece by piece, and keeps the size and the checksum of each."""

    def __init__(self, file: IO[bytes]) -> None:
        self._archive = ZipFile(file, "w")
        self.files: list[Written] = []

    def add(self, path: str, pieces: Iterable[bytes], about: str, media_type: str) -> None:
        entry = ZipInfo(path, _NO_TIME)
        entry.compress_type = ZIP_DEFLATED
        entry.create_system = _UNIX
        entry.external_attr = _READABLE_FILE << 16
        checksum = hashlib.sha256()
        size = 0
        # The size is not known beforehand, and may be past 4 GiB.
        with self._archive.open(entry, "w", force_zip64=True) as member:
            for piece in pieces:
                checksum.update(piece)
                size += member.write(piece)
        self.files.append(Written(path, about, media_type, size, checksum.hexdigest()))

    def add_text(self, path: str, pieces: Iterable[str], about: str, media_type: str) -> None:
        self.add(path, map(str.encode, pieces), about, media_type)

    def close(self) -> None:
        self._archive.close()
