"""The middle of the longest path between two tips of a tree."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from .draft import Arc


class _PathDown(NamedTuple):
    """A path down to a tip. The greater path is the longer, or else the one to the earlier tip."""

    length: Decimal
    precedence: int
    tip: int


def midpoint(
    order: Sequence[int], above: Mapping[int, Arc], tips: Sequence[int]
) -> tuple[Arc, Decimal]:
    """Find the arc that holds the midpoint, and the midpoint's height above that arc's head.

    `order` has the vertices from the root down, and `above` the arc into each. Ties go to the
    earlier of the `tips`, so that the answer does not depend on how the tree was written.
    """
    first, second, top = _longest_path(order, above, tips)
    upward = _arcs_up(first.tip, top, above)
    downward = _arcs_up(second.tip, top, above)[::-1]
    remaining = (first.length + second.length) / 2
    for arc in upward:
        if remaining <= _length(arc):
            return arc, remaining
        remaining -= _length(arc)
    for arc in downward[:-1]:
        if remaining <= _length(arc):
            return arc, _length(arc) - remaining
        remaining -= _length(arc)
    return downward[-1], _length(downward[-1]) - remaining


def _longest_path(
    order: Sequence[int], above: Mapping[int, Arc], tips: Sequence[int]
) -> tuple[_PathDown, _PathDown, int]:
    """Return the path's two halves, the earlier tip's first, and the vertex where they meet."""
    farthest = {tip: _PathDown(Decimal(0), -rank, tip) for rank, tip in enumerate(tips)}
    candidates = []
    for vertex in reversed(order[1:]):
        arc = above[vertex]
        parent = arc.tail
        path = farthest[vertex]._replace(length=farthest[vertex].length + _length(arc))
        other = farthest.get(parent)  # the longest through an earlier child
        if other is None:
            farthest[parent] = path
            continue
        first, second = (path, other) if path.precedence > other.precedence else (other, path)
        rating = path.length + other.length, first.precedence, second.precedence
        candidates.append((rating, first, second, parent))
        farthest[parent] = max(path, other)
    _, first, second, top = max(candidates)
    return first, second, top


def _arcs_up(vertex: int, top: int, above: Mapping[int, Arc]) -> list[Arc]:
    arcs = [above[vertex]]
    while arcs[-1].tail != top:
        arcs.append(above[arcs[-1].tail])
    return arcs


def _length(arc: Arc) -> Decimal:
    return arc.length or Decimal(0)
