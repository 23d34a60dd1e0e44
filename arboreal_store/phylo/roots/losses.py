"""Telling a second root from genes that were lost here and there.

If each gene of a single tree is lost in some taxa, two sets of taxa may have no gene in common,
just as under two roots. But such taxa are scattered over the tree that all distances give, whereas
the taxa of two roots reach the clade that they share through one point. A root is kept if the
distances agree with such a point, or if the two sets are too tightly clustered for chance.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, bit_positions
from ..kernels.paths.marked_tree import depth_first
from .resolving import additive_terms
from .root_search import LEVEL
from .tree_search import best_tree
from .workbench import Workbench

_SHUFFLES = 999
_SHUFFLES_AT_ONCE = 111
_FEWEST_TAXA = 3  # fewer cannot be seen to lie together
_NO_LENGTH = 1e-5  # in typical distances
_SMALL = 0.05  # likewise; so that a distance of 0 does not get all the weight
_LEAST_VARIANCE = 0.02**2
_SLACK = 10  # in variances: what a free tree may gain from noise by placing the two sets apart
_SLACK_PER_PAIR = 0.2


class Separation(NamedTuple):
    chance: float  # how often scattered losses would put two such sets of taxa as close together
    is_root: bool


class LossTest:
    """A test compares proposed roots with the best tree that has no hybrid."""

    def __init__(self, bench: Workbench) -> None:
        tree, _ = best_tree(bench)
        self._distances = bench.distances
        self._paths = bench.paths
        self._random = bench.effort.random
        self._known: dict[tuple[int, int, int], Separation] = {}
        ports = depth_first(tree, 0)
        vertices = ports // 3
        is_leaf = vertices < tree.leaves
        sizes = (np.arange(len(tree.child_port)) < tree.leaves).astype(int)
        for port in ports[:0:-1].tolist():
            sizes[tree.across[port] // 3] += sizes[port // 3]
        # In depth-first order, the tips beyond each edge are a range.
        self._tips = np.append(vertices[is_leaf], 0)
        has_length = tree.length[ports] > _NO_LENGTH
        self._starts: Ints = (np.cumsum(is_leaf) - is_leaf)[has_length]
        self._stops = self._starts + sizes[vertices[has_length]]

    def separation(self, first: int, second: int, shared: int) -> Separation:
        """Test two sets of taxa that have genes in common with a third, but not with each other."""
        key = min(first, second), max(first, second), shared
        if key not in self._known:
            chance = self._chance(first, second)
            is_large = min(first.bit_count(), second.bit_count()) >= _FEWEST_TAXA
            is_root = (is_large and chance <= LEVEL) or self._meet(first | second, shared)
            self._known[key] = Separation(chance, is_root)
        return self._known[key]

    def _meet(self, outside: int, inside: int) -> bool:
        """Tell whether all paths between two sets can pass through one point.

        Then each distance is the sum of a term for its one end and a term for its other end.
        """
        cells = np.ix_(bit_positions(outside), bit_positions(inside))
        paths = self._paths[cells].astype(float)
        is_seen = self._distances[cells] < np.inf
        distances = np.where(is_seen, self._distances[cells], paths)
        weights = is_seen / ((distances + paths) / 2 + _SMALL) ** 2
        of_row, of_column = additive_terms(distances, weights)
        through_point = (weights * (distances - of_row[:, None] - of_column) ** 2).sum()
        in_tree = (weights * (distances - paths) ** 2).sum()
        variance = max(in_tree / max(is_seen.sum(), 1), _LEAST_VARIANCE)
        slack = _SLACK + _SLACK_PER_PAIR * is_seen.sum()
        return bool(through_point - in_tree <= slack * variance)

    def _chance(self, first: int, second: int) -> float:
        """Shuffle the taxa over the tips, and count how often the sets lie as close together."""
        set_of_taxon = np.zeros(len(self._tips), np.int8)
        set_of_taxon[bit_positions(first)] = 1
        set_of_taxon[bit_positions(second)] = 2
        observed = set_of_taxon[self._tips]
        spread = self._spread(observed[None])[0]
        as_close = 1
        for _ in range(_SHUFFLES // _SHUFFLES_AT_ONCE):
            shuffled = self._random.permuted(np.tile(observed, (_SHUFFLES_AT_ONCE, 1)), axis=1)
            as_close += int((self._spread(shuffled) <= spread).sum())
        return as_close / (_SHUFFLES + 1)

    def _spread(self, sets: Ints) -> Ints:
        """Count the edges that are needed to connect the first set, the second, and both."""
        members = sets == 1, sets == 2, sets > 0
        return np.asarray(sum(self._divides(each).sum(axis=1) for each in members))

    def _divides(self, members: Floats) -> Floats:
        """Tell, for each row of members and each edge, whether members lie on both its sides."""
        before = np.pad(np.cumsum(members, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        beyond = before[:, self._stops] - before[:, self._starts]
        return np.asarray((beyond > 0) & (beyond < before[:, -1:]))
