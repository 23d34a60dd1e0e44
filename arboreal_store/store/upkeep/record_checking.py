"""Deriving records again, and comparing the results with what is stored."""

from typing import Any

from sqlalchemy import Connection, select

from ...errors import ConflictError, StoreDamagedError
from ...phylo.graphs.canonical import taxa_digest
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from .. import schema
from ..database.bulk import batches, matching
from ..records import packing
from ..records.access import bodies
from ..records.derived import SHAPE_COLUMNS, Derived, Topology, accepted, derive
from ..records.topologies import parts_of, stored_form
from .findings import Findings
from .set_checking import check_taxon_sets

_record = schema.record.c
_topology = schema.topology.c
_RECORDS_AT_ONCE = 200


def check_records(connection: Connection, findings: Findings, progress: Progress) -> None:
    sets = check_taxon_sets(connection, findings)
    ids = connection.scalars(select(_record.id).order_by(_record.id)).all()
    for done, batch in enumerate(batches(ids, _RECORDS_AT_ONCE)):
        progress("checking records", _RECORDS_AT_ONCE * done / len(ids))
        _check_batch(connection, batch, sets, findings)


def _check_batch(
    connection: Connection, ids: list[int], sets: dict[int, str], findings: Findings
) -> None:
    """`sets` has the digest of each sound taxon set."""
    rows = {row.id: row for row in matching(connection, select(schema.record), _record.id, ids)}
    topology_ids = {row.topology_id for row in rows.values()}
    topology_rows = matching(connection, select(schema.topology), _topology.id, topology_ids)
    topologies = {row.id: row for row in topology_rows}
    parts = parts_of(connection, topology_ids)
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
            is_mendable = id in findings.mended_by_labels
            findings.add(f"{row.name}: its content cannot be read{origin}", repairable=is_mendable)
            continue
        derived = derive(subject)
        faults = _column_faults(row, derived)
        if not _is_set_of(sets.get(row.taxon_set_id), subject):
            faults.append("taxa")
        if not _is_set_of(sets.get(row.written_set_id), written):
            faults.append("labels")
        if derived.topology:
            stored = topologies.get(row.topology_id)
            topology_faults = _topology_faults(derived.topology, stored, parts)
            if stored and not _has_tips_of(stored, sets, subject):
                topology_faults.append("tips")
            if topology_faults:
                findings.topologies.add(row.topology_id)
                faults += topology_faults
        if faults:
            findings.add(f"{row.name}: wrong {', '.join(faults)}", repairable=True)
            findings.records.add(id)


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


def _is_set_of(set_digest: str | None, subject: Network | System) -> bool:
    return set_digest == taxa_digest(subject._keys).hex()


def _has_tips_of(row: Any, sets: dict[int, str], subject: Network | System) -> bool:
    return row.tips == len(subject.taxa) and _is_set_of(sets.get(row.tip_set_id), subject)


def _topology_faults(right: Topology, row: Any, parts: dict[int, dict[int, bytes]]) -> list[str]:
    """Name what differs in a stored topology."""
    if row is None:
        return ["topology"]
    faults = [name for name in SHAPE_COLUMNS if getattr(row, name) != getattr(right, name)]
    if _unpacked(row.blocks) != _unpacked(right.blocks):
        faults.append("system")
    right_whole, right_parts = stored_form(right.arcs)
    if row.arcs != right_whole or parts.get(row.id, {}) != dict(enumerate(right_parts)):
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
