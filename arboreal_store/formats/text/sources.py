"""The files that a name stands for: itself, or those of a folder, an archive or a pipe."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import IO

from ... import limits
from ...errors import InputError, LimitError
from ...phylo.taxa import check_name, check_text, natural_order
from ...progress import Progress, silent
from .archives import BUNDLE_MARK, is_archive, is_hidden, unpacked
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
        """Yield the content, decompressed."""
        with reading_bytes(), self.path.open("rb") as raw:
            size = max(1, self.path.stat().st_size)
            if decompressed(raw) is not raw:
                expanded_size(raw)  # refuses a bomb before any parsing
            stream = decompressed(raw)
            while chunk := stream.read(CHUNK):
                progress(f"reading {self.name}", raw.tell() / size)
                yield chunk


File = str | os.PathLike[str] | tuple[str, IO[bytes]] | Source


def stem_of(name: str | PurePath) -> str:
    return uncompressed(PurePath(name)).stem


def _printable(name: str) -> str:
    """Make a file's name valid Unicode, as everything that we store must be."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


@contextmanager
def sources(file: File) -> Iterator[list[Source]]:
    """List what there is to read in a file, a folder, an archive, a stream, or `-` (stdin).

    Temporary copies last until the context ends.
    """
    if isinstance(file, Source):  # as a daemon's client found it
        yield [file]
        return
    if not isinstance(file, str | os.PathLike | tuple):
        raise TypeError(
            f"a file is a path, or a name with a binary stream, and not {type(file).__name__}"
        )
    with ExitStack() as stack:
        is_folder = False
        if isinstance(file, tuple):
            name, stream = file
            files = [_copy_of_stream(name, stream, stack)]
        elif str(file) == "-":
            files = [_copy_of_stream("stdin", sys.stdin.buffer, stack)]
        else:
            name = _printable(os.fspath(file))
            path = Path(file)
            try:
                is_folder = path.is_dir()
                files = _files_in_folder(path) if is_folder else [_file_or_pipe(path, name, stack)]
            except OSError as error:
                raise InputError(f"the file cannot be read: {error.strerror}", name) from None
        # The archives in a bundle's folder are attachments, and stay as they are.
        is_bundle = is_folder and any(source.path.name == BUNDLE_MARK for source in files)
        readable = []
        for source in files:
            if not is_bundle and is_archive(source.path):
                readable += _files_in_archive(source, stack, in_folder=is_folder)
            else:
                readable.append(source)
        yield readable


def _file_or_pipe(path: Path, name: str, stack: ExitStack) -> Source:
    if path.is_file():
        return Source(path, name, stem_of(name))
    return _copy_of_stream(name, stack.enter_context(path.open("rb")), stack)


def _files_in_archive(archive: Source, stack: ExitStack, *, in_folder: bool) -> list[Source]:
    """Unpack an archive. One that holds a single folder gives the names that the folder would."""
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="arboreal-")))
    try:
        copies = dict(unpacked(archive.path, folder))
    except InputError as error:
        raise error.within(archive.name) from None
    top_folders = {name.parts[0] if len(name.parts) > 1 else None for name in copies}
    is_one_folder = len(top_folders) == 1 and None not in top_folders
    prefix = [archive.stem.removesuffix(".tar")] if in_folder else []
    files = []
    for name in sorted(copies, key=lambda name: natural_order(str(name))):
        folders = name.parts[1:-1] if is_one_folder else name.parts[:-1]
        stem = "/".join([*prefix, *folders, stem_of(name)])
        files.append(Source(copies[name], _printable(f"{archive.name}/{name}"), _printable(stem)))
    return files


def _copy_of_stream(name: str, pipe: IO[bytes], stack: ExitStack) -> Source:
    """Copy a stream to a file, because readers go through their input more than once."""
    folder = stack.enter_context(TemporaryDirectory(prefix="arboreal-"))
    copy = Path(folder, "input")
    with copy.open("wb") as target:
        while chunk := pipe.read(CHUNK):
            target.write(chunk)
            if target.tell() > min(limits.EXPANDED_BYTES, shutil.disk_usage(folder).free):
                raise LimitError("the stream is too long for the temporary folder", name)
    return Source(copy, check_text(name, "file name"), stem_of(name))


def _files_in_folder(folder: Path) -> list[Source]:
    files = []
    for path in sorted(folder.rglob("*"), key=lambda path: natural_order(str(path))):
        relative = path.relative_to(folder)
        if path.is_file() and not is_hidden(relative):
            stem = relative.with_name(stem_of(relative)).as_posix()
            files.append(Source(path, _printable(str(path)), _printable(stem)))
    if not files:
        raise InputError("the folder has no files", str(folder))
    return files


def renamed(sources: Sequence[Source], name: str | None) -> list[Source]:
    """Settle the stems from which the records of these files get their names.

    A `name` replaces the stem of a single file, and goes before the stems of several. Different
    files with one stem keep their endings, or if that is not enough get their folder in front.
    """
    files = _told_apart(sources, _with_ending)
    files = _told_apart(files, _with_folder)
    if name is None:
        return files
    check_name(name)
    if len(files) == 1:
        return [replace(files[0], stem=name)]
    return [replace(file, stem=f"{name}/{file.stem}") for file in files]


def _told_apart(files: Sequence[Source], longer_stem: Callable[[Source], str]) -> list[Source]:
    """Give the files that share a stem their longer stems, if those differ."""
    alternatives: dict[str, dict[str, str]] = {}  # by stem, and then by the file's name
    for file in files:
        alternatives.setdefault(file.stem, {})[file.name] = longer_stem(file)
    ambiguous = {stem for stem, longer in alternatives.items() if len(set(longer.values())) > 1}
    return [
        replace(file, stem=longer_stem(file)) if file.stem in ambiguous else file for file in files
    ]


def _with_ending(source: Source) -> str:
    return source.stem + source.suffix


def _with_folder(source: Source) -> str:
    return PurePath(PurePath(source.name).parent.name, source.stem).as_posix()
