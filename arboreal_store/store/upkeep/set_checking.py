"""Checking the taxon sets and the label sets."""

from sqlalchemy import Connection, select, update

from ...phylo.graphs.canonical import taxa_digest
from .. import schema
from ..database.bulk import batches, matching
from ..records import label_sets
from ..records.label_sets import LabelSet
from ..records.taxon_sets import members_of, part_rows, unpack_members
from .findings import Findings

_record = schema.record.c
_taxon = schema.taxon.c
_part = schema.taxon_set_part.c
_label_set = schema.label_set.c
_SETS_AT_ONCE = 500


def check_taxon_sets(connection: Connection, findings: Findings) -> dict[int, str]:
    """Check that each set's parts are well formed and have its digest. Give the sound digests."""
    keys = {id: key for id, key in connection.execute(select(_taxon.id, _taxon.key))}
    query = select(schema.taxon_set_part).order_by(_part.taxon_set_id, _part.position)
    sound = {}
    for batch in batches(connection.execute(select(schema.taxon_set)).all(), _SETS_AT_ONCE):
        parts: dict[int, list[tuple[int, int, int, str]]] = {id: [] for id, _ in batch}
        for row in matching(connection, query, _part.taxon_set_id, list(parts)):
            parts[row.taxon_set_id].append(tuple(row))
        for id, digest in batch:
            taxa = _ids_in("".join(str(members) for *_, members in parts[id]))
            right_digest = taxa_digest(tuple(keys.get(taxon, "") for taxon in taxa)).hex()
            if digest == right_digest and parts[id] == list(part_rows(id, taxa)):
                sound[id] = digest
            else:
                findings.add(f"taxon set {id} does not match its members", repairable=True)
                findings.taxon_sets.add(id)
    return sound


def _ids_in(members: str) -> list[int]:
    """Give no ids if the text is damaged."""
    try:
        _bounds, ids = unpack_members([members])
    except ValueError:
        return []
    return list(ids.tolist())


def check_label_sets(connection: Connection, findings: Findings) -> set[int]:
    """Check each label set against its digest. Give the taxa whose keys that shows to be wrong."""
    damaged_keys = set()
    digests = connection.execute(select(_label_set.id, _label_set.digest)).all()
    for batch in batches(digests, _SETS_AT_ONCE):
        loaded = label_sets.load(connection, [id for id, _ in batch])
        damaged_keys |= loaded.damaged_keys
        for id, digest in batch:
            if id not in loaded.labels:
                _note_damaged(connection, findings, id, digest)
    return damaged_keys


def _note_damaged(connection: Connection, findings: Findings, id: int, digest: str) -> None:
    """Many records may share the set, so it is rebuilt from their taxa if that gives its digest."""
    users = select(_record.id, _record.written_set_id).join(schema.record_chunk)
    rows = connection.execute(users.where(schema.record_chunk.c.label_set_id == id)).all()
    for members in members_of(connection, {row.written_set_id for row in rows}).values():
        if rebuilt := _with_digest(connection, _ids_in(members), digest):
            correction = update(schema.label_set).where(_label_set.id == id)
            findings.add(f"label set {id} is damaged", correction.values(data=rebuilt.pack()))
            findings.mended_by_labels.update(row.id for row in rows)
            return
    findings.add(f"label set {id} is damaged; ingesting any tree with its labels mends it")


def _with_digest(connection: Connection, ids: list[int], digest: str) -> LabelSet | None:
    """Try the taxa as they were first spelled, with spaces, and with underscores."""
    query = select(_taxon.id, _taxon.key, _taxon.label)
    taxa = {row.id: row for row in matching(connection, query, _taxon.id, ids)}
    if len(taxa) < len(ids):
        return None
    keys = [taxa[id].key for id in ids]
    first_spelled = [taxa[id].label for id in ids]
    for labels in first_spelled, keys, [key.replace(" ", "_") for key in keys]:
        if label_sets.digest_of(labels) == digest:
            return LabelSet.of(labels, keys, ids)
    return None
