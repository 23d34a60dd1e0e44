"""The lengths, supports and names of a graph as written, on the arcs of its topology."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from .annotations import NUMBER, b_is_length, inner_label, supports, without_b
from .canonical import numbering
from .comments import value_of, values_in
from .graph import Graph
from .normalise import normalise

Values = dict[str, Any]

_ARC_COMMENTS = "comment", "lead_comment", "reference_comment"

_COMBINED_BY: dict[str, Callable[[list[float]], float]] = {
    "length": math.fsum,
    "support": min,
    "gamma": math.prod,
}
"""How the values along a run of written arcs become those of one arc of the topology."""


class Attributes:
    """What a graph says of its topology, with vertices numbered as in the graph's `Network`."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._arcs_out = graph.arcs_out()
        self._b_is_length = b_is_length(graph)
        taxa, self._inner, self._image, self._parent_counts = normalise(graph)
        self._leaf_count = len(taxa)
        _, self._number = numbering(len(taxa), self._inner)

    def vertices(self) -> Iterator[tuple[int, int]]:
        """Yield each written vertex that has arcs in the topology, with its number there."""
        for vertex in filter(self._has_arcs, range(len(self._arcs_out))):
            yield vertex, self._number[self._counterpart(vertex)]

    def names(self) -> Iterator[tuple[int, str]]:
        """Yield each inner vertex of the topology that has a name, with that name."""
        for written, vertex in self.vertices():
            if name := inner_label(self._graph.labels[written]).name:
                yield vertex, name

    def annotations(self) -> dict[int, dict[str, str]]:
        """Give each vertex its attributes, and the entries of the comments that stand at it.

        In Newick, those comments may come before or after the length of the arc above it.
        """
        graph = self._graph
        arcs_in = graph.arcs_in()
        tips = [(tip, self._number[self._counterpart(tip)]) for tip in graph.leaves()]
        annotations = {}
        for written, vertex in (*tips, *self.vertices()):
            attributes = graph.of_vertex(written)
            _, bracket, after_bracket = attributes.pop("stem", "").partition("[")
            comments = [attributes.pop("comment", ""), bracket + after_bracket]
            for arc in arcs_in[written]:
                arc_data = graph.of_arc(arc)
                comments += [arc_data.get(name, "") for name in _ARC_COMMENTS]
            annotations[vertex] = values_in("".join(comments)) | attributes
        return annotations

    def arcs(self) -> Iterator[tuple[int, int, Values]]:
        """Yield the tail, the head and the values of each arc of the topology."""
        number = self._number
        for vertex, arcs in enumerate(self._arcs_out):
            tail = self._counterpart(vertex)
            if tail != self._image[vertex]:  # the file has no arc from the added hybrid
                yield number[self._image[vertex]], number[tail], {}
            if not self._has_arcs(vertex):
                continue
            for arc in arcs:
                run = self._run_from(arc)
                head = self._image[self._graph.heads[run[-1]]]
                yield number[tail], number[head], self._values(run)

    def families(self) -> Iterator[tuple[int, int, str]]:
        """Yield the tail and the head of each arc into a hybrid that names its gene families."""
        graph = self._graph
        arcs_in = graph.arcs_in()
        for vertex, tail in self.vertices():
            for arc in self._arcs_out[vertex]:
                run = self._run_from(arc)
                head = graph.heads[run[-1]]
                if self._parent_counts[head] < 2:
                    continue
                texts = (self._families(step, arcs_in[graph.heads[step]]) for step in run[::-1])
                if text := next(filter(None, texts), ""):
                    yield tail, self._number[self._image[head]], text

    def _families(self, arc: int, arcs_to_head: list[int]) -> str:
        """Read an arc's attribute `families`, or the comment that Newick has made of it."""
        graph = self._graph
        arc_data = graph.of_arc(arc)
        comments = [arc_data.get(name, "") for name in _ARC_COMMENTS]
        # Without a length, the comment where a hybrid is defined is read as the hybrid's own.
        defining = [other for other in arcs_to_head if "reference" not in graph.of_arc(other)]
        if defining == [arc]:
            comments.append(graph.of_vertex(graph.heads[arc]).get("comment", ""))
        return arc_data.get("families") or value_of("".join(comments), "families")

    def _run_from(self, arc: int) -> list[int]:
        """Follow an arc down through the vertices that the topology suppresses."""
        run = [arc]
        head = self._graph.heads[arc]
        while self._arcs_out[head] and not self._has_arcs(head):
            run += self._arcs_out[head]
            head = self._graph.heads[run[-1]]
        return run

    def _has_arcs(self, vertex: int) -> bool:
        child_count = len(self._arcs_out[vertex])
        return child_count > 1 or (child_count == 1 and self._parent_counts[vertex] > 1)

    def _counterpart(self, vertex: int) -> int:
        """Return the normalised vertex itself, and not a hybrid that was added above it."""
        if self._parent_counts[vertex] > 1 and len(self._arcs_out[vertex]) != 1:
            return self._inner[self._image[vertex] - self._leaf_count][0]
        return self._image[vertex]

    def _values(self, run: list[int]) -> Values:
        graph = self._graph
        along_run: dict[str, list[float]] = {name: [] for name in _COMBINED_BY}
        for arc in run:
            head = graph.heads[arc]
            label = graph.labels[head] if self._arcs_out[head] else ""
            arc_data = graph.of_arc(arc)
            vertex_data = graph.of_vertex(head)
            if self._b_is_length:
                arc_data = without_b(arc_data)
                vertex_data = without_b(vertex_data)
            parts = supports(label, vertex_data, arc_data)
            if parts and not math.isnan(parts[0]):
                along_run["support"].append(parts[0])
            for name in "length", "gamma":
                if re.fullmatch(NUMBER, arc_data.get(name, "")):
                    along_run[name].append(float(arc_data[name]))
        return {name: _COMBINED_BY[name](values) for name, values in along_run.items() if values}
