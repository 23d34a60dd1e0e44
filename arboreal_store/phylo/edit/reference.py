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
    edges: int  # how many edges are equally good
    shared_taxa: int


class _EdgeRank(NamedTuple):
    """The best edge has the least rank. Its far side is that without the tree's first taxon."""

    cost: int
    far_taxa: int
    first_far_taxon: int


@dataclass(frozen=True)
class Reference:
    """A network's topology, in a form that a job can carry as JSON."""

    name: str
    taxa: Sequence[str]
    clusters: Sequence[Sequence[int]]
    unrooted: bool
    synonyms: Mapping[str, str] = field(default_factory=dict)  # the taxon for each synonym's key

    @classmethod
    def of(
        cls, name: str, subject: Network | System, synonyms: Mapping[str, str] | None = None
    ) -> "Reference":
        if not isinstance(subject, Network):
            raise UsageError(f"--root-like needs a network or a tree, and {name} is neither")
        keys = set(subject._keys)
        clusters = [list(children) for children in subject.children[len(subject.taxa) :]]
        synonyms = synonyms or {}
        relevant = {key: label for key, label in synonyms.items() if taxon_key(label) in keys}
        return cls(name, list(subject.taxa), clusters, subject.unrooted, relevant)

    @cached_property
    def network(self) -> Network:
        return network_from_clusters(self.taxa, self.clusters)

    @cached_property
    def _leaf_numbers(self) -> dict[str, int]:
        """This maps the key of each taxon and synonym to its leaf, counted from 1."""
        of_taxa = {key: leaf for leaf, key in enumerate(self.network._keys, 1)}
        of_synonyms = {key: of_taxa[taxon_key(label)] for key, label in self.synonyms.items()}
        return of_synonyms | of_taxa

    def best_edge(self, tree: Graph) -> RootChoice:
        """Find the edge on which a root gives the least triplet distance over the shared taxa.

        Of equals, it takes the edge with the fewest taxa on the side away from the tree's first
        taxon, and then the first of those taxa. So it does not matter how the tree is written.
        """
        from ..kernels.triplets.rootings import rooting_costs

        keys = {leaf: taxon_key(tree.labels[leaf]) for leaf in tree.leaves()}
        leaves = sorted(keys, key=keys.__getitem__)
        order, parents = _hung_from(tree, leaves[0])
        image = np.array([self._leaf_numbers.get(keys.get(vertex, ""), 0) for vertex in order])
        stream = self.network._blocks.stream
        costs = rooting_costs(np.array(parents), image, stream, len(self.taxa)).tolist()

        sizes, firsts = _far_sides(order, parents, leaves)
        # Through a vertex with two neighbours, several arcs make one edge, and have one rank.
        place_of = {
            _EdgeRank(costs[place], sizes[place], firsts[place]): place
            for place in range(1, len(order))
            if sizes[place]
        }
        best = min(place_of)
        place = place_of[best]
        ends = {order[place], order[parents[place]]}
        arcs = zip(tree.tails, tree.heads, strict=True)
        lower = next(head for tail, head in arcs if {tail, head} == ends)
        equally_good = sum(rank.cost == best.cost for rank in place_of)
        return RootChoice(lower, equally_good, int(np.count_nonzero(image)))


def _hung_from(tree: Graph, top: int) -> tuple[list[int], list[int]]:
    """Return the vertices from `top` outwards, and the place in that order of each one's parent."""
    neighbours: list[list[int]] = [[] for _ in tree.labels]
    for tail, head in zip(tree.tails, tree.heads, strict=True):
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    order = [top]
    parents = [0]
    for place, vertex in enumerate(order):
        further = [other for other in neighbours[vertex] if other != order[parents[place]]]
        order += further
        parents += [place] * len(further)
    return order, parents


def _far_sides(
    order: list[int], parents: list[int], leaves: list[int]
) -> tuple[list[int], list[int]]:
    """Return for each place how many leaves hang from it, and the first one's place in `leaves`."""
    rank = {leaf: position for position, leaf in enumerate(leaves)}
    sizes = [int(vertex in rank) for vertex in order]
    firsts = [rank.get(vertex, len(rank)) for vertex in order]
    for place in reversed(range(1, len(order))):
        parent = parents[place]
        sizes[parent] += sizes[place]
        firsts[parent] = min(firsts[parent], firsts[place])
    return sizes, firsts
