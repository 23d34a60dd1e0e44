"""From a marked tree to a network: placing the roots, and directing the edges away from them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..graphs.attributes import Attributes
from ..graphs.graph import Graph
from ..kernels.paths.marked_tree import NONE, MarkedTree, depth_first, other_ports, passes
from ..model.network import Network, annotated, names_as_written, network_of

_DIGITS = 6  # of a typical distance; the fit has about seven

Arc = tuple[int, int]


class Rooted(NamedTuple):
    """A network, with the marks of the tree from which each of its roots and hybrids came."""

    network: Network
    lengths: dict[Arc, str]
    marks: dict[int, list[int]]  # for a hybrid, its own; for a root, those at the ends of its part
    port_of_arc: dict[Arc, int]  # for an arc into a hybrid: the port by which it arrives

    def annotated(self, more: Mapping[Arc, dict[str, str]] | None = None) -> Network:
        """Give the network with its lengths, these further attributes, and named roots."""
        network = self.network
        arc_data = {arc: {"length": length} for arc, length in self.lengths.items()}
        for arc, attributes in (more or {}).items():
            arc_data[arc] |= attributes
        names = names_as_written(network) if network.hybrids else {}
        root_names = {root: names[root] for root in network.roots if root in names}
        return annotated(network, root_names, arc_data, rooted=True)


def rooted(tree: MarkedTree, taxa: Sequence[str], typical: float, tie: float = 0) -> Rooted:
    """Put each root at the point of its part whose farthest tip is nearest.

    `typical` is a typical distance. An inner edge is collapsed if it makes no two distances differ
    by more than `tie`.
    """
    decimals = _DIGITS - math.ceil(math.log10(typical))
    builder = _Builder(tree, taxa, shortest=max(tie / 2, 0) + 10.0**-decimals)
    farthest = _farthest_tips(tree)
    for ports in _parts_with_a_root(tree):
        builder.add_root(ports, farthest)

    graph = Graph(builder.labels, builder.tails, builder.heads)
    network = network_of(graph)
    leaf_of = {taxon: leaf for leaf, taxon in enumerate(network.taxa)}
    number = {vertex: leaf_of[taxon] for vertex, taxon in enumerate(taxa)}
    number |= Attributes(graph).vertices()
    arcs = [
        (number[tail], number[head]) for tail, head in zip(graph.tails, graph.heads, strict=True)
    ]
    lengths = [f"{round(length, decimals):.10g}" for length in builder.lengths]
    return Rooted(
        network,
        dict(zip(arcs, lengths, strict=True)),
        {number[vertex]: sorted(marks) for vertex, marks in builder.marks.items()},
        {arcs[position]: port for position, port in builder.hybrid_ports.items()},
    )


def _farthest_tips(tree: MarkedTree) -> Floats:
    """Give each port the distance from its vertex to the farthest tip that is visible there."""
    farthest = np.zeros(len(tree.across))
    away = depth_first(tree, 0)
    for port in [*away[::-1].tolist(), *tree.across[away].tolist()]:
        if port // 3 >= tree.leaves:
            farthest[port] = max(
                tree.length[onward] + farthest[tree.across[onward]]
                for onward in other_ports(port)
                if passes(tree.child_port[port // 3], port, onward)
            )
    return farthest


def _parts_with_a_root(tree: MarkedTree) -> list[list[int]]:
    """Cut the tree at its marks, and list the ports of each part that no hybrid enters."""
    parts = []
    unseen = set(np.flatnonzero(tree.across != NONE).tolist())
    for start in sorted(unseen):
        if start not in unseen:
            continue
        ports = [start]
        unseen.remove(start)
        for port in ports:  # which grows while it is read
            is_plain = port // 3 >= tree.leaves and tree.child_port[port // 3] == NONE
            reached = {int(tree.across[port]), *(other_ports(port) if is_plain else ())} & unseen
            unseen -= reached
            ports += sorted(reached)
        if all(tree.child_port[port // 3] != port for port in ports):
            parts.append(ports)
    return parts


class _Builder:
    """A builder collects the arcs of the network, one root after another."""

    def __init__(self, tree: MarkedTree, taxa: Sequence[str], shortest: float) -> None:
        self._tree = tree
        self._shortest = shortest
        self._hybrid_of_mark: dict[int, int] = {}
        self.labels = list(taxa)
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.lengths: list[float] = []
        self.marks: dict[int, set[int]] = {}
        self.hybrid_ports: dict[int, int] = {}  # by the position of the arc

    def add_root(self, ports: list[int], farthest: Floats) -> None:
        tree = self._tree
        near = farthest[ports]
        far = farthest[tree.across[ports]]
        lengths = tree.length[ports]
        offsets = np.clip((far + lengths - near) / 2, 0, lengths)
        best = int(np.maximum(near + offsets, far + lengths - offsets).argmin())
        root = self._new_vertex()
        self.marks[root] = {port // 3 for port in ports if tree.child_port[port // 3] != NONE}
        waiting = [
            (root, ports[best], offsets[best]),
            (root, int(tree.across[ports[best]]), lengths[best] - offsets[best]),
        ]
        while waiting:
            waiting += self._descend(*waiting.pop())

    def _descend(self, parent: int, port: int, length: float) -> list[tuple[int, int, float]]:
        """Add the arc from a parent to the vertex of a port, and give the arcs that come next."""
        tree = self._tree
        vertex = port // 3
        if vertex < tree.leaves:
            self._add_arc(parent, vertex, length)
            return []
        if tree.child_port[vertex] != NONE:
            return self._enter_hybrid(parent, port, length)
        is_below_hybrid = tree.child_port[tree.across[port] // 3] == tree.across[port]
        if length > self._shortest or is_below_hybrid:
            child = self._new_vertex()
            self._add_arc(parent, child, length)
            parent, length = child, 0.0
        return [
            (parent, int(tree.across[onward]), length + tree.length[onward])
            for onward in other_ports(port)
        ]

    def _enter_hybrid(self, parent: int, port: int, length: float) -> list[tuple[int, int, float]]:
        """Marks that stand right above one another make one hybrid with several parents."""
        tree = self._tree
        stack = [port // 3]
        below = int(tree.across[tree.child_port[stack[-1]]])
        while tree.child_port[below // 3] != NONE:
            stack.append(below // 3)
            below = int(tree.across[tree.child_port[stack[-1]]])
        is_new = stack[-1] not in self._hybrid_of_mark
        if is_new:
            self._hybrid_of_mark[stack[-1]] = self._new_vertex()
        hybrid = self._hybrid_of_mark[stack[-1]]
        self.marks.setdefault(hybrid, set()).update(stack)
        self.hybrid_ports[len(self.tails)] = port
        self._add_arc(parent, hybrid, length)
        return [(hybrid, below, 0.0)] if is_new else []

    def _new_vertex(self) -> int:
        self.labels.append("")
        return len(self.labels) - 1

    def _add_arc(self, tail: int, head: int, length: float) -> None:
        self.tails.append(tail)
        self.heads.append(head)
        self.lengths.append(float(length))
