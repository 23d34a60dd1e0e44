"""Finding damage, and rebuilding what is derived."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, Table, Text, cast, delete, exists, func, select, update

from ...errors import ConflictError, StoreDamagedError
from ...phylo.graphs.canonical import taxa_digest
from ...phylo.taxa import taxon_key
from ...progress import Progress
from ...results.changes import Damage
from .. import schema
from ..catalogue.datasets import original_bytes
from ..catalogue.filter import tag_number
from ..database.bulk import batches, matching, stored_chunks
from ..database.history import Change
from ..database.journal import Journal
from ..records import packing
from ..records.access import bodies, derive_again
from ..records.derived import TOPOLOGY_COLUMNS, Derived, accepted, derive
from ..records.interning import arc_rows, drop_unused, folded
from ..records.revisions import body_of

_record, _taxon = schema.record.c, schema.taxon.c


@dataclass
class Findings:
    damage: list[Damage] = field(default_factory=list)
    records: set[int] = field(default_factory=set)  # to derive again
    topologies: set[int] = field(default_factory=set)  # never to use again
    taxon_sets: set[int] = field(default_factory=set)
    corrections: list[Any] = field(default_factory=list)  # statements

    def add(self, what: str, correction: Any = None, *, repairable: bool = False) -> None:
        self.damage.append(Damage(what, repairable or correction is not None))
        self.corrections += [] if correction is None else [correction]


def inspect_store(connection: Connection, progress: Progress) -> Findings:
    found = Findings()
    if connection.dialect.name == "sqlite":
        for (line,) in connection.exec_driver_sql("PRAGMA integrity_check(20)").all():
            if line != "ok":
                found.add(f"the database file: {line}")
    _references(connection, found)
    _small_tables(connection, found)
    sets = _taxon_sets(connection, found)
    ids = connection.scalars(select(_record.id).order_by(_record.id)).all()
    for at, batch in enumerate(batches(ids, 200)):
        progress("checking records", 200 * at / len(ids))
        _records(connection, batch, sets, found)
    _chunks(connection, found, progress)
    _past(connection, found, progress)
    return found


def repair(change: Change, found: Findings) -> None:
    """Damaged rows lose their digest, so that deriving their records again makes new ones."""
    connection = change.connection
    for statement in found.corrections:
        connection.execute(statement)
    for table, ids in (schema.topology, found.topologies), (schema.taxon_set, found.taxon_sets):
        for batch in batches(ids):
            retired = f"damaged {change.id} " + cast(table.c.id, Text)
            connection.execute(update(table).where(table.c.id.in_(batch)).values(digest=retired))
    for id in found.topologies:  # its other records were only right by chance
        found.records.update(
            connection.scalars(select(_record.id).where(_record.topology_id == id))
        )
    readable = []
    for id, body in zip(
        sorted(found.records), bodies(connection, sorted(found.records)), strict=True
    ):
        try:
            body.open()
            readable.append(id)
        except (StoreDamagedError, ConflictError):
            continue
    derive_again(change, readable)
    drop_unused(connection, found.topologies, found.taxon_sets)
    if repaired := sum(damage.repairable for damage in found.damage):
        change.did(f"repaired {repaired:,} faults in derived data", readable)


def _references(connection: Connection, found: Findings) -> None:
    rebuilt = (schema.topology, schema.taxon_set)
    for table in schema.metadata.sorted_tables:
        for key in sorted(table.foreign_keys, key=lambda key: key.parent.name):
            target = key.column.table.alias()
            dangling = key.parent.is_not(None) & ~exists().where(target.c.id == key.parent)
            if count := connection.scalar(select(func.count()).select_from(table).where(dangling)):
                derived = key.column.table in rebuilt or table in (
                    schema.arc,
                    schema.taxon_set_member,
                )
                found.add(
                    f"{count:,} rows of {table.name} refer to a missing {key.column.table.name}",
                    delete(table).where(dangling)
                    if derived and table is not schema.record
                    else None,
                    repairable=derived,
                )


def _small_tables(connection: Connection, found: Findings) -> None:
    counter = schema.counter.c
    for table in schema.COUNTED:
        own, last = counter.name == table.name, connection.scalar(select(func.max(table.c.id))) or 0
        if (connection.scalar(select(counter.value).where(own)) or 0) < last:
            correction = update(schema.counter).where(own).values(value=last)
            found.add(f"the counter of {table.name} is behind its ids", correction)
    for row in connection.execute(select(schema.taxon)).all():
        if (taxon_key(row.label), folded(row.key)) != (row.key, row.folded):
            correction = update(schema.taxon).where(_taxon.id == row.id)
            correction = correction.values(label=row.key, folded=folded(row.key))
            found.add(f"the taxon {row.label!r} does not match its key {row.key!r}", correction)
    for table in schema.record_tag, schema.collection_tag:
        for value, number in connection.execute(
            select(table.c.value, table.c.number).distinct()
        ).all():
            if tag_number(value) != number:
                correction = (
                    update(table).where(table.c.value == value).values(number=tag_number(value))
                )
                found.add(f"the tag value {value!r} is indexed as the wrong number", correction)


def _taxon_sets(connection: Connection, found: Findings) -> dict[int, tuple[str, bytes]]:
    """The digest and the members of each sound set."""
    keys = {id: key for id, key in connection.execute(select(_taxon.id, _taxon.key))}
    member, sound = schema.taxon_set_member.c, {}
    for batch in batches(connection.execute(select(schema.taxon_set)).all(), 500):
        query = select(member.taxon_set_id, member.taxon_id).order_by(*member)
        rows = matching(connection, query, member.taxon_set_id, (row.id for row in batch))
        listed = {
            id: [row.taxon_id for row in own] for id, own in groupby(rows, lambda row: row[0])
        }
        for id, digest, members in batch:
            ids = packing.unpack_ids(members[: len(members) // 8 * 8]).tolist()
            actual = taxa_digest(tuple(keys.get(taxon, "") for taxon in ids)).hex()
            if (digest, listed.get(id), len(members)) == (actual, sorted(ids), 8 * len(ids)):
                sound[id] = digest, members
            else:
                found.add(f"taxon set {id} does not match its members", repairable=True)
                found.taxon_sets.add(id)
    return sound


def _records(
    connection: Connection, ids: list[int], sets: dict[int, tuple[str, bytes]], found: Findings
) -> None:
    rows = {row.id: row for row in matching(connection, select(schema.record), _record.id, ids)}
    wanted = {row.topology_id for row in rows.values()}
    topologies = {row.id: row for row in _of(connection, schema.topology, wanted)}
    arcs = {
        id: [[*row[:-1], row.taxon_id or 0] for row in own]
        for id, own in groupby(_of(connection, schema.arc, wanted), lambda row: row[0])
    }
    for id, body in zip(ids, bodies(connection, ids), strict=True):
        row = rows[id]
        try:
            written = body.written()
            subject = accepted(written, body.synonyms, body.name)
        except ConflictError as error:
            found.add(f"{error}; withdraw that synonym, and then run `arboreal db check --repair`")
            continue
        except StoreDamagedError:
            origin = f"; its file is dataset {row.dataset_id}" if row.dataset_id else ""
            found.add(f"{row.name}: its content cannot be read{origin}")
            continue
        own = derive(subject)
        faults = [
            name
            for name, stored, right in (
                ("leaves", row.leaves, len(own.taxa)),
                ("triplets", row.triplets, own.triplets),
                ("duets", row.duets, own.duets),
                ("pairs", row.pairs, own.pairs),
                ("weight", row.weight, own.weight),
                ("rooting", row.unrooted, own.unrooted),
                ("taxa", sets.get(row.taxon_set_id, [""])[0], taxa_digest(subject._keys).hex()),
                ("labels", sets.get(row.written_set_id, [""])[0], taxa_digest(written._keys).hex()),
            )
            if stored != right
        ]
        members = None if "taxa" in faults else sets[row.taxon_set_id][1]
        if wrong := _topology_faults(own, topologies.get(row.topology_id), arcs, members):
            found.topologies.add(row.topology_id)
        if faults or wrong:
            found.add(f"{row.name}: wrong {', '.join(faults + wrong)}", repairable=True)
            found.records.add(id)


def _of(connection: Connection, table: Table, ids: set[int]) -> Iterator[Any]:
    return matching(connection, select(table).order_by(*table.primary_key), table.c[0], ids)


def _topology_faults(
    own: Derived, row: Any, arcs: dict[int, Any], members: bytes | None
) -> list[str]:
    if own.topology is None:
        return []
    if row is None:
        return ["topology"]
    right = own.topology._asdict()
    faults = [name for name in TOPOLOGY_COLUMNS[:-1] if row._mapping[name] != right[name]]
    if _stream(row.blocks) != _stream(own.topology.blocks):
        faults.append("system")
    shape = [(own.topology, packing.unpack_ids(members or b""))]
    if members is None or arcs.get(row.id) != arc_rows([row.id], shape).tolist():
        faults.append("arcs")
    return faults


def _stream(blocks: bytes | None) -> bytes | None:
    """Unpacked, since another zlib may pack the same numbers differently."""
    try:
        with packing.decoding(""):
            return blocks and packing.unpack_streams([blocks])[0].tobytes()
    except StoreDamagedError:
        return b""


def _chunks(connection: Connection, found: Findings, progress: Progress) -> None:
    ids = connection.scalars(select(schema.dataset.c.id).order_by(schema.dataset.c.id)).all()
    for at, id in enumerate(ids):
        try:
            for _ in original_bytes(connection, id):
                progress("checking files", at / len(ids))
        except StoreDamagedError as error:
            found.add(str(error).partition(";")[0])
    for id in connection.scalars(select(schema.job_chunk.c.job_id).distinct()).all():
        try:
            for chunk in stored_chunks(connection, schema.job_chunk, id):
                zlib.decompress(chunk)
        except zlib.error:
            found.add(f"job {id}: its input or result cannot be read")


def _past(connection: Connection, found: Findings, progress: Progress) -> None:
    """Earlier revisions, and the journals that an undo reads."""
    revision = schema.revision.c
    query = select(schema.record, revision.number).join(schema.revision)
    kept = connection.execute(query.order_by(_record.id, revision.number)).all()
    for at, row in enumerate(kept):
        progress("checking revisions", at / len(kept))
        try:
            body_of(connection, row, row.number).written()
        except StoreDamagedError:
            found.add(f"{row.name}: its revision {row.number} cannot be read")
    listed = exists().where(revision.record_id == _record.id, revision.number == _record.revision)
    for name in connection.scalars(select(_record.name).where(_record.revision != 1, ~listed)):
        found.add(f"{name}: the list of its revisions is lost")
    for id in connection.scalars(select(schema.history_chunk.c.history_id).distinct()).all():
        try:
            Journal.load(connection, id)
        except StoreDamagedError:
            found.add(f"change {id}: its journal cannot be read, so it cannot be undone")
