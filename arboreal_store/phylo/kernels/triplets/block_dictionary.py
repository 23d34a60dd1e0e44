"""The triplet metric's dictionary: distinct blocks as bit sets, scored by population counts."""

from dataclasses import dataclass
from functools import cached_property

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
_SAMPLED_MEMBERS = 8  # at most so many show whether the members are related to a query
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D  # that of the xorshift* generator
_WORD_SHIFT = 6
_WORD_BITS = 1 << _WORD_SHIFT
_LOW_16 = 0xFFFF
_LOW_32 = 0xFFFFFFFF


@dataclass(frozen=True)
class BlockDictionary(Dictionary):
    """A dictionary whose parts are blocks. Bit i of a set stands for `taxa[i]`."""

    taxa: Ints
    bits: Ints  # for every 32 blocks: each word of A, then each word of B, as a vector
    large: Pack | None  # the members, where their common clusters with a query may be quicker

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        if self.large and queries.members == 1:
            stride = 1 + self.large.members // _SAMPLED_MEMBERS
            sample = self.large.select(slice(None, None, stride))
            if (related_triplets(queries, sample) >= 0).all():
                if self._forks:
                    return self._forks.shared(queries, common_only)
                return shared_triplets(queries, self.large)
        return super().shared(queries, common_only)

    @cached_property
    def _forks(self) -> Dictionary | None:
        from .fork_dictionary import fork_dictionary

        assert self.large
        return fork_dictionary(self.large)

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        scores = np.empty((queries.members, self.distinct), dtype=np.int64)

        def run(rows: slice, vectors: slice) -> None:
            batch = queries.select(rows)
            _score(batch, self.taxa, self.bits, vectors.start, vectors.stop, scores[rows])

        query_blocks = queries.length / 3
        run_grid(run, queries.members, self.distinct // LANES, query_blocks * len(self.bits))
        return scores


def block_dictionary(pack: Pack, *, regardless: bool) -> Dictionary | None:
    """Build the dictionary of members that are all on one taxon set.

    Give None if their blocks repeat too little to be worth it, unless it is wanted `regardless`.
    """
    taxa = pack.taxa_of(0)
    words = (len(taxa) + _WORD_BITS - 1) // _WORD_BITS
    block_bound = pack.length // 3 + 1
    entries = np.empty(block_bound, dtype=np.uint32)
    bounds = np.zeros(pack.members + 1, dtype=np.int64)
    room = min(_FIRST_ROOM, 1 << block_bound.bit_length())
    while True:
        blocks = np.zeros((room + LANES, 2 * words), dtype=np.int64)
        slots = np.zeros(2 * room, np.int32)
        distinct, seen = _number_blocks(pack, len(taxa), blocks, slots, entries, bounds)
        # Scoring takes a step for each word of a distinct block, and walking one for each block.
        if distinct * max(words, 2) > seen and not regardless:
            return None
        if distinct < room:
            break
        room *= 4  # the table filled up before the last member, so start again

    vectors = (distinct + LANES - 1) // LANES
    bits = _as_vectors(blocks[: vectors * LANES])
    large = pack if len(taxa) >= RELATED_FROM else None
    return BlockDictionary(vectors * LANES, entries[:seen], bounds, taxa, bits, large)


def _as_vectors(blocks: Ints) -> Ints:
    """Rearrange rows of words, so that the same word of 32 blocks makes one vector."""
    vectors = len(blocks) // LANES
    width = blocks.shape[1]
    bits = aligned(vectors * width, np.int64)[: blocks.size]
    by_vector = blocks.reshape(vectors, LANES, width)
    bits.reshape(vectors, width, LANES)[:] = by_vector.transpose(0, 2, 1)
    return bits


@kernel
def _bit_sets(stream: Ints, bit_of: Ints, words: int) -> Ints:
    """Give a row for each block: the words of A and then of B. A leaf's bit is −1 for none."""
    leaves = len(bit_of)
    begins, parents, children = outline(stream, leaves)
    sets = np.zeros((leaves + len(begins), words), np.int64)
    for leaf, bit in enumerate(bit_of):
        if bit >= 0:
            sets[leaf, bit >> _WORD_SHIFT] = 1 << (bit & (_WORD_BITS - 1))
    for cluster, begin in enumerate(begins):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            for word in range(words):
                sets[leaves + cluster, word] |= sets[stream[position], word]

    blocks = np.empty((len(parents), 2 * words), np.int64)
    for block in range(len(parents)):
        for word in range(words):
            in_a = sets[children[block], word]
            blocks[block, word] = in_a
            # A lies within its parent, so the exclusive or leaves just B.
            blocks[block, words + word] = sets[parents[block], word] ^ in_a
    return blocks


@kernel
def _number_blocks(
    pack: Pack, leaves: int, blocks: Ints, slots: Ints, entries: Ints, bounds: Ints
) -> tuple[int, int]:
    """Write the distinct blocks to `blocks`, and each member's numbers for them to `entries`.

    `slots` is a hash table with linear probing, whose length is a power of two. A slot holds a
    block's number plus 1, or 0 if it is free. The work stops early once the table is half full.
    Return how many blocks are distinct, and how many were seen in all.
    """
    width = blocks.shape[1]
    bit_of = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        bit_of[leaf] = leaf
    distinct = seen = 0
    for member in range(len(pack.start)):
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        member_blocks = _bit_sets(stream, bit_of, width // 2)
        for block in range(len(member_blocks)):
            # A product mixes only upwards, so each shift brings well-mixed bits back down.
            code = 0
            for word in range(width):
                code = (code ^ member_blocks[block, word]) * _HASH_MULTIPLIER
                code ^= code >> 32
            slot = ((code * _HASH_MULTIPLIER) >> 24) & (len(slots) - 1)
            while slots[slot]:
                differs = 0
                for word in range(width):
                    differs |= blocks[slots[slot] - 1, word] ^ member_blocks[block, word]
                if not differs:
                    break
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                for word in range(width):
                    blocks[distinct, word] = member_blocks[block, word]
                distinct += 1
                slots[slot] = distinct
                if 2 * distinct == len(slots):
                    return distinct, seen
            entries[seen] = slots[slot] - 1
            seen += 1
        bounds[member + 1] = seen
    return distinct, seen


@kernel
def _score(
    queries: Pack, taxa: Ints, bits: Ints, first_vector: int, vector_stop: int, scores: Ints
) -> None:
    """Write the triplets that each query shares with each block in this range of vectors."""
    words = (len(taxa) + _WORD_BITS - 1) // _WORD_BITS
    bit_of_taxon = {-1: -1}  # no taxon has this id; the item only tells Numba the types
    for leaf, taxon in enumerate(taxa):
        bit_of_taxon[taxon] = leaf
    zero = repeat(bits, 0)
    known_set = -1
    bit_of = np.empty(0, np.int64)
    for query in range(len(queries.start)):
        if queries.taxon_set[query] != known_set:
            known_set = queries.taxon_set[query]
            set_start = queries.set_start[known_set]
            bit_of = np.empty(queries.set_start[known_set + 1] - set_start, np.int64)
            for leaf in range(len(bit_of)):
                bit_of[leaf] = bit_of_taxon.get(queries.taxa[set_start + leaf], -1)
        stream = queries.stream[queries.start[query] : queries.stop[query]]
        query_blocks = _bit_sets(stream, bit_of, words)
        row = scores[query]
        for vector in range(first_vector, vector_stop):
            a_start = vector * 2 * words * LANES
            b_start = a_start + words * LANES
            doubled = zero
            for block in range(len(query_blocks)):
                in_a = in_b = zero
                for word in range(words):
                    common_a = load(bits, a_start + word * LANES) & query_blocks[block, word]
                    in_a = in_a + popcount(common_a)
                    b_word = words + word
                    common_b = load(bits, b_start + word * LANES) & query_blocks[block, b_word]
                    in_b = in_b + popcount(common_b)
                # The counts are small, so the masks change no product. They let the processor use
                # its quicker 32-bit multiplication.
                pairs = ((in_a & _LOW_16) * ((in_a - 1) & _LOW_16)) & _LOW_32
                doubled = doubled + pairs * (in_b & _LOW_16)
            store(row, vector * LANES, doubled >> 1)
