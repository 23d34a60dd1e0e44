"""How often each chain has each split, and how much the chains differ in that.

For rooted trees, clades take the place of splits. A table of frequencies has a row for each chain
and a column for each split.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..phylo.arrays import Floats, Ints, Mask, bit_positions
from ..progress import Progress
from .chains import Chain
from .sample import NetworkSet

MINIMUM_FREQUENCY = 0.1  # MrBayes's default for `minpartfreq`


def is_common(frequencies: Floats) -> Mask:
    """Mark the splits that count, which are those that reach the minimum in at least one chain."""
    return np.asarray((frequencies >= MINIMUM_FREQUENCY).any(axis=0))


def deviations(frequencies: Floats) -> Floats:
    """Give the standard deviation of each split. As in MrBayes, it divides by the chains less 1."""
    differences = frequencies - frequencies[0]  # so that equal frequencies give exactly 0
    return np.asarray(differences.std(axis=0, ddof=1))


def asdsf(frequencies: Floats) -> float:
    """Give the average standard deviation of the frequencies of the splits that count."""
    common = frequencies[:, is_common(frequencies)]
    return float(deviations(common).mean()) if common.size else 0.0


class ChainSplits:
    """The splits of trees on the same taxa. A split is known by its number in a `Tally`."""

    def __init__(self, trees: NetworkSet, progress: Progress) -> None:
        from .tally import Tally  # which loads Numba

        self._trees = trees
        self._tally = Tally(trees, trees.all_taxa, progress)
        self._numbers = self._tally._numbers
        self._bounds = self._tally._bounds
        self._split_count = len(self._tally.frequencies)

    def of_trees(self, start: int, stop: int) -> Ints:
        """List the splits of these trees, one tree after the other."""
        return self._numbers[self._bounds[start] : self._bounds[stop]]

    def ever_common(self, chains: list[Chain], lengths: list[int]) -> Ints:
        """Find the splits that count in some chain, when it is cut to one of these lengths."""
        was_common = np.zeros(self._split_count, bool)
        for chain in chains:
            counts = np.zeros(self._split_count, np.int64)
            for trees_so_far, new_splits in self._stretches(chain, lengths):
                np.add.at(counts, new_splits, 1)
                # Only a split that has just occurred can have become more frequent.
                frequencies = counts[new_splits] / trees_so_far
                was_common[new_splits[frequencies >= MINIMUM_FREQUENCY]] = True
        return np.flatnonzero(was_common)

    def frequencies(
        self, splits: Ints, chains: list[Chain], lengths: list[int]
    ) -> Iterator[Floats]:
        """Yield a table of these splits for each of the lengths to which the chains are cut."""
        spare_column = len(splits)  # which collects all other splits
        column_of = np.full(self._split_count, spare_column)
        column_of[splits] = np.arange(len(splits))
        counts = np.zeros((len(chains), len(splits) + 1), np.int64)
        trees = np.zeros((len(chains), 1), np.int64)
        for stretches in zip(*(self._stretches(chain, lengths) for chain in chains), strict=True):
            for row, (trees_so_far, new_splits) in enumerate(stretches):
                counts[row] += np.bincount(column_of[new_splits], minlength=len(splits) + 1)
                trees[row] = trees_so_far
            yield counts[:, :spare_column] / trees

    def _stretches(self, chain: Chain, lengths: list[int]) -> Iterator[tuple[int, Ints]]:
        """Yield, for each length, how many trees the chain has by then, and the splits it gains."""
        ends = [min(length, len(chain)) for length in lengths]
        for before, after in pairwise([0, *ends]):
            yield after, self.of_trees(chain.start + before, chain.start + after)

    def most_central_tree(self) -> int:
        """Find the tree with the least mean Robinson-Foulds distance to all the trees."""
        # To have a split of frequency f costs 1 - f on average, and to lack it costs f.
        extra_costs = 1 - 2 * self._tally.frequencies
        return int(self._sums_by_tree(extra_costs).round(9).argmin())

    def distances_to(self, reference: int) -> Ints:
        """Count, for each tree, the splits that either it or the reference has, but not both."""
        in_reference = np.zeros(self._split_count)
        in_reference[self.of_trees(reference, reference + 1)] = 1
        shared = self._sums_by_tree(in_reference).astype(np.int64)
        sizes = np.diff(self._bounds)
        return np.asarray(sizes + sizes[reference] - 2 * shared)

    def _sums_by_tree(self, split_values: Floats) -> Floats:
        sums = np.zeros(len(self._trees))
        with_splits = np.flatnonzero(np.diff(self._bounds))
        if len(with_splits):
            values = split_values[self._numbers]
            sums[with_splits] = np.add.reduceat(values, self._bounds[with_splits])
        return sums

    def are_copies(self, first: Chain, second: Chain) -> bool:
        """Tell whether two chains have the same topologies in the same order, until one ends."""
        length = min(len(first), len(second))
        first_splits = self.of_trees(first.start, first.start + length)
        second_splits = self.of_trees(second.start, second.start + length)
        return np.array_equal(first_splits, second_splits)

    def taxa(self, split: int) -> list[str]:
        """Name the taxa of a clade, or of the smaller side of a split."""
        all_taxa = self._trees.all_taxa
        side = all_taxa[bit_positions(self._tally.bits(split))]
        if not self._trees.rooted and 2 * len(side) > len(all_taxa):
            side = np.setdiff1d(all_taxa, side)
        return sorted(self._trees.labels[id] for id in side.tolist())
