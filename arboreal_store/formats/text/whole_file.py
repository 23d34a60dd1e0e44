"""Writing a file whole or not at all."""

import gzip
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import ArborealError, UsageError

SQLITE_MAGIC = b"SQLite format 3\0"
_SQLITE_SIDE_FILES = ("wal", "shm", "journal")
_GZIP_LEVEL = 6


@contextmanager
def whole_file(path: str | Path) -> Iterator[IO[bytes]]:
    """Open a file that appears under its name only once it is complete."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        if _is_database(target):
            raise UsageError(f"{path} is a database or a part of one; name another file")
        partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.partial")
        try:
            with partial.open("xb") as stream:
                if target.exists():
                    partial.chmod(target.stat().st_mode)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ArborealError(f"{path} cannot be written: {error.strerror or error}") from None


def save(pieces: Iterable[bytes], path: str | os.PathLike[str], *, verbatim: bool = False) -> None:
    """Write a whole file. A name that ends in `.gz` compresses it, unless it is `verbatim`."""
    with whole_file(os.fspath(path)) as file:
        if os.fspath(path).endswith(".gz") and not verbatim:
            # Without a name or a time in the header, the same content gives the same bytes.
            with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as packed:
                packed.writelines(pieces)
        else:
            file.writelines(pieces)


def _is_database(path: Path) -> bool:
    """Tell whether a file belongs to an SQLite database.

    A database in use is recognised by its side files, since opening and closing it here would
    drop this process's locks on it.
    """
    if not path.exists():
        return False
    base = re.sub(f"-({'|'.join(_SQLITE_SIDE_FILES)})$", "", str(path))
    if any(Path(f"{base}-{ending}").exists() for ending in _SQLITE_SIDE_FILES):
        return True
    with path.open("rb") as file:
        return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
