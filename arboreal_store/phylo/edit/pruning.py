"""Taking leaves off a graph as written, or cutting it apart. Lengths add up along what is left."""

import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...errors import InputError
from ..graphs.annotations import NUMBER, is_unrooted, with_rooting
from ..graphs.graph import Graph
from ..graphs.normalise import pieces
from ..taxa import spelled_set
from . import edge_notes
from .draft import Arc, Draft

_MOST_PIECES_SHOWN = 3
_EVEN_SHARE = 0.5  # of an arc into a hybrid that states no gamma


class _Piece(NamedTuple):
    leaves: list[int]
    arcs: list[Arc]


def without(graph: Graph, leaves: Collection[int]) -> Graph:
    """Prune these leaves. What is left must be connected, and have two leaves or more."""
    if not leaves:
        return graph
    kept = [leaf for leaf in graph.leaves() if leaf not in leaves]
    if len(kept) < 2:
        left = f"only {graph.labels[kept[0]]} is" if kept else "none of its taxa is"
        raise InputError(f"{left} left, and a network needs two taxa")
    pruning = _Pruning(graph)
    pruning.remove([arc for arc in pruning.draft.arcs if arc.head in leaves])
    parts = pruning.parts(kept)
    if len(parts) > 1:
        shown = (spelled_set(_taxa(graph, part)) for part in parts[:_MOST_PIECES_SHOWN])
        raise InputError(f"what is left falls into {len(parts)} pieces: {' and '.join(shown)}")
    arcs = parts[0].arcs
    unrooted = is_unrooted(graph)
    if unrooted:
        _level_top(pruning.draft, arcs)
    return with_rooting(pruning.draft.graph(arcs), rooted=not unrooted)


def _level_top(draft: Draft, arcs: Sequence[Arc]) -> None:
    """In an unrooted graph, two arcs at the top are one edge, and must not differ in support."""
    heads = {arc.head for arc in arcs}
    at_top = [arc for arc in arcs if arc.tail not in heads]
    top = at_top[0].tail
    edge_notes.take_supports(draft, Arc(top, top, {}))  # of an edge above it, which is gone
    if len(at_top) == 2:
        edge_notes.level_halves(draft, *at_top)


def cut_above(tree: Graph, vertices: Collection[int]) -> list[tuple[list[str], Graph]]:
    """Cut the arcs into these vertices. Return each piece's taxa and graph, largest first.

    The graph of a lone leaf is empty.
    """
    pruning = _Pruning(tree)
    pruning.remove([arc for arc in pruning.draft.arcs if arc.head in vertices])
    parts = sorted(pruning.parts(tree.leaves()), key=lambda part: -len(part.leaves))
    return [(_taxa(tree, part), pruning.draft.graph(part.arcs)) for part in parts]


def _taxa(graph: Graph, piece: _Piece) -> list[str]:
    return [graph.labels[leaf] for leaf in piece.leaves]


class _Pruning:
    """Only vertices that lose an arc are tidied, so the rest stays as it was written."""

    def __init__(self, graph: Graph) -> None:
        self.draft = Draft(graph)
        self._inner = set(graph.tails)
        # These dicts serve as sets that keep their order.
        self._into: list[dict[Arc, None]] = [{} for _ in graph.labels]
        self._out: list[dict[Arc, None]] = [{} for _ in graph.labels]
        for arc in self.draft.arcs:
            self._into[arc.head][arc] = self._out[arc.tail][arc] = None
        self._touched: list[int] = []

    def remove(self, arcs: Iterable[Arc]) -> None:
        for arc in arcs:
            self._drop(arc)
        while self._touched:
            self._tidy(self._touched.pop())

    def parts(self, leaves: Iterable[int]) -> list[_Piece]:
        """Divide these leaves, and the arcs that are left, into connected pieces."""
        arcs = [arc for arc in self.draft.arcs if arc in self._out[arc.tail]]
        leader_of = pieces(len(self._out), ((arc.tail, arc.head) for arc in arcs))
        by_leader: dict[int, _Piece] = {}
        for leaf in leaves:
            leader = leader_of[leaf]
            if leader not in by_leader:
                by_leader[leader] = _Piece([], [])
            by_leader[leader].leaves.append(leaf)
        for arc in arcs:
            by_leader[leader_of[arc.tail]].arcs.append(arc)
        return list(by_leader.values())

    def _drop(self, arc: Arc) -> None:
        del self._into[arc.head][arc]
        del self._out[arc.tail][arc]
        self._touched += arc.head, arc.tail

    def _tidy(self, vertex: int) -> None:
        into = self._into[vertex]
        out = self._out[vertex]
        data = self.draft.vertices[vertex]
        if len(into) < 2 and "tag" in data:  # no longer a hybrid
            del data["tag"]
            for arc in into:
                arc.data.pop("gamma", None)
        if vertex in self._inner and not out:
            for arc in list(into):
                self._drop(arc)
        elif len(out) == 1 and not into:
            self._drop_root(next(iter(out)))
        elif len(out) == 1 == len(into):
            self._join(*into, *out)

    def _drop_root(self, arc: Arc) -> None:
        """The root's only child takes its place, unless that child has another parent."""
        self._drop(arc)
        if self._into[arc.head]:
            return
        old_root = self.draft.vertices[arc.tail]
        new_root = self.draft.vertices[arc.head]
        if stem := re.match(f":({NUMBER})", old_root.get("stem", "")):
            new_root["stem"] = f":{Decimal(stem[1]) + (arc.length or 0)}"
        edge_notes.keep_comments_at_root(self.draft, arc)

    def _join(self, upper: Arc, lower: Arc) -> None:
        """Make one arc of two. The upper one stays, since it has the place among its siblings."""
        if len(self._into[lower.head]) == 1:  # the label of a hybrid rates neither of its arcs
            edge_notes.join_supports(self.draft, upper, lower)
        del self._into[upper.head][upper]
        del self._into[lower.head][lower]
        del self._out[lower.tail][lower]
        lower.lengthen(upper.length)
        upper.head = lower.head
        upper.data = lower.data
        twin = next((arc for arc in self._into[upper.head] if arc.tail == upper.tail), None)
        self._into[upper.head][upper] = None
        if twin:  # of two parallel arcs, the one that passes on more stays
            self._drop(min(upper, twin, key=_share))


def _share(arc: Arc) -> float:
    text = arc.data.get("gamma", "")
    return float(text) if re.fullmatch(NUMBER, text) else _EVEN_SHARE
