"""The sets of taxa below the vertices of one network: their names, and codes to match them by."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import accumulate
from operator import or_, xor
from random import Random

import numpy as np

from ..phylo.arrays import bit_positions
from ..phylo.model.network import Network
from ..phylo.taxa import taxon_key
from .listing import LeafOrder, TaxonRuns

Children = Sequence[Sequence[int]]
"""The children of each vertex. The leaves come first, and children before their parents."""


class Sides:
    """Names a cluster by its taxa, and a split by the taxa of its smaller side.

    If both sides are equally large, the side with the first taxon names the split.
    """

    def __init__(self, network: Network, children: Children, *, rooted: bool) -> None:
        self._labels = network.taxa
        self._rooted = rooted
        leaves = len(network.taxa)
        if network.hybrids:  # no order of the leaves need keep every cluster together
            self._order = None
            self._bits = _bits_below(children, leaves)
        else:
            self._sizes = sizes_below(children)
            self._starts = _depth_first_starts(children, self._sizes, leaves)
            self._order = LeafOrder(network.taxa, np.argsort(self._starts[:leaves]))

    def of(self, *vertices: int) -> Sequence[str]:
        """Name the taxa below these vertices together. No vertex may be below another."""
        if self._order is None:
            bits = reduce(or_, (self._bits[vertex] for vertex in vertices))
            if self._other_side_names_it(bits.bit_count(), has_first=bool(bits & 1)):
                bits ^= (1 << len(self._labels)) - 1
            return [self._labels[leaf] for leaf in bit_positions(bits).tolist()]
        starts = self._starts
        runs = sorted((starts[vertex], starts[vertex] + self._sizes[vertex]) for vertex in vertices)
        taxa = TaxonRuns(self._order, runs)
        has_first = any(start <= starts[0] < stop for start, stop in runs)
        if self._other_side_names_it(len(taxa), has_first=has_first):
            return taxa.complement()
        return taxa

    def _other_side_names_it(self, size: int, *, has_first: bool) -> bool:
        if self._rooted:
            return False
        other_size = len(self._labels) - size
        return other_size < size or (other_size == size and not has_first)


def _bits_below(children: Children, leaves: int) -> list[int]:
    bits = [1 << leaf for leaf in range(leaves)]
    for below in children[leaves:]:
        bits.append(reduce(or_, (bits[child] for child in below)))
    return bits


def _depth_first_starts(children: Children, sizes: list[int], leaves: int) -> list[int]:
    """Give the position of each vertex's first leaf, in the depth-first order of a tree."""
    starts = [0] * len(children)
    for vertex in reversed(range(leaves, len(children))):
        start = starts[vertex]
        for child in children[vertex]:
            starts[child] = start
            start += sizes[child]
    return starts


def sizes_below(children: Children) -> list[int]:
    """Count the leaves below each vertex. No two children of a vertex may share a leaf."""
    sizes: list[int] = []
    for below in children:
        sizes.append(sum(sizes[child] for child in below) if below else 1)
    return sizes


class SetCodes:
    """A number for each set of a network's taxa: the exclusive or of its taxa's numbers.

    These are 128 random bits, as in the kernels. With cycles the children of a vertex may share
    taxa, which would cancel, so there each taxon has one bit to itself.
    """

    def __init__(self, network: Network) -> None:
        random = Random(0)
        self._join = xor if network.arboreal else or_
        self._by_key = {
            key: random.getrandbits(128) if network.arboreal else 1 << leaf
            for leaf, key in enumerate(network._keys)
        }
        self.whole: int = reduce(xor, self._by_key.values())
        self._running_codes: dict[LeafOrder, list[int]] = {}

    def of_vertices(self, children: Children) -> list[int]:
        codes = list(self._by_key.values())
        for below in children[len(codes) :]:
            codes.append(reduce(self._join, (codes[child] for child in below)))
        return codes

    def of_taxa(self, taxa: Iterable[str]) -> int:
        """Give the code of a set. Taxa that the network lacks do not count."""
        if not isinstance(taxa, TaxonRuns):
            return reduce(xor, map(self._of_taxon, taxa), 0)
        # The code of a run is the exclusive or of the running codes at its two ends.
        order = taxa.order
        if order not in self._running_codes:
            codes = map(self._of_taxon, order.labels[order.leaves])
            self._running_codes[order] = list(accumulate(codes, xor, initial=0))
        running = self._running_codes[order]
        return reduce(xor, (running[start] ^ running[stop] for start, stop in taxa.runs), 0)

    def _of_taxon(self, label: str) -> int:
        return self._by_key.get(taxon_key(label), 0)
