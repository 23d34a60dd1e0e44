"""A snapshot's file: written whole or not at all, and checked before it is trusted."""

import os
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import mkstemp
from typing import IO

from sqlalchemy import Connection

from ..database.engines import open_snapshot

# SQLite leaves these four bytes of its header to the application, as the "user version".
_SUM_START = 60
_SUM_BYTES = 4
_BLOCK_BYTES = 1 << 20


def write(path: Path, name: str, fill: Callable[[Connection], None]) -> None:
    """Two writers make the same file, so it does not matter which of them is last."""
    handle, draft_name = mkstemp(dir=path.parent, prefix=f"{path.name}.", suffix=".draft")
    os.close(handle)
    draft = Path(draft_name)
    try:
        with open_snapshot(name, lambda: draft, mode="rw").connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = OFF")
            connection.exec_driver_sql("PRAGMA synchronous = OFF")  # the sum shows a lost write
            fill(connection)
            connection.commit()
        with draft.open("r+b") as file:
            _, checksum = _sums(file)
            file.seek(_SUM_START)
            file.write(checksum)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def is_sound(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            stored, found = _sums(file)
    except OSError:
        return False
    return stored == found


def _sums(file: IO[bytes]) -> tuple[bytes, bytes]:
    """Give the CRC-32 that the header has, and that of all other bytes."""
    checksum = zlib.crc32(file.read(_SUM_START))
    stored = file.read(_SUM_BYTES)
    for block in iter(partial(file.read, _BLOCK_BYTES), b""):
        checksum = zlib.crc32(block, checksum)
    return stored, checksum.to_bytes(_SUM_BYTES, "big")
