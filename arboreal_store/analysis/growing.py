"""A consensus tree that grows from a star, by the sets of one member at a time."""

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.splits.refinement import aligned_starts, fitting_starts, nest


class GrowingTree:
    """The leaves are numbered first, then the root, and then the clusters as they are added."""

    def __init__(self, leaves: int) -> None:
        self._leaves = leaves
        self._root = leaves
        self._parents = np.full(leaves + 1, self._root)  # the root is its own parent
        self._sizes = np.append(np.ones(leaves, np.int64), leaves)
        self.frequencies: list[float] = []  # of the clusters

    def add(self, order: Ints, runs: Ints, frequencies: Floats) -> None:
        """Add those sets of one tree that fit with all so far.

        The sets are given as `leaf_runs` gives them: as a start and a size in an order of leaves.
        """
        starts = aligned_starts(self._parents, self._sizes, order)
        new_starts = fitting_starts(starts, self._sizes, order, runs)
        fits = new_starts >= 0
        if not fits.any():
            return
        _, new_sizes = runs[fits].T
        self.frequencies += frequencies[fits].tolist()
        self._sizes = np.append(self._sizes, new_sizes)
        starts = np.append(starts, new_starts[fits])
        self._parents = np.full(len(starts), self._root)
        parents_first = np.lexsort((-self._sizes, starts))
        nest(parents_first, starts, self._sizes, self._parents)

    def clusters(self) -> tuple[list[list[int]], list[float]]:
        """Give the children of each cluster, smallest first, and the clusters' frequencies.

        The last cluster is the root, which has no frequency.
        """
        leaves = self._leaves
        by_size = leaves + np.argsort(self._sizes[leaves:], kind="stable")
        new_numbers = np.arange(len(self._sizes))
        new_numbers[by_size] = leaves + np.arange(len(by_size))
        children: list[list[int]] = [[] for _ in by_size]
        arcs = zip(new_numbers[self._parents].tolist(), new_numbers.tolist(), strict=True)
        for parent, child in arcs:
            if parent != child:
                children[parent - leaves].append(child)
        first_cluster = self._root + 1
        frequencies = [self.frequencies[vertex - first_cluster] for vertex in by_size[:-1].tolist()]
        return children, frequencies
