"""128 bits that stand for a set of taxa: the exclusive or of scattered bits for each taxon.

Two different sets get the same with a chance of 2⁻¹²⁸, so equal fingerprints are taken for equal
sets, as equal digests are for equal networks.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel


@kernel
def scatter(value: int) -> int:
    """One step of the SplitMix64 generator, a bijection of 64-bit numbers."""
    bits = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ bits >> np.uint64(31))  # type: ignore[return-value]


@kernel
def mixed(low: int, high: int) -> tuple[int, int]:
    """A fingerprint of a fingerprint, so that sums of them stand for sets of sets."""
    low = scatter(low + scatter(high))
    return low, scatter(high + low)


@kernel
def fill_leaves(taxa: Ints, kept: Ints, sets: Ints) -> None:
    """A row of `sets` is a fingerprint and a size. A leaf that is not `kept` is the empty set."""
    for leaf in range(len(taxa)):
        taxon = 2 * (taxa[leaf] if taxa[leaf] else -1 - leaf)  # the id 0 is any unknown taxon
        present = np.int64(kept[leaf] != 0)
        sets[leaf, 0] = scatter(scatter(taxon)) * present
        sets[leaf, 1] = scatter(scatter(taxon + 1)) * present
        sets[leaf, 2] = present


@kernel
def fill_clusters(stream: Ints, leaves: int, sets: Ints) -> int:
    """The rows after the leaves'. Returns how many are filled in all."""
    one, vertex = np.uint64(1), leaves
    at = one + np.uint64(2 * stream[0])
    while at < len(stream):
        low = high = size = 0
        after = at + one + stream[at]
        for position in range(at + one, after):
            child = stream[position]
            low, high, size = low ^ sets[child, 0], high ^ sets[child, 1], size + sets[child, 2]
        sets[vertex, 0], sets[vertex, 1], sets[vertex, 2] = low, high, size
        at, vertex = after, vertex + 1
    return vertex


@kernel
def fill_upwards(parents: Ints, waiting: Ints, sets: Ints) -> None:
    """The inner vertices of a forest in any order. `waiting` has their numbers of children."""
    for leaf in np.flatnonzero(waiting == 0):
        vertex = leaf
        while parents[vertex] >= 0 and not waiting[vertex]:
            parent = parents[vertex]
            sets[parent, 0] ^= sets[vertex, 0]
            sets[parent, 1] ^= sets[vertex, 1]
            waiting[parent], vertex = waiting[parent] - 1, parent


class Numbering:
    """Numbers distinct fingerprints from 0, in the order in which they are first added."""

    def __init__(self) -> None:
        self.count = 0
        self._prints = np.empty((0, 2), dtype=np.int64)
        self._slots = np.zeros(1, dtype=np.int32)

    def add(self, prints: Ints) -> Ints:
        if self.count + len(prints) > len(self._prints):
            old, room = self._prints[: self.count], 1 << (self.count + len(prints)).bit_length()
            self._prints, self._slots = np.empty((room, 2), np.int64), np.zeros(2 * room, np.int32)
            _number(old, self._prints, self._slots, 0, np.empty(len(old), np.uint32))
        numbers = np.empty(len(prints), dtype=np.uint32)
        self.count = _number(prints, self._prints, self._slots, self.count, numbers)
        return numbers

    def find(self, prints: Ints) -> Ints:
        """The number of each, or `count` for one that was never added."""
        numbers = np.full(len(prints), self.count, dtype=np.uint32)
        _number(prints, self._prints, self._slots, -1, numbers)
        return numbers


@kernel
def _number(prints: Ints, known: Ints, slots: Ints, count: int, numbers: Ints) -> int:
    """With a `count` of −1, nothing is added."""
    for at in range(len(prints)):
        low, high = prints[at, 0], prints[at, 1]
        slot = high & (len(slots) - 1)
        while slots[slot] and (known[slots[slot] - 1, 0], known[slots[slot] - 1, 1]) != (low, high):
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot] and count >= 0:
            known[count, 0], known[count, 1] = low, high
            slots[slot] = count = count + 1
        if slots[slot]:
            numbers[at] = slots[slot] - 1
    return count
