"""Files that are attached as they are: finding them, their names, and writing them to a folder."""

import hashlib
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePath

from ...errors import ConflictError, InputError, LimitError, StoreDamagedError, UsageError
from ...phylo.taxa import check_name
from .sources import File, Source, _copy_of_stream, _file_or_pipe, _printable
from .whole_file import whole_file

ATTACHMENT_BYTES = 4 * 2**30
_NAME_BYTES = 255  # as on the usual file systems
_SEPARATOR_OR_CONTROL = re.compile(r"[/\\\x00-\x1f\x7f-\x9f]")


def check_file_name(name: str) -> str:
    """Return a name if it can only mean one file directly within a folder."""
    check_name(name, "file name")
    if name in (".", "..") or _SEPARATOR_OR_CONTROL.search(name):
        raise InputError(
            f"{name!r} cannot be the name of an attachment, which has no folder, slash, backslash "
            "or control character"
        )
    if len(name.encode()) > _NAME_BYTES:
        raise LimitError(f"the file name {name[:30]!r}… is longer than {_NAME_BYTES} bytes")
    return name


def check_size(size: int, name: str) -> None:
    if size > ATTACHMENT_BYTES:
        raise LimitError(
            f"an attachment may have at most {ATTACHMENT_BYTES:,} bytes; compress or split it", name
        )


def to_attach(files: Sequence[File], file_name: str | None, stack: ExitStack) -> list[Source]:
    """Give each file under the name that it is to have. They can be read until `stack` closes."""
    if file_name is not None and len(files) > 1:
        raise UsageError(f"only one file can be named {file_name!r}, and {len(files):,} were given")
    sources = [_unopened(file, stack) for file in files]
    if file_name is not None:
        sources = [replace(sources[0], name=file_name)]
    for name, uses in Counter(check_file_name(source.name) for source in sources).items():
        if uses > 1:
            raise InputError(
                f"{uses:,} of the files are named {name!r}; attach each by itself, and give it "
                "a name of its own with --as"
            )
    return [replace(source, stem="") for source in sources]  # no record is named after them


def _unopened(file: File, stack: ExitStack) -> Source:
    """Unlike a file that is ingested, an archive is not unpacked."""
    if isinstance(file, Source):  # as a daemon's client found it
        return file
    if isinstance(file, tuple):
        return _copy_of_stream(*file, stack)
    if not isinstance(file, str | PathLike):
        raise TypeError(
            f"a file is a path, or a name with a binary stream, and not {type(file).__name__}"
        )
    if str(file) == "-":
        return _copy_of_stream("stdin", sys.stdin.buffer, stack)
    path = Path(file)
    place = _printable(str(path))
    try:
        if path.is_dir():
            raise InputError("a folder cannot be attached; name its files, or pack it first", place)
        source = _file_or_pipe(path, _printable(path.name), stack)
        check_size(source.path.stat().st_size, place)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}", place) from None
    return source


def free_place(folder: Path, name: str, sha256: str) -> Path | None:
    """Give the path for a file in a folder, or None if that very file is already there.

    The name is checked again, since it comes from a database or a daemon. Nothing is overwritten,
    and no link is followed, since it may lead out of the folder.
    """
    if PurePath(check_file_name(name)).name != name:  # such as C:x on Windows
        raise InputError(f"{name!r} cannot be the name of a file on this system")
    path = folder / name
    if not path.is_symlink():
        if not path.exists():
            return path
        if path.is_file() and _checksum(path) == sha256:
            return None
    raise ConflictError(
        f"{path} is already there, and is not the attached file; move it, or name another folder"
    )


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_checked(pieces: Iterable[bytes], path: Path, sha256: str) -> None:
    """Write a file, which appears only if it has this checksum."""
    checksum = hashlib.sha256()
    with whole_file(path) as file:
        for piece in pieces:
            checksum.update(piece)
            file.write(piece)
        if checksum.hexdigest() != sha256:
            raise StoreDamagedError(
                f"{path} was not written: the attachment was replaced meanwhile, or was damaged "
                "on its way"
            )
