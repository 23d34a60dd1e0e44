"""The bytes of a file, whether or not they are compressed."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import IO, Any

from ... import limits
from ...errors import InputError, LimitError
from ...phylo.taxa import check_text, natural_order
from ...progress import Progress, silent

File = str | os.PathLike[str] | tuple[str, IO[bytes]]

_CHUNK = 1 << 20
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


@dataclass(frozen=True)
class Source:
    """A file on disk, the `name` that messages call it, and the `stem` of its records' names."""

    path: Path
    name: str
    stem: str

    @property
    def suffix(self) -> str:
        return _uncompressed(PurePath(self.name)).suffix.lower()

    def chunks(self, progress: Progress = silent) -> Iterator[bytes]:
        """The content, decompressed."""
        try:
            with self.path.open("rb") as raw:
                size = max(1, self.path.stat().st_size)
                stream: IO[bytes] = raw
                if decompress := decompressor(raw.peek(8)):
                    if size * 10**6 > limits.EXPANDED_FREELY:
                        _check_expansion(decompress(raw), raw)
                        raw.seek(0)
                    stream = decompress(raw)
                while chunk := stream.read(_CHUNK):
                    progress(f"reading {self.name}", raw.tell() / size)
                    yield chunk
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if getattr(error, "errno", None):
                raise InputError(f"it cannot be read: {getattr(error, 'strerror', '')}") from None
            raise InputError(
                f"the compressed data is damaged or cut short ({error}); copy the file again"
            ) from None


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((open for magic, open in _DECOMPRESSORS.items() if re.match(magic, start)), None)


def _check_expansion(stream: IO[bytes], raw: IO[bytes]) -> None:
    """Decompressing is far quicker than parsing, so a bomb is found in a pass of its own."""
    expanded = 0
    while chunk := stream.read(_CHUNK):
        expanded += len(chunk)
        allowed = min(limits.EXPANSION_RATIO * raw.tell(), limits.EXPANDED_BYTES)
        if expanded > max(allowed, limits.EXPANDED_FREELY):
            raise LimitError(
                f"it expands past the limit of {limits.EXPANSION_RATIO} times its size, or "
                f"{limits.EXPANDED_BYTES >> 30} GiB; if it is genuine, decompress it first"
            )


def stem_of(name: str | PurePath) -> str:
    return _uncompressed(PurePath(name)).stem


def _uncompressed(name: PurePath) -> PurePath:
    return name.with_suffix("") if name.suffix.lower() in _COMPRESSED_SUFFIXES else name


def _printable(name: str) -> str:
    """File names need not be valid Unicode, but what we store must be."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


@contextmanager
def sources(file: File) -> Iterator[list[Source]]:
    """A file, the visible files below a folder, `-` for standard input, or a named stream."""
    with ExitStack() as stack:
        if isinstance(file, tuple):
            found = [_copied(*file, stack)]
        elif str(file) == "-":
            found = [_copied("stdin", sys.stdin.buffer, stack)]
        else:
            name, path = _printable(os.fspath(file)), Path(file)
            try:
                if path.is_dir():
                    found = _folder(path)
                elif path.is_file():
                    found = [Source(path, name, stem_of(name))]
                else:
                    found = [_copied(name, stack.enter_context(path.open("rb")), stack)]
            except OSError as error:
                raise InputError(f"it cannot be read: {error.strerror}", name) from None
        yield found


def _copied(name: str, pipe: IO[bytes], stack: ExitStack) -> Source:
    """A pipe can be read only once, and readers go through a file more than once."""
    folder = stack.enter_context(TemporaryDirectory(prefix="arboreal-"))
    with (copy := Path(folder, "input")).open("wb") as target:
        while chunk := pipe.read(_CHUNK):
            target.write(chunk)
            if target.tell() > min(limits.EXPANDED_BYTES, shutil.disk_usage(folder).free):
                raise LimitError("the stream is too long for the temporary folder", name)
    return Source(copy, check_text(name, "file name"), stem_of(name))


def _folder(folder: Path) -> list[Source]:
    found = []
    for path in sorted(folder.rglob("*"), key=lambda path: natural_order(str(path))):
        relative = path.relative_to(folder)
        if path.is_file() and not any(part.startswith(".") for part in relative.parts):
            stem = relative.with_name(stem_of(relative)).as_posix()
            found.append(Source(path, _printable(str(path)), _printable(stem)))
    if not found:
        raise InputError("the folder has no files", str(folder))
    return found
