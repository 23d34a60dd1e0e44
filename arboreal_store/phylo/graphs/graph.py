"""A network as its file wrote it, before anything is normalised."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from ... import limits
from ...errors import InputError

Columns = dict[str, list[str]]
"""Attributes by name, with one text for each vertex or arc and "" where there is none."""


class VertexError(InputError):
    """A fault at one vertex, which a reader can turn into a place in its file."""

    vertex = 0

    def at(self, vertex: int) -> "VertexError":
        self.vertex = vertex
        return self


@dataclass(frozen=True)
class Graph:
    """Labelled vertices and arcs, with everything else that the file said about them.

    Numbers stay text, so that `1e-06` is written back as it came. Arcs may have `length`,
    `support`, `gamma` and `comment`; vertices `comment`, a hybrid's `tag` and a root's `stem`.
    Other attributes keep the name that their file gave them.
    """

    labels: list[str]
    tails: list[int]
    heads: list[int]
    vertex_data: Columns = field(default_factory=dict)
    arc_data: Columns = field(default_factory=dict)
    data: dict[str, str] = field(default_factory=dict)

    def arcs_out(self) -> list[list[int]]:
        """The arcs that leave each vertex, in the order written."""
        return _grouped(self.tails, len(self.labels))

    def arcs_in(self) -> list[list[int]]:
        return _grouped(self.heads, len(self.labels))

    def roots(self) -> list[int]:
        entered = set(self.heads)
        return [vertex for vertex in range(len(self.labels)) if vertex not in entered]

    def leaves(self) -> list[int]:
        inner = set(self.tails)
        return [vertex for vertex in range(len(self.labels)) if vertex not in inner]

    def is_tree(self) -> bool:
        """Whether the graph, which must be connected, has one root and no hybrid."""
        return len(set(self.heads)) == len(self.heads) == len(self.labels) - 1

    def attribute_names(self) -> set[str]:
        """The names of the attributes of the vertices and the arcs."""
        return {*self.vertex_data, *self.arc_data}

    def of_vertex(self, vertex: int) -> dict[str, str]:
        return _row(self.vertex_data, vertex)

    def of_arc(self, arc: int) -> dict[str, str]:
        return _row(self.arc_data, arc)


class GraphBuilder:
    """Collects a `Graph` from vertices that are known by any kind of id."""

    def __init__(self) -> None:
        self.numbers: dict[Hashable, int] = {}
        self.data: dict[str, str] = {}
        self._vertices: list[dict[str, str]] = []
        self._arcs: list[tuple[int, int, Mapping[str, str]]] = []

    def vertex(self, id: Hashable, data: Mapping[str, str] | None = None) -> int:
        """Add the vertex or update its attributes, of which `label` is one."""
        number = self.numbers.setdefault(id, len(self.numbers))
        if number == len(self._vertices):
            self._vertices.append({})
        self._vertices[number].update(data or {})
        return number

    def arc(self, tail: Hashable, head: Hashable, data: Mapping[str, str] | None = None) -> None:
        limits.check(len(self._arcs) + 1, limits.ARCS, "arcs")
        self._arcs.append((self.vertex(tail), self.vertex(head), {} if data is None else data))

    def build(self, *, ids_are_labels: bool = False) -> Graph:
        """Make the graph. With `ids_are_labels`, a name or else the id replaces a missing label."""
        tails = [tail for tail, _, _ in self._arcs]
        heads = [head for _, head, _ in self._arcs]
        vertex_data = columns(self._vertices)
        labels = vertex_data.pop("label", [""] * len(self._vertices))
        if ids_are_labels:
            self._fill_missing_labels(labels, inner=set(tails))
        arc_data = columns([dict(attributes) for _, _, attributes in self._arcs])
        data = {name: value for name, value in self.data.items() if value}
        return Graph(labels, tails, heads, vertex_data, arc_data, data)

    def _fill_missing_labels(self, labels: list[str], inner: set[int]) -> None:
        for id, number in self.numbers.items():
            attributes = self._vertices[number]
            is_blank_on_purpose = number in inner and "label" in attributes
            if labels[number] or is_blank_on_purpose:
                continue
            any_case = {name.lower(): text for name, text in attributes.items()}
            labels[number] = any_case.get("label") or any_case.get("name") or str(id)


def columns(rows: list[dict[str, str]]) -> Columns:
    """Turn rows of attributes into columns, leaving out those that are empty throughout."""
    names = dict.fromkeys(name for row in rows for name, value in row.items() if value)
    check_cells(len(rows), len(names))
    return {name: [row.get(name, "") for row in rows] for name in names}


def check_cells(holders: int, attributes: int) -> None:
    """Refuse a table of attributes that is too large. `holders` are its vertices or its arcs."""
    cells = holders * attributes
    limits.check(cells, limits.ATTRIBUTE_CELLS, "nodes or branches times attributes")


def _row(table: Columns, index: int) -> dict[str, str]:
    return {name: column[index] for name, column in table.items() if column[index]}


def _grouped(ends: list[int], vertices: int) -> list[list[int]]:
    groups: list[list[int]] = [[] for _ in range(vertices)]
    for arc, vertex in enumerate(ends):
        groups[vertex].append(arc)
    return groups
