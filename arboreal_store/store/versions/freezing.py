"""Taking down a collection as it is, and keeping that as a version."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, insert, select

from ...errors import ConflictError, UsageError
from ...phylo.taxa import check_name, natural_order
from ...progress import Progress, silent
from ...results.catalogue import Version
from ...version import VERSION
from .. import schema
from ..catalogue.attachment_rows import PRESENT
from ..catalogue.describing import describe
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import collection_id, resolve
from ..catalogue.taxon_listing import list_taxa
from ..catalogue.version_rows import check_free_for_version
from ..database.bulk import allocate, insert_chunks, insert_rows, matching
from ..database.caller import actor
from ..database.clock import now
from ..database.history import Change, counted
from ..records import packing
from ..records.access import names_of
from ..records.run_names import run_names
from .manifest import FrozenFile, FrozenTaxon, Manifest, Member, content_checksum
from .sources import member_sources
from .stored import Pin, described, find_version, pack_manifest, pinned_chunks

_record = schema.record.c
_history = schema.history.c
_attachment = schema.attachment.c
_content = schema.file_content.c


def version_name(collection: str, label: str) -> str:
    if "@" in check_name(label, "version's label") or label != label.strip():
        raise UsageError(
            f"the label {label!r} cannot hold an @, nor start or end with a space; "
            "give the collection and the label separately, as in `paper v1`"
        )
    return check_name(f"{collection}@{label}")


def present_pins(connection: Connection, collection: str) -> list[Pin]:
    query = resolve(connection, Filter(collection=collection)).query(_record.id, _record.revision)
    return [(row.id, row.revision) for row in connection.execute(query)]


def content_checksums(
    connection: Connection, pins: list[Pin], progress: Progress = silent
) -> dict[Pin, str]:
    """This is the slow part of freezing. A revision never changes, so it needs no lock."""
    names = names_of(connection, [id for id, _ in pins])
    checksums: dict[Pin, str] = {}
    for pin, chunks in zip(pins, pinned_chunks(connection, pins), strict=True):
        progress("taking checksums", len(checksums) / len(pins))
        with packing.decoding(f"the record {names[pin[0]]}"):
            checksums[pin] = content_checksum(packing.unpack_record(chunks))
    return checksums


def present_manifest(
    connection: Connection, collection: str, known: Mapping[Pin, str]
) -> tuple[Manifest, list[int]]:
    """Take down a collection, and give its records' ids. Some checksums may be `known` already."""
    pins = present_pins(connection, collection)
    unknown = [pin for pin in pins if pin not in known]
    checksums = {**known, **content_checksums(connection, unknown)}
    id = collection_id(connection, collection)
    description = select(schema.collection.c.description).where(schema.collection.c.id == id)
    tag = schema.collection_tag.c
    tags = connection.execute(select(tag.key, tag.value).where(tag.collection_id == id))
    taxa = list_taxa(connection, Filter(collection=collection))
    manifest = Manifest(
        description=connection.execute(description).scalar_one(),
        tags=dict(sorted((key, value) for key, value in tags)),
        files=_files(connection, _attachment.collection_id, [id]).get(id, []),
        taxa=[FrozenTaxon(taxon.label, taxon.synonyms, taxon.tags) for taxon in taxa],
        members=_members(connection, {id: checksums[id, revision] for id, revision in pins}),
        made_at=now(),
        made_by=actor(),
        release=VERSION,
    )
    return manifest, [id for id, _ in pins]


def _members(connection: Connection, checksums: dict[int, str]) -> list[Member]:
    ids = list(checksums)
    files = _files(connection, _attachment.record_id, ids)
    runs = run_names(connection, ids)
    sources = member_sources(connection, ids)
    creations = select(_record.id, _history.made_at, _history.made_by).join_from(
        schema.record, schema.history, _record.created_in == _history.id
    )
    added = {row.id: row for row in matching(connection, creations, _record.id, ids)}
    return [
        Member(
            name=record.name,
            content=checksums[id],
            tags=record.tags,
            files=files.get(id, []),
            provenance=record.provenance,
            added_at=added[id].made_at,
            added_by=added[id].made_by,
            run=runs.get(id),
            sources=sources.get(id, []),
        )
        for id, record in zip(ids, describe(connection, ids), strict=True)
    ]


def _file_rows(connection: Connection, owner: Any, ids: Iterable[int]) -> list[Any]:
    """Give the present attachments of records or collections, whose id is in the column `owner`."""
    columns = (_attachment.id, _attachment.name, _content.sha256, _content.size)
    query = (
        select(owner.label("owner"), *columns, _history.made_at, _history.made_by)
        .join_from(schema.attachment, schema.file_content)
        .join(schema.history, _history.id == _attachment.created_in)
        .where(PRESENT)
    )
    return sorted(matching(connection, query, owner, ids), key=lambda row: natural_order(row.name))


def _files(connection: Connection, owner: Any, ids: list[int]) -> dict[int, list[FrozenFile]]:
    files: dict[int, list[FrozenFile]] = {}
    for row in _file_rows(connection, owner, ids):
        file = FrozenFile(row.name, row.sha256, row.size, row.made_at, row.made_by)
        files.setdefault(row.owner, []).append(file)
    return files


def freeze(change: Change, collection: str, label: str, known: Mapping[Pin, str]) -> Version:
    """Keep a collection as it is now."""
    manifest, ids = present_manifest(change.connection, collection, known)
    if not ids and not manifest.files:
        raise UsageError(f"the collection {collection} is empty, so there is nothing to freeze")
    return keep_version(change, collection, label, manifest, ids)


def keep_version(
    change: Change, collection: str, label: str, manifest: Manifest, ids: Sequence[int]
) -> Version:
    """Store a version whose members are the present revisions of these records, in order of id.

    The records and the collection must have the manifest's files. All else is the manifest's word.
    """
    connection = change.connection
    name = version_name(collection, label)
    check_free_for_version(connection, name)
    if list(ids) != sorted(set(ids)):
        raise ConflictError(f"the records of {name} are stored in another order than it has them")
    owner = collection_id(connection, collection)
    files = {id: member.files for id, member in zip(ids, manifest.members, strict=True)}
    attachments = _attachment_ids(connection, _attachment.record_id, files)
    attachments += _attachment_ids(connection, _attachment.collection_id, {owner: manifest.files})

    (id,) = allocate(connection, schema.version)
    chunks, digest = pack_manifest(manifest)
    checksum = manifest.checksum()
    row = insert(schema.version).values(
        id=id,
        name=name,
        collection_id=owner,
        records=len(ids),
        checksum=checksum,
        digest=digest,
        made_at=manifest.made_at,
        made_by=manifest.made_by,
        created_in=change.id,
    )
    connection.execute(row)
    insert_chunks(connection, schema.version_chunk, id, chunks)
    revisions = matching(connection, select(_record.id, _record.revision), _record.id, ids)
    pins = [(id, record, revision) for record, revision in revisions]
    insert_rows(connection, schema.version_record, ("version_id", "record_id", "revision"), pins)
    held = [(id, attachment) for attachment in attachments]
    insert_rows(connection, schema.version_attachment, ("version_id", "attachment_id"), held)
    change.altered("version", [id], before=False, after=True)
    change.did(f"froze {counted(len(ids), 'record')} as {name}, with the checksum {checksum}")
    return described(find_version(connection, name))


def _attachment_ids(
    connection: Connection, owner: Any, files: Mapping[int, list[FrozenFile]]
) -> list[int]:
    rows = _file_rows(connection, owner, [id for id in files if files[id]])
    ids = {(row.owner, row.name, row.sha256): row.id for row in rows}
    return [ids[id, file.name, file.sha256] for id in files for file in files[id]]
