"""The rows that hold a record's chunks.

A network's first chunk has its labels. That one is kept as a label set, to which the row of the
second chunk refers. Everything outside this module sees the whole list of chunks.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, select

from .. import schema
from ..database.bulk import matching
from . import label_sets, packing
from .batch import PreparedBatch
from .interning import Interner

_chunk = schema.record_chunk.c
_kept = schema.revision_chunk.c
CHUNK_COLUMNS = ("record_id", "position", "data", "label_set_id")


def chunk_rows(
    interner: Interner, ids: Sequence[int], batch: PreparedBatch
) -> list[tuple[int, int, bytes, int | None]]:
    """Give the rows of `CHUNK_COLUMNS` for records, and insert the label sets that are new."""
    # Only a network has a digest, and in layout 1 it has just one chunk.
    label_chunks = [
        chunks[0] if digest and len(chunks) == 2 else None
        for digest, chunks in zip(batch.digest, batch.chunks, strict=True)
    ]
    label_set_of = _label_sets(interner, filter(None, label_chunks))
    rows: list[tuple[int, int, bytes, int | None]] = []
    for id, chunks, label_chunk in zip(ids, batch.chunks, label_chunks, strict=True):
        if label_chunk:
            rows.append((id, 0, chunks[1], label_set_of[label_chunk]))
        else:
            rows += [(id, position, chunk, None) for position, chunk in enumerate(chunks)]
    return rows


def _label_sets(interner: Interner, label_chunks: Iterable[bytes]) -> dict[bytes, int]:
    labels = {chunk: tuple(packing.unpack_labels(chunk)) for chunk in dict.fromkeys(label_chunks)}
    ids = interner.label_sets(labels.values())
    return {chunk: ids[tips] for chunk, tips in labels.items()}


def chunks_of(connection: Connection, ids: Sequence[int]) -> list[list[bytes]]:
    """Read the chunks of records, in the order of the ids. A record that is gone has none."""
    if not ids:
        return []
    query = select(_chunk.record_id, _chunk.data, _chunk.label_set_id)
    query = query.order_by(_chunk.record_id, _chunk.position)
    distinct = set(ids)
    first, last = min(distinct), max(distinct)
    if last - first + 1 == len(distinct):  # as after one ingest; a range is quicker than a list
        rows = connection.execute(query.where(_chunk.record_id.between(first, last))).all()
    else:
        rows = list(matching(connection, query, _chunk.record_id, distinct))
    chunks = _with_labels(connection, rows)
    return [chunks.get(id, []) for id in ids]


def kept_chunks(connection: Connection, id: int, number: int) -> list[bytes]:
    """Read the chunks of a revision other than the present one."""
    query = select(_kept.record_id, _kept.data, _kept.label_set_id).order_by(_kept.position)
    rows = connection.execute(query.where(_kept.record_id == id, _kept.number == number)).all()
    return _with_labels(connection, rows).get(id, [])


def _with_labels(connection: Connection, rows: Sequence[Any]) -> dict[int, list[bytes]]:
    """Gather each record's chunks. A damaged label set gives an empty one, which cannot be read."""
    labels = label_sets.load(connection, {row[2] for row in rows} - {None}).labels
    label_chunks = {id: packing.pack_labels(tips) for id, tips in labels.items()}
    chunks: dict[int, list[bytes]] = {}
    for id, data, label_set_id in rows:
        if label_set_id:
            chunks[id] = [label_chunks.get(label_set_id, b""), data]
        else:
            chunks.setdefault(id, []).append(data)
    return chunks


def label_set_ids(connection: Connection, ids: Sequence[int]) -> Iterator[int]:
    """Yield the label sets of these records, in all their revisions."""
    for columns in _chunk, _kept:
        query = select(columns.label_set_id).where(columns.label_set_id.is_not(None)).distinct()
        yield from (id for (id,) in matching(connection, query, columns.record_id, ids))
