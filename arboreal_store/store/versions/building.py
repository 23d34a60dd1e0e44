"""Filling an empty SQLite file so that it is a store with one version in it, and nothing else.

Such a snapshot has only the rows that readers need. Its records keep their ids, so that a result
that is computed from it refers to its sources in the real store.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table, bindparam, insert, update

from ...phylo.graphs.graph import Graph
from ...phylo.model.network import network_of
from ...phylo.taxa import taxon_key
from .. import schema
from ..catalogue.filter_values import tag_number
from ..database.bulk import batches, insert_columns, insert_rows, owner_column
from ..records.batch import PreparedBatch
from ..records.contents import CHUNK_COLUMNS, chunk_rows
from ..records.derived import Prepared, accepted, derive
from ..records.interning import DERIVED_COLUMNS, Interner, Labels
from .manifest import FrozenFile, FrozenTaxon, Manifest, Member
from .stored import Pin, StoredVersion

_RECORDS_AT_ONCE = 200
_COLLECTION = 1  # the id of the only collection

_Entries = dict[tuple[str, str], int]
"""The id of an entry in the snapshot's history, by its time and its user."""


def fill(connection: Connection, version: StoredVersion) -> None:
    manifest = version.manifest
    members = {id: member for (id, _), member in zip(version.pins, manifest.members, strict=True)}
    schema.metadata.create_all(connection, checkfirst=False)
    counters = [(table.name, 0) for table in schema.COUNTED]
    insert_rows(connection, schema.counter, ("name", "value"), counters)

    entries = _insert_history(connection, manifest)
    _insert_origins(connection, manifest.members)
    interner = Interner(connection)
    _insert_taxa(connection, interner, manifest.taxa)
    records = zip(version.pins, manifest.members, _prepared(version), strict=True)
    for batch in batches(records, _RECORDS_AT_ONCE):
        _insert_records(connection, interner, batch, entries)
    _insert_tags(connection, schema.record_tag, {id: members[id].tags for id in members})
    # These rows tell a job which revisions it used.
    revised = [(id, revision, 1) for id, revision in version.pins if revision > 1]
    insert_rows(connection, schema.revision, ("record_id", "number", "history_id"), revised)

    collection = (_COLLECTION, version.row.name, manifest.description)
    insert_rows(connection, schema.collection, ("id", "name", "description"), [collection])
    memberships = ((_COLLECTION, id) for id in members)
    insert_rows(connection, schema.membership, ("collection_id", "record_id"), memberships)
    _insert_tags(connection, schema.collection_tag, {_COLLECTION: manifest.tags})
    _insert_files(connection, manifest.files, members, entries)


def _insert_history(connection: Connection, manifest: Manifest) -> _Entries:
    """The filters on time and user, and the list of attachments, read the history."""
    files = [*manifest.files, *(file for member in manifest.members for file in member.files)]
    moments = {(member.added_at, member.added_by) for member in manifest.members}
    moments |= {(file.made_at, file.made_by) for file in files}
    entries = {moment: id for id, moment in enumerate(sorted(moments), 1)}
    columns = ("id", "made_at", "made_by", "action", "summary", "version")
    rows = ((id, *moment, "", "", "") for moment, id in entries.items())
    insert_rows(connection, schema.history, columns, rows)
    return entries


def _insert_origins(connection: Connection, members: Sequence[Member]) -> None:
    """Filters read the names of ingested files, and a warning reads the kinds of jobs."""
    steps = [member.provenance[0] for member in members]
    files = {step.dataset: step.file or "" for step in steps if step.dataset}
    kinds = {step.job: step.action for step in steps if step.job}
    _insert_bare(connection, schema.dataset, "file", files)
    _insert_bare(connection, schema.job, "kind", kinds)


def _insert_bare(connection: Connection, table: Table, name: str, values: dict[int, str]) -> None:
    """Insert rows that have only an id and one column. The others get a value that is allowed."""
    required = {column.name: 0 for column in table.columns if not column.nullable}
    filler: dict[str, Any] = required | ({"state": "queued"} if table is schema.job else {})
    if values:
        rows = [filler | {"id": id, name: value} for id, value in values.items()]
        connection.execute(insert(table), rows)


def _insert_taxa(connection: Connection, interner: Interner, taxa: Sequence[FrozenTaxon]) -> None:
    labels = sorted(
        (name for taxon in taxa for name in (taxon.label, *taxon.synonyms)), key=taxon_key
    )
    ids = dict(zip(labels, interner.taxa(labels), strict=True))
    links = [
        {"synonym": ids[synonym], "accepted_id": ids[taxon.label]}
        for taxon in taxa
        for synonym in taxon.synonyms
    ]
    if links:
        is_synonym = schema.taxon.c.id == bindparam("synonym")
        connection.execute(update(schema.taxon).where(is_synonym), links)
    _insert_tags(connection, schema.taxon_tag, {ids[taxon.label]: taxon.tags for taxon in taxa})


def _prepared(version: StoredVersion) -> Iterator[tuple[Labels, Prepared]]:
    """Give each member's taxa as written, and derive the rest under the version's synonyms."""
    for body, content in version.unpacked():
        written = network_of(content) if isinstance(content, Graph) else content
        derived = derive(accepted(written, body.synonyms, body.name))
        yield written.taxa, Prepared(list(body.chunks), derived)


def _insert_records(
    connection: Connection,
    interner: Interner,
    records: Sequence[tuple[Pin, Member, tuple[Labels, Prepared]]],
    entries: _Entries,
) -> None:
    pins, members, contents = zip(*records, strict=True)
    ids, revisions = zip(*pins, strict=True)
    written_taxa, prepared = zip(*contents, strict=True)
    batch = PreparedBatch.of(prepared)
    columns: dict[str, Sequence[Any]] = {
        "id": ids,
        "revision": revisions,
        "name": [member.name for member in members],
        "created_in": [entries[member.added_at, member.added_by] for member in members],
        "dataset_id": [member.provenance[0].dataset for member in members],
        "job_id": [member.provenance[0].job for member in members],
        "lineage": list(map(_frozen_lineage, members)),
    }
    columns |= dict(zip(DERIVED_COLUMNS, interner.columns(written_taxa, batch), strict=True))
    insert_columns(connection, schema.record, columns)
    insert_rows(connection, schema.record_chunk, CHUNK_COLUMNS, chunk_rows(interner, ids, batch))


def _frozen_lineage(member: Member) -> str:
    """A snapshot lacks the records to trace, so each has what the tracing gave."""
    return json.dumps({"provenance": member.provenance, "run": member.run}, default=vars)


def _insert_tags(
    connection: Connection, table: Table, tags: Mapping[int, Mapping[str, str]]
) -> None:
    rows = ((id, key, value, tag_number(value)) for id in tags for key, value in tags[id].items())
    insert_rows(connection, table, (owner_column(table).name, "key", "value", "number"), rows)


def _insert_files(
    connection: Connection,
    own_files: Iterable[FrozenFile],
    members: Mapping[int, Member],
    entries: _Entries,
) -> None:
    """Only the files are listed. Their bytes stay in the real store."""
    files: list[tuple[int | None, int | None, FrozenFile]] = []
    files += [(None, _COLLECTION, file) for file in own_files]
    files += [(id, None, file) for id, member in members.items() for file in member.files]
    sizes = {file.sha256: file.size for _, _, file in files}
    content_ids = {sha256: id for id, sha256 in enumerate(sizes, 1)}
    contents = ((id, sha256, sizes[sha256]) for sha256, id in content_ids.items())
    insert_rows(connection, schema.file_content, ("id", "sha256", "size"), contents)
    columns = ("id", "record_id", "collection_id", "name", "file_content_id", "created_in")
    rows = (
        (id, *owner, file.name, content_ids[file.sha256], entries[file.made_at, file.made_by])
        for id, (*owner, file) in enumerate(files, 1)
    )
    insert_rows(connection, schema.attachment, columns, rows)
