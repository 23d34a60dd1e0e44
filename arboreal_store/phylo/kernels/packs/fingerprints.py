"""128 bits that stand for a set of taxa: the exclusive or of scattered bits for each taxon.

Two different sets get the same with a chance of 2⁻¹²⁸, so equal fingerprints are taken for equal
sets, as equal digests are for equal networks.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel

# A fingerprint is two words. In a table of `sets`, the size of the set follows them.
_LOW, _HIGH, _SIZE = range(3)
_LOOK_UP_ONLY = -1  # as the count of known fingerprints: add none


@kernel
def scatter(value: int) -> int:
    """Take one step of the SplitMix64 generator, which is a bijection of 64-bit numbers."""
    bits = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def mixed(low: int, high: int) -> tuple[int, int]:
    """Give a fingerprint of a fingerprint, so that sums of them stand for sets of sets."""
    mixed_low = scatter(low + scatter(high))
    mixed_high = scatter(high + mixed_low)
    return mixed_low, mixed_high


@kernel
def fill_leaves(taxa: Ints, kept: Ints, sets: Ints) -> None:
    """Write each leaf's fingerprint and size to `sets`. One that is not `kept` is the empty set."""
    for leaf in range(len(taxa)):
        # The id 0 is any unknown taxon, so each such leaf gets a negative number of its own.
        taxon = taxa[leaf] if taxa[leaf] else -1 - leaf
        seed = 2 * taxon  # and the next number for the other word
        size = np.int64(kept[leaf] != 0)
        sets[leaf, _LOW] = scatter(scatter(seed)) * size
        sets[leaf, _HIGH] = scatter(scatter(seed + 1)) * size
        sets[leaf, _SIZE] = size


@kernel
def fill_clusters(stream: Ints, leaves: int, sets: Ints) -> int:
    """Fill the rows of `sets` that follow the leaves', and return how many are filled in all."""
    one = np.uint64(1)  # unsigned positions spare Numba's check for negative indices
    vertex = leaves
    begin = one + np.uint64(2 * stream[0])  # after the duets
    while begin < len(stream):
        low = high = size = 0
        end = begin + one + stream[begin]
        for position in range(begin + one, end):
            child = stream[position]
            low ^= sets[child, _LOW]
            high ^= sets[child, _HIGH]
            size += sets[child, _SIZE]
        sets[vertex, _LOW] = low
        sets[vertex, _HIGH] = high
        sets[vertex, _SIZE] = size
        begin = end
        vertex += 1
    return vertex


class Numbering:
    """Numbers distinct fingerprints from 0, in the order in which they are first added."""

    def __init__(self) -> None:
        self.count = 0
        self._prints = np.empty((0, 2), dtype=np.int64)
        self._slots = np.zeros(1, dtype=np.int32)

    def add(self, prints: Ints) -> Ints:
        """Give the number of each fingerprint, with new numbers for those that are new."""
        if self.count + len(prints) > len(self._prints):
            self._grow(self.count + len(prints))
        numbers = np.empty(len(prints), dtype=np.uint32)
        self.count = _number(prints, self._prints, self._slots, self.count, numbers)
        return numbers

    def find(self, prints: Ints) -> Ints:
        """Give the number of each fingerprint, or `count` for one that was never added."""
        numbers = np.full(len(prints), self.count, dtype=np.uint32)
        _number(prints, self._prints, self._slots, _LOOK_UP_ONLY, numbers)
        return numbers

    def _grow(self, needed: int) -> None:
        """Move to larger tables. The fingerprints go back in order, and so keep their numbers."""
        known = self._prints[: self.count]
        room = 1 << needed.bit_length()
        self._prints = np.empty((room, 2), np.int64)
        self._slots = np.zeros(2 * room, np.int32)
        _number(known, self._prints, self._slots, 0, np.empty(len(known), np.uint32))


@kernel
def _number(prints: Ints, known: Ints, slots: Ints, count: int, numbers: Ints) -> int:
    """Write each fingerprint's row of `known` to `numbers`, and return the new `count` of rows.

    `slots` is a hash table with linear probing, whose length is a power of two. A slot holds a row
    plus 1, or 0 if it is free. A fingerprint is already scattered, and so serves as its own hash.
    """
    for index in range(len(prints)):
        low = prints[index, _LOW]
        high = prints[index, _HIGH]
        slot = high & (len(slots) - 1)
        while slots[slot]:
            row = slots[slot] - 1
            if (known[row, _LOW], known[row, _HIGH]) == (low, high):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot] and count >= 0:
            known[count, _LOW] = low
            known[count, _HIGH] = high
            count += 1
            slots[slot] = count
        if slots[slot]:
            numbers[index] = slots[slot] - 1
    return count
