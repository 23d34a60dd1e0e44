"""The one pass over the triplets that every stage builds on."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ..arrays import Ints, locate
from ..kernels.reconstruction.system_passes import pair_starts
from ..systems.system import NO_LEAF, System, chunks, decode, encode


class Ties:
    """The pairs xy that some triplet xy|z ties together, and c(x, y), the number that do."""

    def __init__(self, system: System) -> None:
        self.taxa = system.taxa
        self.duets = system._duet_codes
        codes = system._codes
        self.triplets = codes[codes & NO_LEAF != NO_LEAF] if len(self.duets) else codes
        # The codes are sorted, so the triplets of each pair stand together.
        starts = np.empty(min(len(self.triplets), len(self.taxa) ** 2), dtype=np.int64)
        pair_count = pair_starts(self.triplets, starts)
        self._starts = starts[:pair_count]
        self._pairs = self.triplets[self._starts] | NO_LEAF
        self._counts = np.append(self._starts[1:], len(self.triplets)) - self._starts

    def count(self, x: int | Ints, others: Ints) -> Ints:
        """Return c(x, y) for each y of `others`."""
        positions, is_tied = locate(self._pairs, encode(x, others))
        return np.where(is_tied, self._counts[positions], 0)

    def example(self, x: int, y: int) -> int:
        """Return a triplet that ties x and y, which must be tied."""
        pair = self._pairs.searchsorted(encode(x, y))
        return int(self.triplets[self._starts[pair]])

    def examples(self) -> Ints:
        """Return a triplet for each tied pair."""
        return self.triplets[self._starts]

    def names(self, leaves: Iterable[int]) -> list[str]:
        return [self.taxa[leaf] for leaf in leaves]

    def chain(self, start: int, goal: int, *, through_outgroups: bool) -> list[int]:
        """Find a shortest run of triplets from one leaf to another, where neighbours share a leaf.

        It goes from x to y of each triplet, and with `through_outgroups` by way of z too.
        """
        links = self._links(through_outgroups)
        reached_from = {start: start}
        queue = deque([start])
        while goal not in reached_from:
            leaf = queue.popleft()
            for neighbour in links[leaf].keys() - reached_from.keys():
                reached_from[neighbour] = leaf
                queue.append(neighbour)
        backwards = []
        leaf = goal
        while leaf != start:
            previous = reached_from[leaf]
            backwards.append(links[leaf][previous])
            leaf = previous
        return backwards[::-1]

    def _links(self, through_outgroups: bool) -> dict[int, dict[int, int]]:
        """Return for each leaf its neighbours, each with a triplet that links the two."""
        links: dict[int, dict[int, int]] = {leaf: {} for leaf in range(len(self.taxa))}
        for chunk in chunks(self.triplets):
            x, y, z = decode(chunk)
            linked = [(x, y), (x, z), (y, z)] if through_outgroups else [(x, y)]
            for ones, others in linked:
                _, firsts = np.unique(encode(ones, others), return_index=True)
                for one, other, code in np.column_stack((ones, others, chunk))[firsts].tolist():
                    links[one][other] = links[other][one] = code
        return links


def grouped(labels: Ints) -> list[list[int]]:
    """Group the leaves by their labels, in order of their first leaf."""
    groups: dict[int, list[int]] = {}
    for leaf, label in enumerate(labels.tolist()):
        groups.setdefault(label, []).append(leaf)
    return list(groups.values())


def first_cycle(edges: Iterable[tuple[int, int]]) -> list[int]:
    """Return the positions of edges that form a cycle, in order around it. A forest has none."""
    leader: dict[int, int] = {}
    forest: list[tuple[int, int]] = []

    def find(vertex: int) -> int:
        while leader.setdefault(vertex, vertex) != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for position, (one, other) in enumerate(edges):
        if find(one) == find(other):
            return [*_path(forest, one, other), position]
        leader[find(one)] = find(other)
        forest.append((one, other))
    return []


def _path(forest: list[tuple[int, int]], start: int, goal: int) -> list[int]:
    """Return the positions of the edges that lead from one vertex to another."""
    import networkx as nx

    graph = nx.empty_graph([start])  # which has no edge yet if the cycle is a loop
    for position, (one, other) in enumerate(forest):
        graph.add_edge(one, other, position=position)
    steps = nx.utils.pairwise(nx.shortest_path(graph, start, goal))
    return [graph.edges[step]["position"] for step in steps]
