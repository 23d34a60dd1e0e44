"""Where each vertex of a picture goes: roots to the left, and leaves in one column.

Each hybrid hangs from one *main* parent, which makes the network a forest that can be drawn
without crossings. Its other arcs are *links*. A seeded search reorders children and trees, and
changes main parents, until the links cross little.

Vertices are numbered from the leaves upwards. One further number, `top`, stands for an unseen
parent of all the roots, so that trees are reordered just as children are.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats
from ..phylo.model.network import Network
from ..phylo.taxa import natural_order

_SEARCH_STEPS = 1_500_000  # tries × vertices, which is a few seconds
_LINKS_AS_COSTLY_AS_PLACING = 40
_TRIES_PER_LINK = 300  # in one round
_MOST_ROUNDS = 6
_FIRST_TEMPERATURE = 1.5
_PAIRS_AT_ONCE = 1 << 16  # of lines that may cross
_TOLERANCE = 1e-9
_TREE_GAP = 0.4  # rows
_LABEL_ROOM = 1.6  # rows above and below a hybrid whose branches have labels
_UNSHARED_WEIGHT = 1e-6  # a leaf that the other side of a tanglegram lacks has hardly a say


@dataclass(frozen=True)
class Layout:
    x: Floats  # up to 0: by length, or else falling by at least 1 from child to parent
    y: Floats  # rows, with leaves at least 1 apart
    branches: list[tuple[int, int]]
    links: list[tuple[int, int]]

    def with_room_at(self, hybrids: Iterable[int]) -> "Layout":
        """Move the rows around each hybrid's clade away, if they leave no room for a label."""
        hanging = defaultdict(list)
        for tail, head in self.branches:
            hanging[tail].append(head)
        y = self.y.copy()
        for hybrid in sorted(hybrids):
            clade = [hybrid]
            for vertex in clade:
                clade += hanging[vertex]
            top = y[clade].min()
            bottom = y[clade].max()
            is_above = y < top - _TOLERANCE
            is_below = y > bottom + _TOLERANCE
            y[is_above] -= max(0, _LABEL_ROOM - (y[hybrid] - top))
            y[is_below] += max(0, _LABEL_ROOM - (bottom - y[hybrid]))
        return replace(self, y=y - y.min())

    def crossings(self) -> int:
        """Count where a link crosses another link, or a branch, which goes along y and then x."""
        if not self.links:
            return 0
        points = self.x + 1j * self.y
        tails, heads = points[np.array(self.branches).T]
        corners = tails.real + 1j * heads.imag
        link_starts, link_ends = points[np.array(self.links).T]
        line_starts = np.concatenate((tails, corners, link_starts))
        line_ends = np.concatenate((corners, heads, link_ends))

        count = 0
        batch = 1 + _PAIRS_AT_ONCE // len(line_starts)
        for first in range(0, len(link_starts), batch):
            starts = link_starts[first : first + batch, None]
            ends = link_ends[first : first + batch, None]
            # Two lines cross if each has the other's ends on its two sides. A line that ends on
            # a link counts too, but a link that ends on a line does not.
            link_parts_line = _sides(starts, ends, line_starts, line_ends) <= _TOLERANCE
            line_parts_link = _sides(line_starts, line_ends, starts, ends) < -_TOLERANCE
            count += int((link_parts_line & line_parts_link).sum())
        return count

    def cost(self, wanted_rows: Floats) -> float:
        """Crossings count most, and how far the leaves are from the `wanted_rows` least."""
        tails, heads = np.array(self.links).T
        rise = np.abs(self.y[heads] - self.y[tails])
        run = np.abs(self.x[heads] - self.x[tails])
        run = run * min(np.ptp(self.y), 12) / np.ptp(self.x)  # roughly, in rows
        nearly_level = rise < 0.3 * run  # such a link would run along a branch
        link_cost = (0.05 * rise + nearly_level).sum()
        leaf_count = len(wanted_rows)
        displacement = np.abs(self.y[:leaf_count] - wanted_rows).mean() / leaf_count
        return float(2 * self.crossings() + link_cost + 2 * displacement)


def _sides(start: np.ndarray, end: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The result is negative where two points lie on opposite sides of a line.

    Points are complex numbers, so the imaginary part of conj(u) × v is a cross product.
    """
    direction = np.conj(end - start)
    return np.asarray((direction * (one - start)).imag * (direction * (other - start)).imag)


class _Arrangement(NamedTuple):
    """An arrangement holds all that the search may change."""

    order: list[list[int]]  # the children of each vertex and of `top`, from the upper to the lower
    main_parent: list[int]

    def copy(self) -> "_Arrangement":
        # The lists in `order` are replaced and never changed in place, so they can be shared.
        return _Arrangement(list(self.order), list(self.main_parent))


def lay_out(
    network: Network,
    like: Mapping[str, float] | None = None,
    x: Floats | None = None,
    major: Mapping[int, int] | None = None,
    *,
    ladderize: bool = False,
    tip_counts: Sequence[int] = (),
) -> Layout:
    """Leaves start in their natural order, or in the rows that `like` gives their keys.

    `x` has each vertex's place by length, if lengths are drawn. A hybrid that has a `major`
    parent hangs from that one. If leaves stand for clades, `tip_counts` has their sizes.
    """
    leaf_count = len(network.taxa)
    top = len(network.children)
    major = major or {}
    if x is None:
        x = -np.array(_heights(network), dtype=float)
    rows, sizes = _wanted_rows_and_sizes(network, like or {}, tip_counts)

    def rank(vertex: int) -> tuple[float, float]:
        return sizes[vertex] if ladderize else 0, rows[vertex]

    order = [sorted(set(children), key=rank) for children in (*network.children, network.roots)]
    main_parent = [
        major.get(vertex, parents[0]) if parents else top
        for vertex, parents in enumerate(network.parents)
    ]
    arrangement = _Arrangement(order, main_parent)
    layout = _placed(network, x, arrangement)
    if not layout.links:
        return layout
    wanted_rows = layout.y[:leaf_count] if ladderize else np.array(rows[:leaf_count])
    return _Search(network, major, arrangement).improved(layout, wanted_rows)


def _heights(network: Network) -> list[int]:
    heights = [0] * len(network.taxa)
    for children in network.children[len(heights) :]:
        heights.append(1 + max(heights[child] for child in children))
    return heights


def _wanted_rows_and_sizes(
    network: Network, like: Mapping[str, float], tip_counts: Sequence[int]
) -> tuple[list[float], list[float]]:
    """An inner vertex wants the mean row of its leaves, and its size is their total weight."""
    leaf_count = len(network.taxa)
    by_name = sorted(range(leaf_count), key=lambda leaf: natural_order(network.taxa[leaf]))
    natural_row = {leaf: float(row) for row, leaf in enumerate(by_name)}
    rows = [like.get(key, natural_row[leaf]) for leaf, key in enumerate(network._keys)]
    sizes = [1 if not like or key in like else _UNSHARED_WEIGHT for key in network._keys]
    if tip_counts:
        sizes = list(tip_counts)
    for children in network.children[leaf_count:]:
        size = sum(sizes[child] for child in children)
        rows.append(sum(rows[child] * sizes[child] for child in children) / size)
        sizes.append(size)
    return rows, sizes


class _Search:
    """The search is simulated annealing over the arrangements of a network that has links."""

    def __init__(self, network: Network, major: Mapping[int, int], start: _Arrangement) -> None:
        self._network = network
        self._major = major
        self._start = start
        self._random = Random(0)
        self._top = len(network.children)
        # Only the order below these vertices has a bearing on the links.
        self._movable = hybrids_and_ancestors(network) | {self._top}
        self._forks = sorted(vertex for vertex in self._movable if len(start.order[vertex]) > 1)

    def improved(self, layout: Layout, wanted_rows: Floats) -> Layout:
        """Give the best layout that is found, starting from that of the first arrangement."""
        link_count = len(layout.links)
        steps_per_try = self._top * (1 + link_count / _LINKS_AS_COSTLY_AS_PLACING)
        most_tries = int(_SEARCH_STEPS / steps_per_try)
        round_length = min(_TRIES_PER_LINK * link_count, most_tries)
        arrangement = self._start
        best = layout
        cost = best_cost = layout.cost(wanted_rows)
        for attempt in range(min(most_tries, _MOST_ROUNDS * round_length)):
            # Each round heats the search again, for as long as a crossing is left.
            in_round = attempt % round_length
            if attempt and not in_round and not best.crossings():
                break
            candidate = arrangement.copy()
            for _ in range(self._random.choice((1, 1, 2))):
                self._change(candidate, layout.links)
            candidate_layout = _placed(self._network, layout.x, candidate)
            candidate_cost = candidate_layout.cost(wanted_rows)
            temperature = _FIRST_TEMPERATURE * (1 - in_round / round_length)
            allowance = -temperature * math.log(1 - self._random.random())
            if candidate_cost <= cost + allowance:
                arrangement = candidate
                layout = candidate_layout
                cost = candidate_cost
                if cost < best_cost:
                    best = layout
                    best_cost = cost
        return best

    def _change(self, arrangement: _Arrangement, links: list[tuple[int, int]]) -> None:
        random = self._random
        roll = random.random()
        if roll < 0.15:
            hybrid = random.choice(self._network.hybrids)
            parent = random.choice(self._network.parents[hybrid])
            arrangement.main_parent[hybrid] = self._major.get(hybrid, parent)
        elif roll < 0.6:
            self._pull_together(arrangement, random.choice(links))
        elif roll < 0.75 and self._top in self._forks:
            self._reorder_children(arrangement, self._top)
        else:
            self._reorder_children(arrangement, random.choice(self._forks or [self._top]))

    def _pull_together(self, arrangement: _Arrangement, link: tuple[int, int]) -> None:
        """Make the two ends of a link neighbours, each on the edge of its subtree."""
        order = arrangement.order
        first, second = (self._path_up(arrangement, end) for end in self._random.sample(link, 2))
        # Both paths are cut back to end at the lowest ancestor that they share.
        while len(first) > 1 and len(second) > 1 and first[-2] == second[-2]:
            first.pop()
            second.pop()
        first_is_upper = self._random.random() < 0.5
        for path, is_upper in (first, first_is_upper), (second, not first_is_upper):
            for child, parent in pairwise(path[:-1]):
                others = [other for other in order[parent] if other != child]
                order[parent] = [*others, child] if is_upper else [child, *others]
        if len(first) > 1 and len(second) > 1:
            moved, ancestor = first[-2:]
            siblings = [other for other in order[ancestor] if other != moved]
            neighbour = siblings.index(second[-2])
            siblings.insert(neighbour if first_is_upper else neighbour + 1, moved)
            order[ancestor] = siblings

    def _path_up(self, arrangement: _Arrangement, vertex: int) -> list[int]:
        path = [vertex]
        while path[-1] != self._top:
            path.append(arrangement.main_parent[path[-1]])
        return path

    def _reorder_children(self, arrangement: _Arrangement, vertex: int) -> None:
        """Turn a run of the vertex's children upside down, or move the run among the others."""
        random = self._random
        children = arrangement.order[vertex]
        start, stop = sorted(random.sample(range(len(children) + 1), 2))
        run = children[start:stop]
        rest = children[:start] + children[stop:]
        if random.random() < 0.6:
            run.reverse()
            self._mirror_subtrees(arrangement, vertex, run)
        place = random.choice((start, random.randint(0, len(rest))))
        arrangement.order[vertex] = rest[:place] + run + rest[place:]

    def _mirror_subtrees(self, arrangement: _Arrangement, parent: int, run: list[int]) -> None:
        order, main_parent = arrangement
        stack = [(parent, run)]
        while stack:
            vertex, children = stack.pop()
            for child in children:
                if child in self._movable and main_parent[child] == vertex:
                    order[child] = order[child][::-1]
                    stack.append((child, order[child]))


def hybrids_and_ancestors(network: Network) -> set[int]:
    """One pass is enough, since every vertex comes before its parents."""
    vertices = set(network.hybrids)
    for vertex, parents in enumerate(network.parents):
        if vertex in vertices:
            vertices.update(parents)
    return vertices


def _placed(network: Network, x: Floats, arrangement: _Arrangement) -> Layout:
    """Give the ends of the forest a row each, and put every other vertex amid its children."""
    order, main_parent = arrangement
    top = len(main_parent)
    hanging = [
        [child for child in children if main_parent[child] == vertex]
        for vertex, children in enumerate(order)
    ]
    y = [0.0] * top
    row = 0.0
    stack = hanging[top][::-1]
    while stack:
        vertex = stack.pop()
        if main_parent[vertex] == top:
            row += _TREE_GAP
        if hanging[vertex]:
            stack += hanging[vertex][::-1]
        else:  # a leaf, or a vertex with only links below it
            y[vertex] = row
            row += 1
    for vertex in range(len(network.taxa), top):
        if children := hanging[vertex]:
            y[vertex] = (y[children[0]] + y[children[-1]]) / 2

    branches = [(parent, vertex) for vertex, parent in enumerate(main_parent) if parent != top]
    links = []
    for hybrid in network.hybrids:
        other_parents = list(network.parents[hybrid])
        other_parents.remove(main_parent[hybrid])
        links += [(parent, hybrid) for parent in other_parents]
    return Layout(x, np.array(y) - min(y), branches, links)
