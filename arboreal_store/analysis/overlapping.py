"""The consensus of networks with hybrids, whose clusters may overlap. Sets are held as bits."""

from collections.abc import Callable

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints, bit_positions
from ..phylo.graphs.normalise import pieces


def kept_sets(
    candidates: Ints,
    frequencies: Floats,
    certain: Ints,
    bits_of: Callable[[int], int],
    most_sets: int,
) -> dict[int, float]:
    """Give the sets of the consensus with their frequencies.

    A `certain` set always stays. Any other must be nested in, contain or avoid each set before it.
    """
    kept: dict[int, float] = {}
    for number, is_certain in zip(candidates.tolist(), certain.tolist(), strict=True):
        if not is_certain and len(kept) >= most_sets:
            break
        bits = bits_of(number)
        if is_certain or all((bits & other) in (0, bits, other) for other in kept):
            kept[bits] = float(frequencies[number])
    return kept


def nested(sets: list[int], leaves: int, one_root: bool) -> list[list[int]]:
    """Give the children of each set, which are the largest sets within it.

    A set within two overlapping sets gets two parents, and so lies below a hybrid.
    """
    nesting = _Nesting(leaves)
    for bits in sorted(sets, key=int.bit_count):
        nesting.add(bits)
    if one_root or nesting.falls_apart():
        if not one_root:
            notices.warn(
                "the clades of the consensus do not connect all taxa, so one root was put above "
                "them"
            )
        nesting.add((1 << leaves) - 1)
    return nesting.children


class _Nesting:
    """A network that grows upwards as sets are added, smallest first."""

    def __init__(self, leaves: int) -> None:
        self.children: list[list[int]] = []  # of each set that was added
        self._leaves = leaves
        self._below = [1 << leaf for leaf in range(leaves)]  # the set of each vertex
        self._tops = np.arange(leaves)  # the latest vertex above each leaf
        self._has_overlaps = False

    def add(self, bits: int) -> None:
        leaves = bit_positions(bits)
        # Until two sets overlap, the children are simply the top vertices above the set's leaves.
        children = np.unique(self._tops[leaves]).tolist()
        if not self._has_overlaps:
            self._has_overlaps = any(self._below[child] & ~bits for child in children)
        if self._has_overlaps:
            children = self._largest_within(bits)
        self._tops[leaves] = len(self._below)
        self._below.append(bits)
        self.children.append(children)

    def falls_apart(self) -> bool:
        vertices = enumerate(self.children, self._leaves)
        arcs = ((tail, head) for tail, children in vertices for head in children)
        return any(pieces(len(self._below), arcs))

    def _largest_within(self, bits: int) -> list[int]:
        below = self._below
        largest: list[int] = []
        for vertex in reversed(range(len(below))):  # so that a set comes before its subsets
            is_within = not below[vertex] & ~bits
            if is_within and all(below[vertex] & ~below[larger] for larger in largest):
                largest.append(vertex)
        return largest
