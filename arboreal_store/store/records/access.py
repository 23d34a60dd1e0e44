"""Adding, finding and opening records."""

import json
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, select, update

from ...errors import ConflictError, NotFoundError, not_found
from ...phylo.taxa import check_name, check_text, taxon_key
from .. import schema
from ..database.bulk import allocate, batches, insert_rows, matching
from ..database.history import Change
from .derived import Body, Derived, Prepared, Synonyms, accepted, derive
from .interning import DERIVED_COLUMNS, Interner, drop_unused, load_synonyms

_record = schema.record.c
LIVE = _record.trashed_in.is_(None)
# Built once, since every served query runs them.
_NAMED = select(schema.record).where(_record.name == bindparam("name"), LIVE)
_ROOTS = select(schema.topology.c.roots).where(
    schema.topology.c.id == bindparam("id"), schema.topology.c.arboreal
)


class Origin(NamedTuple):
    """Where a record came from: columns of its row."""

    dataset_id: int | None = None
    position: int | None = None
    job_id: int | None = None
    source_id: int | None = None
    method: dict[str, Any] | None = None
    lineage: dict[str, Any] | None = None  # see `lineage.py`


def check_free(connection: Connection | None, names: Sequence[str]) -> None:
    """There may be no store yet, and then the names need only differ from each other."""
    taken = [name for name, uses in Counter(map(check_name, names)).items() if uses > 1]
    if connection:
        query = select(_record.name).where(LIVE)
        taken += (name for (name,) in matching(connection, query, _record.name, names))
    if taken:
        raise ConflictError(
            f"the name {taken[0]!r} is taken, and a name is never overwritten; choose "
            "another, or first rename or remove the record that has it"
        )


def insert_records(
    change: Change, interner: Interner, batch: Sequence[tuple[str, Prepared, Origin]]
) -> range:
    connection = change.connection
    check_free(connection, [name for name, _, _ in batch])
    synonyms = load_synonyms(connection)
    columns = interner.columns(
        [(own.derived.taxa, _under(synonyms, name, own)) for name, own, _ in batch]
    )
    ids = allocate(connection, schema.record, len(batch))
    rows = [
        (
            *(id, name, _kind(own.derived), change.id),
            *derived,
            *origin[:-2],
            json.dumps(origin.method) if origin.method else None,
            json.dumps(origin.lineage) if origin.lineage else None,
        )
        for id, (name, own, origin), derived in zip(ids, batch, columns, strict=True)
    ]
    fields = ("id", "name", "kind", "created_in", *DERIVED_COLUMNS, *Origin._fields)
    insert_rows(connection, schema.record, fields, rows)
    chunks = (
        (id, at, chunk)
        for id, (_, own, _) in zip(ids, batch, strict=True)
        for at, chunk in enumerate(own.chunks)
    )
    insert_rows(connection, schema.record_chunk, ("record_id", "position", "data"), chunks)
    change.altered("live", ids, False, True)
    return ids


def _kind(derived: Derived) -> str:
    return "network" if derived.topology else "system"


def _under(synonyms: Synonyms, name: str, prepared: Prepared) -> Derived:
    if not synonyms or synonyms.keys().isdisjoint(map(taxon_key, prepared.derived.taxa)):
        return prepared.derived
    return derive(Body(name, prepared.chunks, synonyms).open())


def lookup(connection: Connection, name: str) -> Row[Any] | None:
    """The row of the record with that name, unless it is in the trash."""
    if not isinstance(name, str):
        raise TypeError(f"a record's name is a str, and not {type(name).__name__}")
    if "\0" in name or name != name.encode(errors="replace").decode():
        return None
    return connection.execute(_NAMED, {"name": name}).first()


def formerly(connection: Connection, name: str) -> Row[Any] | None:
    """The row of the record that last gave up this name."""
    query = select(schema.record).join(schema.former_name)
    return connection.execute(query.where(schema.former_name.c.name == name)).first()


def find(connection: Connection, name: str) -> Row[Any]:
    if row := lookup(connection, name):
        return row
    check_text(name, "name")
    if connection.scalar(select(_record.id).where(_record.name == name).limit(1)):
        raise NotFoundError(f"{name!r} is in the trash; `arboreal trash restore` brings it back")
    if (former := formerly(connection, name)) is not None:
        where = " and is in the trash" * (former.trashed_in is not None)
        raise NotFoundError(f"{name!r} was renamed to {former.name!r}{where}")
    if connection.scalar(select(schema.collection.c.id).where(schema.collection.c.name == name)):
        raise NotFoundError(
            f"{name!r} is a collection, and a record is needed; "
            f"`arboreal list -c {shlex.quote(name)}` names its records"
        )
    names = select(_record.name).where(LIVE)
    first = names.where(_record.name.startswith(name + "/", autoescape=True)).order_by(_record.id)
    if example := connection.scalar(first.limit(1)):
        raise NotFoundError(
            f"{name!r} only begins the names of records; name one, such as {example!r}, "
            f"or see them all with `arboreal list --match {shlex.quote(name + '/*')}`"
        )
    if "*" in name or "?" in name:
        raise NotFoundError(
            f"there is no record named {name!r}; a pattern is a filter, as in "
            f"`arboreal list --match {shlex.quote(name)}`"
        )
    near = [
        *connection.scalars(names.where(_record.name >= name).order_by(_record.name).limit(200)),
        *connection.scalars(
            names.where(_record.name < name).order_by(_record.name.desc()).limit(200)
        ),
        *connection.scalars(names.order_by(_record.id.desc()).limit(2000)),
    ]
    raise not_found("record", name, dict.fromkeys(near))


def find_all(connection: Connection, names: Iterable[str]) -> dict[str, int]:
    """The ids of named records, in the order given."""
    wanted = [check_text(name, "name") for name in dict.fromkeys(names)]
    query = select(_record.name, _record.id).where(LIVE)
    ids = {name: id for name, id in matching(connection, query, _record.name, wanted)}
    return {name: ids.get(name) or find(connection, name).id for name in wanted}


def find_trashed(connection: Connection, names: Sequence[str]) -> list[tuple[str, int]]:
    """In the trash, several records may have one name."""
    query = select(_record.name, _record.id).where(~LIVE).order_by(_record.id)
    found = [(n, id) for n, id in matching(connection, query, _record.name, map(check_name, names))]
    for name in set(names).difference(name for name, _ in found):
        known = connection.scalars(select(_record.name).where(~LIVE).limit(5000))
        raise not_found("removed record", name, known)
    return found


def names_of(connection: Connection, ids: Iterable[int]) -> dict[int, str]:
    query = select(_record.id, _record.name).order_by(_record.id)
    return {id: name for id, name in matching(connection, query, _record.id, ids)}


def bodies(connection: Connection, ids: Iterable[int]) -> Iterator[Body]:
    """In the order of the ids."""
    synonyms, chunk = load_synonyms(connection), schema.record_chunk.c
    for batch in batches(ids, 200):
        names = names_of(connection, batch)
        query = select(chunk.record_id, chunk.data).order_by(chunk.record_id, chunk.position)
        rows = matching(connection, query, chunk.record_id, batch)
        chunks = {id: [row.data for row in own] for id, own in groupby(rows, lambda row: row[0])}
        for id in batch:
            if id not in names:
                raise NotFoundError("the record has been purged")
            yield Body(names[id], chunks.get(id, []), synonyms)


def derive_again(change: Change, ids: Iterable[int]) -> None:
    """Bring what is derived into line with the records as written, and today's synonyms."""
    connection, interner = change.connection, Interner(change.connection)
    links = select(_record.topology_id, _record.taxon_set_id, _record.written_set_id)
    old: list[Any] = []
    for batch in batches(ids, 200):
        old += matching(connection, links, _record.id, batch)
        fresh = []
        for body in bodies(connection, batch):
            written = body.written()
            fresh.append((written.taxa, derive(accepted(written, body.synonyms, body.name))))
        rows = [
            dict(zip(DERIVED_COLUMNS, values, strict=True), own=id, kind=_kind(derived))
            for id, values, (_, derived) in zip(batch, interner.columns(fresh), fresh, strict=True)
        ]
        connection.execute(update(schema.record).where(_record.id == bindparam("own")), rows)
    drop_unused(connection, (row[0] for row in old), (id for row in old for id in row[1:]))


def find_even_trashed(connection: Connection, name: str) -> int:
    """The id of the record with that name, or else of the last that was removed or renamed."""
    last: Any = select(func.max(_record.id)).where(_record.name == check_name(name))
    if live := lookup(connection, name):
        return int(live.id)
    return int(connection.scalar(last) or (formerly(connection, name) or find(connection, name)).id)


def extent(connection: Connection, name: str) -> tuple[int, int, int]:
    """A record's leaves and triplets, and its roots if it is an arboreal network, or else 0."""
    row = find(connection, name)
    roots = connection.scalar(_ROOTS, {"id": row.topology_id})
    return row.leaves, row.leaves**3 if row.triplets is None else row.triplets, roots or 0
