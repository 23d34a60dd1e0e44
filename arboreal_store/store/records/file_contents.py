"""The bytes of attached files. Equal content is stored once, in chunks that are checked singly."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

from sqlalchemy import Connection, delete, insert, select, update

from ...errors import InputError, StoreDamagedError, StoreFullError
from ...formats.text.attached import check_size
from ...formats.text.sources import Source
from ...progress import Progress
from .. import schema
from ..database.bulk import allocate, insert_rows
from ..database.history import Change
from .interning import delete_unreferenced

CHUNK_BYTES = 2**20
_SAMPLE_BYTES = 2**14
_WORTH_COMPRESSING = 0.9  # the share of its size to which a sample must shrink
_CHUNK_COLUMNS = ("file_content_id", "position", "data", "crc32")
_content = schema.file_content.c
_chunk = schema.file_content_chunk.c


@dataclass(frozen=True)
class StagedFile:
    """A file whose compressed chunks wait in a temporary `spool`, from `start` on."""

    name: str
    sha256: str
    size: int
    spool: IO[bytes]
    start: int
    chunk_sizes: list[int]

    def chunks(self) -> Iterator[bytes]:
        self.spool.seek(self.start)
        return map(self.spool.read, self.chunk_sizes)


def stage(source: Source, spool: IO[bytes], progress: Progress) -> StagedFile:
    """Read a file once, before the store is locked. So its checksum fits even if it is growing."""
    checksum = hashlib.sha256()
    size = 0
    start = spool.tell()
    chunk_sizes = []
    try:
        for piece in _pieces(source, progress):
            size += len(piece)
            check_size(size, source.name)
            checksum.update(piece)
            chunk_sizes.append(spool.write(_compressed(piece)))
            spool.flush()
    except OSError as error:
        raise StoreFullError(f"the temporary folder cannot be written: {error.strerror}") from None
    return StagedFile(source.name, checksum.hexdigest(), size, spool, start, chunk_sizes)


def _pieces(source: Source, progress: Progress) -> Iterator[bytes]:
    try:
        expected_size = source.path.stat().st_size
        with source.path.open("rb") as file:
            while piece := file.read(CHUNK_BYTES):
                progress(f"reading {source.name}", file.tell() / max(expected_size, file.tell()))
                yield piece
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}", source.name) from None


def _compressed(piece: bytes) -> bytes:
    """What is compressed already is only wrapped, since zlib is slowest where it gains nothing."""
    sample = piece[:_SAMPLE_BYTES]
    shrinks = len(zlib.compress(sample, zlib.Z_BEST_SPEED)) < _WORTH_COMPRESSING * len(sample)
    return zlib.compress(piece, zlib.Z_BEST_SPEED if shrinks else zlib.Z_NO_COMPRESSION)


def _crc32(sha256: str, position: int, data: bytes) -> int:
    """The sum covers the chunk's place too, so a sound chunk in a wrong place is noticed."""
    return zlib.crc32(data, zlib.crc32(f"{sha256} {position}".encode()))


def intern(change: Change, file: StagedFile, progress: Progress) -> int:
    """Give the id of a file's content. Store it if it is new, and mend it if it is damaged."""
    connection = change.connection
    query = select(schema.file_content).where(_content.sha256 == file.sha256)
    content = connection.execute(query).first()
    if content is None:
        (id,) = allocate(connection, schema.file_content)
        row = {"id": id, "sha256": file.sha256, "size": file.size}
        connection.execute(insert(schema.file_content).values(row))
    elif is_sound(connection, content):
        return int(content.id)
    else:
        id = content.id
        this_content = update(schema.file_content).where(_content.id == id)
        connection.execute(this_content.values(size=file.size))
        connection.execute(delete(schema.file_content_chunk).where(_chunk.file_content_id == id))
        change.did(f"mended the damaged content of {file.name}")
    for position, data in enumerate(file.chunks()):
        progress(f"storing {file.name}", position / len(file.chunk_sizes))
        chunk = (id, position, data, _crc32(file.sha256, position, data))
        insert_rows(connection, schema.file_content_chunk, _CHUNK_COLUMNS, [chunk])
    return id


def read(connection: Connection, content: Any, name: str) -> Iterator[bytes]:
    """Yield the bytes of a row of `file_content`. Each piece is checked before it is yielded."""
    damage = StoreDamagedError(
        f"the attachment {name!r} is damaged; attach the same file again, or restore a backup"
    )
    if content is None:
        raise damage
    checksum = hashlib.sha256()
    size = 0
    position = 0
    of_content = select(_chunk.data, _chunk.crc32).where(_chunk.file_content_id == content.id)
    while size < content.size:
        chunk = connection.execute(of_content.where(_chunk.position == position)).first()
        try:
            if chunk is None or chunk.crc32 != _crc32(content.sha256, position, chunk.data):
                raise damage
            piece = zlib.decompress(chunk.data)
        except (TypeError, zlib.error):  # in SQLite, a damaged value may have any type
            raise damage from None
        checksum.update(piece)
        size += len(piece)
        position += 1
        yield piece
    if size != content.size or checksum.hexdigest() != content.sha256:
        raise damage


def is_sound(connection: Connection, content: Any) -> bool:
    try:
        for _ in read(connection, content, ""):
            pass
    except StoreDamagedError:
        return False
    return True


def drop_unused_contents(connection: Connection, ids: Iterable[int]) -> None:
    """Delete those of these contents that no attachment has, not even a removed one."""
    links = [schema.attachment.c.file_content_id]
    delete_unreferenced(connection, schema.file_content, ids, links)
