"""Which clades are collapsed, so that a large network takes few rows.

Every root and hybrid stays visible, and so does every path between them. What hangs from those
paths starts out collapsed. One row after another is then split in two, until none is to spare.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from ..phylo.model.network import Network
from .layout import hybrids_and_ancestors

# A mixed row is split as early as a pure one that is this many times as large.
_MIXED_WEIGHT = 3
# Each tip that lacks the commonest value of its row adds as much as this many tips.
_MINORITY_WEIGHT = 6


class Row(NamedTuple):
    """A row of a picture holds one tip, one clade, or several children of one polytomy."""

    parent: int
    members: tuple[int, ...]  # children of the parent, with no hybrid at or below them


def choose_rows(network: Network, most_rows: int, values: Sequence[Hashable]) -> list[Row]:
    """Share all tips out among `most_rows` rows, or among more if the hybrids need more.

    `most_rows` is at least 2, and `values` has what each tip is coloured by.
    """
    return _split_rows(network, most_rows, _Splitter(network, values))


def group_rows(network: Network, most_rows: int, groups: Sequence[Hashable]) -> list[Row]:
    """Split rows as `choose_rows` does, but only until each holds tips of a single group."""
    return _split_rows(network, most_rows, _GroupSplitter(network, groups))


def _split_rows(network: Network, most_rows: int, splitter: "_Splitter") -> list[Row]:
    # Rows are never equal, so they break every tie, and the choice is always the same.
    queue: list[tuple[int, Row]] = []

    def add(rows: Iterable[Row]) -> None:
        for row in rows:
            heappush(queue, (-splitter.urgency(row), row))

    add(fewest_rows(network))
    while len(queue) < min(most_rows, len(network.taxa)):
        urgency, row = queue[0]
        if not urgency and len(queue) > 1:  # a single row would be no tree
            break
        heappop(queue)
        add(splitter.split(row))
    return sorted(row for _, row in queue)


def fewest_rows(network: Network) -> list[Row]:
    """Give one row to all that hangs from each root, hybrid or ancestor of a hybrid."""
    visible = hybrids_and_ancestors(network).union(network.roots)
    rows = []
    for vertex in visible:
        members = tuple(child for child in network.children[vertex] if child not in visible)
        if members:
            rows.append(Row(vertex, members))
    return rows


class _Splitter:
    """A splitter knows the values below each vertex, and so where and how to split a row."""

    def __init__(self, network: Network, values: Sequence[Hashable]) -> None:
        self._children = network.children
        self._counts = [Counter([value]) for value in values]
        for children in network.children[len(values) :]:
            self._counts.append(self._total(children))
        self._sizes = [counts.total() for counts in self._counts]
        self._commonest = [max(counts, key=counts.__getitem__) for counts in self._counts]

    def _total(self, vertices: Iterable[int]) -> Counter[Hashable]:
        total: Counter[Hashable] = Counter()
        for vertex in vertices:
            total.update(self._counts[vertex])
        return total

    def urgency(self, row: Row) -> int:
        """Large and mixed rows are the most urgent to split. A single tip is the least."""
        counts = self._total(row.members)
        size = counts.total()
        minority = size - max(counts.values())
        if not minority:
            return size
        return _MIXED_WEIGHT * size + _MINORITY_WEIGHT * minority

    def split(self, row: Row) -> list[Row]:
        """Make two rows of one. A polytomy thus opens only as far as there is room."""
        parent, members = row
        if len(members) == 1:
            (parent,) = members
            members = self._children[parent]
        largest = max(members, key=self._sizes.__getitem__)
        # The children of a polytomy are parted by value first, and then by size.
        chosen = self._alike(largest, members)
        if len(chosen) == len(members):
            chosen = {largest}
        others = tuple(member for member in members if member not in chosen)
        return [Row(parent, tuple(sorted(chosen))), Row(parent, others)]

    def _alike(self, model: int, members: Iterable[int]) -> set[int]:
        value = self._commonest[model]
        return {member for member in members if self._commonest[member] == value}


class _GroupSplitter(_Splitter):
    """This splitter keeps together what belongs to one group."""

    def urgency(self, row: Row) -> int:
        """Count the tips outside the row's largest group."""
        counts = self._total(row.members)
        return counts.total() - max(counts.values())

    def _alike(self, model: int, members: Iterable[int]) -> set[int]:
        if len(self._counts[model]) > 1:
            return {model}
        groups = self._counts[model].keys()
        return {member for member in members if self._counts[member].keys() == groups}
