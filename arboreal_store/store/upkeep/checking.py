"""Finding damage, and rebuilding what is derived."""

import zlib
from collections.abc import Iterable

from sqlalchemy import Connection, Table, Text, cast, delete, exists, func, select, update

from ...errors import ConflictError, StoreDamagedError
from ...phylo.taxa import taxon_key
from ...progress import Progress
from .. import schema
from ..catalogue.datasets import original_bytes
from ..catalogue.filter_values import tag_number
from ..database.bulk import batches, stored_chunks
from ..database.history import Change
from ..database.journal import Journal
from ..records.access import bodies, derive_again
from ..records.interning import drop_unused, folded
from ..records.revisions import body_of
from .attachment_checking import check_attachments
from .findings import Findings
from .record_checking import check_records
from .set_checking import check_label_sets
from .version_checking import check_versions

_record = schema.record.c
_taxon = schema.taxon.c
_revision = schema.revision.c


def inspect_store(connection: Connection, progress: Progress) -> Findings:
    findings = Findings()
    if connection.dialect.name == "sqlite":
        _check_sqlite_file(connection, findings)
    _check_references(connection, findings)
    _check_counters(connection, findings)
    damaged_keys = check_label_sets(connection, findings)
    _check_taxa(connection, findings, damaged_keys)
    _check_tag_numbers(connection, findings)
    check_records(connection, findings, progress)
    _check_datasets(connection, findings, progress)
    check_attachments(connection, findings, progress)
    _check_job_chunks(connection, findings)
    _check_revisions(connection, findings, progress)
    check_versions(connection, findings, progress)
    _check_journals(connection, findings)
    return findings


def repair(change: Change, findings: Findings) -> None:
    connection = change.connection
    for statement in findings.corrections:
        connection.execute(statement)
    _retire(change, schema.topology, findings.topologies)
    _retire(change, schema.taxon_set, findings.taxon_sets)
    for id in findings.topologies:  # the other records of this topology were only right by chance
        users = select(_record.id).where(_record.topology_id == id)
        findings.records.update(connection.scalars(users))
    readable = _readable(connection, sorted(findings.records))
    derive_again(change, readable)
    drop_unused(connection, findings.topologies, findings.taxon_sets)
    if repaired := sum(damage.repairable for damage in findings.damage):
        change.did(f"repaired {repaired:,} faults in derived data", readable)


def _retire(change: Change, table: Table, ids: Iterable[int]) -> None:
    """Damaged rows lose their digest, so that deriving their records again makes new rows."""
    for batch in batches(ids):
        placeholder = f"damaged {change.id} " + cast(table.c.id, Text)
        statement = update(table).where(table.c.id.in_(batch)).values(digest=placeholder)
        change.connection.execute(statement)


def _readable(connection: Connection, ids: list[int]) -> list[int]:
    readable = []
    for id, body in zip(ids, bodies(connection, ids), strict=True):
        try:
            body.open()
        except (StoreDamagedError, ConflictError):
            continue
        readable.append(id)
    return readable


def _check_sqlite_file(connection: Connection, findings: Findings) -> None:
    for (line,) in connection.exec_driver_sql("PRAGMA integrity_check(20)").all():
        if line != "ok":
            findings.add(f"the database file: {line}")


def _check_references(connection: Connection, findings: Findings) -> None:
    for table in schema.metadata.sorted_tables:
        for key in sorted(table.foreign_keys, key=lambda key: key.parent.name):
            target = key.column.table
            dangling = key.parent.is_not(None) & ~exists().where(target.alias().c.id == key.parent)
            count = connection.scalar(select(func.count()).select_from(table).where(dangling))
            if not count:
                continue
            fault = f"{count:,} rows of {table.name} refer to a missing {target.name}"
            if table in (schema.topology_part, schema.taxon_set_part):
                findings.add(fault, correction=delete(table).where(dangling))
            else:  # deriving a record again gives it a new topology and taxon sets
                findings.add(fault, repairable=target in (schema.topology, schema.taxon_set))


def _check_counters(connection: Connection, findings: Findings) -> None:
    counter = schema.counter.c
    for table in schema.COUNTED:
        of_table = counter.name == table.name
        last_id = connection.scalar(select(func.max(table.c.id))) or 0
        value = connection.scalar(select(counter.value).where(of_table)) or 0
        if value < last_id:
            correction = update(schema.counter).where(of_table).values(value=last_id)
            findings.add(f"the counter of {table.name} is behind its ids", correction)


def _check_taxa(connection: Connection, findings: Findings, damaged_keys: set[int]) -> None:
    """Where a label and its key disagree the key is believed, unless a label set disproves it."""
    query = select(_taxon.id, _taxon.key, _taxon.label, _taxon.folded)
    for id, key, label, folded_key in connection.execute(query).all():
        if taxon_key(label) != key or folded(key) != folded_key:
            this_taxon = update(schema.taxon).where(_taxon.id == id)
            right_key = taxon_key(label) if id in damaged_keys else key
            right_label = label if id in damaged_keys else key
            correction = this_taxon.values(
                key=right_key, label=right_label, folded=folded(right_key)
            )
            findings.add(f"the taxon {label!r} does not match its key {key!r}", correction)


def _check_tag_numbers(connection: Connection, findings: Findings) -> None:
    for table in schema.record_tag, schema.collection_tag, schema.taxon_tag:
        query = select(table.c.value, table.c.number).distinct()
        for value, number in connection.execute(query).all():
            right_number = tag_number(value)
            if number != right_number:
                correction = update(table).where(table.c.value == value).values(number=right_number)
                findings.add(f"the tag value {value!r} is indexed as the wrong number", correction)


def _check_datasets(connection: Connection, findings: Findings, progress: Progress) -> None:
    ids = connection.scalars(select(schema.dataset.c.id).order_by(schema.dataset.c.id)).all()
    for done, id in enumerate(ids):
        try:
            for _ in original_bytes(connection, id):
                progress("checking files", done / len(ids))
        except StoreDamagedError as error:
            findings.add(str(error).partition(";")[0])  # without the advice to run this check


def _check_job_chunks(connection: Connection, findings: Findings) -> None:
    for id in connection.scalars(select(schema.job_chunk.c.job_id).distinct()).all():
        try:
            for chunk in stored_chunks(connection, schema.job_chunk, id):
                zlib.decompress(chunk)
        except zlib.error:
            findings.add(f"job {id}: its input or result cannot be read")


def _check_revisions(connection: Connection, findings: Findings, progress: Progress) -> None:
    query = select(schema.record, _revision.number).join(schema.revision)
    rows = connection.execute(query.order_by(_record.id, _revision.number)).all()
    for done, row in enumerate(rows):
        progress("checking revisions", done / len(rows))
        try:
            body_of(connection, row, row.number).written()
        except StoreDamagedError:
            findings.add(f"{row.name}: its revision {row.number} cannot be read")
    listed = exists().where(_revision.record_id == _record.id, _revision.number == _record.revision)
    for name in connection.scalars(select(_record.name).where(_record.revision != 1, ~listed)):
        findings.add(f"{name}: the list of its revisions is lost")


def _check_journals(connection: Connection, findings: Findings) -> None:
    for id in connection.scalars(select(schema.history_chunk.c.history_id).distinct()).all():
        try:
            Journal.load(connection, id)
        except StoreDamagedError:
            findings.add(f"change {id}: its journal cannot be read, so it cannot be undone")
