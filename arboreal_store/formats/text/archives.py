"""tar and zip files, which are read as the folder that they hold."""

import shutil
import stat
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from ... import limits
from ...errors import InputError, LimitError
from .compression import CHUNK, check_expansion, decompressed, expanded_size, reading_bytes
from .workbooks import is_workbook

_Members = Iterator[tuple[str, IO[bytes]]]

_OTHER_ZIPS = {
    "[Content_Types].xml": "this is an Office document, not text; save it as CSV or plain text",
    "META-INF/manifest.xml": "this is an Office document, not text; save it as CSV or plain text",
    "tables/arboreal_counter.jsonl": "this is a backup of a store; `arboreal db restore` reads it",
}


def is_hidden(path: PurePosixPath | Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts if part != "..")


def is_archive(path: Path) -> bool:
    if is_workbook(path):
        return False
    with suppress(InputError), reading_bytes(), path.open("rb") as raw:
        return _is_zip(raw) or decompressed(raw).read(263)[257:] in (b"ustar\0", b"ustar ")
    return False  # whoever reads it next names the fault


def unpacked(path: Path, folder: Path) -> list[tuple[PurePosixPath, Path]]:
    """The name of each visible file, and its copy. Copies are numbered, so no name is a path."""
    found: dict[PurePosixPath, Path] = {}
    packed, expanded, free = path.stat().st_size, 0, shutil.disk_usage(folder).free
    faults = (tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError)
    with reading_bytes(*faults), path.open("rb") as raw:
        for number, (name, member) in enumerate(_zip(raw) if _is_zip(raw) else _tar(raw), 1):
            limits.check(number, limits.ARCHIVE_FILES, "files")
            with member, (copy := folder / str(number)).open("w+b") as target:
                while chunk := member.read(CHUNK):
                    check_expansion(expanded + target.tell() + len(chunk), packed)
                    if (free := free - target.write(chunk)) < CHUNK:
                        raise LimitError("its files are too large for the temporary folder")
                # The limit is for the archive as a whole, even where its files are compressed too.
                size = target.tell()
                with suppress(EOFError, OSError):
                    size = size if decompressed(target) is target else expanded_size(target)
                check_expansion(expanded := expanded + size, packed)
            if found.setdefault(PurePosixPath(name.lstrip("/")), copy) != copy:
                raise InputError(f"it holds two files named {name!r}; unpack it first")
    if not found:
        raise InputError("the archive has no files")
    return list(found.items())


def _is_zip(raw: IO[bytes]) -> bool:
    raw.seek(0)
    return raw.read(4) in (b"PK\3\4", b"PK\5\6") and zipfile.is_zipfile(raw)


def _zip(raw: IO[bytes]) -> _Members:
    with zipfile.ZipFile(raw) as archive:
        for name in _OTHER_ZIPS.keys() & archive.namelist():
            raise InputError(_OTHER_ZIPS[name])
        for entry in archive.infolist():
            name = entry.filename.replace("\\", "/")
            if name.endswith("/") or is_hidden(PurePosixPath(name)):
                continue
            if entry.flag_bits & 1 or stat.S_ISLNK(entry.external_attr >> 16):
                raise InputError(f"{name!r} in it is encrypted or a link; unpack it first")
            yield name, archive.open(entry)


def _tar(raw: IO[bytes]) -> _Members:
    expanded_size(raw)  # which also finds one that is cut short between two files
    with tarfile.open(fileobj=(content := decompressed(raw)), mode="r:") as archive:
        for number, entry in enumerate(archive, 1):
            limits.check(number, 2 * limits.ARCHIVE_FILES, "files and folders")
            if is_hidden(PurePosixPath(entry.name)):
                continue
            try:
                member = archive.extractfile(entry)
            except (KeyError, RecursionError):
                raise InputError(f"{entry.name!r} in it is a link to no file of its own") from None
            if member:
                yield entry.name, member
        content.seek(archive.offset)
        if content.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("its closing block is missing")
