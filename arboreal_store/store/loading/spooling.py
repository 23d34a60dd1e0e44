"""The bytes of many records in a temporary file, so that a job need not hold them in memory."""

import marshal
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import Connection

from ...analysis.sample import NetworkSet
from ...phylo.arrays import Ints, offsets
from ...phylo.graphs.graph import Graph
from ..database.bulk import batches
from ..records.contents import chunks_of
from ..records.interning import load_synonyms
from .selection import StoredGraphs

if TYPE_CHECKING:
    from ...phylo.kernels.splits.tree_batch import TreeBatch

_RECORDS_AT_ONCE = 500


@dataclass(frozen=True)
class SpooledGraphs:
    """The members' bytes, which any process of this machine can open as `Graphs`."""

    path: Path
    bounds: Ints  # the bytes of member m reach from `bounds[m]` to `bounds[m + 1]`
    synonyms: Mapping[str, str]

    @classmethod
    def of(cls, connection: Connection, sample: NetworkSet, path: Path) -> "SpooledGraphs":
        sizes: list[int] = []
        with path.open("wb") as file:
            for ids in batches(sample.ids.tolist(), _RECORDS_AT_ONCE):
                records = list(map(marshal.dumps, chunks_of(connection, ids)))
                sizes += map(len, records)
                file.write(b"".join(records))
        return cls(path, offsets(sizes), dict(load_synonyms(connection)))

    def __iter__(self) -> Iterator[Graph]:
        for members in batches(range(len(self.bounds) - 1), _RECORDS_AT_ONCE):
            yield from self._loaded(members)

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        return self._loaded(members).forest(range(len(members)))

    def _loaded(self, members: Sequence[int]) -> StoredGraphs:
        places = np.array(members, np.int64)
        starts = self.bounds[places].tolist()
        stops = self.bounds[places + 1].tolist()
        chunks = []
        # The file is opened anew each time, so that threads share no position in it.
        with self.path.open("rb") as file:
            for start, stop in zip(starts, stops, strict=True):
                file.seek(start)
                chunks.append(marshal.loads(file.read(stop - start)))
        return StoredGraphs(chunks, self.synonyms)
