"""Changes to a graph as written, which keep its lengths and annotations in their right places."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from ..errors import InputError
from .graph import Graph, columns

NUMBER = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?"
SUPPORT = re.compile(rf"{NUMBER}(?:/{NUMBER})*")
_LEADING_SUPPORT = re.compile(rf"({SUPPORT.pattern})(?:$|[/:])")  # as in 95/100, 70/NA, 100:g__X
_ANNOTATED_SUPPORT = re.compile(
    rf"\[({SUPPORT.pattern})\]|[&,:;\[](?:B|posterior|prob|pp1|support|bootstrap|label)=({NUMBER})"
)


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

    def new_vertex(self) -> int:
        self.labels.append("")
        self.vertices.append({})
        return len(self.labels) - 1

    def graph(self) -> Graph:
        kept = sorted({end for arc in self.arcs for end in (arc.tail, arc.head)})
        number = {vertex: at for at, vertex in enumerate(kept)}
        return Graph(
            [self.labels[vertex] for vertex in kept],
            [number[arc.tail] for arc in self.arcs],
            [number[arc.head] for arc in self.arcs],
            columns([self.vertices[vertex] for vertex in kept]),
            columns([arc.data for arc in self.arcs]),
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


def collapse_below(
    graph: Graph, least: Sequence[float], *, keep_root: bool
) -> tuple[Graph, list[float]]:
    """Contract each inner tree arc with a support below `least`. Also returns the supports seen.

    Supports such as 95/100 are compared part by part with as many thresholds as are given. A
    contracted arc's length passes to the arcs below it, so that depths stay as they were.
    """
    draft, arcs_in, arcs_out = Draft(graph), graph.arcs_in(), graph.arcs_out()
    seen: list[float] = []
    gone: set[Arc] = set()
    order = graph.roots() + [vertex for vertex, arcs in enumerate(arcs_in) if len(arcs) > 1]
    for vertex in order:
        for arc in (draft.arcs[at] for at in arcs_out[vertex]):
            if len(arcs_in[arc.head]) > 1 or not arcs_out[arc.head]:
                continue
            order.append(arc.head)
            above, below = arc.data, draft.vertices[arc.head]
            texts = [above.get("support", ""), draft.labels[arc.head], below.get("confidence", "")]
            texts += [text for text in (*above.values(), *below.values()) if "[" in text]
            support = next(filter(None, map(support_in, texts)), [])
            seen += support[:1]
            weak = any(value < bound for value, bound in zip(support, least, strict=False))
            if weak and (arcs_in[vertex] or not keep_root):
                gone.add(arc)
                for lower in (draft.arcs[at] for at in arcs_out[arc.head]):
                    lower.tail = arc.tail
                    lower.lengthen(arc.length)
    draft.arcs = [arc for arc in draft.arcs if arc not in gone]
    return draft.graph(), seen


def support_in(text: str) -> list[float]:
    """The support values in an inner label or a comment, if it holds any."""
    found = _LEADING_SUPPORT.match(text) or _ANNOTATED_SUPPORT.search(text)
    return [float(part) for part in found[found.lastindex or 0].split("/")] if found else []
