"""A consensus tree that grows from a star, by the sets of one member at a time."""

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.splits.refinement import aligned_starts, fitting_starts, nest


class GrowingTree:
    """The leaves are numbered first, then the root, and then the clusters as they are added."""

    def __init__(self, leaves: int) -> None:
        self._leaves = leaves
        self._parents = np.full(leaves + 1, leaves)
        self._sizes = np.append(np.ones(leaves, np.int64), leaves)
        self.shares: list[float] = []  # of the clusters

    def add(self, order: Ints, runs: Ints, shares: Floats) -> None:
        """Those of one tree's sets that fit with all so far. They are given as `leaf_runs` does."""
        starts = aligned_starts(self._parents, self._sizes, order)
        new_starts = fitting_starts(starts, self._sizes, order, runs)
        fits = new_starts >= 0
        if not fits.any():
            return
        self.shares += shares[fits].tolist()
        self._sizes = np.append(self._sizes, runs[fits, 1])
        starts = np.append(starts, new_starts[fits])
        self._parents = np.full(len(starts), self._leaves)
        nest(np.lexsort((-self._sizes, starts)), starts, self._sizes, self._parents)

    def clusters(self) -> tuple[list[list[int]], list[float]]:
        """The children of each cluster, small ones first; and the shares of all but the root."""
        leaves = self._leaves
        by_size = leaves + np.argsort(self._sizes[leaves:], kind="stable")
        numbers = np.arange(len(self._sizes))
        numbers[by_size] = leaves + np.arange(len(by_size))
        children: list[list[int]] = [[] for _ in by_size]
        arcs = zip(numbers[self._parents].tolist(), numbers.tolist(), strict=True)
        for parent, child in arcs:
            if parent != child:
                children[parent - leaves].append(child)
        return children, [self.shares[vertex - leaves - 1] for vertex in by_size[:-1].tolist()]
