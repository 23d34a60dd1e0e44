"""The lengths, supports and names of a graph as written, on the arcs of its topology."""

import math
import re
from collections.abc import Iterator
from typing import Any

from .annotations import NUMBER, b_is_length, inner_label, supports, without_b
from .canonical import numbering
from .graph import Graph
from .normalise import normalise

Values = dict[str, Any]


class Attributes:
    """Vertices have the numbers that the graph's `Network` gives them."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._arcs_out = graph, graph.arcs_out()
        taxa, self._inner, self._image, self._parents = normalise(graph)
        self._leaves = len(taxa)
        self._b_is_length = b_is_length(graph)
        self._number = numbering(len(taxa), self._inner)[1]

    def vertices(self) -> Iterator[tuple[int, int]]:
        """Each written vertex that has arcs in the topology, with its number there."""
        for vertex in filter(self._has_arcs, range(len(self._arcs_out))):
            yield vertex, self._number[self._own(vertex)]

    def names(self) -> Iterator[tuple[int, str]]:
        for written, vertex in self.vertices():
            if name := inner_label(self._graph.labels[written]).name:
                yield vertex, name

    def arcs(self) -> Iterator[tuple[int, int, Values]]:
        """Along a run of suppressed vertices lengths add up, and the least support counts."""
        graph, number = self._graph, self._number
        for vertex, arcs in enumerate(self._arcs_out):
            if (own := self._own(vertex)) != self._image[vertex]:
                yield number[self._image[vertex]], number[own], {}
            for arc in arcs if self._has_arcs(vertex) else ():
                run = [arc]
                while self._arcs_out[head := graph.heads[run[-1]]] and not self._has_arcs(head):
                    run += self._arcs_out[head]
                yield number[own], number[self._image[head]], self._values(run)

    def _has_arcs(self, vertex: int) -> bool:
        children = len(self._arcs_out[vertex])
        return children > 1 or (children == 1 and self._parents[vertex] > 1)

    def _own(self, vertex: int) -> int:
        """Below the hybrid that was put above it, if one was."""
        if self._parents[vertex] > 1 and len(self._arcs_out[vertex]) != 1:
            return self._inner[self._image[vertex] - self._leaves][0]
        return self._image[vertex]

    def _values(self, run: list[int]) -> Values:
        graph = self._graph
        found: dict[str, list[float]] = {"length": [], "support": [], "gamma": []}
        for arc in run:
            data, head = graph.of_arc(arc), graph.heads[arc]
            label = graph.labels[head] if self._arcs_out[head] else ""
            vertex = graph.of_vertex(head)
            if self._b_is_length:
                vertex, data = without_b(vertex), without_b(data)
            first = supports(label, vertex, data)[:1]
            found["support"] += [value for value in first if not math.isnan(value)]
            for name in "length", "gamma":
                if re.fullmatch(NUMBER, data.get(name, "")):
                    found[name].append(float(data[name]))
        joined = {"length": math.fsum, "support": min, "gamma": math.prod}
        return {name: joined[name](own) for name, own in found.items() if own}  # type: ignore[operator]
