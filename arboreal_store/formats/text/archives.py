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

BUNDLE_MARK = "arboreal-bundle.json"  # a folder or an archive with this file is a bundle

_OFFICE_DOCUMENT = "this is an Office document, not text; save it as CSV or plain text"
# A zip file with one of these members is not an archive of data files.
_REFUSAL_BY_MEMBER = {
    "[Content_Types].xml": _OFFICE_DOCUMENT,
    "META-INF/manifest.xml": _OFFICE_DOCUMENT,
    "tables/arboreal_counter.jsonl": "this is a backup of a store; `arboreal db restore` reads it",
}
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError)
_TAR_MAGIC = (b"ustar\0", b"ustar ")
_TAR_MAGIC_PLACE = slice(257, 263)
_ZIP_MAGIC = (b"PK\3\4", b"PK\5\6")  # the second is that of an empty archive
_ZIP_ENCRYPTED_FLAG = 1
_ZIP_FIRST_NAME = 30  # the byte at which it starts


def is_hidden(path: PurePosixPath | Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts if part != "..")


def is_archive(path: Path) -> bool:
    if is_workbook(path):
        return False
    with suppress(InputError), reading_bytes(), path.open("rb") as raw:
        return _is_zip(raw) or _is_tar(raw)
    return False  # whoever reads it next names the fault


def unpacked(path: Path, folder: Path) -> list[tuple[PurePosixPath, Path]]:
    """Copy the visible files into `folder`, and list the name and the copy of each.

    The copies are numbered, so that no name from the archive is ever used as a path.
    """
    copies: dict[PurePosixPath, Path] = {}
    packed_size = path.stat().st_size
    free_space = shutil.disk_usage(folder).free
    total_size = 0
    is_bundle = False
    with reading_bytes(*_DAMAGE), path.open("rb") as raw:
        members = _zip_members(raw) if _is_zip(raw) else _tar_members(raw)
        for number, (name, member) in enumerate(members, 1):
            limits.check(number, limits.ARCHIVE_FILES, "files")
            copy = folder / str(number)
            # The mark is a bundle's first file. Its compressed files are never decompressed.
            is_bundle = is_bundle or (number == 1 and name == BUNDLE_MARK)
            with member, copy.open("w+b") as target:
                while chunk := member.read(CHUNK):
                    check_expansion(total_size + target.tell() + len(chunk), packed_size)
                    free_space -= target.write(chunk)
                    if free_space < CHUNK:
                        raise LimitError(
                            "the archive's files are too large for the temporary folder"
                        )
                # The limit is for the archive as a whole, even where its files are compressed too.
                total_size += target.tell() if is_bundle else _content_size(target)
                check_expansion(total_size, packed_size)
            relative_name = PurePosixPath(name.lstrip("/"))
            if relative_name in copies:
                raise InputError(f"the archive holds two files named {name!r}; unpack it first")
            copies[relative_name] = copy
    if not copies:
        raise InputError("the archive has no files")
    return list(copies.items())


def _content_size(just_written: IO[bytes]) -> int:
    """Give the size that a file has once it is decompressed."""
    size = just_written.tell()
    with suppress(EOFError, OSError):  # damage is reported when the file is read
        if decompressed(just_written) is not just_written:
            size = expanded_size(just_written)
    return size


def _is_zip(raw: IO[bytes]) -> bool:
    """A bundle counts even if its end is lost, so that the error can say that it was cut short."""
    raw.seek(0)
    start = raw.read(_ZIP_FIRST_NAME + len(BUNDLE_MARK))
    is_bundle = start[_ZIP_FIRST_NAME:] == BUNDLE_MARK.encode()
    return start.startswith(_ZIP_MAGIC) and (is_bundle or zipfile.is_zipfile(raw))


def _is_tar(raw: IO[bytes]) -> bool:
    header = decompressed(raw).read(_TAR_MAGIC_PLACE.stop)
    return header[_TAR_MAGIC_PLACE] in _TAR_MAGIC


def _zip_members(raw: IO[bytes]) -> _Members:
    with zipfile.ZipFile(raw) as archive:
        telltales = _REFUSAL_BY_MEMBER.keys() & archive.namelist()
        if telltales:
            raise InputError(_REFUSAL_BY_MEMBER[min(telltales)])
        for entry in archive.infolist():
            name = entry.filename.replace("\\", "/")
            if name.endswith("/") or is_hidden(PurePosixPath(name)):
                continue
            unix_mode = entry.external_attr >> 16
            if entry.flag_bits & _ZIP_ENCRYPTED_FLAG or stat.S_ISLNK(unix_mode):
                raise InputError(f"{name!r} in the archive is encrypted or a link; unpack it first")
            yield name, archive.open(entry)


def _tar_members(raw: IO[bytes]) -> _Members:
    expanded_size(raw)  # refuses a bomb, and compressed data that is cut short between two files
    content = decompressed(raw)
    with tarfile.open(fileobj=content, mode="r:") as archive:
        for number, entry in enumerate(archive, 1):
            limits.check(number, 2 * limits.ARCHIVE_FILES, "files and folders")
            if is_hidden(PurePosixPath(entry.name)):
                continue
            try:
                member = archive.extractfile(entry)
            except (KeyError, RecursionError):
                raise InputError(
                    f"{entry.name!r} is a link to a file that the archive does not hold"
                ) from None
            if member:
                yield entry.name, member
        content.seek(archive.offset)
        if content.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("the archive's closing block is missing")
