"""How often each cluster or split occurs."""

from functools import lru_cache

import numpy as np

from ..phylo.arrays import Floats, Ints, locate, offsets
from ..phylo.kernels.packs.fingerprints import Numbering, fill_leaves
from ..phylo.kernels.splits.refinement import leaf_runs
from ..phylo.kernels.splits.shared_splits import distinct_sets, fingerprints, new_table
from ..phylo.kernels.splits.subtrees import fill_runs
from ..phylo.systems.blocks import Blocks
from ..progress import Progress
from .sample import NetworkSet

_MEMBERS_AT_ONCE = 1 << 13
# Frequencies and scores are rounded, so that sums of weights tie where they should.
_FREQUENCY_DECIMALS = 12
_SCORE_DECIMALS = 9
_TINY = 1e-300  # in place of 0, which has no logarithm
_VERTEX_COLUMN = 2  # of a table's distinct sets, after the two words of the fingerprint


class Tally:
    """The distinct sets on some taxa that every member has, numbered as they first occur."""

    def __init__(self, sample: NetworkSet, taxa: Ints, progress: Progress) -> None:
        self._sample = sample
        self._taxa = taxa
        self._unrooted = not sample.rooted
        batches = [
            slice(start, start + _MEMBERS_AT_ONCE)
            for start in range(0, len(sample), _MEMBERS_AT_ONCE)
        ]
        numbering = Numbering()
        numbers_by_batch = []
        set_counts_by_batch = []
        for batch in batches:
            progress("counting", batch.start / len(sample))
            prints, set_counts = fingerprints(sample.pack.select(batch), self._unrooted, taxa)
            numbers_by_batch.append(numbering.add(prints))
            set_counts_by_batch.append(set_counts)
        # The sets of member m have the numbers `_numbers[_bounds[m] : _bounds[m + 1]]`.
        self._numbers = np.concatenate(numbers_by_batch)
        self._bounds = offsets(np.concatenate(set_counts_by_batch))
        self._highest_so_far = np.maximum.accumulate(self._numbers)

        set_weights = np.zeros(numbering.count)
        holders = np.zeros(numbering.count, np.int64)
        for batch, numbers, set_counts in zip(
            batches, numbers_by_batch, set_counts_by_batch, strict=True
        ):
            weights = np.repeat(sample.weights[batch], set_counts)
            np.add.at(set_weights, numbers, weights)
            np.add.at(holders, numbers[weights > 0], 1)
        self.frequencies = _frequencies(set_weights, holders, sample.weights)
        self._cached_bits = lru_cache(maxsize=64)(self._member_bits)
        self.runs = lru_cache(maxsize=16)(self._member_runs)

    def log_frequencies(self) -> Floats:
        return np.log(np.maximum(self.frequencies, _TINY))

    def most_credible(self) -> Ints:
        """Give the sets of the member for which the product of their frequencies is greatest."""
        logs = self.log_frequencies()
        scores = np.zeros(len(self._sample))
        with_sets = np.flatnonzero(np.diff(self._bounds))
        if len(with_sets):
            scores[with_sets] = np.add.reduceat(logs[self._numbers], self._bounds[with_sets])
        scores = np.where(self._sample.weights > 0, scores.round(_SCORE_DECIMALS), -np.inf)
        best = int(scores.argmax())
        return self._numbers[self._bounds[best] : self._bounds[best + 1]]

    def occurrences(self) -> tuple[Ints, Ints, Ints]:
        """Give the number, the member and the run of every set of every tree."""
        pack = self._sample.pack
        members = np.repeat(np.arange(len(self._sample)), np.diff(self._bounds))
        positions, is_kept = locate(self._taxa, pack.taxa)
        places = np.where(is_kept, positions, -1)
        runs = np.empty((len(members), 2), np.int64)
        fill_runs(pack, places, is_kept, self._unrooted, new_table(pack), runs)
        return self._numbers, members, runs

    def first_occurrences(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Give the first member that has each set, and its position among that member's sets."""
        # Numbers are given out in order, so a set first occurs where the maximum reaches it.
        positions = self._highest_so_far.searchsorted(numbers.astype(np.uint32))
        members = self._bounds.searchsorted(positions, "right") - 1
        return members, positions - self._bounds[members]

    def bits(self, number: int) -> int:
        """Give a set as bits, with bit i for `taxa[i]`. A split is its side without bit 0."""
        (member,), (position,) = self.first_occurrences(np.array([number]))
        return self._cached_bits(int(member))[int(position)]

    def _leaves_and_vertices(self, member: int) -> tuple[Ints, Ints]:
        """Give the position of each leaf among the taxa or -1, and a vertex for each set."""
        pack = self._sample.pack.only(member)
        positions, is_kept = locate(self._taxa, pack.taxa)
        table = new_table(pack)
        fill_leaves(pack.taxa, is_kept, table.sets)
        count = distinct_sets(pack.stream_of(0), len(is_kept), self._unrooted, table)
        return np.where(is_kept, positions, -1), table.found[:count, _VERTEX_COLUMN].copy()

    def _member_runs(self, member: int) -> tuple[Ints, Ints]:
        """Give the sets of a tree, as `leaf_runs` gives them."""
        positions, vertices = self._leaves_and_vertices(member)
        return leaf_runs(self._sample.pack.stream_of(member), positions, vertices, self._unrooted)

    def _member_bits(self, member: int) -> list[int]:
        positions, vertices = self._leaves_and_vertices(member)
        below = [1 << position if position >= 0 else 0 for position in positions.tolist()]
        for children in Blocks((), self._sample.pack.stream_of(member), 0).clusters():
            below.append(sum(below[child] for child in children))
        sets = [below[vertex] for vertex in vertices.tolist()]
        if self._unrooted:
            all_taxa = (1 << len(self._taxa)) - 1
            return [bits ^ all_taxa if bits & 1 else bits for bits in sets]
        return sets


def _frequencies(set_weights: Floats, holders: Ints, member_weights: Floats) -> Floats:
    """Give rounded frequencies, which are 0 only if no member has the set, and 1 only if all do."""
    step = 10.0**-_FREQUENCY_DECIMALS
    lowest = np.where(holders > 0, step, 0)
    highest = np.where(holders < np.count_nonzero(member_weights), 1 - step, 1)
    frequencies: Floats = (set_weights / member_weights.sum()).round(_FREQUENCY_DECIMALS)
    return frequencies.clip(lowest, highest)
