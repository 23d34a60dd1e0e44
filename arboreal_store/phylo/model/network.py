"""Phylogenetic networks with any number of roots."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, reduce
from importlib import import_module
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import limits
from ...errors import InputError
from ..arrays import Ints
from ..graphs import canonical
from ..graphs.annotations import is_unrooted, stated_rooting, tree_weight, with_rooting
from ..graphs.attributes import Attributes
from ..graphs.cyclic import cyclic_codes
from ..graphs.graph import Graph, GraphBuilder, columns
from ..graphs.normalise import normalise, pieces
from ..graphs.trees import tree_blocks
from ..systems.blocks import Blocks, arboreal_blocks, pair_blocks, sorted_codes, stream_codes
from ..systems.system import Duet, System, Triplet, decode, sorted_system
from ..taxa import natural_order, taxon_key

if TYPE_CHECKING:
    import networkx as nx

ArcData = Mapping[tuple[int, int], dict[str, str]]


class Network:
    """A connected directed acyclic graph whose leaves are taxa.

    Vertices are the integers from 0: leaf i is `taxa[i]`, and children come before their parents.
    Two networks are equal when their topologies are. Lengths, supports and inner labels take no
    part in that, but are kept for export. The terms are those of Huber and St. John, *Efficient
    Reconstruction of Arboreal Networks*.

    >>> Network([("r", "a"), ("r", "b"), ("s", "b"), ("s", "c")])
    <Network: 3 leaves, 2 roots, 1 hybrids>
    """

    taxa: tuple[str, ...]
    _keys: tuple[str, ...]
    _graph: Graph  # as it is exported
    _accepted: Graph  # the same with the labels of `taxa`, which synonyms may have changed
    _written_as_tree = False  # where that is known

    def __init__(self, arcs: Iterable[tuple[Hashable, Hashable]]) -> None:
        """From (parent, child) pairs. Vertices without a child are the taxa."""
        builder = GraphBuilder()
        for parent, child in arcs:
            builder.arc(parent, child)
        vars(self).update(vars(network_of(builder.build(ids_are_labels=True))))

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        """Of each vertex. A large tree has only arrays until these are asked for."""
        return ((),) * len(self.taxa) + tuple(map(tuple, self._blocks.clusters()))

    @cached_property
    def _inner(self) -> Ints:
        """For each inner vertex, the number of its children and then those."""
        inner = self.children[len(self.taxa) :]
        return np.array([own for below in inner for own in (len(below), *below)], np.uint32)

    @cached_property
    def _degrees(self) -> Ints:
        """The number of children of each inner vertex."""
        return np.array(list(map(len, self.children[len(self.taxa) :])))

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph[Any]") -> "Network":
        """A vertex is named by its `label` attribute, or else by itself."""
        return network_of(graph_from_networkx(graph))

    def to_networkx(self) -> "nx.MultiDiGraph[int]":
        """The normalised topology, with a `label` on each leaf.

        Where the file gave them, inner vertices have a `name`, and arcs a `length`, `support`
        and `gamma` as floats. Of several supports such as 95/100, that is the first.
        """
        import networkx as nx

        graph = nx.MultiDiGraph()
        graph.add_nodes_from((leaf, {"label": label}) for leaf, label in enumerate(self.taxa))
        graph.add_nodes_from(range(len(self.taxa), len(self.children)), label="")
        attributes = Attributes(self._accepted)
        nx.set_node_attributes(graph, dict(attributes.names()), "name")
        graph.add_edges_from(sorted(attributes.arcs(), key=lambda arc: arc[:2]))
        return graph

    @property
    def weight(self) -> float | None:
        """What its file gave it, as with `[&W 0.9]`. In a pool it counts so many times."""
        return tree_weight(self._graph)

    @property
    def unrooted(self) -> bool:
        """Marked `[&U]`, or with three or more children at its one root and not marked `[&R]`."""
        if self._written_as_tree and stated_rooting(self._graph) is None:
            return bool(self._degrees[-1] > 2)  # without a pass over a million arcs
        return is_unrooted(self._graph)

    def arcs(self) -> Iterator[tuple[int, int]]:
        return ((tail, head) for tail, below in enumerate(self.children) for head in below)

    @cached_property
    def parents(self) -> tuple[tuple[int, ...], ...]:
        above: list[list[int]] = [[] for _ in self.children]
        for tail, head in self.arcs():
            above[head].append(tail)
        return tuple(map(tuple, above))

    @cached_property
    def roots(self) -> tuple[int, ...]:
        inner = range(len(self.taxa), len(self.children))
        return tuple(sorted(set(inner).difference(*self.children[len(self.taxa) :])))

    @cached_property
    def hybrids(self) -> tuple[int, ...]:
        """The vertices with several parents. Each has one child."""
        return tuple([vertex for vertex, below in enumerate(self.children) if len(below) == 1])

    @cached_property
    def arboreal(self) -> bool:
        """Whether the graph is a tree once directions are ignored."""
        return sum(map(len, self.children)) == len(self.children) - 1

    @property
    def stack_free(self) -> bool:
        """Whether no hybrid is the child of a hybrid."""
        return all(len(self.children[self.children[hybrid][0]]) != 1 for hybrid in self.hybrids)

    @property
    def banyan(self) -> bool:
        """Whether it is arboreal with only roots above hybrids, and no other inner vertices."""
        inner = len(self._degrees)
        return self.arboreal and self.stack_free and inner == len(self.roots) + len(self.hybrids)

    @property
    def encoded(self) -> bool:
        """Whether it is in A(X), where the triplets and duets determine the network."""
        binary_roots = all(self._degrees[root - len(self.taxa)] == 2 for root in self.roots)
        return self.arboreal and self.stack_free and binary_roots

    @cached_property
    def digest(self) -> str:
        """Identifies the topology, whatever the order of children, the inner names or the store."""
        return canonical.digest(self._keys, self._inner)

    def leaves_below(self, vertex: int) -> frozenset[str]:
        """The paper's L(v)."""
        seen, stack = {vertex}, [vertex]
        while stack:
            new = set(self.children[stack.pop()]) - seen
            seen |= new
            stack += new
        return frozenset(self.taxa[leaf] for leaf in seen if leaf < len(self.taxa))

    def cherries(self) -> list[frozenset[str]]:
        """The generalised cherries: the children of an interior vertex that has only leaves."""
        return [
            frozenset(self.taxa[leaf] for leaf in below)
            for vertex, below in enumerate(self.children)
            if len(below) > 1 and below[-1] < len(self.taxa) and self.parents[vertex]
        ]

    def reticulated_cherries(self) -> list[tuple[str, str]]:
        """The pairs (a, b) where b is the child of a hybrid that shares a parent with a."""
        leaves = len(self.taxa)
        return sorted(
            {
                (self.taxa[a], self.taxa[b])
                for hybrid in self.hybrids
                if (b := self.children[hybrid][0]) < leaves
                for parent in self.parents[hybrid]
                for a in self.children[parent]
                if a < leaves
            }
        )

    def underlying_tree(self) -> "nx.Graph[int]":
        """U(N)⁻ of an arboreal network: no directions, and no vertices of degree 2."""
        import networkx as nx

        tree = nx.Graph(self._arboreal_only("an underlying tree").to_networkx())
        for root in self.roots:
            if len(self.children[root]) == 2:
                halves = [tree.edges[root, child] for child in self.children[root]]
                tree.remove_node(root)
                whole = halves[0] | halves[1]
                if "length" in whole:
                    whole["length"] = sum(half.get("length", 0) for half in halves)
                tree.add_edge(*self.children[root], **whole)
        return tree

    def component_graph(self) -> "nx.Graph[frozenset[str]]":
        """G(N) of an arboreal network: the leaf sets that its two-child roots separate and join."""
        import networkx as nx

        self._arboreal_only("a component graph")
        cut = {root for root in self.roots if len(self.children[root]) == 2}
        piece = pieces(len(self.children), (arc for arc in self.arcs() if arc[0] not in cut))
        members: dict[int, set[str]] = {}
        for leaf, label in enumerate(self.taxa):
            members.setdefault(piece[leaf], set()).add(label)
        component = {number: frozenset(labels) for number, labels in members.items()}
        graph = nx.empty_graph(component.values())
        for root in cut:
            graph.add_edge(*(component[piece[child]] for child in self.children[root]), root=root)
        return graph

    @property
    def triplet_count(self) -> int:
        return self._blocks.triplets

    @property
    def duet_count(self) -> int:
        return self._blocks.duets

    def triplets(self) -> Iterator[Triplet]:
        """Streams the triplets, however many there are."""
        codes = stream_codes(self._blocks)
        next(codes)
        for chunk in codes:
            for x, y, z in map(decode, chunk.tolist()):
                yield Triplet(self.taxa[x], self.taxa[y], self.taxa[z])

    def duets(self) -> Iterator[Duet]:
        for x, y, _ in map(decode, self._blocks.duet_codes().tolist()):
            yield Duet(self.taxa[x], self.taxa[y])

    def system(self) -> System:
        """S(N), listed. Raises `LimitError` where that would be too long."""
        if not self.arboreal:
            return self._cyclic_system
        limits.check_system_size(self.triplet_count + self.duet_count)
        return sorted_system(self.taxa, sorted_codes(self._blocks))

    @cached_property
    def _cyclic_system(self) -> System:
        return sorted_system(self.taxa, cyclic_codes(len(self.taxa), self.children, self.parents))

    @cached_property
    def _blocks(self) -> Blocks:
        if self.arboreal:
            return arboreal_blocks(self._keys, self.children)
        return pair_blocks(self._cyclic_system)

    def _arboreal_only(self, what: str) -> "Network":
        if not self.arboreal:
            raise InputError(f"this network has cycles, and only an arboreal one has {what}")
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return self._keys == other._keys and np.array_equal(self._inner, other._inner)

    def __hash__(self) -> int:
        return hash(self.digest)

    def _repr_svg_(self) -> str | None:
        """A notebook shows this. The drawing lies a layer above, so it is found by name."""
        picture: str | None = import_module("...drawing.figures", __package__).inline_svg(self)
        return picture

    def __repr__(self) -> str:
        counts = f"{len(self.roots):,} roots, {len(self.hybrids):,} hybrids"
        return f"<Network: {len(self.taxa):,} leaves, {counts}>"


def network_of(graph: Graph) -> Network:
    network = Network.__new__(Network)
    network._graph = network._accepted = graph
    if tree := tree_blocks(graph):
        network.taxa, blocks, degrees = tree
        root, network._written_as_tree = len(network.taxa) + len(degrees) - 1, True
        vars(network).update(_blocks=blocks, _inner=blocks.stream[1:], _degrees=degrees)
        vars(network).update(_keys=blocks.keys, roots=(root,), hybrids=(), arboreal=True)
        return network
    taxa, inner, *_ = normalise(graph)
    network.taxa = tuple(taxa)
    network.children = canonical.canonical(len(taxa), inner)
    network._keys = tuple(map(taxon_key, taxa))
    return network


def network_from_clusters(taxa: Sequence[str], clusters: Sequence[Iterable[int]]) -> Network:
    """From the children of each cluster, where leaves are numbered first.

    The network is written with its taxa as near to their natural order as it allows.
    """
    labels = [*taxa, *[""] * len(clusters)]
    arcs = [(tail, head) for tail, below in enumerate(clusters, len(taxa)) for head in below]
    network = network_of(Graph(labels, [arc[0] for arc in arcs], [arc[1] for arc in arcs]))
    network._graph = network._accepted = topology_graph(network)
    return network


def cluster_bits(network: Network, places: Sequence[int] | None = None) -> list[int]:
    """The leaves below each vertex, as an integer in which each has the bit of its place."""
    sets = [1 << place for place in places or range(len(network.taxa))]
    for children in network.children[len(sets) :]:
        sets.append(reduce(or_, (sets[child] for child in children)))
    return sets


def annotated(
    network: Network, names: Mapping[int, str], arcs: ArcData, *, rooted: bool | None
) -> Network:
    """The same topology with just these inner labels and attributes of arcs."""
    other, graph = copy(network), topology_graph(network, names, arcs)
    other._graph = other._accepted = graph if rooted is None else with_rooting(graph, rooted=rooted)
    return other


def topology_graph(
    network: Network, names: Mapping[int, str] | None = None, data: ArcData | None = None
) -> Graph:
    """The normalised topology as a graph to write or draw, in the natural order of its taxa."""
    leaves, order = len(network.taxa), _natural_order(network)
    number = {vertex: at for at, vertex in enumerate(order)}
    arcs = sorted((number[tail], number[head]) for tail, head in network.arcs())
    labels = [network.taxa[v] if v < leaves else names.get(v, "") if names else "" for v in order]
    rows = [data.get((order[tail], order[head]), {}) for tail, head in arcs] if data else []
    return Graph(labels, [arc[0] for arc in arcs], [arc[1] for arc in arcs], {}, columns(rows))


def _natural_order(network: Network) -> list[int]:
    leaves = len(network.taxa)
    rank = [0] * leaves
    for at, leaf in enumerate(sorted(range(leaves), key=lambda v: natural_order(network.taxa[v]))):
        rank[leaf] = at
    for below in network.children[leaves:]:
        rank.append(min(rank[child] for child in below))
    return sorted(range(len(rank)), key=rank.__getitem__)


def names_as_written(network: Network) -> dict[int, str]:
    """R1, R2, … for the roots and then H1, H2, … for the hybrids, as its Newick comes to them."""
    place = {vertex: at for at, vertex in enumerate(_natural_order(network))}
    roots, hybrids = sorted(network.roots, key=place.__getitem__), dict[int, str]()
    stack = roots[::-1]
    while stack:
        if (vertex := stack.pop()) not in hybrids:
            if len(network.children[vertex]) == 1:
                hybrids[vertex] = f"H{len(hybrids) + 1}"
            stack += sorted(network.children[vertex], key=place.__getitem__, reverse=True)
    return {root: f"R{at}" for at, root in enumerate(roots, 1)} | hybrids


def graph_from_networkx(graph: "nx.DiGraph[Any]") -> Graph:
    if not graph.is_directed():
        raise InputError("the graph is undirected; a network needs arcs from parent to child")

    def texts(data: dict[Any, Any]) -> dict[str, str]:
        return {str(name): str(value) for name, value in data.items() if value not in ({}, None)}

    builder = GraphBuilder()
    builder.data = texts(graph.graph)
    for vertex, data in graph.nodes(data=True):
        builder.vertex(vertex, texts(data))
    for tail, head, data in graph.edges(data=True):
        builder.arc(tail, head, texts(data))
    return builder.build(ids_are_labels=True)
