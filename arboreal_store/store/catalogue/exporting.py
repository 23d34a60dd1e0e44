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


def items(
    connection: Connection, which: Records, revision: int | None, reading: Reading | None
) -> Iterator[Item]:
    carried, shaping = RecordMetadata(), reading.summary() if reading else {}

    def opened() -> Iterator[Named]:
        nonlocal carried  # shaping is done with one record before it takes the next
        for body, record in _stored(connection, which, revision):
            carried = _carried(record, shaping)
            yield body.name, body.open()

    found = reshaped(opened(), reading, load_synonyms(connection)) if reading else opened()
    for name, subject in found:
        yield item(name, subject, carried)


def _stored(
    connection: Connection, which: Records, revision: int | None
) -> Iterator[tuple[Body, Record]]:
    pairs = chosen(connection, which)
    if revision is None:
        for ids in batches((id for _, id in pairs), 1000):
            yield from zip(bodies(connection, ids), describe(connection, ids), strict=True)
    elif len(pairs) > 1:
        raise UsageError(f"--revision is for one record, and these are {len(pairs):,}")
    elif pairs:
        row = find(connection, pairs[0][0])
        yield body_of(connection, row, revision), describe_revision(connection, row, revision)


def _carried(record: Record, shaping: dict[str, Any]) -> RecordMetadata:
    first, *earlier = record.provenance
    if shaping:  # or it would pass for the stored content
        first = replace(first, options=(first.options or {}) | {"exported_with": shaping})
    return RecordMetadata(record.tags, record.collections, list(map(vars, [first, *earlier])))
