"""The middle of the longest path between two tips of a tree."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from .draft import Arc


class _Way(NamedTuple):
    """A path down to a tip. The greater way is the longer, or else the one to the earlier tip."""

    length: Decimal
    precedence: int
    tip: int


def midpoint(
    order: Sequence[int], above: Mapping[int, Arc], tips: Sequence[int]
) -> tuple[Arc, Decimal]:
    """The arc that holds the midpoint, and the midpoint's height above the head of that arc.

    `order` has the vertices from the root down, and `above` the arc into each. Ties go to the
    earlier of the `tips`, so that the answer does not depend on how the tree was written.
    """
    first, second, top = _longest_path(order, above, tips)
    upward = _arcs_up(first.tip, top, above)
    downward = _arcs_up(second.tip, top, above)[::-1]
    left = (first.length + second.length) / 2
    for arc in upward:
        if left <= _length(arc):
            return arc, left
        left -= _length(arc)
    for arc in downward[:-1]:
        if left <= _length(arc):
            return arc, _length(arc) - left
        left -= _length(arc)
    return downward[-1], _length(downward[-1]) - left


def _longest_path(
    order: Sequence[int], above: Mapping[int, Arc], tips: Sequence[int]
) -> tuple[_Way, _Way, int]:
    """The two halves of the path, with the earlier tip's first, and the vertex where they meet."""
    farthest = {tip: _Way(Decimal(0), -rank, tip) for rank, tip in enumerate(tips)}
    paths = []
    for vertex in reversed(order[1:]):
        parent = above[vertex].tail
        way = farthest[vertex]._replace(length=farthest[vertex].length + _length(above[vertex]))
        if other := farthest.get(parent):
            first, second = (way, other) if way.precedence > other.precedence else (other, way)
            rating = way.length + other.length, first.precedence, second.precedence
            paths.append((rating, first, second, parent))
        farthest[parent] = max(way, other or way)
    _, first, second, top = max(paths)
    return first, second, top


def _arcs_up(vertex: int, top: int, above: Mapping[int, Arc]) -> list[Arc]:
    arcs = [above[vertex]]
    while arcs[-1].tail != top:
        arcs.append(above[arcs[-1].tail])
    return arcs


def _length(arc: Arc) -> Decimal:
    return arc.length or Decimal(0)
