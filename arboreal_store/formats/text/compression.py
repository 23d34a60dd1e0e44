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
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((open for magic, open in _DECOMPRESSORS.items() if re.match(magic, start)), None)


def uncompressed(name: PurePath) -> PurePath:
    return name.with_suffix("") if name.suffix.lower() in _SUFFIXES else name


def decompressed(raw: IO[bytes]) -> IO[bytes]:
    """The content of a file, from its start."""
    raw.seek(0)
    decompress = decompressor(raw.read(8))
    raw.seek(0)
    return decompress(raw) if decompress else raw


def check_expansion(expanded: int, packed: int) -> None:
    allowed = min(limits.EXPANSION_RATIO * packed, limits.EXPANDED_BYTES)
    if expanded > max(allowed, limits.EXPANDED_FREELY):
        raise LimitError(
            f"it expands past the limit of {limits.EXPANSION_RATIO} times its size, or "
            f"{limits.EXPANDED_BYTES >> 30} GiB; if it is genuine, unpack it first"
        )


def expanded_size(raw: IO[bytes]) -> int:
    """Decompressing is far quicker than parsing, so a bomb is found in a pass of its own."""
    stream, expanded, trees = decompressed(raw), 0, 0
    while chunk := stream.read(CHUNK):
        check_expansion(expanded := expanded + len(chunk), raw.tell())
        trees += chunk.count(b");")
    limits.check(trees, limits.RECORDS, "records")
    return expanded


@contextmanager
def reading_bytes(*damage: type[Exception]) -> Iterator[None]:
    """Our own error, for a file that cannot be read or unpacked."""
    faults: tuple[type[Exception], ...] = (EOFError, zlib.error, lzma.LZMAError, OSError, *damage)
    try:
        yield
    except faults as error:
        if getattr(error, "errno", None):
            raise InputError(f"it cannot be read: {getattr(error, 'strerror', '')}") from None
        raise InputError(
            f"the compressed data is damaged or cut short ({error}); copy the file again"
        ) from None
