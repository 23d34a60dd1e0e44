"""Deriving taxon sets and records again, and comparing the results with what is stored."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select

from ...errors import ConflictError, StoreDamagedError
from ...phylo.graphs.canonical import taxa_digest
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from .. import schema
from ..database.bulk import batches, matching, owner_column
from ..records import packing
from ..records.access import bodies
from ..records.derived import SHAPE_COLUMNS, Derived, Topology, accepted, derive
from ..records.interning import arc_rows
from .findings import Findings

_record = schema.record.c
_taxon = schema.taxon.c
_RECORDS_AT_ONCE = 200
_SETS_AT_ONCE = 500


class _SoundSet(NamedTuple):
    """A taxon set that has passed its check."""

    digest: str
    members: bytes


def check_records(connection: Connection, findings: Findings, progress: Progress) -> None:
    sets = _check_taxon_sets(connection, findings)
    ids = connection.scalars(select(_record.id).order_by(_record.id)).all()
    for done, batch in enumerate(batches(ids, _RECORDS_AT_ONCE)):
        progress("checking records", _RECORDS_AT_ONCE * done / len(ids))
        _check_batch(connection, batch, sets, findings)


def _check_taxon_sets(connection: Connection, findings: Findings) -> dict[int, _SoundSet]:
    """Check that each set's digest, packed members and rows of members all agree."""
    keys = {id: key for id, key in connection.execute(select(_taxon.id, _taxon.key))}
    member = schema.taxon_set_member.c
    query = select(member.taxon_set_id, member.taxon_id).order_by(*member)
    sound = {}
    for batch in batches(connection.execute(select(schema.taxon_set)).all(), _SETS_AT_ONCE):
        listed: dict[int, list[int]] = {}
        set_ids = [row.id for row in batch]
        for set_id, taxon_id in matching(connection, query, member.taxon_set_id, set_ids):
            listed.setdefault(set_id, []).append(taxon_id)
        for id, digest, members in batch:
            stray_bytes = len(members) % packing.BYTES_PER_ID
            taxa = packing.unpack_ids(members[: len(members) - stray_bytes]).tolist()
            right_digest = taxa_digest(tuple(keys.get(taxon, "") for taxon in taxa)).hex()
            if digest == right_digest and listed.get(id) == sorted(taxa) and not stray_bytes:
                sound[id] = _SoundSet(digest, members)
            else:
                findings.add(f"taxon set {id} does not match its members", repairable=True)
                findings.taxon_sets.add(id)
    return sound


def _check_batch(
    connection: Connection, ids: list[int], sets: dict[int, _SoundSet], findings: Findings
) -> None:
    rows = {row.id: row for row in matching(connection, select(schema.record), _record.id, ids)}
    topology_ids = {row.topology_id for row in rows.values()}
    topologies = {row.id: row for row in _rows_of(connection, schema.topology, topology_ids)}
    arcs = _stored_arcs(connection, topology_ids)
    for id, body in zip(ids, bodies(connection, ids), strict=True):
        row = rows[id]
        try:
            written = body.written()
            subject = accepted(written, body.synonyms, body.name)
        except ConflictError as error:
            findings.add(
                f"{error}; withdraw that synonym, and then run `arboreal db check --repair`"
            )
            continue
        except StoreDamagedError:
            origin = f"; its file is dataset {row.dataset_id}" if row.dataset_id else ""
            findings.add(f"{row.name}: its content cannot be read{origin}")
            continue
        derived = derive(subject)
        faults = _column_faults(row, derived)
        taxa = sets.get(row.taxon_set_id)
        if not _is_set_of(taxa, subject):
            faults.append("taxa")
            taxa = None
        if not _is_set_of(sets.get(row.written_set_id), written):
            faults.append("labels")
        if derived.topology:
            stored = topologies.get(row.topology_id)
            if topology_faults := _topology_faults(derived.topology, stored, arcs, taxa):
                findings.topologies.add(row.topology_id)
                faults += topology_faults
        if faults:
            findings.add(f"{row.name}: wrong {', '.join(faults)}", repairable=True)
            findings.records.add(id)


def _rows_of(connection: Connection, table: Table, topology_ids: set[int]) -> Iterator[Any]:
    query = select(table).order_by(*table.primary_key)
    return matching(connection, query, owner_column(table), topology_ids)


def _stored_arcs(connection: Connection, topology_ids: set[int]) -> dict[int, list[list[int]]]:
    """Load each topology's arcs in the form that `arc_rows` gives, with 0 for no taxon."""
    arcs: dict[int, list[list[int]]] = {}
    for id, parent, position, child, taxon_id in _rows_of(connection, schema.arc, topology_ids):
        arcs.setdefault(id, []).append([id, parent, position, child, taxon_id or 0])
    return arcs


def _column_faults(row: Any, derived: Derived) -> list[str]:
    comparisons = (
        ("leaves", row.leaves, len(derived.taxa)),
        ("triplets", row.triplets, derived.triplets),
        ("duets", row.duets, derived.duets),
        ("pairs", row.pairs, derived.pairs),
        ("weight", row.weight, derived.weight),
        ("rooting", row.unrooted, derived.unrooted),
    )
    return [name for name, stored, right in comparisons if stored != right]


def _is_set_of(taxon_set: _SoundSet | None, subject: Network | System) -> bool:
    return taxon_set is not None and taxon_set.digest == taxa_digest(subject._keys).hex()


def _topology_faults(
    right: Topology, row: Any, arcs: dict[int, list[list[int]]], taxa: _SoundSet | None
) -> list[str]:
    """Name what differs in a stored topology. Without sound `taxa`, the arcs count as wrong."""
    if row is None:
        return ["topology"]
    faults = [name for name in SHAPE_COLUMNS if getattr(row, name) != getattr(right, name)]
    if _unpacked(row.blocks) != _unpacked(right.blocks):
        faults.append("system")
    if taxa is None:
        faults.append("arcs")
    else:
        right_arcs = arc_rows([row.id], [(right, packing.unpack_ids(taxa.members))])
        if arcs.get(row.id) != right_arcs.tolist():
            faults.append("arcs")
    return faults


def _unpacked(blocks: bytes | None) -> bytes | None:
    """Blocks are compared unpacked, since another zlib may pack the same numbers differently."""
    if not blocks:
        return blocks
    try:
        with packing.decoding(""):
            stream, _start, _stop = packing.unpack_streams([blocks])
    except StoreDamagedError:
        return b""
    return stream.tobytes()
