"""What `show` and `list` say of a record."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sqlalchemy import Connection, select

from ...phylo.network import Network
from ...phylo.system import System
from .. import schema
from ..database.bulk import batches
from ..records.derived import TOPOLOGY_COLUMNS, derive

_SHAPE = TOPOLOGY_COLUMNS[:-1]
_record = schema.record.c


@dataclass(frozen=True)
class Provenance:
    """How one record came to be: from a `file`, or by a `job` or `method` from the next step's."""

    record: str
    action: str
    made_at: str
    made_by: str
    version: str
    job: int | None
    method: dict[str, Any] | None
    dataset: int | None
    file: str | None
    sha256: str | None
    position: int | None
    options: dict[str, Any] | None


@dataclass(frozen=True)
class Record:
    """A description. For a system, `roots` to `digest`, `weight` and `unrooted` are None.

    `triplets` and `duets` are None for a network with cycles that is too large to derive them.
    `weight` is the one that its file gave it, if any. A table of distances is a system whose
    items are not counted, and which has so many related `pairs`.
    """

    name: str
    kind: Literal["network", "system"]
    leaves: int
    triplets: int | None
    duets: int | None
    roots: int | None = None
    hybrids: int | None = None
    arboreal: bool | None = None
    stack_free: bool | None = None
    banyan: bool | None = None
    encoded: bool | None = None
    digest: str | None = None
    collections: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    provenance: list[Provenance] = field(default_factory=list, repr=False)
    weight: float | None = None
    unrooted: bool | None = None
    pairs: int | None = None


def describe_unstored(name: str, subject: Network | System) -> Record:
    taxa, triplets, duets, topology, weight, unrooted, pairs = derive(subject)
    shape = {column: getattr(topology, column) for column in _SHAPE} if topology else {}
    shape |= {"weight": weight, "unrooted": unrooted, "pairs": pairs}
    return Record(name, "network" if topology else "system", len(taxa), triplets, duets, **shape)


def describe(connection: Connection, ids: Sequence[int]) -> list[Record]:
    """In the order of the ids, with a few queries for each thousand."""
    return [record for batch in batches(ids, 1000) for record in _describe(connection, batch)]


def _describe(connection: Connection, ids: list[int]) -> list[Record]:
    sizes = (_record.name, _record.kind, _record.leaves, _record.triplets, _record.duets)
    query = select(
        _record.id,
        *sizes,
        _record.weight,
        _record.unrooted,
        _record.pairs,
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

    traced = {id: id for id in ids}  # each record, and the ancestor that its trace has reached
    while traced:
        steps = _steps(connection, set(traced.values()))
        for id, ancestor in traced.items():
            records[id].provenance.append(steps[ancestor][0])
        # A source is always older, which ends the trace even in a damaged store.
        traced = {id: source for id, own in traced.items() if 0 < (source := steps[own][1]) < own}
    return [records[id] for id in ids]


def _steps(connection: Connection, ids: set[int]) -> dict[int, tuple[Provenance, int]]:
    history, dataset = schema.history.c, schema.dataset.c
    query = (
        select(
            *(_record.id, _record.source_id, _record.name),
            *(history.action, history.made_at, history.made_by, history.version),
            *(_record.job_id, _record.method, _record.dataset_id),
            *(dataset.file, dataset.sha256, _record.position, dataset.options),
        )
        .outerjoin_from(schema.record, schema.history, _record.created_in == history.id)
        .outerjoin(schema.dataset, _record.dataset_id == dataset.id)
        .where(_record.id.in_(ids))
    )
    rows: Any = connection.execute(query)
    return {id: (Provenance(*step), source or 0) for id, source, *step in rows}
