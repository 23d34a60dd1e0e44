"""Many systems side by side in flat arrays, as the kernels read them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Mask, offsets
from .blocks import Blocks


class Pack(NamedTuple):
    """Member i has the `Blocks.stream` in `stream[start[i]:stop[i]]`.

    Its leaves are the taxon ids of set `taxon_set[i]`, and set s is
    `taxa[set_start[s]:set_start[s + 1]]`. Packs that meet must agree on the ids, which start
    at 1. In a query, 0 stands for any taxon that no candidate has.
    """

    stream: Ints  # uint32, and the others int64
    start: Ints
    stop: Ints
    size: Ints  # in the items of a metric: as stored, triplets and duets
    taxon_set: Ints
    set_start: Ints
    taxa: Ints

    @property
    def members(self) -> int:
        return len(self.start)

    @property
    def length(self) -> int:
        """Of the members' streams together."""
        return int((self.stop - self.start).sum())

    def taxa_of(self, member: int) -> Ints:
        own = self.taxon_set[member]
        return self.taxa[self.set_start[own] : self.set_start[own + 1]]

    def stream_of(self, member: int) -> Ints:
        return self.stream[self.start[member] : self.stop[member]]

    def select(self, members: Ints | slice) -> "Pack":
        """Some members, sharing the large arrays with this pack."""
        return self._replace(
            start=self.start[members],
            stop=self.stop[members],
            size=self.size[members],
            taxon_set=self.taxon_set[members],
        )

    def only(self, member: int) -> "Pack":
        """One member, with no taxa but its own."""
        taxa, own = self.taxa_of(member), self.select(slice(member, member + 1))
        return own._replace(
            taxon_set=np.zeros(1, np.int64), set_start=offsets([len(taxa)]), taxa=taxa
        )

    def leaves(self) -> Ints:
        return np.asarray(self.set_start[self.taxon_set + 1] - self.set_start[self.taxon_set])

    def listed(self) -> Mask:
        """Whose stream is longer than any arboreal network's, with a block for each triplet."""
        return np.asarray(self.stop - self.start > 5 * self.leaves())


def pack_blocks(members: Sequence[Blocks], ids: Mapping[str, int]) -> Pack:
    sets: dict[tuple[str, ...], int] = {}
    taxon_set = [sets.setdefault(blocks.keys, len(sets)) for blocks in members]
    bounds = offsets([len(blocks.stream) for blocks in members])
    return Pack(
        np.concatenate([np.empty(0, np.uint32), *(blocks.stream for blocks in members)]),
        bounds[:-1],
        bounds[1:],
        np.array([blocks.triplets + blocks.duets for blocks in members], dtype=np.int64),
        np.array(taxon_set, dtype=np.int64),
        offsets([len(keys) for keys in sets]),
        np.array([ids.get(key, 0) for keys in sets for key in keys], dtype=np.int64),
    )


def pack_one(blocks: Blocks, taxa: Ints) -> Pack:
    """One system, whose leaves have the given taxon ids."""
    row = np.array([0, len(blocks.stream), blocks.triplets + blocks.duets, 0, len(taxa)], np.int64)
    return Pack(blocks.stream, row[:1], row[1:2], row[2:3], row[:1], row[3:], taxa)


def join_packs(packs: Sequence[Pack]) -> Pack:
    """The members of all the packs in a new one, which holds nothing else."""
    streams, taxon_set = [np.empty(0, np.uint32)], []
    sets: dict[bytes, int] = {}
    for pack in packs:
        bounds = zip(pack.start.tolist(), pack.stop.tolist(), strict=True)
        streams += [pack.stream[start:stop] for start, stop in bounds]
        number = {
            old: sets.setdefault(
                pack.taxa[pack.set_start[old] : pack.set_start[old + 1]].tobytes(), len(sets)
            )
            for old in dict.fromkeys(pack.taxon_set.tolist())
        }
        taxon_set += [number[old] for old in pack.taxon_set.tolist()]
    ends = offsets([len(stream) for stream in streams[1:]])
    return Pack(
        np.concatenate(streams),
        ends[:-1],
        ends[1:],
        np.concatenate([np.empty(0, np.int64), *(pack.size for pack in packs)]),
        np.array(taxon_set, dtype=np.int64),
        offsets([len(taxa) // 8 for taxa in sets]),
        np.frombuffer(bytearray().join(sets), dtype=np.int64),
    )
