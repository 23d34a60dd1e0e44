"""Telling a second root from genes that were lost here and there.

If each gene of a single tree is lost in some taxa, two sets of taxa may have no gene in common,
just as under two roots. But such taxa are scattered over the tree that all distances give, whereas
the taxa of two roots lie on two branches that meet.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, bit_positions
from ..kernels.paths.marked_tree import MarkedTree, depth_first
from .root_search import LEVEL

_SHUFFLES = 999
_SHUFFLES_AT_ONCE = 111
_FEWEST_TAXA = 3  # fewer cannot be seen to lie together, so they must lie in just the right place
_NO_LENGTH = 1e-5  # in typical distances


class Separation(NamedTuple):
    chance: float  # how often scattered losses would put two such sets of taxa as close together
    is_root: bool


class LossTest:
    """A test shuffles the taxa over the tips of one tree, which was fitted without any hybrid."""

    def __init__(self, tree: MarkedTree, random: np.random.Generator) -> None:
        self._random = random
        self._known: dict[frozenset[int], Separation] = {}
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

    def separation(self, first: int, second: int) -> Separation:
        """Test two sets of taxa that have no gene in common."""
        key = frozenset((first, second))
        if key not in self._known:
            self._known[key] = self._tested(*sorted(key))
        return self._known[key]

    def _tested(self, first: int, second: int) -> Separation:
        set_of_taxon = np.zeros(len(self._tips), np.int8)
        set_of_taxon[bit_positions(first)] = 1
        set_of_taxon[bit_positions(second)] = 2
        observed = set_of_taxon[self._tips]
        spread = self._spread(observed[None])[0]
        as_close = 1
        for _ in range(_SHUFFLES // _SHUFFLES_AT_ONCE):
            shuffled = self._random.permuted(np.tile(observed, (_SHUFFLES_AT_ONCE, 1)), axis=1)
            as_close += int((self._spread(shuffled) <= spread).sum())
        chance = as_close / (_SHUFFLES + 1)

        # The sets are in the right place if the tree can have an edge between any two of them.
        is_in_place = all(
            not (self._divides(members[None]) & self._divides(~members[None])).any()
            for members in (observed == 0, observed == 1, observed == 2)
        )
        is_large = min(first.bit_count(), second.bit_count()) >= _FEWEST_TAXA
        return Separation(chance, is_in_place or (is_large and chance <= LEVEL))

    def _spread(self, sets: Ints) -> Ints:
        """Count the edges that are needed to connect the first set, the second, and both."""
        members = sets == 1, sets == 2, sets > 0
        return np.asarray(sum(self._divides(each).sum(axis=1) for each in members))

    def _divides(self, members: Floats) -> Floats:
        """Tell, for each row of members and each edge, whether members lie on both its sides."""
        before = np.pad(np.cumsum(members, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        beyond = before[:, self._stops] - before[:, self._starts]
        return np.asarray((beyond > 0) & (beyond < before[:, -1:]))
