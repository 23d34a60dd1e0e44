"""The bytes of many records in a temporary file, so that a job need not hold them in memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import overload

import numpy as np
from sqlalchemy import Connection, select

from ...analysis.sample import NetworkSet
from ...phylo.arrays import Ints
from .. import schema
from ..database.bulk import batches, matching
from ..records.interning import load_synonyms
from .selection import StoredGraphs

_RECORDS_AT_ONCE = 500


def spooled_graphs(connection: Connection, sample: NetworkSet, path: Path) -> StoredGraphs:
    """Copy the members' bytes to a file, which any process of this machine can then read."""
    chunk = schema.record_chunk.c
    query = select(chunk.record_id, chunk.data)
    sizes = [0]
    with path.open("wb") as file:
        for ids in batches(sample.ids.tolist(), _RECORDS_AT_ONCE):
            chunk_of = {id: data for id, data in matching(connection, query, chunk.record_id, ids)}
            sizes += [file.write(chunk_of.get(id, b"")) for id in ids]
    return StoredGraphs(_ChunkFile(path, np.cumsum(sizes)), dict(load_synonyms(connection)))


class _ChunkFile(Sequence[bytes]):
    """Chunks that lie end to end in a file. Each is read when it is asked for."""

    def __init__(self, path: Path, bounds: Ints) -> None:
        self._path = path
        self._bounds = bounds

    def __len__(self) -> int:
        return len(self._bounds) - 1

    @overload
    def __getitem__(self, index: int) -> bytes: ...

    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...

    def __getitem__(self, index: int | slice) -> bytes | list[bytes]:
        places = range(len(self))
        if isinstance(index, slice):
            return [self[place] for place in places[index]]
        place = places[index]
        start, stop = self._bounds[place : place + 2].tolist()
        # The file is opened anew each time, so that threads share no position in it.
        with self._path.open("rb", buffering=0) as file:
            file.seek(start)
            return file.read(stop - start)
