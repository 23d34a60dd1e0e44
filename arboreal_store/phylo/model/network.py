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
from ..graphs.from_networkx import graph_from_networkx as graph_from_networkx
from ..graphs.graph import Graph, GraphBuilder
from ..graphs.normalise import normalise, pieces
from ..graphs.trees import Tree, tree_blocks
from ..graphs.written_order import ArcData, ordered_graph, root_and_hybrid_names
from ..systems.blocks import Blocks, arboreal_blocks, pair_blocks, sorted_codes, stream_codes
from ..systems.system import Duet, System, Triplet, decode, sorted_system
from ..taxa import taxon_key

if TYPE_CHECKING:
    import networkx as nx


class Network:
    """A phylogenetic tree or network, with one root or several.

    It is a connected directed graph without a directed cycle, whose tips are taxa. Nodes are the
    integers from 0: tip i is `taxa[i]`, and children come before their parents.

    Two networks are equal when their topologies are. Branch lengths, supports and the labels of
    inner nodes take no part in that, but are kept for export. To get a network from Newick or
    another format, use `parse` or `read`.

    Parameters
    ----------
    arcs : iterable of (hashable, hashable)
        The branches, as (parent, child) pairs. The nodes without a child are the taxa.

    Attributes
    ----------
    taxa : tuple of str
        The labels of the tips.

    Raises
    ------
    InputError
        If the graph has a directed cycle, several pieces, a repeated taxon or fewer than two tips.

    References
    ----------
    K. T. Huber and K. St. John, *Efficient Reconstruction of Arboreal Networks*.

    Examples
    --------
    >>> network = arb.Network([("r", "a"), ("r", "b"), ("s", "b"), ("s", "c")])
    >>> network
    <Network: 3 leaves, 2 roots, 1 hybrids>
    >>> network.taxa
    ('a', 'b', 'c')
    """

    taxa: tuple[str, ...]
    _keys: tuple[str, ...]
    _graph: Graph  # as it is exported
    _accepted: Graph  # the same with the labels of `taxa`, which synonyms may have changed
    _written_as_tree = False  # True only where the quick path for trees has seen so

    def __init__(self, arcs: Iterable[tuple[Hashable, Hashable]]) -> None:
        builder = GraphBuilder()
        for parent, child in arcs:
            builder.arc(parent, child)
        network = network_of(builder.build(ids_are_labels=True))
        vars(self).update(vars(network))

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        """The children of each node."""
        # Only a large tree comes here: it keeps arrays until the tuples are asked for.
        of_tips = ((),) * len(self.taxa)
        return of_tips + tuple(map(tuple, self._blocks.clusters()))

    @cached_property
    def _inner(self) -> Ints:
        """This array has, for each inner vertex, the number of its children and then those."""
        inner = self.children[len(self.taxa) :]
        return np.array([number for below in inner for number in (len(below), *below)], np.uint32)

    @cached_property
    def _degrees(self) -> Ints:
        """This array has the number of children of each inner vertex."""
        return np.array(list(map(len, self.children[len(self.taxa) :])))

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph[Any]") -> "Network":
        """Make a network from a directed graph of networkx.

        Parameters
        ----------
        graph : networkx.DiGraph
            The graph, with edges from parent to child. A node is named by its `label` attribute,
            or else by its `name` attribute, or else by itself.

        Returns
        -------
        Network
            The network, which keeps the graph's other attributes for export.

        Raises
        ------
        InputError
            If the graph is undirected, or is not a network.
        """
        return network_of(graph_from_networkx(graph))

    def to_networkx(self) -> "nx.MultiDiGraph[int]":
        """Give the topology as a graph of networkx.

        Returns
        -------
        networkx.MultiDiGraph
            The graph, with a `label` on each tip. Where the file gave them, inner nodes have a
            `name`, and branches have a `length`, a `support` and a `gamma` as floats. Of several
            supports such as 95/100, the first is given.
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
        """The weight that the file gave, as in ``[&W 0.9]``, by which it counts in a pool."""
        return tree_weight(self._graph)

    @property
    def unrooted(self) -> bool:
        """Whether it is marked ``[&U]``, or has no mark and one root with over two children."""
        if self._written_as_tree and stated_rooting(self._graph) is None:
            return bool(self._degrees[-1] > 2)  # without a pass over a million arcs
        return is_unrooted(self._graph)

    def arcs(self) -> Iterator[tuple[int, int]]:
        """Iterate over the branches.

        Yields
        ------
        (int, int)
            The parent and the child of each branch.
        """
        return ((tail, head) for tail, below in enumerate(self.children) for head in below)

    @cached_property
    def parents(self) -> tuple[tuple[int, ...], ...]:
        """The parents of each node."""
        above: list[list[int]] = [[] for _ in self.children]
        for tail, head in self.arcs():
            above[head].append(tail)
        return tuple(map(tuple, above))

    @cached_property
    def roots(self) -> tuple[int, ...]:
        """The nodes without a parent."""
        inner = range(len(self.taxa), len(self.children))
        return tuple(sorted(set(inner).difference(*self.children[len(self.taxa) :])))

    @cached_property
    def hybrids(self) -> tuple[int, ...]:
        """The nodes with several parents, each of which has one child."""
        return tuple([vertex for vertex, below in enumerate(self.children) if len(below) == 1])

    @cached_property
    def arboreal(self) -> bool:
        """Whether the network is a tree once the directions of its branches are ignored."""
        return sum(map(len, self.children)) == len(self.children) - 1

    @property
    def stack_free(self) -> bool:
        """Whether no hybrid is the child of a hybrid."""
        below_hybrids = (self.children[hybrid][0] for hybrid in self.hybrids)
        return all(len(self.children[child]) != 1 for child in below_hybrids)

    @property
    def banyan(self) -> bool:
        """Whether it is arboreal and stack-free, and every inner node is a root or a hybrid."""
        inner = len(self._degrees)
        return self.arboreal and self.stack_free and inner == len(self.roots) + len(self.hybrids)

    @property
    def encoded(self) -> bool:
        """Whether it is arboreal and stack-free, and every root has two children.

        Such networks form the class A(X), within which triplets and duets determine a network.
        """
        binary_roots = all(self._degrees[root - len(self.taxa)] == 2 for root in self.roots)
        return self.arboreal and self.stack_free and binary_roots

    @cached_property
    def digest(self) -> str:
        """A hash of the topology, whatever the order of children, the inner names or the store."""
        return canonical.digest(self._keys, self._inner)

    def leaves_below(self, vertex: int) -> frozenset[str]:
        """Find the taxa that descend from a node.

        Parameters
        ----------
        vertex : int
            The number of the node.

        Returns
        -------
        frozenset of str
            The taxa, which Huber and St. John call L(v). A tip gives its own taxon.
        """
        seen = {vertex}
        stack = [vertex]
        while stack:
            unseen = set(self.children[stack.pop()]) - seen
            seen |= unseen
            stack += unseen
        return frozenset(self.taxa[leaf] for leaf in seen if leaf < len(self.taxa))

    def cherries(self) -> list[frozenset[str]]:
        """Find the generalised cherries.

        Returns
        -------
        list of frozenset of str
            The taxa below each node that is not a root, and has two or more children, all tips.
        """
        # Children are sorted and leaves numbered first, so the last child tells for all.
        return [
            frozenset(self.taxa[leaf] for leaf in below)
            for vertex, below in enumerate(self.children)
            if len(below) > 1 and below[-1] < len(self.taxa) and self.parents[vertex]
        ]

    def reticulated_cherries(self) -> list[tuple[str, str]]:
        """Find the reticulated cherries.

        Returns
        -------
        list of (str, str)
            The pairs of taxa (a, b) where b is the child of a hybrid that shares a parent with a.
        """
        leaves = len(self.taxa)
        pairs = set()
        for hybrid in self.hybrids:
            (child,) = self.children[hybrid]
            if child >= leaves:
                continue
            for parent in self.parents[hybrid]:
                for sibling in self.children[parent]:
                    if sibling < leaves:
                        pairs.add((self.taxa[sibling], self.taxa[child]))
        return sorted(pairs)

    def underlying_tree(self) -> "nx.Graph[int]":
        """Give the undirected tree of an arboreal network, which Huber and St. John call U(N)⁻.

        Returns
        -------
        networkx.Graph
            The tree. A root with two children is left out, and its two branches become one.

        Raises
        ------
        InputError
            If the network has cycles.
        """
        import networkx as nx

        self._check_arboreal("an underlying tree")
        tree = nx.Graph(self.to_networkx())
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
        """Give the component graph of an arboreal network, which Huber and St. John call G(N).

        Returns
        -------
        networkx.Graph
            Its nodes are the sets of taxa that stay connected when the roots with two children
            are removed. Each such root is an edge, and its number is that edge's `root`.

        Raises
        ------
        InputError
            If the network has cycles.
        """
        import networkx as nx

        self._check_arboreal("a component graph")
        binary_roots = {root for root in self.roots if len(self.children[root]) == 2}
        other_arcs = ((tail, head) for tail, head in self.arcs() if tail not in binary_roots)
        piece_of = pieces(len(self.children), other_arcs)
        members: dict[int, set[str]] = {}
        for leaf, label in enumerate(self.taxa):
            members.setdefault(piece_of[leaf], set()).add(label)
        component = {piece: frozenset(labels) for piece, labels in members.items()}
        graph = nx.empty_graph(component.values())
        for root in binary_roots:
            one, other = (component[piece_of[child]] for child in self.children[root])
            graph.add_edge(one, other, root=root)
        return graph

    @property
    def triplet_count(self) -> int:
        """The number of triplets that the network induces."""
        return self._blocks.triplets

    @property
    def duet_count(self) -> int:
        """The number of duets, which are pairs of taxa that are alone below a root."""
        return self._blocks.duets

    def triplets(self) -> Iterator[Triplet]:
        """Iterate over the triplets. Those of an arboreal network are never all held in memory.

        Yields
        ------
        Triplet
            Each triplet ``x y | z``, in which x and y are closer to each other than to z.
        """
        chunks = stream_codes(self._blocks)
        next(chunks)  # the first holds the duets
        for chunk in chunks:
            for x, y, z in map(decode, chunk.tolist()):
                yield Triplet(self.taxa[x], self.taxa[y], self.taxa[z])

    def duets(self) -> Iterator[Duet]:
        """Iterate over the duets.

        Yields
        ------
        Duet
            Each pair of taxa that are alone below a root.
        """
        for x, y, _ in map(decode, self._blocks.duet_codes().tolist()):
            yield Duet(self.taxa[x], self.taxa[y])

    def system(self) -> System:
        """List all triplets and duets of the network.

        Returns
        -------
        System
            The triplets and duets, which Huber and St. John call S(N).

        Raises
        ------
        LimitError
            If there are too many to list.
        """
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

    def _check_arboreal(self, wanted: str) -> None:
        if not self.arboreal:
            raise InputError(f"this network has cycles, and only an arboreal one has {wanted}")

    def _take_from_tree(self, tree: Tree) -> None:
        """Fill in the cached properties that are known of a tree, so that none needs `children`."""
        self.taxa = tree.taxa
        self._keys = tree.blocks.keys
        self._blocks = tree.blocks
        self._inner = tree.blocks.stream[1:]
        self._degrees = tree.degrees
        self._written_as_tree = True
        self.roots = (len(tree.taxa) + len(tree.degrees) - 1,)
        self.hybrids = ()
        self.arboreal = True

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return self._keys == other._keys and np.array_equal(self._inner, other._inner)

    def __hash__(self) -> int:
        return hash(self.digest)

    def _repr_svg_(self) -> str | None:
        """Draw the network for a notebook. Drawing lies a layer above, so it is found by name."""
        picture: str | None = import_module("...drawing.figures", __package__).inline_svg(self)
        return picture

    def __repr__(self) -> str:
        counts = f"{len(self.roots):,} roots, {len(self.hybrids):,} hybrids"
        return f"<Network: {len(self.taxa):,} leaves, {counts}>"


def network_of(graph: Graph) -> Network:
    """Make the network of a graph as written, or refuse a graph that is none."""
    network = Network.__new__(Network)
    network._graph = network._accepted = graph
    if tree := tree_blocks(graph):
        network._take_from_tree(tree)
        return network
    topology = normalise(graph)
    network.taxa = tuple(topology.taxa)
    network.children = canonical.canonical(len(topology.taxa), topology.inner)
    network._keys = tuple(map(taxon_key, topology.taxa))
    return network


def network_from_clusters(taxa: Sequence[str], clusters: Sequence[Iterable[int]]) -> Network:
    """Make a network from the children of each inner vertex, where leaves are numbered first.

    The network is written with its taxa as near to their natural order as it allows.
    """
    labels = [*taxa, *[""] * len(clusters)]
    arcs = [(tail, head) for tail, below in enumerate(clusters, len(taxa)) for head in below]
    tails = [tail for tail, _ in arcs]
    heads = [head for _, head in arcs]
    network = network_of(Graph(labels, tails, heads))
    network._graph = network._accepted = topology_graph(network)
    return network


def cluster_bits(network: Network, places: Sequence[int] | None = None) -> list[int]:
    """Return the leaves below each vertex, as an integer in which each has the bit of its place."""
    sets = [1 << place for place in places or range(len(network.taxa))]
    for children in network.children[len(sets) :]:
        sets.append(reduce(or_, (sets[child] for child in children)))
    return sets


def annotated(
    network: Network, names: Mapping[int, str], arcs: ArcData, *, rooted: bool | None
) -> Network:
    """Return the same topology with just these inner labels and attributes of arcs."""
    graph = topology_graph(network, names, arcs)
    if rooted is not None:
        graph = with_rooting(graph, rooted=rooted)
    result = copy(network)
    result._graph = result._accepted = graph
    return result


def topology_graph(
    network: Network, names: Mapping[int, str] | None = None, data: ArcData | None = None
) -> Graph:
    """Return the topology as a graph to write or draw, in the natural order of its taxa."""
    return ordered_graph(network.taxa, network.children, names or {}, data or {})


def names_as_written(network: Network) -> dict[int, str]:
    """Name the roots R1, R2, … and then the hybrids H1, H2, …, as the Newick comes to them."""
    return root_and_hybrid_names(network.taxa, network.children, network.roots)
