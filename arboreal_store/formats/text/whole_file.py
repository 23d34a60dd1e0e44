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


@contextmanager
def whole_file(path: str | Path) -> Iterator[IO[bytes]]:
    """A file that appears under its name only once it is complete."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        if _is_database(target):
            raise UsageError(f"{path} is a database or a part of one; name another file")
        partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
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
    """A name that ends in `.gz` compresses, unless the pieces are to stay `verbatim`."""
    with whole_file(os.fspath(path)) as file:
        if os.fspath(path).endswith(".gz") and not verbatim:
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                packed.writelines(pieces)
        else:
            file.writelines(pieces)


def _is_database(path: Path) -> bool:
    """One that is in use is told by its neighbours: opening it here would drop our locks on it."""
    if not path.exists():
        return False
    base = re.sub("-(wal|shm|journal)$", "", str(path))
    if any(Path(f"{base}-{end}").exists() for end in ("wal", "shm", "journal")):
        return True
    with path.open("rb") as file:
        return file.read(16) == SQLITE_MAGIC
