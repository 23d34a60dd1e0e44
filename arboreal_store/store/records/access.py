"""Adding, finding and opening records."""

import json
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, select, update

from ...errors import ConflictError, NotFoundError, not_found
from ...phylo.taxa import check_name, check_text, taxon_keys
from .. import schema
from ..database.bulk import allocate, batches, column_of, insert_columns, insert_rows, matching
from ..database.engines import version_of
from ..database.history import Change
from .batch import PreparedBatch
from .contents import CHUNK_COLUMNS, chunk_rows, chunks_of
from .derived import Body, Prepared, Synonyms, accepted, derive
from .interning import DERIVED_COLUMNS, Interner, drop_unused, load_synonyms

_record = schema.record.c
LIVE = _record.trashed_in.is_(None)
_RECORDS_AT_ONCE = 200  # whose bytes are in memory together
_NEIGHBOURING_NAMES = 200  # on each side of a mistyped name, among which to suggest one
_RECENT_NAMES = 2000
_TRASHED_NAMES = 5000
# These are built once, since every served query runs them.
_LIVE_BY_NAME = select(schema.record).where(_record.name == bindparam("name"), LIVE)
_ROOTS_IF_ARBOREAL = select(schema.topology.c.roots).where(
    schema.topology.c.id == bindparam("id"), schema.topology.c.arboreal
)


class Origin(NamedTuple):
    """Where a record came from. The fields are columns of its row."""

    dataset_id: int | None = None
    position: int | None = None
    job_id: int | None = None
    source_id: int | None = None
    method: dict[str, Any] | None = None
    lineage: dict[str, Any] | None = None  # see `lineage.py`


def check_free(connection: Connection | None, names: Sequence[str]) -> None:
    """Refuse names that are taken. With no store yet, they need only differ from each other."""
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
    change: Change, interner: Interner, records: Sequence[tuple[str, Prepared, Origin]]
) -> range:
    """Store new records under their names, and return their ids."""
    names, prepared, origins = zip(*records, strict=True)
    origin_columns = dict(zip(Origin._fields, zip(*origins, strict=True), strict=True))
    return insert_batch(change, interner, names, PreparedBatch.of(prepared), origin_columns)


def insert_batch(
    change: Change,
    interner: Interner,
    names: Sequence[str],
    batch: PreparedBatch,
    origins: Mapping[str, Sequence[Any]],
) -> range:
    """Do as `insert_records` with columns. A field of `Origin` that is left out is null."""
    connection = change.connection
    check_free(connection, names)
    derived = interner.columns(batch.taxa, _with_synonyms(batch, load_synonyms(connection), names))
    ids = allocate(connection, schema.record, batch.size)
    change.first_created = change.first_created or ids.start
    columns = {"id": ids, "name": names, "created_in": [change.id] * batch.size}
    columns |= dict(zip(DERIVED_COLUMNS, derived, strict=True))
    for field, values in origins.items():
        is_json = field in ("method", "lineage")
        columns[field] = list(map(_json_or_none, values)) if is_json else values
    insert_columns(connection, schema.record, columns)
    insert_rows(connection, schema.record_chunk, CHUNK_COLUMNS, chunk_rows(interner, ids, batch))
    change.altered("live", ids, before=False, after=True)
    return ids


def _json_or_none(value: dict[str, Any] | None) -> str | None:
    return json.dumps(value) if value else None


def _with_synonyms(batch: PreparedBatch, synonyms: Synonyms, names: Sequence[str]) -> PreparedBatch:
    """Records are prepared without the store, so those that have a synonym are derived again."""
    if not synonyms:
        return batch
    affected = {
        taxa for taxa in set(batch.taxa) if not synonyms.keys().isdisjoint(taxon_keys(taxa))
    }
    if not affected:
        return batch
    records = []
    for at, name in enumerate(names):
        chunks, derived = batch.record(at)
        if derived.taxa in affected:
            derived = derive(Body(name, chunks, synonyms).open())
        records.append(Prepared(chunks, derived))
    return PreparedBatch.of(records)


def lookup(connection: Connection, name: str) -> Row[Any] | None:
    """Give the row of the record with this name, or None. The trash is not searched."""
    if not isinstance(name, str):
        raise TypeError(f"a record's name is a str, and not {type(name).__name__}")
    if "\0" in name or name != name.encode(errors="replace").decode():
        return None  # no stored name has such a character, and the database would refuse it
    return connection.execute(_LIVE_BY_NAME, {"name": name}).first()


def formerly(connection: Connection, name: str) -> Row[Any] | None:
    """Give the row of the record that last gave up this name."""
    query = select(schema.record).join(schema.former_name)
    return connection.execute(query.where(schema.former_name.c.name == name)).first()


def find(connection: Connection, name: str) -> Row[Any]:
    """Give the row of the record with this name, or raise an error that says why there is none."""
    if row := lookup(connection, name):
        return row
    check_text(name, "name")
    raise _why_not_found(connection, name)


def _why_not_found(connection: Connection, name: str) -> NotFoundError:
    if version := version_of(connection):
        return not_found(f"record of {version}", name, _names_to_suggest(connection, name))
    if connection.scalar(select(_record.id).where(_record.name == name).limit(1)):
        return NotFoundError(f"{name!r} is in the trash; `arboreal trash restore` brings it back")
    if former := formerly(connection, name):
        message = f"{name!r} was renamed to {former.name!r}"
        if former.trashed_in is not None:
            message += " and is in the trash"
        return NotFoundError(message)
    if connection.scalar(select(schema.collection.c.id).where(schema.collection.c.name == name)):
        return NotFoundError(
            f"{name!r} is a collection, and a record is needed; "
            f"`arboreal list -c {shlex.quote(name)}` names its records"
        )
    extends_name = _record.name.startswith(name + "/", autoescape=True)
    longer_names = select(_record.name).where(LIVE, extends_name).order_by(_record.id)
    if example := connection.scalar(longer_names.limit(1)):
        return NotFoundError(
            f"{name!r} is only the start of some records' names; name one, such as {example!r}, "
            f"or see them all with `arboreal list --match {shlex.quote(name + '/*')}`"
        )
    if "*" in name or "?" in name:
        return NotFoundError(
            f"there is no record named {name!r}; a pattern is a filter, as in "
            f"`arboreal list --match {shlex.quote(name)}`"
        )
    return not_found("record", name, _names_to_suggest(connection, name))


def _names_to_suggest(connection: Connection, name: str) -> Iterable[str]:
    """A large store has too many names to compare, so take the alphabetically near and the new."""
    names = select(_record.name).where(LIVE)
    following = names.where(_record.name >= name).order_by(_record.name)
    preceding = names.where(_record.name < name).order_by(_record.name.desc())
    newest = names.order_by(_record.id.desc())
    candidates = [
        *connection.scalars(following.limit(_NEIGHBOURING_NAMES)),
        *connection.scalars(preceding.limit(_NEIGHBOURING_NAMES)),
        *connection.scalars(newest.limit(_RECENT_NAMES)),
    ]
    return dict.fromkeys(candidates)


def find_all(connection: Connection, names: Iterable[str]) -> dict[str, int]:
    """Give the id for each name, in the order of the names. Every record must exist."""
    wanted = [check_text(name, "name") for name in dict.fromkeys(names)]
    query = select(_record.name, _record.id).where(LIVE)
    ids = {name: id for name, id in matching(connection, query, _record.name, wanted)}
    return {name: ids.get(name) or find(connection, name).id for name in wanted}


def find_trashed(connection: Connection, names: Sequence[str]) -> list[tuple[str, int]]:
    """Give the names and ids of records in the trash, where several may have one name."""
    query = select(_record.name, _record.id).where(~LIVE).order_by(_record.id)
    rows = matching(connection, query, _record.name, map(check_name, names))
    records = [(name, id) for name, id in rows]
    if missing := set(names).difference(name for name, _ in records):
        known = connection.scalars(select(_record.name).where(~LIVE).limit(_TRASHED_NAMES))
        raise not_found("removed record", next(name for name in names if name in missing), known)
    return records


def names_of(connection: Connection, ids: Iterable[int]) -> dict[int, str]:
    query = select(_record.id, _record.name).order_by(_record.id)
    return {id: name for id, name in matching(connection, query, _record.id, ids)}


def without_purged_source(connection: Connection, origin: Origin) -> Origin:
    """Clear an origin's source if that record has been purged, since no row may refer to it."""
    if origin.source_id and not names_of(connection, [origin.source_id]):
        return origin._replace(source_id=None)
    return origin


def bodies(connection: Connection, ids: Iterable[int]) -> Iterator[Body]:
    """Read the stored bytes of records, in the order of the ids."""
    synonyms = load_synonyms(connection)
    for batch in batches(ids, _RECORDS_AT_ONCE):
        names = names_of(connection, batch)
        for id, chunks in zip(batch, chunks_of(connection, batch), strict=True):
            if id not in names:
                raise NotFoundError("the record has been purged")
            yield Body(names[id], chunks, synonyms)


def derive_again(change: Change, ids: Iterable[int]) -> None:
    """Bring what is derived into line with the records as written, and today's synonyms."""
    connection = change.connection
    interner = Interner(connection)
    links = select(_record.topology_id, _record.taxon_set_id, _record.written_set_id)
    statement = update(schema.record).where(_record.id == bindparam("record_id"))
    old_links: list[Any] = []
    for batch in batches(ids, _RECORDS_AT_ONCE):
        old_links += matching(connection, links, _record.id, batch)
        labels = []
        fresh = []
        for body in bodies(connection, batch):
            written = body.written()
            labels.append(written.taxa)
            fresh.append(Prepared([], derive(accepted(written, body.synonyms, body.name))))
        columns = interner.columns(labels, PreparedBatch.of(fresh))
        rows = [
            dict(zip(DERIVED_COLUMNS, values, strict=True), record_id=id)
            for id, *values in zip(batch, *columns, strict=True)
        ]
        connection.execute(statement, rows)
    drop_unused_links(connection, old_links)


def drop_unused_links(connection: Connection, rows: Sequence[Any]) -> None:
    """Delete the topologies and taxon sets of these former record rows, unless still in use."""
    taxon_sets = column_of(rows, "taxon_set_id") + column_of(rows, "written_set_id")
    drop_unused(connection, column_of(rows, "topology_id"), taxon_sets)


def find_even_trashed(connection: Connection, name: str) -> int:
    """Give the id of the record that has this name, or else of the last one that had it."""
    last_removed: Any = select(func.max(_record.id)).where(_record.name == check_name(name))
    if live := lookup(connection, name):
        return int(live.id)
    if id := connection.scalar(last_removed):
        return int(id)
    row = formerly(connection, name) or find(connection, name)
    return int(row.id)


def extent(connection: Connection, name: str) -> tuple[int, int, int]:
    """Count a record's leaves, triplets and roots. Only an arboreal network's roots count."""
    row = find(connection, name)
    roots = connection.scalar(_ROOTS_IF_ARBOREAL, {"id": row.topology_id}) or 0
    triplets = row.leaves**3 if row.triplets is None else row.triplets
    return row.leaves, triplets, roots
