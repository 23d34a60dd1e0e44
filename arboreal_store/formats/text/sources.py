"""The files that a name stands for: itself, or those of a folder, an archive or a pipe."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import IO

from ... import limits
from ...errors import InputError, LimitError
from ...phylo.taxa import check_name, check_text, natural_order
from ...progress import Progress, silent
from .archives import is_archive, is_hidden, unpacked
from .compression import CHUNK, decompressed, expanded_size, reading_bytes, uncompressed


@dataclass(frozen=True)
class Source:
    """A file on disk, the `name` that messages call it, and the `stem` of its records' names."""

    path: Path
    name: str
    stem: str

    @property
    def suffix(self) -> str:
        return uncompressed(PurePath(self.name)).suffix.lower()

    def chunks(self, progress: Progress = silent) -> Iterator[bytes]:
        """The content, decompressed."""
        with reading_bytes(), self.path.open("rb") as raw:
            size = max(1, self.path.stat().st_size)
            if decompressed(raw) is not raw:
                expanded_size(raw)
            stream = decompressed(raw)
            while chunk := stream.read(CHUNK):
                progress(f"reading {self.name}", raw.tell() / size)
                yield chunk


File = str | os.PathLike[str] | tuple[str, IO[bytes]] | Source


def stem_of(name: str | PurePath) -> str:
    return uncompressed(PurePath(name)).stem


def _printable(name: str) -> str:
    """File names need not be valid Unicode, but what we store must be."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


@contextmanager
def sources(file: File) -> Iterator[list[Source]]:
    """A file, the visible files of a folder or archive, `-` for standard input, or a stream."""
    if isinstance(file, Source):  # as a daemon's client found it
        yield [file]
        return
    if not isinstance(file, str | os.PathLike | tuple):
        raise TypeError(
            f"a file is a path, or a name with a binary stream, and not {type(file).__name__}"
        )
    with ExitStack() as stack:
        in_folder = False
        if isinstance(file, tuple):
            found = [_copied(*file, stack)]
        elif str(file) == "-":
            found = [_copied("stdin", sys.stdin.buffer, stack)]
        else:
            name, path = _printable(os.fspath(file)), Path(file)
            try:
                if in_folder := path.is_dir():
                    found = _folder(path)
                elif path.is_file():
                    found = [Source(path, name, stem_of(name))]
                else:
                    found = [_copied(name, stack.enter_context(path.open("rb")), stack)]
            except OSError as error:
                raise InputError(f"it cannot be read: {error.strerror}", name) from None
        yield [own for source in found for own in _expanded(source, stack, in_folder=in_folder)]


def _expanded(source: Source, stack: ExitStack, *, in_folder: bool) -> list[Source]:
    """An archive of one folder gives the names that the folder would."""
    if not is_archive(source.path):
        return [source]
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="arboreal-")))
    try:
        members = unpacked(source.path, folder)
    except InputError as error:
        raise error.within(source.name) from None
    tops = {name.parts[0] if len(name.parts) > 1 else None for name, _ in members}
    skipped = int(len(tops) == 1 and None not in tops)
    lead = [source.stem.removesuffix(".tar")] * in_folder
    return [
        Source(
            copy,
            _printable(f"{source.name}/{name}"),
            _printable("/".join([*lead, *name.parts[skipped:-1], stem_of(name)])),
        )
        for name, copy in sorted(members, key=lambda member: natural_order(str(member[0])))
    ]


def _copied(name: str, pipe: IO[bytes], stack: ExitStack) -> Source:
    """A pipe can be read only once, and readers go through a file more than once."""
    folder = stack.enter_context(TemporaryDirectory(prefix="arboreal-"))
    with (copy := Path(folder, "input")).open("wb") as target:
        while chunk := pipe.read(CHUNK):
            target.write(chunk)
            if target.tell() > min(limits.EXPANDED_BYTES, shutil.disk_usage(folder).free):
                raise LimitError("the stream is too long for the temporary folder", name)
    return Source(copy, check_text(name, "file name"), stem_of(name))


def _folder(folder: Path) -> list[Source]:
    found = []
    for path in sorted(folder.rglob("*"), key=lambda path: natural_order(str(path))):
        relative = path.relative_to(folder)
        if path.is_file() and not is_hidden(relative):
            stem = relative.with_name(stem_of(relative)).as_posix()
            found.append(Source(path, _printable(str(path)), _printable(stem)))
    if not found:
        raise InputError("the folder has no files", str(folder))
    return found


def renamed(sources: Sequence[Source], name: str | None) -> list[Source]:
    """A name replaces the stem of a single file, and goes before the stems of several.

    Different files with one stem keep their endings, or else get their folder in front.
    """
    found = list(sources)
    for longer in _with_ending, _with_folder:
        files: dict[str, dict[str, str]] = {}
        for own in found:
            files.setdefault(own.stem, {})[own.name] = longer(own)
        apart = {stem for stem, named in files.items() if len(set(named.values())) > 1}
        found = [replace(own, stem=longer(own)) if own.stem in apart else own for own in found]
    if name is None:
        return found
    check_name(name)
    return [replace(own, stem=name if len(found) == 1 else f"{name}/{own.stem}") for own in found]


def _with_ending(source: Source) -> str:
    return source.stem + source.suffix


def _with_folder(source: Source) -> str:
    return PurePath(PurePath(source.name).parent.name, source.stem).as_posix()
