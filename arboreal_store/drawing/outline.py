"""The smaller network that is left to draw when each row has become one leaf."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats
from ..phylo.graphs.annotations import with_rooting
from ..phylo.graphs.attributes import Attributes
from ..phylo.graphs.graph import GraphBuilder
from ..phylo.model.network import Network, network_of
from .collapsing import Row

_TRIANGLE_LEVELS = 2  # how long a triangle is in a cladogram


class Outline(NamedTuple):
    """Each leaf of `network` stands for one row, and is named after one of the row's taxa."""

    network: Network
    rows: list[Row]  # for each leaf
    tips: list[list[int]]  # for each leaf, the tips of the whole network that it stands for
    vertex_of: dict[int, int]  # for each vertex of the whole network that is still seen

    def places(self, whole_x: Floats) -> Floats:
        """Carry the places by length over from the whole network."""
        x = np.zeros(len(self.network.children))
        # Children of a polytomy that share a row have no branch in common, so they start at it.
        for leaf, row in enumerate(self.rows):
            x[leaf] = whole_x[row.parent]
        for original, vertex in self.vertex_of.items():
            x[vertex] = whole_x[original]
        return x

    def levels(self) -> Floats:
        """Place the vertices as in a cladogram, with room for the triangles before the labels."""
        heights = [_TRIANGLE_LEVELS if len(tips) > 1 else 0 for tips in self.tips]
        for children in self.network.children[len(heights) :]:
            heights.append(1 + max(heights[child] for child in children))
        return -np.array(heights, dtype=float)


def outline_of(whole: Network, rows: Sequence[Row]) -> Outline:
    """The rows must hold every tip once. It does not matter how they were chosen."""
    builder = GraphBuilder()
    tips_by_row = {row: tips_of(whole, row) for row in rows}
    for row, tips in tips_by_row.items():
        builder.vertex(row, {"label": whole.taxa[tips[0]]})
        builder.arc(row.parent, row)
    inner = _with_ancestors(whole, {row.parent for row in rows})
    for vertex in inner:
        for parent in whole.parents[vertex]:
            builder.arc(parent, vertex)
    graph = with_rooting(builder.build(), rooted=not whole.unrooted)
    network = network_of(graph)

    number_of = dict(Attributes(graph).vertices())
    vertex_of = {vertex: number_of[builder.numbers[vertex]] for vertex in inner}
    row_named = {whole.taxa[tips[0]]: row for row, tips in tips_by_row.items()}
    leaf_rows = [row_named[label] for label in network.taxa]
    for leaf, row in enumerate(leaf_rows):
        if len(row.members) == 1:
            vertex_of[row.members[0]] = leaf
    return Outline(network, leaf_rows, [tips_by_row[row] for row in leaf_rows], vertex_of)


def tips_of(network: Network, row: Row) -> list[int]:
    tips = []
    stack = list(row.members)
    while stack:
        vertex = stack.pop()
        stack += network.children[vertex]
        if vertex < len(network.taxa):
            tips.append(vertex)
    return sorted(tips)


def _with_ancestors(network: Network, vertices: set[int]) -> list[int]:
    found = set(vertices)
    stack = list(vertices)
    while stack:
        unseen = set(network.parents[stack.pop()]) - found
        found |= unseen
        stack += unseen
    return sorted(found)
