"""What `show` and `list` say of a record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, select

from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...results.catalogue import Provenance, Record
from .. import schema
from ..database.bulk import batches
from ..records.derived import TOPOLOGY_COLUMNS, derive
from ..records.revisions import body_of
from .provenance import trace

_SHAPE = TOPOLOGY_COLUMNS[:-1]
_record = schema.record.c


def describe_unstored(name: str, subject: Network | System) -> Record:
    taxa, triplets, duets, topology, weight, unrooted, pairs = derive(subject)
    shape = {column: getattr(topology, column) for column in _SHAPE} if topology else {}
    shape |= {"weight": weight, "unrooted": unrooted, "pairs": pairs}
    return Record(name, "network" if topology else "system", len(taxa), triplets, duets, **shape)


def describe(connection: Connection, ids: Sequence[int]) -> list[Record]:
    """In the order of the ids, with a few queries for each thousand."""
    return [record for batch in batches(ids, 1000) for record in _describe(connection, batch)]


def _describe(connection: Connection, ids: list[int]) -> list[Record]:
    query: Any
    sizes = (_record.name, _record.kind, _record.leaves, _record.triplets, _record.duets)
    query = select(
        _record.id,
        *sizes,
        _record.weight,
        _record.unrooted,
        _record.pairs,
        _record.revision,
        *(schema.topology.c[column] for column in _SHAPE),
    )
    query = query.outerjoin_from(schema.record, schema.topology).where(_record.id.in_(ids))
    records = {
        row.id: Record(**{name: value for name, value in row._asdict().items() if name != "id"})
        for row in connection.execute(query)
    }
    member, tag = schema.membership.c, schema.record_tag.c
    query = select(member.record_id, schema.collection.c.name).where(member.record_id.in_(ids))
    for id, name in sorted(
        map(tuple, connection.execute(query.join_from(schema.membership, schema.collection)))
    ):
        records[id].collections.append(name)
    query = select(tag.record_id, tag.key, tag.value).where(tag.record_id.in_(ids))
    for id, key, value in sorted(map(tuple, connection.execute(query))):
        records[id].tags[key] = value

    traces = trace(connection, [(id, own.revision) for id, own in records.items()])
    return [_traced(records[id], traces[id, records[id].revision]) for id in ids]


def describe_revision(connection: Connection, row: Row[Any], number: int | None) -> Record:
    """Its name, tags and collections are today's."""
    (present,) = describe(connection, [row.id])
    if number is None or number == row.revision:
        return present
    then = describe_unstored(row.name, body_of(connection, row, number).open())
    then = replace(then, collections=present.collections, tags=present.tags, revision=number)
    return _traced(then, trace(connection, [(row.id, number)])[row.id, number])


def _traced(record: Record, steps: list[Provenance]) -> Record:
    record.provenance.extend(steps)
    changed = any(step.changed_sources for step in steps)
    removed = any(step.removed_sources or step.purged_sources for step in steps)
    if changed or removed:
        return replace(record, source_changed=changed, source_removed=removed)
    return record
