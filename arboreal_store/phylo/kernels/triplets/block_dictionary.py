"""The triplet metric's dictionary: distinct blocks as bit sets, scored by population counts."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, run_grid
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, popcount, repeat, store
from .shared_triplets import RELATED_FROM, related_triplets, shared_triplets
from .tiles import outline
from .walk import aligned

_FIRST_ROOM = 1 << 17  # distinct blocks; also the sample that shows whether they repeat


@dataclass(frozen=True)
class BlockDictionary(Dictionary):
    taxa: Ints
    bits: Ints  # for every 32 blocks: each word of A, then each word of B, as a vector
    large: Pack | None  # the members, where their common clusters with a query may be quicker

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        if self.large and queries.members == 1:
            sample = self.large.select(slice(None, None, 1 + self.large.members // 8))
            if (related_triplets(queries, sample) >= 0).all():
                return shared_triplets(queries, self.large)
        return super().shared(queries, common_only)

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        scores = np.empty((queries.members, self.distinct), dtype=np.int64)

        def run(down: slice, vectors: slice) -> None:
            some = queries.select(down)
            _score(some, self.taxa, self.bits, vectors.start, vectors.stop, scores[down])

        run_grid(run, queries.members, self.distinct // LANES, queries.length / 3 * len(self.bits))
        return scores


def block_dictionary(pack: Pack, *, regardless: bool) -> Dictionary | None:
    """For members on one taxon set. None if their blocks repeat too little to be worth it."""
    taxa = pack.taxa_of(0)
    words = -(-len(taxa) // 64)
    most = int((pack.stop - pack.start).sum()) // 3 + 1
    entries = np.empty(most, dtype=np.uint32)
    bounds = np.zeros(pack.members + 1, dtype=np.int64)
    room = min(_FIRST_ROOM, 1 << most.bit_length())
    while True:
        blocks = np.zeros((room + LANES, 2 * words), dtype=np.int64)
        found, seen = _collect(
            pack, len(taxa), blocks, np.zeros(2 * room, np.int32), entries, bounds
        )
        if found * max(words, 2) > seen and not regardless:
            return None
        if found < room:
            break
        room *= 4
    vectors = -(-found // LANES)
    bits = aligned(vectors * 2 * words, np.int64)[: vectors * 2 * words * LANES]
    by_vector = blocks[: vectors * LANES].reshape(vectors, LANES, 2 * words)
    bits.reshape(vectors, 2 * words, LANES)[:] = by_vector.transpose(0, 2, 1)
    large = pack if len(taxa) >= RELATED_FROM else None
    return BlockDictionary(vectors * LANES, entries[:seen], bounds, taxa, bits, large)


@kernel
def _bit_sets(stream: Ints, bit_of: Ints, words: int) -> Ints:
    """The words of A and then B of each block, given each leaf's bit or −1."""
    leaves = len(bit_of)
    begins, parents, children = outline(stream, leaves)
    sets = np.zeros((leaves + len(begins), words), np.int64)
    for leaf, bit in enumerate(bit_of):
        if bit >= 0:
            sets[leaf, bit >> 6] = 1 << (bit & 63)
    for cluster, at in enumerate(begins):
        for position in range(at + 1, at + 1 + stream[at]):
            for word in range(words):
                sets[leaves + cluster, word] |= sets[stream[position], word]
    blocks = np.empty((len(parents), 2 * words), np.int64)
    for block in range(len(parents)):
        for word in range(words):
            inside = sets[children[block], word]
            blocks[block, word] = inside
            blocks[block, words + word] = sets[parents[block], word] ^ inside
    return blocks


@kernel
def _collect(
    pack: Pack, leaves: int, blocks: Ints, slots: Ints, entries: Ints, bounds: Ints
) -> tuple[int, int]:
    """Number the distinct blocks until the table is half full. Return them and all those seen."""
    width = blocks.shape[1]
    bit_of = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        bit_of[leaf] = leaf
    found = seen = 0
    for member in range(len(pack.start)):
        own = _bit_sets(pack.stream[pack.start[member] : pack.stop[member]], bit_of, width // 2)
        for block in range(len(own)):
            code = 0
            for word in range(width):
                code = (code ^ own[block, word]) * 0x2545F4914F6CDD1D
                code ^= code >> 32
            slot = (code * 0x2545F4914F6CDD1D >> 24) & (len(slots) - 1)
            while slots[slot]:
                differs = 0
                for word in range(width):
                    differs |= blocks[slots[slot] - 1, word] ^ own[block, word]
                if not differs:
                    break
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                for word in range(width):
                    blocks[found, word] = own[block, word]
                slots[slot] = found = found + 1
                if 2 * found == len(slots):
                    return found, seen
            entries[seen] = slots[slot] - 1
            seen += 1
        bounds[member + 1] = seen
    return found, seen


@kernel
def _score(queries: Pack, taxa: Ints, bits: Ints, first: int, last: int, scores: Ints) -> None:
    words = (len(taxa) + 63) // 64
    bit = {-1: -1}
    for leaf, taxon in enumerate(taxa):
        bit[taxon] = leaf
    zero = repeat(bits, 0)
    known_set, bit_of = -1, np.empty(0, np.int64)
    for query in range(len(queries.start)):
        if queries.taxon_set[query] != known_set:
            known_set = queries.taxon_set[query]
            start = queries.set_start[known_set]
            bit_of = np.empty(queries.set_start[known_set + 1] - start, np.int64)
            for leaf in range(len(bit_of)):
                bit_of[leaf] = bit.get(queries.taxa[start + leaf], -1)
        own = _bit_sets(queries.stream[queries.start[query] : queries.stop[query]], bit_of, words)
        row = scores[query]
        for vector in range(first, last):
            inside_at = vector * 2 * words * LANES
            outside_at = inside_at + words * LANES
            doubled = zero
            for block in range(len(own)):
                a = b = zero
                for word in range(words):
                    a = a + popcount(load(bits, inside_at + word * LANES) & own[block, word])
                    b = b + popcount(
                        load(bits, outside_at + word * LANES) & own[block, words + word]
                    )
                # The masks let the processor use its quicker 32-bit multiplication.
                doubled = doubled + ((a & 0xFFFF) * (a - 1 & 0xFFFF) & 0xFFFFFFFF) * (b & 0xFFFF)
            store(row, vector * LANES, doubled >> 1)
