"""Where each vertex of a picture goes: roots to the left, and leaves in one column.

Each hybrid hangs from one *main* parent, which makes the network a forest that can be drawn
without crossings. Its other arcs are *links*. A seeded search reorders children and trees, and
changes main parents, until the links cross little.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from random import Random

import numpy as np

from ..phylo.arrays import Floats
from ..phylo.model.network import Network
from ..phylo.taxa import natural_order

_SEARCH_STEPS = 1_500_000  # tries × vertices, which is a few seconds
_PAIRS_AT_ONCE = 1 << 16  # of lines that may cross
_MOST_ROUNDS = 6
_TREE_GAP = 0.4  # rows


@dataclass(frozen=True)
class Layout:
    x: Floats  # up to 0: by length, or else falling by at least 1 from child to parent
    y: Floats  # rows, with leaves at least 1 apart
    branches: list[tuple[int, int]]
    links: list[tuple[int, int]]

    def crossings(self) -> int:
        """Of a link with a branch, which goes along y and then x, or with another link."""
        if not self.links:
            return 0
        point = self.x + 1j * self.y
        tails, heads = point[np.array(self.branches).T]
        corners = tails.real + 1j * heads.imag
        start, end = point[np.array(self.links).T]
        one, other = np.concatenate((tails, corners, start)), np.concatenate((corners, heads, end))

        def parts(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
            along = np.conj(b - a)
            return np.asarray((along * (c - a)).imag * (along * (d - a)).imag)

        count, step = 0, 1 + _PAIRS_AT_ONCE // len(one)
        for at in range(0, len(start), step):
            tail, head = start[at : at + step, None], end[at : at + step, None]
            straddled = parts(tail, head, one, other) <= 1e-9
            count += int((straddled & (parts(one, other, tail, head) < -1e-9)).sum())
        return count

    def cost(self, wanted: Floats) -> float:
        """Crossings count most, and how far the leaves are from the `wanted` rows least."""
        tails, heads = np.array(self.links).T
        rise, run = np.abs(self.y[heads] - self.y[tails]), self.x[heads] - self.x[tails]
        run = np.abs(run) * min(np.ptp(self.y), 12) / np.ptp(self.x)  # roughly, in rows
        # A link that is nearly level would run along a branch.
        astray = np.abs(self.y[: len(wanted)] - wanted).mean() / len(wanted)
        return float(2 * self.crossings() + (0.05 * rise + (rise < 0.3 * run)).sum() + 2 * astray)


def lay_out(
    network: Network,
    like: Mapping[str, float] | None = None,
    x: Floats | None = None,
    major: Mapping[int, int] | None = None,
    *,
    ladderize: bool = False,
) -> Layout:
    """Leaves start in their natural order, or in the rows that `like` gives their keys.

    A hybrid that has a `major` parent hangs from that one.
    """
    leaves, top, major = len(network.taxa), len(network.children), major or {}
    natural = sorted(range(leaves), key=lambda leaf: natural_order(network.taxa[leaf]))
    place = dict(zip(natural, map(float, range(leaves)), strict=True))
    rank = [(like or {}).get(key, place[leaf]) for leaf, key in enumerate(network._keys)]
    # A leaf that the other side lacks has hardly a say.
    size = [1 if not like or key in like else 1e-6 for key in network._keys]
    height = [0] * leaves
    for below in network.children[leaves:]:
        size.append(sum(size[child] for child in below))
        rank.append(sum(rank[child] * size[child] for child in below) / size[-1])
        height.append(1 + max(height[child] for child in below))
    x = -np.array(height, dtype=float) if x is None else x
    order = [
        sorted(set(below), key=lambda child: (size[child] * ladderize, rank[child]))
        for below in (*network.children, network.roots)
    ]
    main = [major.get(v, above[0]) if above else top for v, above in enumerate(network.parents)]
    best = current = _placed(network, x, order, main)
    if not current.links:
        return current

    movable = _ancestors(network, set(network.hybrids)) | {top}
    choices = sorted(vertex for vertex in movable if len(order[vertex]) > 1)
    random = Random(0)
    wanted = current.y[:leaves] if ladderize else np.array(rank[:leaves])
    cost = least = current.cost(wanted)
    work = top * (1 + len(current.links) / 40)
    tries = min(300 * len(current.links), most := int(_SEARCH_STEPS / work))
    for step in range(min(most, _MOST_ROUNDS * tries)):
        # It is heated again for as long as a crossing is left.
        if not (done := step % tries) and step and not best.crossings():
            break
        # Lists in `order` are replaced and never changed in place, so a shallow copy will do.
        new_order, new_main = list(order), list(main)
        for _ in range(random.choice((1, 1, 2))):
            way = random.random()
            if way < 0.15:
                hybrid = random.choice(network.hybrids)
                new_main[hybrid] = major.get(hybrid, random.choice(network.parents[hybrid]))
            elif way < 0.6:
                _pull_together(random.choice(current.links), new_order, new_main, random)
            else:
                vertex = top if way < 0.75 and top in choices else random.choice(choices or [top])
                _rearrange(vertex, new_order, new_main, movable, random)
        new = _placed(network, x, new_order, new_main)
        allowance = -1.5 * (1 - done / tries) * math.log(1 - random.random())
        if (new_cost := new.cost(wanted)) <= cost + allowance:
            order, main, current, cost = new_order, new_main, new, new_cost
            if cost < least:
                best, least = new, cost
    return best


def _ancestors(network: Network, vertices: set[int]) -> set[int]:
    for vertex, above in enumerate(network.parents):
        if vertex in vertices:
            vertices.update(above)
    return vertices


def _pull_together(
    link: tuple[int, int], order: list[list[int]], main: list[int], random: Random
) -> None:
    """Make the two ends of a link neighbours, each on the edge of its subtree."""
    paths = [[end] for end in random.sample(link, 2)]
    for path in paths:
        while path[-1] < len(main):
            path.append(main[path[-1]])
    while min(map(len, paths)) > 1 and paths[0][-2] == paths[1][-2]:
        paths = [path[:-1] for path in paths]
    first_is_upper = random.random() < 0.5
    for path, is_upper in zip(paths, (first_is_upper, not first_is_upper), strict=True):
        for child, parent in pairwise(path[:-1]):
            others = [other for other in order[parent] if other != child]
            order[parent] = [*others, child] if is_upper else [child, *others]
    if min(map(len, paths)) > 1:
        (moved, parent), anchor = paths[0][-2:], paths[1][-2]
        order[parent] = siblings = [other for other in order[parent] if other != moved]
        siblings.insert(siblings.index(anchor) + (not first_is_upper), moved)


def _rearrange(
    vertex: int, order: list[list[int]], main: list[int], movable: set[int], random: Random
) -> None:
    """Turn a run of its children upside down, or move the run elsewhere among them."""
    children = order[vertex]
    start, stop = sorted(random.sample(range(len(children) + 1), 2))
    run, rest = children[start:stop], children[:start] + children[stop:]
    if random.random() < 0.6:
        run.reverse()
        mirrored = [child for child in run if child in movable and main[child] == vertex]
        for each in mirrored:
            order[each] = order[each][::-1]
            mirrored += [child for child in order[each] if child in movable and main[child] == each]
    at = random.choice((start, random.randint(0, len(rest))))
    order[vertex] = rest[:at] + run + rest[at:]


def _placed(network: Network, x: Floats, order: list[list[int]], main: list[int]) -> Layout:
    leaves, top = len(network.taxa), len(main)
    own = [
        [child for child in below if main[child] == vertex] for vertex, below in enumerate(order)
    ]
    y, row = [0.0] * top, 0.0
    stack = own[top][::-1]
    while stack:
        vertex = stack.pop()
        row += _TREE_GAP * (main[vertex] == top)
        if own[vertex]:
            stack += own[vertex][::-1]
        else:  # a leaf, or a vertex with only links below it
            y[vertex], row = row, row + 1
    for vertex in range(leaves, top):
        if own[vertex]:
            y[vertex] = (y[own[vertex][0]] + y[own[vertex][-1]]) / 2
    branches = [(main[vertex], vertex) for vertex in range(top) if main[vertex] != top]
    links = []
    for hybrid in network.hybrids:
        others = list(network.parents[hybrid])
        others.remove(main[hybrid])
        links += [(parent, hybrid) for parent in others]
    return Layout(x, np.array(y) - min(y), branches, links)
