"""A version in the database: its manifest as chunks, and the content that it holds."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Row, select

from ...errors import NotFoundError, not_found
from ...phylo.graphs.graph import Graph
from ...phylo.systems.system import System
from ...phylo.taxa import check_text
from ...results.catalogue import Version
from ...serialization import from_json
from .. import schema
from ..catalogue.filter_sql import collection_id
from ..catalogue.version_rows import STANDING, lookup_version, version_names
from ..database.bulk import batches, matching, stored_chunks
from ..records import file_contents, packing
from ..records.contents import chunks_of, kept_chunks
from ..records.derived import Body
from .manifest import FrozenFile, Manifest, Member, content_checksum

_MEMBERS_PER_CHUNK = 1000
_RECORDS_AT_ONCE = 200  # whose bytes are in memory together
_version = schema.version.c
_pin = schema.version_record.c
_record = schema.record.c

Pin = tuple[int, int]  # a record's id, and one of its revisions


def pack_manifest(manifest: Manifest) -> tuple[list[bytes], str]:
    """Give the chunks, of which the first has all but the members, and the digest of their text."""
    parts = [replace(manifest, members=[]), *batches(manifest.members, _MEMBERS_PER_CHUNK)]
    digest = sha256()
    chunks = []
    for part in parts:
        text = json.dumps(part, default=vars, separators=(",", ":")).encode()
        digest.update(text)
        chunks.append(zlib.compress(text))
    return chunks, digest.hexdigest()


def find_version(connection: Connection, name: str) -> Row[Any]:
    if row := lookup_version(connection, name):
        return row
    if "@" not in name:
        raise NotFoundError(
            f"{name!r} is not the name of a version, such as paper@v1; "
            "`arboreal collections versions` lists them"
        )
    raise not_found("version", name, version_names(connection))


def described(row: Row[Any]) -> Version:
    return Version(row.name, row.records, row.checksum, row.made_at, row.made_by, row.created_in)


def standing_versions(connection: Connection) -> list[Row[Any]]:
    return list(connection.execute(select(schema.version).where(STANDING).order_by(_version.id)))


def versions_of(connection: Connection, collection: str | None) -> list[Version]:
    """A collection's versions are those frozen from it under any name, and those with its name."""
    rows = standing_versions(connection)
    if collection is None:
        return list(map(described, rows))
    has_the_name = schema.collection.c.name == check_text(collection, "name")
    id = connection.scalar(select(schema.collection.c.id).where(has_the_name))
    versions = [
        described(row)
        for row in rows
        if row.collection_id == id or collection in (row.name, row.name.rpartition("@")[0])
    ]
    if not versions:
        collection_id(connection, collection)  # a mistyped name is an error
    return versions


def pinned_chunks(connection: Connection, pins: list[Pin]) -> Iterator[list[bytes]]:
    """Read these revisions, whether or not they are the present ones. A lost one has no chunks."""
    for batch in batches(pins, _RECORDS_AT_ONCE):
        ids = [id for id, _ in batch]
        rows = matching(connection, select(_record.id, _record.revision), _record.id, ids)
        present = {id: revision for id, revision in rows}
        for (id, revision), chunks in zip(batch, chunks_of(connection, ids), strict=True):
            yield chunks if present.get(id) == revision else kept_chunks(connection, id, revision)


@dataclass(frozen=True)
class StoredVersion:
    """A version, for as long as the transaction of its `connection` lasts."""

    connection: Connection
    row: Row[Any]
    manifest: Manifest
    pins: list[Pin]  # one for each member

    @classmethod
    def named(cls, connection: Connection, name: str) -> "StoredVersion":
        return cls.of(connection, find_version(connection, name))

    @classmethod
    def of(cls, connection: Connection, row: Row[Any]) -> "StoredVersion":
        with packing.decoding(f"the version {row.name}"):
            manifest = _load_manifest(connection, row)
            query = select(_pin.record_id, _pin.revision).where(_pin.version_id == row.id)
            pins = [(id, revision) for id, revision in connection.execute(query)]
            if len(pins) != len(manifest.members):
                raise ValueError("some of its records are lost")
        return cls(connection, row, manifest, sorted(pins))

    def bodies(self) -> Iterator[Body]:
        """Read the members in order, with the version's synonyms. Each is checked first."""
        return (body for body, _ in self.unpacked())

    def unpacked(self) -> Iterator[tuple[Body, Graph | System]]:
        """Do as `bodies`, and also give what had to be unpacked for the check."""
        synonyms = self.manifest.synonyms()
        stored = pinned_chunks(self.connection, self.pins)
        for member, chunks in zip(self.manifest.members, stored, strict=True):
            with packing.decoding(f"the record {member.name} of the version {self.row.name}"):
                content = packing.unpack_record(chunks)
                if content_checksum(content) != member.content:
                    raise ValueError("its checksum differs")
            yield Body(member.name, chunks, synonyms), content

    def file_bytes(self, file: FrozenFile) -> Iterator[bytes]:
        return bytes_with_checksum(self.connection, file.sha256, file.name)


def bytes_with_checksum(connection: Connection, checksum: str, name: str) -> Iterator[bytes]:
    """Read the attached content that has this SHA-256. An error calls it by `name`."""
    query = select(schema.file_content).where(schema.file_content.c.sha256 == checksum)
    return file_contents.read(connection, connection.execute(query).first(), name)


def _load_manifest(connection: Connection, row: Row[Any]) -> Manifest:
    digest = sha256()
    parts = []
    for chunk in stored_chunks(connection, schema.version_chunk, row.id):
        text = zlib.decompress(chunk)
        digest.update(text)
        parts.append(json.loads(text))
    if digest.hexdigest() != row.digest:
        raise ValueError("its manifest has changed")
    manifest = from_json(Manifest, parts[0])
    for members in parts[1:]:
        manifest.members.extend(from_json(list[Member], members))
    if manifest.checksum() != row.checksum:
        raise ValueError("its checksum differs")
    return manifest
