"""Stored records as objects, with what the store knows of them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import Connection

from ...errors import UsageError
from ...formats.carried import Item, RecordMetadata, item
from ...formats.export import Named, UnopenedNetwork
from ...formats.options import Reading
from ...formats.shaping.stored import reshaped
from ...phylo.graphs.packed import Packed
from ...phylo.graphs.unpacked import LazyGraph
from ...results.catalogue import Record
from ..database.bulk import batches
from ..database.engines import version_of
from ..records import packing
from ..records.access import bodies, find
from ..records.contents import chunks_of
from ..records.derived import Body
from ..records.interning import load_synonyms
from ..records.revisions import body_of
from .describing import describe, describe_revision
from .filter import Records
from .trash import chosen

_RECORDS_AT_ONCE = 1000
COMPILED_FROM = 200_000  # stored bytes, whose writing repays importing Numba


def items(
    connection: Connection, records: Records, revision: int | None, reading: Reading | None
) -> Iterator[Item]:
    """Open stored records one by one, and reshape them if `reading` says how."""
    shaping = reading.summary() if reading else {}
    version = version_of(connection)
    metadata = RecordMetadata()

    def opened() -> Iterator[Named]:
        # Reshaping yields all pieces of one record before it takes the next, so `metadata` is
        # always that of the record from which a piece came.
        nonlocal metadata
        for body, record in _bodies_and_descriptions(connection, records, revision):
            if version:  # or an ingest of the file would make a collection that poses as a version
                record = replace(record, collections=[version.rpartition("@")[0]])
            metadata = _metadata_of(record, shaping)
            yield body.name, body.open()

    subjects = reshaped(opened(), reading, load_synonyms(connection)) if reading else opened()
    for name, subject in subjects:
        yield item(name, subject, metadata)


def unopened(connection: Connection, records: Records) -> Iterator[Named]:
    """Give records for a writer of Newick or NEXUS. Many networks are left packed, for its kernel.

    Nothing is left packed unless the first record is a network, since that decides the format.
    """
    selected = chosen(connection, records)
    synonyms = load_synonyms(connection)
    stay_packed = None
    for batch in batches(selected, _RECORDS_AT_ONCE):
        contents = chunks_of(connection, [id for _, id in batch])
        if stay_packed is None:
            mean_size = sum(len(chunks[-1]) for chunks in contents if chunks) / len(contents)
            is_large = mean_size * len(selected) >= COMPILED_FROM
            stay_packed = is_large and packing.tips_of(contents[0]) is not None
        tips_by_chunk: dict[bytes, list[str] | None] = {}
        for (name, _), chunks in zip(batch, contents, strict=True):
            tips = None
            if stay_packed and chunks:
                if chunks[0] not in tips_by_chunk:
                    tips_by_chunk[chunks[0]] = packing.tips_of(chunks)
                tips = tips_by_chunk[chunks[0]]
            if tips is None:
                yield name, Body(name, chunks, synonyms).open()
            else:
                guard = partial(packing.decoding, f"the record {name}")
                yield name, UnopenedNetwork(LazyGraph(Packed(tips, chunks[-1]), guard))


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
