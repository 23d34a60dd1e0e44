"""Contracting the edges whose support is too low."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..graphs.annotations import is_unrooted
from ..graphs.graph import Graph
from .draft import Arc, Draft
from .edge_notes import copy_supports


class Collapsed(NamedTuple):
    graph: Graph
    supports: list[list[float]]  # of every inner arc that has any
    lost_lengths: int  # how many contracted edges had a length that no other edge took


def collapse_below(graph: Graph, least: Sequence[float], *, keep_root: bool) -> Collapsed:
    """Contract each inner edge with a support below `least`.

    Supports such as 95/100 are compared part by part with as many thresholds as are given.

    In a rooted graph, a contracted edge's length passes to the edges below it, so that depths stay
    as they were. An unrooted graph has no "below", so there the length goes with the edge.
    """
    draft = Draft(graph)
    unrooted = is_unrooted(graph)
    edges = _Edges(graph, draft)
    all_supports: list[list[float]] = []
    contracted: set[Arc] = set()
    lost_lengths = 0
    for edge in edges.inner(unrooted=unrooted):
        of_each_arc = (copy_supports(draft, arc).supports() for arc in edge)
        supports = [values for values in of_each_arc if values]
        all_supports += supports
        if keep_root and edges.is_root(edge[0].tail):
            continue
        if any(_is_weak(values, least) for values in supports):
            contracted.update(edge)
            if unrooted and any(arc.length for arc in edge):
                lost_lengths += 1
    for arc in edges.top_down:
        if arc in contracted:
            for lower in edges.leaving[arc.head]:
                lower.tail = arc.tail
                if not unrooted:
                    lower.lengthen(arc.length)
    draft.arcs = [arc for arc in draft.arcs if arc not in contracted]
    return Collapsed(draft.graph(), all_supports, lost_lengths)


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
