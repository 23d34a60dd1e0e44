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
"""Of each vertex. The leaves come first, and children before their parents."""


class Sides:
    """Names a cluster by its taxa, and a split by its smaller side or else the first taxon's."""

    def __init__(self, network: Network, children: Children, *, rooted: bool) -> None:
        self._labels = network.taxa
        self._rooted = rooted
        leaves = len(network.taxa)
        if network.hybrids:
            self._order = None
            self._bits = [1 << leaf for leaf in range(leaves)]
            for below in children[leaves:]:
                self._bits.append(reduce(or_, (self._bits[child] for child in below)))
            return
        self._sizes = sizes_below(children)
        self._starts = [0] * len(children)
        for vertex in reversed(range(leaves, len(children))):
            start = self._starts[vertex]
            for child in children[vertex]:
                self._starts[child] = start
                start += self._sizes[child]
        self._order = LeafOrder(network.taxa, np.argsort(self._starts[:leaves]))

    def of(self, *vertices: int) -> Sequence[str]:
        """For the taxa below these vertices together, of which none is below another."""
        if self._order is None:
            bits = reduce(or_, (self._bits[vertex] for vertex in vertices))
            if self._is_turned(bits.bit_count(), has_first=bool(bits & 1)):
                bits ^= (1 << len(self._labels)) - 1
            return [self._labels[leaf] for leaf in bit_positions(bits).tolist()]
        runs = sorted((self._starts[v], self._starts[v] + self._sizes[v]) for v in vertices)
        taxa = TaxonRuns(self._order, runs)
        has_first = any(start <= self._starts[0] < stop for start, stop in runs)
        return taxa.complement() if self._is_turned(len(taxa), has_first=has_first) else taxa

    def _is_turned(self, size: int, *, has_first: bool) -> bool:
        return not self._rooted and 2 * size + (not has_first) > len(self._labels)


def sizes_below(children: Children) -> list[int]:
    """The number of leaves below each vertex, where no two children share one."""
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
        self._totals: dict[LeafOrder, list[int]] = {}

    def of_vertices(self, children: Children) -> list[int]:
        codes = list(self._by_key.values())
        for below in children[len(codes) :]:
            codes.append(reduce(self._join, (codes[child] for child in below)))
        return codes

    def of_taxa(self, taxa: Iterable[str]) -> int:
        """Taxa that the network lacks do not count."""
        if not isinstance(taxa, TaxonRuns):
            return reduce(xor, map(self._of_taxon, taxa), 0)
        order = taxa.order
        if order not in self._totals:
            codes = map(self._of_taxon, order.labels[order.leaves])
            self._totals[order] = list(accumulate(codes, xor, initial=0))
        totals = self._totals[order]
        return reduce(xor, (totals[start] ^ totals[stop] for start, stop in taxa.runs), 0)

    def _of_taxon(self, label: str) -> int:
        return self._by_key.get(taxon_key(label), 0)
