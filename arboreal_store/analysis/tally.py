"""How often each cluster or split occurs."""

from functools import lru_cache

import numpy as np

from ..phylo.arrays import Floats, Ints, locate, offsets
from ..phylo.kernels.packs.fingerprints import Numbering, fill_leaves
from ..phylo.kernels.splits.refinement import leaf_runs
from ..phylo.kernels.splits.shared_splits import distinct_sets, fingerprints, new_table
from ..phylo.systems.blocks import Blocks
from ..progress import Progress
from .sample import NetworkSet

_AT_ONCE = 1 << 13  # members
_DECIMALS = 12  # so that sums of weights tie where they should


class Tally:
    """The distinct sets on the `taxa`, which every member has, are numbered as they first occur."""

    def __init__(self, sample: NetworkSet, taxa: Ints, progress: Progress) -> None:
        self._sample, self._taxa = sample, taxa
        numbering, numbers, counts = Numbering(), [], []
        for first in range(0, len(sample), _AT_ONCE):
            progress("counting", first / len(sample))
            some = sample.pack.select(slice(first, first + _AT_ONCE))
            prints, own = fingerprints(some, not sample.rooted, taxa)
            numbers.append(numbering.add(prints))
            counts.append(own)
        self._numbers, self._bounds = np.concatenate(numbers), offsets(np.concatenate(counts))
        sums = np.zeros(numbering.count)
        holders = np.zeros(numbering.count, np.int64)
        for first, found, sizes in zip(
            range(0, len(sample), _AT_ONCE), numbers, counts, strict=True
        ):
            weights = np.repeat(sample.weights[first : first + _AT_ONCE], sizes)
            np.add.at(sums, found, weights)
            np.add.at(holders, found[weights > 0], 1)
        # However little a member weighs, what it has is not at 0 and what it lacks is not at 1.
        step = 10.0**-_DECIMALS
        least = np.where(holders > 0, step, 0)
        most = np.where(holders < np.count_nonzero(sample.weights), 1 - step, 1)
        self.frequencies: Floats = (sums / sample.weights.sum()).round(_DECIMALS).clip(least, most)
        self._greatest = np.maximum.accumulate(self._numbers)
        self._sets_of = lru_cache(maxsize=64)(self._member_sets)
        self.runs = lru_cache(maxsize=16)(self._member_runs)

    def most_credible(self) -> Ints:
        """The sets of the member for which the product of their frequencies is greatest."""
        logs = np.log(np.maximum(self.frequencies, 1e-300))
        scores = np.zeros(len(self._sample))
        if len(some := np.flatnonzero(np.diff(self._bounds))):
            scores[some] = np.add.reduceat(logs[self._numbers], self._bounds[some])
        member = int(np.where(self._sample.weights > 0, scores.round(9), -np.inf).argmax())
        return self._numbers[self._bounds[member] : self._bounds[member + 1]]

    def first_occurrences(self, numbers: Ints) -> tuple[Ints, Ints]:
        """For each set, the first member that has it, and its place among that member's sets."""
        places = self._greatest.searchsorted(numbers.astype(np.uint32))
        members = self._bounds.searchsorted(places, "right") - 1
        return members, places - self._bounds[members]

    def bits(self, number: int) -> int:
        """Bit i is for `taxa[i]`. Of a split, it is the side without bit 0."""
        (member,), (place,) = self.first_occurrences(np.array([number]))
        return self._sets_of(int(member))[int(place)]

    def _vertices(self, member: int) -> tuple[Ints, Ints]:
        """The place of each leaf among the `taxa`, or −1; and a vertex for each distinct set."""
        pack = self._sample.pack.only(member)
        places, kept = locate(self._taxa, pack.taxa)
        table = new_table(pack)
        fill_leaves(pack.taxa, kept, table.sets)
        count = distinct_sets(pack.stream_of(0), len(kept), not self._sample.rooted, table)
        return np.where(kept, places, -1), table.found[:count, 2].copy()

    def _member_runs(self, member: int) -> tuple[Ints, Ints]:
        """The sets of a tree, as `leaf_runs` gives them."""
        places, vertices = self._vertices(member)
        stream = self._sample.pack.stream_of(member)
        return leaf_runs(stream, places, vertices, not self._sample.rooted)

    def _member_sets(self, member: int) -> list[int]:
        places, vertices = self._vertices(member)
        stream, unrooted = self._sample.pack.stream_of(member), not self._sample.rooted
        below = [1 << place if place >= 0 else 0 for place in places.tolist()]
        for children in Blocks((), stream, 0).clusters():
            below.append(sum(below[child] for child in children))
        whole = (1 << len(self._taxa)) - 1
        return [
            below[v] ^ whole if unrooted and below[v] & 1 else below[v] for v in vertices.tolist()
        ]
