"""Contracting the edges whose support is too low, or that are too short."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from ..graphs.annotations import is_unrooted
from ..graphs.graph import Graph
from .draft import Arc, Draft
from .edge_notes import copy_supports


@dataclass
class CollapseReport:
    """What `collapse` met among the inner edges."""

    supports: list[list[float]] = field(default_factory=list)  # of every arc that has any
    unmeasured: int = 0  # edges that have no length
    # The contracted edges that had a length which no other edge took.
    lost_weak_lengths: int = 0
    lost_short_lengths: int = 0


def collapse(
    graph: Graph, least_support: Sequence[float], least_length: float | None, *, keep_root: bool
) -> tuple[Graph, CollapseReport]:
    """Contract each inner edge that has less than the least support, or the least length.

    Supports such as 95/100 are compared part by part with as many thresholds as are given. All
    edges are judged before any is contracted, since contracting one may lengthen others.

    In a rooted graph, a contracted edge's length passes to the edges below it, so that depths stay
    as they were. An unrooted graph has no "below", so there the length goes with the edge.
    """
    draft = Draft(graph)
    unrooted = is_unrooted(graph)
    edges = _Edges(graph, draft)
    report = CollapseReport()
    contracted: set[Arc] = set()
    for edge in edges.inner(unrooted=unrooted):
        supports = _supports(draft, edge) if least_support else []
        report.supports += supports
        if keep_root and edges.is_root(edge[0].tail):
            continue
        length = _length(edge)
        report.unmeasured += length is None
        loses_length = unrooted and any(arc.length for arc in edge)
        if any(_is_weak(values, least_support) for values in supports):
            contracted.update(edge)
            report.lost_weak_lengths += loses_length
        elif _is_short(length, least_length):
            contracted.update(edge)
            report.lost_short_lengths += loses_length
    for arc in edges.top_down:
        if arc in contracted:
            for lower in edges.leaving[arc.head]:
                lower.tail = arc.tail
                if not unrooted and lower.length is not None:  # an unknown length stays unknown
                    lower.lengthen(arc.length)
    draft.arcs = [arc for arc in draft.arcs if arc not in contracted]
    return draft.graph(), report


def _supports(draft: Draft, edge: list[Arc]) -> list[list[float]]:
    of_each_arc = (copy_supports(draft, arc).supports() for arc in edge)
    return [values for values in of_each_arc if values]


def _length(edge: list[Arc]) -> Decimal | None:
    """Add up the lengths that the arcs of an edge have, as pruning does when it joins them."""
    lengths = [length for arc in edge if (length := arc.length) is not None]
    return sum(lengths, Decimal(0)) if lengths else None


def _is_short(length: Decimal | None, least: float | None) -> bool:
    if length is None or least is None:
        return False
    # By way of its text, 0.1 is exactly a tenth, and so an edge of that length stays.
    return length < Decimal(str(least))


def _is_weak(values: Sequence[float], least: Sequence[float]) -> bool:
    return any(value < bound for value, bound in zip(values, least, strict=False))


class _Edges:
    """An edge is a run of arcs through vertices that have just two neighbours."""

    def __init__(self, graph: Graph, draft: Draft) -> None:
        self.leaving = [[draft.arcs[number] for number in arcs] for arcs in graph.arcs_out()]
        self._parent_counts = [len(arcs) for arcs in graph.arcs_in()]
        # Arcs into a hybrid are never contracted, so each hybrid can start a walk of its own.
        order = [vertex for vertex, count in enumerate(self._parent_counts) if count != 1]
        self.top_down: list[Arc] = []
        for vertex in order:
            for arc in self.leaving[vertex]:
                self.top_down.append(arc)
                if self._parent_counts[arc.head] == 1:
                    order.append(arc.head)

    def is_root(self, vertex: int) -> bool:
        return self._parent_counts[vertex] == 0

    def inner(self, *, unrooted: bool) -> Iterator[list[Arc]]:
        """Yield the edges that end in neither a tip nor a hybrid."""
        runs = [self._run(arc) for arc in self.top_down if not self._is_within_edge(arc.tail)]
        if unrooted:
            runs = self._without_root(runs)
        for run in runs:
            if all(self._parent_counts[arc.head] == 1 and self.leaving[arc.head] for arc in run):
                yield run

    def _is_within_edge(self, vertex: int) -> bool:
        return self._parent_counts[vertex] == 1 and len(self.leaving[vertex]) == 1

    def _run(self, first: Arc) -> list[Arc]:
        run = [first]
        while self._is_within_edge(run[-1].head):
            run += self.leaving[run[-1].head]
        return run

    def _without_root(self, runs: list[list[Arc]]) -> list[list[Arc]]:
        """Drop a stem above the top, and make one edge of the runs below a top with two."""
        top = self._parent_counts.index(0)
        if len(self.leaving[top]) == 1:
            stem = self._run(self.leaving[top][0])
            runs = [run for run in runs if run[0] is not stem[0]]
            top = stem[-1].head
        if len(self.leaving[top]) != 2:
            return runs
        across = [arc for run in runs if run[0].tail == top for arc in run]
        return [across, *(run for run in runs if run[0].tail != top)]
