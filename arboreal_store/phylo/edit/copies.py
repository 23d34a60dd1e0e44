"""Trees in which several leaves have one taxon, such as gene families."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from itertools import accumulate, islice
from operator import or_

from ..graphs.annotations import NUMBER
from ..graphs.graph import Graph
from ..graphs.normalise import pieces
from ..taxa import taxon_key


def repeated(graph: Graph) -> dict[str, list[int]]:
    """The leaves of each taxon that has several, as written."""
    leaves: dict[str, list[int]] = {}
    for leaf in graph.leaves():
        leaves.setdefault(taxon_key(graph.labels[leaf]), []).append(leaf)
    return {key: own for key, own in leaves.items() if len(own) > 1}


def spare_in_clades(graph: Graph, *, unrooted: bool) -> set[int]:
    """Of each clade with one taxon, all leaves but one. Unrooted, an edge's side is a clade.

    The first leaf stays. In an unrooted tree, the first depends on where the tree was written
    from, so the leaf that is nearest to the other taxa stays.
    """
    order, children = _top_down(graph)
    only: dict[int, tuple[str, int]] = {}  # the taxon and the first leaf of such a clade
    entered = Counter(graph.heads)
    merged_into: dict[int, int] = {}

    def unite(parts: Sequence[tuple[str, int] | None]) -> tuple[str, int] | None:
        if len({part and part[0] for part in parts}) > 1 or not parts[0]:
            return None
        first, *others = sorted(part for part in parts if part)
        merged_into.update({leaf: first[1] for _, leaf in others})
        return first

    for vertex in reversed(order):
        if not children[vertex]:
            only[vertex] = taxon_key(graph.labels[vertex]), vertex
        elif own := unite([only.get(v) if entered[v] == 1 else None for v in children[vertex]]):
            only[vertex] = own
    if unrooted and graph.is_tree():
        vertex, above = order[0], list[tuple[str, int]]()
        while len(mixed := [v for v in children[vertex] if v not in only]) == 1:
            if parts := above + [only[v] for v in children[vertex] if v in only]:
                if not (own := unite(parts)):
                    break
                above = [own]
            vertex = mixed[0]
        else:  # the last edge may lead to a leaf, or to a clade of another taxon
            parts = above + [only[v] for v in children[vertex] if v in only]
            key, count = Counter(key for key, _ in parts).most_common(1)[0] if parts else ("", 0)
            if not mixed and count == len(parts) - 1:
                unite([part for part in parts if part[0] == key])
        if merged_into and "length" in graph.arc_data:
            return _all_but_the_nearest(graph, merged_into)
    return set(merged_into)


def _all_but_the_nearest(tree: Graph, merged_into: dict[int, int]) -> set[int]:
    group_of = pieces(len(tree.labels), merged_into.items())
    groups: dict[int, list[int]] = {}
    for leaf in sorted({*merged_into, *merged_into.values()}):
        groups.setdefault(group_of[leaf], []).append(leaf)
    # Every path into a clade enters at the same vertex, so any leaf outside it ranks its leaves.
    leaf_of_taxon = {taxon_key(tree.labels[leaf]): leaf for leaf in tree.leaves()}
    views = {key: _distances(tree, leaf) for key, leaf in islice(leaf_of_taxon.items(), 2)}
    spare = set()
    for leaves in groups.values():
        taxon = taxon_key(tree.labels[leaves[0]])
        distances = next(view for key, view in views.items() if key != taxon)
        spare.update(sorted(leaves, key=distances.__getitem__)[1:])
    return spare


def _distances(tree: Graph, start: int) -> dict[int, Decimal]:
    neighbours: list[list[tuple[int, Decimal]]] = [[] for _ in tree.labels]
    for tail, head, text in zip(tree.tails, tree.heads, tree.arc_data["length"], strict=True):
        length = Decimal(text if re.fullmatch(NUMBER, text) else 0)
        neighbours[tail].append((head, length))
        neighbours[head].append((tail, length))
    distances, reached = {start: Decimal(0)}, [start]
    for vertex in reached:
        for other, length in neighbours[vertex]:
            if other not in distances:
                distances[other] = distances[vertex] + length
                reached.append(other)
    return distances


class Family:
    """A gene tree, where a vertex is a duplication if two of its branches share a taxon.

    The method is that of DISCO (Willson and others, 2022), extended to polytomies.
    """

    def __init__(self, tree: Graph) -> None:
        self._order, self._children = _top_down(tree)
        self._below, bits = [0] * len(tree.labels), dict[str, int]()
        for leaf in tree.leaves():
            self._below[leaf] = bits.setdefault(taxon_key(tree.labels[leaf]), 1 << len(bits))
        for vertex in reversed(self._order):
            for child in self._children[vertex]:
                self._below[vertex] |= self._below[child]

    def best_root(self) -> int | None:
        """The vertex above which a root implies the fewest duplications and losses.

        None where the written root does as well.
        """
        top = self._order[0]
        while len(self._children[top]) == 1:
            top = self._children[top][0]
        # Costs are those of all other vertices, counted from what they are with the written root.
        waiting: list[tuple[int, list[int], int]] = [(top, [], -self._cost_at(top))]
        best: tuple[int, int | None] = 0, None
        for vertex, above, others in waiting:
            children = self._children[vertex]
            branches = [self._below[child] for child in children] + above
            for child, (rest, cost) in zip(children, _each_left_out(branches), strict=False):
                if (whole := others + cost + _cost([self._below[child], rest])) < best[0]:
                    best = whole, child
                waiting.append((child, [rest], others + cost - self._cost_at(child)))
        return best[1]

    def cuts(self) -> set[int]:
        """At each duplication, the branches that share a taxon with one that has more taxa."""
        found = set()
        for children in self._children:
            kept = 0
            for child in sorted(children, key=lambda child: -self._below[child].bit_count()):
                if kept & self._below[child]:
                    found.add(child)
                else:
                    kept |= self._below[child]
        return found

    def _cost_at(self, vertex: int) -> int:
        return _cost([self._below[child] for child in self._children[vertex]])


def _cost(branches: Sequence[int]) -> int:
    whole = reduce(or_, branches, 0)
    return _events(whole, sum(map(int.bit_count, branches)), len(branches) - branches.count(whole))


def _events(whole: int, sizes: int, short: int) -> int:
    """A duplication is one, and each of up to two branches that lack a taxon is one more."""
    return 0 if sizes == whole.bit_count() else 1 + min(short, 2)


def _each_left_out(branches: list[int]) -> list[tuple[int, int]]:
    """The taxa and the cost of the other branches, in linear time."""
    before = list(accumulate(branches, or_, initial=0))
    after = list(accumulate(reversed(branches), or_, initial=0))[::-1]
    sizes, times, found = sum(map(int.bit_count, branches)), Counter(branches), []
    for at, own in enumerate(branches):
        rest = before[at] | after[at + 1]
        short = len(branches) - 1 - times[rest] + (own == rest)
        found.append((rest, _events(rest, sizes - own.bit_count(), short)))
    return found


def _top_down(graph: Graph) -> tuple[list[int], list[list[int]]]:
    """Parents before their children, and the children of each vertex."""
    children = [[graph.heads[arc] for arc in arcs] for arcs in graph.arcs_out()]
    order, waiting = graph.roots(), Counter(graph.heads)
    for vertex in order:
        waiting.subtract(children[vertex])
        order += dict.fromkeys(child for child in children[vertex] if not waiting[child])
    return order, children
