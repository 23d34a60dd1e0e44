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
        starts = np.empty(min(len(self.triplets), len(self.taxa) ** 2), dtype=np.int64)
        self._starts = starts[: pair_starts(self.triplets, starts)]
        self._pairs = self.triplets[self._starts] | NO_LEAF
        self._counts = np.append(self._starts[1:], len(self.triplets)) - self._starts

    def count(self, x: int | Ints, others: Ints) -> Ints:
        """c(x, y) for each y of `others`."""
        at, found = locate(self._pairs, encode(x, others))
        return np.where(found, self._counts[at], 0)

    def example(self, x: int, y: int) -> int:
        """A triplet that ties x and y, which must be tied."""
        return int(self.triplets[self._starts[self._pairs.searchsorted(encode(x, y))]])

    def examples(self) -> Ints:
        """A triplet for each tied pair."""
        return self.triplets[self._starts]

    def names(self, leaves: Iterable[int]) -> list[str]:
        return [self.taxa[leaf] for leaf in leaves]

    def chain(self, start: int, goal: int, *, through_outgroups: bool) -> list[int]:
        """A shortest run of triplets, each sharing a leaf with the next, from one leaf to another.

        It goes from x to y of each triplet, and with `through_outgroups` by way of z too.
        """
        steps: dict[int, dict[int, int]] = {leaf: {} for leaf in range(len(self.taxa))}
        for chunk in chunks(self.triplets):
            x, y, z = decode(chunk)
            for one, other in ((x, y), (x, z), (y, z)) if through_outgroups else ((x, y),):
                _, first = np.unique(encode(one, other), return_index=True)
                for a, b, code in np.column_stack((one, other, chunk))[first].tolist():
                    steps[a][b] = steps[b][a] = code
        reached = {start: start}
        queue = deque([start])
        while goal not in reached:
            leaf = queue.popleft()
            for neighbour in steps[leaf].keys() - reached.keys():
                reached[neighbour] = leaf
                queue.append(neighbour)
        run = []
        while goal != start:
            run.append(steps[goal][goal := reached[goal]])
        return run[::-1]


def grouped(labels: Ints) -> list[list[int]]:
    """The leaves with each label, in order of their first leaf."""
    groups: dict[int, list[int]] = {}
    for leaf, label in enumerate(labels.tolist()):
        groups.setdefault(label, []).append(leaf)
    return list(groups.values())


def first_cycle(edges: Iterable[tuple[int, int]]) -> list[int]:
    """The positions of edges that form a cycle, in order around it; none for a forest."""
    leader: dict[int, int] = {}
    forest: list[tuple[int, int]] = []

    def find(vertex: int) -> int:
        while leader.setdefault(vertex, vertex) != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for position, (one, other) in enumerate(edges):
        if find(one) == find(other):
            import networkx as nx

            graph = nx.empty_graph([one])
            graph.add_edges_from((a, b, {"at": at}) for at, (a, b) in enumerate(forest))
            path = nx.utils.pairwise(nx.shortest_path(graph, one, other))
            return [*(graph.edges[edge]["at"] for edge in path), position]
        leader[find(one)] = find(other)
        forest.append((one, other))
    return []
