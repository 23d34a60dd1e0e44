"""Compressed bytes, and how far they may expand."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import IO, Any

from ... import limits
from ...errors import InputError, LimitError

CHUNK = 1 << 20
_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
# By a pattern for the first bytes of a file.
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Give the function that opens a file with these first bytes, if the file is compressed."""
    for magic, decompress in _DECOMPRESSORS.items():
        if re.match(magic, start):
            return decompress
    return None


def uncompressed(name: PurePath) -> PurePath:
    """Give a file's name without an ending such as `.gz`."""
    return name.with_suffix("") if name.suffix.lower() in _SUFFIXES else name


def decompressed(raw: IO[bytes]) -> IO[bytes]:
    """Give the content of a file from its start: `raw` itself, unless that is compressed."""
    raw.seek(0)
    decompress = decompressor(raw.read(8))
    raw.seek(0)
    return decompress(raw) if decompress else raw


def check_expansion(expanded: int, packed: int) -> None:
    allowed = min(limits.EXPANSION_RATIO * packed, limits.EXPANDED_BYTES)
    if expanded > max(allowed, limits.EXPANDED_FREELY):
        raise LimitError(
            f"the file expands past the limit of {limits.EXPANSION_RATIO} times its size, or "
            f"{limits.EXPANDED_BYTES >> 30} GiB; if it is genuine, unpack it first"
        )


def expanded_size(raw: IO[bytes]) -> int:
    """Measure the decompressed content, and refuse a file that expands past the limits.

    Decompressing is far quicker than parsing, so a separate pass finds a bomb early.
    """
    stream = decompressed(raw)
    size = 0
    trees = 0
    while chunk := stream.read(CHUNK):
        size += len(chunk)
        check_expansion(size, raw.tell())
        trees += chunk.count(b");")
    limits.check(trees, limits.RECORDS, "records")
    return size


@contextmanager
def reading_bytes(*damage: type[Exception]) -> Iterator[None]:
    """Raise an `InputError` for a file that cannot be read or unpacked."""
    faults: tuple[type[Exception], ...] = (EOFError, zlib.error, lzma.LZMAError, OSError, *damage)
    try:
        yield
    except faults as error:
        if getattr(error, "errno", None):
            reason = getattr(error, "strerror", "")
            raise InputError(f"the file cannot be read: {reason}") from None
        raise InputError(
            f"the compressed data is damaged or cut short ({error}); copy the file again"
        ) from None
