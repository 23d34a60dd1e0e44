"""Where each vertex of a picture goes: roots to the left, and leaves in one column.

Each hybrid hangs from one *main* parent, which makes the network a forest that can be drawn
without crossings. Its other arcs are *links*. A seeded search reorders children and trees, and
changes main parents, until the links cross little.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random

import numpy as np

from ..phylo.arrays import Floats
from ..phylo.network import Network
from ..phylo.taxa import natural_order

_SEARCH_STEPS = 1_500_000  # tries × vertices, which is a few seconds
_TREE_GAP = 0.4  # rows


@dataclass(frozen=True)
class Layout:
    x: Floats  # 0 at the leaves, and falling by at least 1 from child to parent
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

        start, end = start[:, None], end[:, None]
        crossed = (parts(start, end, one, other) <= 1e-9) & (parts(one, other, start, end) < -1e-9)
        return int(crossed.sum())

    def cost(self) -> float:
        spans = [abs(self.y[tail] - self.y[head]) for tail, head in self.links]
        # A level link would run along its parent's own branch.
        return float(self.crossings() + sum(0.05 * span + (span < 0.3) for span in spans))


def lay_out(network: Network, like: Mapping[str, float] | None = None) -> Layout:
    """Leaves start in their natural order, or in the rows that `like` gives their keys."""
    leaves, top = len(network.taxa), len(network.children)
    natural = sorted(range(leaves), key=lambda leaf: natural_order(network.taxa[leaf]))
    place = dict(zip(natural, map(float, range(leaves)), strict=True))
    rank = [(like or {}).get(key, place[leaf]) for leaf, key in enumerate(network._keys)]
    height = [0] * leaves
    for below in network.children[leaves:]:
        rank.append(sum(rank[child] for child in below) / len(below))
        height.append(1 + max(height[child] for child in below))
    x = -np.array(height, dtype=float)
    order = [
        sorted(set(below), key=rank.__getitem__) for below in (*network.children, network.roots)
    ]
    main = [above[0] if above else top for above in network.parents]
    best = current = _placed(network, x, order, main)
    if not current.links:
        return current

    movable = _ancestors(network, set(network.hybrids)) | {top}
    choices = sorted(vertex for vertex in movable if len(order[vertex]) > 1)
    random, least = Random(0), current.cost()
    cost = least
    work = top * (1 + len(current.links) / 40)
    tries = min(150 * len(choices), int(_SEARCH_STEPS / work))
    for done in range(tries):
        new_order, new_main = list(order), list(main)
        for _ in range(random.choice((1, 1, 2))):
            _shuffle(network, new_order, new_main, choices, random)
        new = _placed(network, x, new_order, new_main)
        allowance = -(1 - done / tries) * 0.7 * math.log(1 - random.random())
        if (new_cost := new.cost()) <= cost + allowance:
            order, main, cost = new_order, new_main, new_cost
            if cost < least:
                best, least = new, cost
    return best


def _ancestors(network: Network, vertices: set[int]) -> set[int]:
    for vertex, above in enumerate(network.parents):
        if vertex in vertices:
            vertices.update(above)
    return vertices


def _shuffle(
    network: Network, order: list[list[int]], main: list[int], choices: list[int], random: Random
) -> None:
    """One random change. Lists in `order` are replaced, and never changed in place."""
    way, vertex = random.random(), random.choice(choices)
    if way < 0.2:
        hybrid = random.choice(network.hybrids)
        main[hybrid] = random.choice(network.parents[hybrid])
    elif way < 0.45:
        mirrored = [vertex]
        for each in mirrored:
            order[each] = order[each][::-1]
            mirrored += [child for child in order[each] if main[child] == each]
    else:
        vertex = len(main) if way < 0.65 and len(order[-1]) > 1 else vertex
        order[vertex] = children = list(order[vertex])
        moved = children.pop(random.randrange(len(children)))
        children.insert(random.randint(0, len(children)), moved)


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
