"""Rooting a tree on the edge that brings it closest to a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import UsageError
from ..graphs.graph import Graph
from ..model.network import Network, network_from_clusters
from ..systems.system import System
from ..taxa import taxon_key


class RootChoice(NamedTuple):
    vertex: int  # below the edge, as the tree is written
    edges: int  # how many are as good
    shared_taxa: int


@dataclass(frozen=True)
class Reference:
    """A network's topology, in a form that a job can carry as JSON."""

    name: str
    taxa: Sequence[str]
    clusters: Sequence[Sequence[int]]
    unrooted: bool
    synonyms: Mapping[str, str] = field(default_factory=dict)  # by key, of its taxa

    @classmethod
    def of(
        cls, name: str, subject: Network | System, synonyms: Mapping[str, str] | None = None
    ) -> "Reference":
        if not isinstance(subject, Network):
            raise UsageError(f"--root-like needs a network, and {name} is none")
        keys, clusters = set(subject._keys), subject.children[len(subject.taxa) :]
        own = {key: label for key, label in (synonyms or {}).items() if taxon_key(label) in keys}
        return cls(name, list(subject.taxa), list(map(list, clusters)), subject.unrooted, own)

    @cached_property
    def network(self) -> Network:
        return network_from_clusters(self.taxa, self.clusters)

    @cached_property
    def _leaves(self) -> dict[str, int]:
        own = {key: leaf for leaf, key in enumerate(self.network._keys, 1)}
        return {key: own[taxon_key(label)] for key, label in self.synonyms.items()} | own

    def best_edge(self, tree: Graph) -> RootChoice:
        """The least triplet distance over the shared taxa.

        Of equals, it takes the edge with the fewest taxa on the side away from the tree's first
        taxon, and then the first of those taxa. So it does not matter how the tree is written.
        """
        from ..kernels.triplets.rootings import rooting_costs

        keys = {leaf: taxon_key(tree.labels[leaf]) for leaf in tree.leaves()}
        rank = {leaf: at for at, leaf in enumerate(sorted(keys, key=keys.__getitem__))}
        order, parents = _hung_from(tree, next(iter(rank)))
        image = np.array([self._leaves.get(keys.get(vertex, ""), 0) for vertex in order])
        stream = self.network._blocks.stream
        costs = rooting_costs(np.array(parents), image, stream, len(self.taxa)).tolist()

        sizes = [int(vertex in rank) for vertex in order]
        firsts = [rank.get(vertex, len(rank)) for vertex in order]
        for at in reversed(range(1, len(order))):
            sizes[parents[at]] += sizes[at]
            firsts[parents[at]] = min(firsts[parents[at]], firsts[at])
        # Through a vertex with two neighbours, several arcs make one edge.
        edges = {(costs[at], sizes[at], firsts[at]): at for at in range(1, len(order)) if sizes[at]}
        best = min(edges)
        ends = order[edges[best]], order[parents[edges[best]]]
        lower = next(h for t, h in zip(tree.tails, tree.heads, strict=True) if {t, h} == {*ends})
        ties = sum(edge[0] == best[0] for edge in edges)
        return RootChoice(lower, ties, int(np.count_nonzero(image)))


def _hung_from(tree: Graph, top: int) -> tuple[list[int], list[int]]:
    """The vertices from `top` outwards, and the place in that order of each one's parent."""
    neighbours: list[list[int]] = [[] for _ in tree.labels]
    for tail, head in zip(tree.tails, tree.heads, strict=True):
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    order, parents = [top], [0]
    for at, vertex in enumerate(order):
        further = [other for other in neighbours[vertex] if other != order[parents[at]]]
        order += further
        parents += [at] * len(further)
    return order, parents
