"""Trees in which several leaves have one taxon, such as gene families."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from itertools import accumulate, islice
from operator import or_
from typing import NamedTuple

from ..graphs.annotations import NUMBER
from ..graphs.graph import Graph
from ..graphs.normalise import pieces
from ..taxa import taxon_key


class _OneTaxonClade(NamedTuple):
    key: str  # of the taxon that all its leaves have
    first_leaf: int


def repeated(graph: Graph) -> dict[str, list[int]]:
    """Return the leaves of each taxon that has several, in the order written."""
    leaves_of: dict[str, list[int]] = {}
    for leaf in graph.leaves():
        leaves_of.setdefault(taxon_key(graph.labels[leaf]), []).append(leaf)
    return {key: leaves for key, leaves in leaves_of.items() if len(leaves) > 1}


def spare_in_clades(graph: Graph, *, unrooted: bool) -> set[int]:
    """Return all leaves but one of each clade with one taxon. Unrooted, an edge's side is a clade.

    The first leaf stays. In an unrooted tree, the first depends on where the tree was written
    from, so the leaf that is nearest to the other taxa stays.
    """
    order, children = _top_down(graph)
    parent_counts = Counter(graph.heads)
    clade_at: dict[int, _OneTaxonClade] = {}
    merged_into: dict[int, int] = {}  # for each spare leaf, an earlier leaf of its clade
    for vertex in reversed(order):
        below = children[vertex]
        if not below:
            clade_at[vertex] = _OneTaxonClade(taxon_key(graph.labels[vertex]), vertex)
        elif all(child in clade_at and parent_counts[child] == 1 for child in below):
            united = _unite([clade_at[child] for child in below], merged_into)
            if united:
                clade_at[vertex] = united
    if unrooted and graph.is_tree():
        _unite_across_root(order[0], children, clade_at, merged_into)
        if merged_into and "length" in graph.arc_data:
            return _all_but_the_nearest(graph, merged_into)
    return set(merged_into)


def _unite(clades: list[_OneTaxonClade], merged_into: dict[int, int]) -> _OneTaxonClade | None:
    """Make one clade of these and note it in `merged_into`, unless their taxa differ."""
    if len({clade.key for clade in clades}) > 1:
        return None
    first, *others = sorted(clades)
    for clade in others:
        merged_into[clade.first_leaf] = first.first_leaf
    return first


def _unite_across_root(
    root: int,
    children: list[list[int]],
    clade_at: dict[int, _OneTaxonClade],
    merged_into: dict[int, int],
) -> None:
    """Walk down from the root for as long as all leaves that are left behind have one taxon."""
    vertex = root
    behind: list[_OneTaxonClade] = []
    while True:
        mixed = [child for child in children[vertex] if child not in clade_at]
        clades = behind + [clade_at[child] for child in children[vertex] if child in clade_at]
        if len(mixed) != 1:
            break
        if clades:
            united = _unite(clades, merged_into)
            if united is None:
                return
            behind = [united]
        vertex = mixed[0]
    if clades and not mixed:  # the last edge may lead to a leaf, or to a clade of another taxon
        [(commonest, count)] = Counter(clade.key for clade in clades).most_common(1)
        if count == len(clades) - 1:
            _unite([clade for clade in clades if clade.key == commonest], merged_into)


def _all_but_the_nearest(tree: Graph, merged_into: dict[int, int]) -> set[int]:
    group_of = pieces(len(tree.labels), merged_into.items())
    groups: dict[int, list[int]] = {}
    for leaf in sorted({*merged_into, *merged_into.values()}):
        groups.setdefault(group_of[leaf], []).append(leaf)
    # Every path into a clade enters at the same vertex, so any leaf outside it ranks its leaves.
    leaf_of_taxon = {taxon_key(tree.labels[leaf]): leaf for leaf in tree.leaves()}
    # Of two taxa, one at least is not that of the clade.
    distances_from = {key: _distances(tree, leaf) for key, leaf in islice(leaf_of_taxon.items(), 2)}
    spare = set()
    for leaves in groups.values():
        taxon = taxon_key(tree.labels[leaves[0]])
        distances = next(distances_from[key] for key in distances_from if key != taxon)
        spare.update(sorted(leaves, key=distances.__getitem__)[1:])
    return spare


def _distances(tree: Graph, start: int) -> dict[int, Decimal]:
    neighbours: list[list[tuple[int, Decimal]]] = [[] for _ in tree.labels]
    for tail, head, text in zip(tree.tails, tree.heads, tree.arc_data["length"], strict=True):
        length = Decimal(text if re.fullmatch(NUMBER, text) else 0)
        neighbours[tail].append((head, length))
        neighbours[head].append((tail, length))
    distances = {start: Decimal(0)}
    reached = [start]
    for vertex in reached:
        for other, length in neighbours[vertex]:
            if other not in distances:
                distances[other] = distances[vertex] + length
                reached.append(other)
    return distances


class Family:
    """A gene tree, where a vertex is a duplication if two of its branches share a taxon.

    The method is that of DISCO (Willson and others, 2022), extended to polytomies. A set of taxa
    is an integer with a bit for each.
    """

    def __init__(self, tree: Graph) -> None:
        self._order, self._children = _top_down(tree)
        self._taxa_below = [0] * len(tree.labels)
        bit_of: dict[str, int] = {}
        for leaf in tree.leaves():
            key = taxon_key(tree.labels[leaf])
            self._taxa_below[leaf] = bit_of.setdefault(key, 1 << len(bit_of))
        for vertex in reversed(self._order):
            for child in self._children[vertex]:
                self._taxa_below[vertex] |= self._taxa_below[child]

    def best_root(self) -> int | None:
        """Find the vertex above which a root implies the fewest duplications and losses.

        Return None if the written root does as well.
        """
        top = self._order[0]
        while len(self._children[top]) == 1:
            top = self._children[top][0]
        # Costs are counted from that of the written root. Each entry has a vertex, the taxa on
        # its branch towards that root, and the cost of all other vertices if it becomes the root.
        waiting: list[tuple[int, list[int], int]] = [(top, [], -self._cost_at(top))]
        best_cost = 0
        best_vertex = None
        for vertex, taxa_above, cost_elsewhere in waiting:
            children = self._children[vertex]
            branches = [self._taxa_below[child] for child in children] + taxa_above
            left_out = _each_left_out(branches)
            for child, (other_taxa, cost_here) in zip(children, left_out, strict=False):
                cost_without_root = cost_elsewhere + cost_here
                cost = cost_without_root + _cost([self._taxa_below[child], other_taxa])
                if cost < best_cost:
                    best_cost = cost
                    best_vertex = child
                waiting.append((child, [other_taxa], cost_without_root - self._cost_at(child)))
        return best_vertex

    def cuts(self) -> set[int]:
        """Find the children of duplications that share a taxon with a sibling of more taxa."""
        cut_off = set()
        for children in self._children:
            kept_taxa = 0
            for child in sorted(children, key=lambda child: -self._taxa_below[child].bit_count()):
                if kept_taxa & self._taxa_below[child]:
                    cut_off.add(child)
                else:
                    kept_taxa |= self._taxa_below[child]
        return cut_off

    def _cost_at(self, vertex: int) -> int:
        return _cost([self._taxa_below[child] for child in self._children[vertex]])


def _cost(branches: Sequence[int]) -> int:
    """Count the duplications and losses at a vertex whose branches have these sets of taxa."""
    all_taxa = reduce(or_, branches, 0)
    summed_sizes = sum(map(int.bit_count, branches))
    incomplete = len(branches) - branches.count(all_taxa)
    return _events(all_taxa, summed_sizes, incomplete)


def _events(all_taxa: int, summed_sizes: int, incomplete: int) -> int:
    """A duplication is one event, and each of up to two branches that lack a taxon is one more."""
    are_disjoint = summed_sizes == all_taxa.bit_count()
    return 0 if are_disjoint else 1 + min(incomplete, 2)


def _each_left_out(branches: list[int]) -> list[tuple[int, int]]:
    """Return for each branch the taxa and the cost of all the others, in linear time."""
    before = list(accumulate(branches, or_, initial=0))
    after = list(accumulate(reversed(branches), or_, initial=0))[::-1]
    summed_sizes = sum(map(int.bit_count, branches))
    occurrences = Counter(branches)
    results = []
    for position, left_out in enumerate(branches):
        other_taxa = before[position] | after[position + 1]
        complete = occurrences[other_taxa]
        if left_out == other_taxa:
            complete -= 1
        incomplete = len(branches) - 1 - complete
        cost = _events(other_taxa, summed_sizes - left_out.bit_count(), incomplete)
        results.append((other_taxa, cost))
    return results


def _top_down(graph: Graph) -> tuple[list[int], list[list[int]]]:
    """Return the vertices with parents before their children, and the children of each vertex."""
    children = [[graph.heads[arc] for arc in arcs] for arcs in graph.arcs_out()]
    order = graph.roots()
    parents_to_come = Counter(graph.heads)
    for vertex in order:
        parents_to_come.subtract(children[vertex])
        # With parallel arcs, a child is listed twice.
        order += dict.fromkeys(child for child in children[vertex] if not parents_to_come[child])
    return order, children
