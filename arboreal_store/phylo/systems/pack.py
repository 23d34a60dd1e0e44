"""Many systems side by side in flat arrays, as the kernels read them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Mask, offsets
from .blocks import Blocks

_MOST_NUMBERS_PER_LEAF = 5  # in the stream of an arboreal network


class Pack(NamedTuple):
    """The blocks of many systems, which are called its members.

    Member i has its `Blocks.stream` in `stream[start[i]:stop[i]]`. Its leaves are the taxon ids of
    set `taxon_set[i]`, and set s is `taxa[set_start[s]:set_start[s + 1]]`. Packs that meet must
    agree on the ids, which start at 1. In a query, 0 stands for any taxon that no candidate has.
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
        """The number of members."""
        return len(self.start)

    @property
    def length(self) -> int:
        """The length of the members' streams together."""
        return int((self.stop - self.start).sum())

    def taxa_of(self, member: int) -> Ints:
        """Give the taxon id of each leaf of a member."""
        return self._taxa_of_set(self.taxon_set[member])

    def _taxa_of_set(self, taxon_set: int) -> Ints:
        return self.taxa[self.set_start[taxon_set] : self.set_start[taxon_set + 1]]

    def leaf_of_taxon(self, member: int) -> Ints:
        """Give a member's leaf for each taxon id, from 1, and 0 for a taxon that it lacks.

        The last element is a 0 that stands for every greater id.
        """
        taxa = self.taxa_of(member)
        leaf_of = np.zeros(int(taxa.max()) + 2, dtype=np.int64)
        leaf_of[taxa] = np.arange(1, len(taxa) + 1)
        leaf_of[0] = 0  # the id 0 is any unknown taxon, and matches nothing
        return leaf_of

    def stream_of(self, member: int) -> Ints:
        return self.stream[self.start[member] : self.stop[member]]

    def select(self, members: Ints | slice) -> "Pack":
        """Make a pack of some members, which shares the large arrays with this one."""
        return self._replace(
            start=self.start[members],
            stop=self.stop[members],
            size=self.size[members],
            taxon_set=self.taxon_set[members],
        )

    def only(self, member: int) -> "Pack":
        """Make a pack of one member, without the taxon sets of the others."""
        taxa = self.taxa_of(member)
        single = self.select(slice(member, member + 1))
        return single._replace(
            taxon_set=np.zeros(1, np.int64), set_start=offsets([len(taxa)]), taxa=taxa
        )

    def leaves(self) -> Ints:
        """Count the leaves of each member."""
        return np.asarray(self.set_start[self.taxon_set + 1] - self.set_start[self.taxon_set])

    def listed(self) -> Mask:
        """Mark the members whose stream is too long for a network, as it lists their triplets."""
        return np.asarray(self.stop - self.start > _MOST_NUMBERS_PER_LEAF * self.leaves())


def pack_blocks(members: Sequence[Blocks], ids: Mapping[str, int]) -> Pack:
    """Pack some systems. `ids` has the taxon ids by key, and a taxon that it lacks gets 0."""
    set_numbers: dict[tuple[str, ...], int] = {}
    taxon_set = [set_numbers.setdefault(blocks.keys, len(set_numbers)) for blocks in members]
    bounds = offsets([len(blocks.stream) for blocks in members])
    return Pack(
        stream=np.concatenate([np.empty(0, np.uint32), *(blocks.stream for blocks in members)]),
        start=bounds[:-1],
        stop=bounds[1:],
        size=np.array([blocks.triplets + blocks.duets for blocks in members], dtype=np.int64),
        taxon_set=np.array(taxon_set, dtype=np.int64),
        set_start=offsets([len(keys) for keys in set_numbers]),
        taxa=np.array([ids.get(key, 0) for keys in set_numbers for key in keys], dtype=np.int64),
    )


def pack_one(blocks: Blocks, taxa: Ints) -> Pack:
    """Pack one system, whose leaves have the given taxon ids."""
    size = blocks.triplets + blocks.duets
    # Views of one small array are quicker to make than five arrays.
    numbers = np.array([0, len(blocks.stream), size, 0, len(taxa)], np.int64)
    return Pack(
        stream=blocks.stream,
        start=numbers[:1],
        stop=numbers[1:2],
        size=numbers[2:3],
        taxon_set=numbers[:1],
        set_start=numbers[3:],
        taxa=taxa,
    )


def join_packs(packs: Sequence[Pack]) -> Pack:
    """Copy the members of all the packs into a new one, which holds nothing else."""
    streams: list[Ints] = []
    taxon_set: list[int] = []
    set_numbers: dict[bytes, int] = {}  # by the bytes of the ids, so that equal sets become one
    for pack in packs:
        spans = zip(pack.start.tolist(), pack.stop.tolist(), strict=True)
        streams += [pack.stream[start:stop] for start, stop in spans]
        old_sets = pack.taxon_set.tolist()
        new_number = {}
        for old_set in dict.fromkeys(old_sets):
            ids = pack._taxa_of_set(old_set).tobytes()
            new_number[old_set] = set_numbers.setdefault(ids, len(set_numbers))
        taxon_set += [new_number[old_set] for old_set in old_sets]

    bounds = offsets([len(stream) for stream in streams])
    bytes_per_id = np.dtype(np.int64).itemsize
    return Pack(
        stream=np.concatenate([np.empty(0, np.uint32), *streams]),
        start=bounds[:-1],
        stop=bounds[1:],
        size=np.concatenate([np.empty(0, np.int64), *(pack.size for pack in packs)]),
        taxon_set=np.array(taxon_set, dtype=np.int64),
        set_start=offsets([len(ids) // bytes_per_id for ids in set_numbers]),
        taxa=np.frombuffer(bytearray().join(set_numbers), dtype=np.int64),
    )
