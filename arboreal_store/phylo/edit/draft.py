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
    """An arc of a `Draft`. Lengths are decimal, so that their sums have no rounding errors."""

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
        self.arcs = [Arc(tail, head, graph.of_arc(arc)) for arc, (tail, head) in enumerate(ends)]
        self.data = dict(graph.data)
        self.b_is_length = b_is_length(graph)
        self._tips = set(graph.leaves())

    def is_tip(self, vertex: int) -> bool:
        """Whether the vertex had no children in the graph that the draft began as."""
        return vertex in self._tips

    def new_vertex(self) -> int:
        self.labels.append("")
        self.vertices.append({})
        return len(self.labels) - 1

    def graph(self, arcs: Sequence[Arc] | None = None) -> Graph:
        """Make a graph of these arcs, or by default of all arcs of the draft."""
        arcs = self.arcs if arcs is None else arcs
        if self.b_is_length:
            for arc in arcs:
                if "comment" in arc.data and arc.length is not None:
                    arc.data["comment"] = with_b_as_length(arc.data["comment"], arc.data["length"])
        kept = sorted({end for arc in arcs for end in (arc.tail, arc.head)})
        number = {vertex: position for position, vertex in enumerate(kept)}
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
    roots = graph.roots()
    leaves = set(graph.leaves())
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
    arc_into = {arc.head: arc for arc in draft.arcs}

    def insert_above(vertex: int) -> int:
        middle = draft.new_vertex()
        lower = Arc(middle, vertex, {})
        if upper := arc_into.get(vertex):
            upper.head = middle
            arc_into[middle] = upper
            if "length" in upper.data:
                lower.data["length"] = "0"
        arc_into[vertex] = lower
        draft.arcs.append(lower)
        return middle

    sources = dict.fromkeys(source for source, _, _ in transfers)
    targets = dict.fromkeys(target for _, target, _ in transfers)
    # Donors come first, and so lie higher: an exchange in both directions is then no cycle.
    donors = {source: insert_above(source) for source in sources}
    if not all(target in arc_into and target != source for source, target, _ in transfers):
        raise InputError(
            "a transfer branch must join two different clades, and must not lead into the root"
        )
    hybrids = {target: insert_above(target) for target in targets}
    for source, target, data in transfers:
        draft.arcs.append(Arc(donors[source], hybrids[target], data))
        if "gamma" in data:
            main_data = arc_into[hybrids[target]].data
            main_data["gamma"] = str(Decimal(main_data.get("gamma", 1)) - Decimal(data["gamma"]))
    return draft.graph()


def ancestors_as_leaves(graph: Graph, ancestors: Sequence[int]) -> Graph:
    """Hang the taxon of each of these inner vertices from it, by an arc of length 0."""
    draft = Draft(graph)
    for vertex in ancestors:
        leaf = draft.new_vertex()
        draft.labels[leaf] = draft.labels[vertex]
        draft.labels[vertex] = ""
        if draft.vertices[vertex].pop("quoted", None):
            draft.vertices[leaf]["quoted"] = "yes"
        data = {"length": "0"} if "length" in graph.arc_data else {}
        draft.arcs.append(Arc(vertex, leaf, data))
    return draft.graph()


def support_first(graph: Graph) -> Graph:
    """Read `:a:b` as a support and then a length."""
    draft = Draft(graph)
    for arc in draft.arcs:
        data = arc.data
        if "length" in data and "support" in data:
            data["length"], data["support"] = data["support"], data["length"]
    return draft.graph()
