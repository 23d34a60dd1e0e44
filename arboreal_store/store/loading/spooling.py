"""The bytes of many records in a temporary file, so that a job need not hold them in memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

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

_LEAVES_AT_ONCE = 1 << 17
_RECORDS_AT_ONCE = 500


@dataclass(frozen=True)
class SpooledGraphs:
    """The members' bytes, which any process of this machine can open as `Graphs`."""

    path: Path
    bounds: Ints  # for each member, the start and the stop of its label chunk and of its own chunk
    synonyms: Mapping[str, str]

    @classmethod
    def of(cls, connection: Connection, sample: NetworkSet, path: Path) -> "SpooledGraphs":
        batch_size = 1 + _LEAVES_AT_ONCE // int(sample.pack.leaves().max())
        with path.open("wb") as file:
            file.write(b"\0")  # since an empty file cannot be mapped
            id_batches = batches(sample.ids.tolist(), batch_size)
            bounds = [_append(file, chunks_of(connection, ids)) for ids in id_batches]
        return cls(path, np.concatenate(bounds), dict(load_synonyms(connection)))

    def __iter__(self) -> Iterator[Graph]:
        for members in batches(range(len(self.bounds)), _RECORDS_AT_ONCE):
            yield from self._loaded(members)

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        return self._loaded(members).forest(range(len(members)))

    def _loaded(self, members: Sequence[int]) -> StoredGraphs:
        bounds = self.bounds[np.array(members, np.int64)].tolist()
        # The file is mapped anew each time, so that only these members' pages are ever resident.
        with self.path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as data:
            label_bounds = {start: stop for start, stop, _, _ in bounds}
            labels = {start: data[start:stop] for start, stop in label_bounds.items()}
            chunks = [
                [labels[first], data[start:stop]] if start < stop else [labels[first]]
                for first, _, start, stop in bounds
            ]
        return StoredGraphs(chunks, self.synonyms)


def _append(file: BinaryIO, records: list[list[bytes]]) -> Ints:
    """Write the chunks of networks, with equal label chunks only once, and give their bounds."""
    # Layout 1 has no second chunk, and a damaged record may have none at all.
    firsts = [chunks[0] if chunks and chunks[0] else b"\0" for chunks in records]
    owns = [chunks[1] if len(chunks) > 1 else b"" for chunks in records]
    number_of = {chunk: number for number, chunk in enumerate(dict.fromkeys(firsts))}
    pieces = [*number_of, *owns]
    ends = file.tell() + offsets(list(map(len, pieces)))
    file.write(b"".join(pieces))
    numbers = np.array(list(map(number_of.__getitem__, firsts)))
    own_ends = ends[len(number_of) :]
    return np.column_stack((ends[numbers], ends[numbers + 1], own_ends[:-1], own_ends[1:]))
