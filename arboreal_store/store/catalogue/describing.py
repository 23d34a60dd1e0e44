"""What `show` and `list` say of a record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, select

from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import natural_order
from ...results.catalogue import Provenance, Record
from .. import schema
from ..database.bulk import batches, matching
from ..database.engines import version_of
from ..records.derived import SHAPE_COLUMNS, derive
from ..records.revisions import body_of
from .attachment_rows import PRESENT
from .provenance import trace

_RECORDS_AT_ONCE = 1000
_record = schema.record.c


def describe_unstored(name: str, subject: Network | System) -> Record:
    derived = derive(subject)
    shape = {}
    if derived.topology:
        shape = {column: getattr(derived.topology, column) for column in SHAPE_COLUMNS}
    return Record(
        name=name,
        kind="network" if derived.topology else "system",
        leaves=len(derived.taxa),
        triplets=derived.triplets,
        duets=derived.duets,
        weight=derived.weight,
        unrooted=derived.unrooted,
        pairs=derived.pairs,
        **shape,
    )


def describe(connection: Connection, ids: Sequence[int]) -> list[Record]:
    """Describe records in the order of their ids, with a few queries for each thousand."""
    return [
        record
        for batch in batches(ids, _RECORDS_AT_ONCE)
        for record in _describe_batch(connection, batch)
    ]


def _describe_batch(connection: Connection, ids: list[int]) -> list[Record]:
    records = _bare_records(connection, ids)
    _add_collections(connection, records)
    _add_tags(connection, records)
    _add_attachments(connection, records)
    traces = trace(connection, [(id, record.revision) for id, record in records.items()])
    return [_with_provenance(records[id], traces[id, records[id].revision]) for id in ids]


def _bare_records(connection: Connection, ids: list[int]) -> dict[int, Record]:
    """Describe records without their collections, tags, attachments and provenance."""
    columns = (
        _record.name,
        _record.kind,
        _record.leaves,
        _record.triplets,
        _record.duets,
        _record.weight,
        _record.unrooted,
        _record.pairs,
        _record.revision,
        *(schema.topology.c[column] for column in SHAPE_COLUMNS),
    )
    fields = [column.name for column in columns]
    query = select(_record.id, *columns).outerjoin_from(schema.record, schema.topology)
    rows: Any = connection.execute(query.where(_record.id.in_(ids)))
    return {id: Record(**dict(zip(fields, values, strict=True))) for id, *values in rows}


def _add_collections(connection: Connection, records: dict[int, Record]) -> None:
    member = schema.membership.c
    query = (
        select(member.record_id, schema.collection.c.name)
        .join_from(schema.membership, schema.collection)
        .where(member.record_id.in_(list(records)))
    )
    for id, name in sorted(map(tuple, connection.execute(query))):
        records[id].collections.append(name)


def _add_tags(connection: Connection, records: dict[int, Record]) -> None:
    tag = schema.record_tag.c
    query = select(tag.record_id, tag.key, tag.value).where(tag.record_id.in_(list(records)))
    for id, key, value in sorted(map(tuple, connection.execute(query))):
        records[id].tags[key] = value


def _add_attachments(connection: Connection, records: dict[int, Record]) -> None:
    attachment = schema.attachment.c
    query = select(attachment.record_id, attachment.name).where(PRESENT)
    rows = matching(connection, query, attachment.record_id, records)
    for id, name in sorted(rows, key=lambda row: natural_order(row.name)):
        records[id].attachments.append(name)


def describe_revision(connection: Connection, row: Row[Any], number: int | None) -> Record:
    """Describe one revision of a record, with today's name, tags, collections and attachments."""
    (present,) = describe(connection, [row.id])
    if number is None or (number == row.revision and not version_of(connection)):
        return present
    kept = describe_unstored(row.name, body_of(connection, row, number).open())
    kept = replace(kept, collections=present.collections, tags=present.tags, revision=number)
    kept.attachments.extend(present.attachments)
    content = (row.id, number)
    return _with_provenance(kept, trace(connection, [content])[content])


def _with_provenance(record: Record, steps: list[Provenance]) -> Record:
    record.provenance.extend(steps)
    if steps and steps[0].revision != record.revision:  # a version that came from another store
        record = replace(record, revision=steps[0].revision)
    changed = any(step.changed_sources for step in steps)
    removed = any(step.removed_sources or step.purged_sources for step in steps)
    if changed or removed:
        return replace(record, source_changed=changed, source_removed=removed)
    return record
