"""Stored records as objects, with what the store knows of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from ...errors import UsageError
from ...formats.carried import Item, RecordMetadata, item
from ...formats.export import Named
from ...formats.options import Reading
from ...formats.shaping.stored import reshaped
from ...results.catalogue import Record
from ..database.bulk import batches
from ..records.access import bodies, find
from ..records.derived import Body
from ..records.interning import load_synonyms
from ..records.revisions import body_of
from .describing import describe, describe_revision
from .filter import Records
from .trash import chosen

_RECORDS_AT_ONCE = 1000


def items(
    connection: Connection, records: Records, revision: int | None, reading: Reading | None
) -> Iterator[Item]:
    """Open stored records one by one, and reshape them if `reading` says how."""
    shaping = reading.summary() if reading else {}
    metadata = RecordMetadata()

    def opened() -> Iterator[Named]:
        # Reshaping yields all pieces of one record before it takes the next, so `metadata` is
        # always that of the record from which a piece came.
        nonlocal metadata
        for body, record in _bodies_and_descriptions(connection, records, revision):
            metadata = _metadata_of(record, shaping)
            yield body.name, body.open()

    subjects = reshaped(opened(), reading, load_synonyms(connection)) if reading else opened()
    for name, subject in subjects:
        yield item(name, subject, metadata)


def _bodies_and_descriptions(
    connection: Connection, records: Records, revision: int | None
) -> Iterator[tuple[Body, Record]]:
    selected = chosen(connection, records)
    if revision is None:
        for ids in batches((id for _, id in selected), _RECORDS_AT_ONCE):
            yield from zip(bodies(connection, ids), describe(connection, ids), strict=True)
    elif len(selected) > 1:
        raise UsageError(f"--revision is for one record, but {len(selected):,} were chosen")
    elif selected:
        name, _ = selected[0]
        row = find(connection, name)
        yield body_of(connection, row, revision), describe_revision(connection, row, revision)


def _metadata_of(record: Record, shaping: dict[str, Any]) -> RecordMetadata:
    latest, *earlier = record.provenance
    if shaping:  # or the reshaped record would pass for the stored content
        latest = replace(latest, options=(latest.options or {}) | {"exported_with": shaping})
    provenance = [vars(step) for step in (latest, *earlier)]
    return RecordMetadata(record.tags, record.collections, provenance)
