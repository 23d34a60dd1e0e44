"""Changes to a graph as written, which keep its lengths and annotations in their right places."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from ...errors import InputError
from ..graphs.annotations import NUMBER, b_is_length, with_b_as_length
from ..graphs.graph import Graph, columns


@dataclass(eq=False)
class Arc:
    tail: int
    head: int
    data: dict[str, str]

    @property
    def length(self) -> Decimal | None:
        text = self.data.get("length", "")
        return Decimal(text) if re.fullmatch(NUMBER, text) else None

    def lengthen(self, by: Decimal | None) -> None:
        if by is not None:
            self.data["length"] = str((self.length or 0) + by)


class Draft:
    """A `Graph` in a form that can be changed. Vertices left without an arc are dropped."""

    def __init__(self, graph: Graph) -> None:
        self.labels = list(graph.labels)
        self.vertices = [graph.of_vertex(vertex) for vertex in range(len(graph.labels))]
        ends = zip(graph.tails, graph.heads, strict=True)
        self.arcs = [Arc(tail, head, graph.of_arc(at)) for at, (tail, head) in enumerate(ends)]
        self.data = dict(graph.data)
        self.b_is_length = b_is_length(graph)
        self._tips = set(graph.leaves())

    def is_tip(self, vertex: int) -> bool:
        """Whether it had no children in the graph that the draft began as."""
        return vertex in self._tips

    def new_vertex(self) -> int:
        self.labels.append("")
        self.vertices.append({})
        return len(self.labels) - 1

    def graph(self, arcs: Sequence[Arc] | None = None) -> Graph:
        arcs = self.arcs if arcs is None else arcs
        if self.b_is_length:
            for arc in arcs:
                if "comment" in arc.data and arc.length is not None:
                    arc.data["comment"] = with_b_as_length(arc.data["comment"], arc.data["length"])
        kept = sorted({end for arc in arcs for end in (arc.tail, arc.head)})
        number = {vertex: at for at, vertex in enumerate(kept)}
        return Graph(
            [self.labels[vertex] for vertex in kept],
            [number[arc.tail] for arc in arcs],
            [number[arc.head] for arc in arcs],
            columns([self.vertices[vertex] for vertex in kept]),
            columns([arc.data for arc in arcs]),
            self.data,
        )


def join_roots(graph: Graph) -> Graph:
    """Add an artificial root above all roots, for programs that need a single one."""
    draft = Draft(graph)
    top = draft.new_vertex()
    draft.arcs += [Arc(top, root, {}) for root in graph.roots()]
    return draft.graph()


def split_root(graph: Graph) -> Graph:
    """Undo `join_roots`."""
    roots, leaves = graph.roots(), set(graph.leaves())
    draft = Draft(graph)
    if len(roots) > 1 or any(arc.tail == roots[0] and arc.head in leaves for arc in draft.arcs):
        raise InputError("--split-root needs one artificial root, with only roots below it")
    draft.arcs = [arc for arc in draft.arcs if arc.tail != roots[0]]
    return draft.graph()


def add_transfers(graph: Graph, transfers: Sequence[tuple[int, int, dict[str, str]]]) -> Graph:
    """Add arcs to a tree, each from just above one vertex to just above another.

    Where on those arcs they start and end is not known, so lengths stay on the upper parts.
    """
    draft = Draft(graph)
    above = {arc.head: arc for arc in draft.arcs}

    def subdivided(vertex: int) -> int:
        middle = draft.new_vertex()
        upper, lower = above.get(vertex), Arc(middle, vertex, {})
        if upper:
            upper.head, above[middle] = middle, upper
            lower.data = {"length": "0"} if "length" in upper.data else {}
        above[vertex] = lower
        draft.arcs.append(lower)
        return middle

    # Donors come first, and so lie higher: an exchange in both directions is then no cycle.
    donors = {vertex: subdivided(vertex) for vertex in dict.fromkeys(t[0] for t in transfers)}
    if not all(target in above and target != source for source, target, _ in transfers):
        raise InputError("a further arc must join two different clades, and not enter the root")
    hybrids = {vertex: subdivided(vertex) for vertex in dict.fromkeys(t[1] for t in transfers)}
    for source, target, data in transfers:
        draft.arcs.append(Arc(donors[source], hybrids[target], data))
        if "gamma" in data:
            main = above[hybrids[target]].data
            main["gamma"] = str(Decimal(main.get("gamma", 1)) - Decimal(data["gamma"]))
    return draft.graph()


def ancestors_as_leaves(graph: Graph, ancestors: Sequence[int]) -> Graph:
    """Hang the taxon of each of these inner vertices from it, by an arc of length 0."""
    draft = Draft(graph)
    for vertex in ancestors:
        leaf = draft.new_vertex()
        draft.labels[leaf], draft.labels[vertex] = draft.labels[vertex], ""
        if draft.vertices[vertex].pop("quoted", None):
            draft.vertices[leaf]["quoted"] = "yes"
        draft.arcs.append(Arc(vertex, leaf, {"length": "0"} if "length" in graph.arc_data else {}))
    return draft.graph()


def support_first(graph: Graph) -> Graph:
    """Read `:a:b` as a support and then a length."""
    draft = Draft(graph)
    for data in (arc.data for arc in draft.arcs if {"length", "support"} <= arc.data.keys()):
        data["length"], data["support"] = data["support"], data["length"]
    return draft.graph()
