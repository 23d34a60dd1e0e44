"""The local search: cut an arc, and join the two pieces again wherever that costs least.

Joining a clade S to the other piece adds only triplets that have leaves on both sides. With the
costs summed over S into two n×n tables, one pass over the other piece prices every place at once.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.runtime.compiler import kernel
from .objective import Costs
from .workspace import FitWorkspace, cut, join, survey

_OTHER_CLADE = 0.4  # how often a move may also join the pieces by another vertex than it cut


class Prices(NamedTuple):
    """Work space: what joining the current clade S would add to the objective."""

    with_member: Floats  # [r, r'] for all sr|r'
    with_pair: Floats  # [r, r'] for all rr'|s
    as_outgroups: Floats  # for a vertex: its leaves as outgroups of the pairs of S
    as_pairs: Floats  # its pairs, with the leaves of S as outgroups
    above: Floats  # all that its ancestors add, with S below it
    through: Floats  # for an arc: what its tail and that one's ancestors add, with S below it


class BestJoin(NamedTuple):
    score: float  # the cost with its noise
    cost: float
    clade: int
    target: int
    beside: bool


def new_prices(leaves: int) -> Prices:
    tables = np.zeros((2, leaves * leaves), dtype=np.float32)
    return Prices._make([*tables, *np.zeros((4, 2 * leaves + 1))])


@kernel
def _duet(costs: Costs, forest: FitWorkspace, vertex: int) -> float:
    """The cost of the duet that the vertex stands for, which a further leaf would end."""
    if forest.parents[vertex] or forest.size[vertex] != 2:
        return 0.0
    return float(costs.duet[forest.below[vertex, 0], forest.below[vertex, 1]])


@kernel
def price(
    costs: Costs,
    arcs: Ints,
    forest: FitWorkspace,
    used: int,
    clade: int,
    piece: int,
    prices: Prices,
) -> None:
    with_member, with_pair, as_outgroups, as_pairs, above, through = prices
    below, size, first_out, next_out = forest.below, forest.size, forest.first_out, forest.next_out
    n = below.shape[1]
    with_member[:] = 0
    with_pair[:] = 0
    for leaf in below[clade, : size[clade]]:
        ingroup, outgroup = costs.by_ingroup[leaf], costs.by_outgroup[leaf]
        for at in range(n * n):
            with_member[at] += ingroup[at]
        for at in range(n * n):
            with_pair[at] += outgroup[at]

    for vertex in forest.order[:used]:
        if forest.piece[vertex] != piece:
            continue
        as_outgroups[vertex] = as_pairs[vertex] = above[vertex] = 0
        for at in range(size[clade] if vertex < n else 0):
            as_outgroups[vertex] += with_member[below[clade, at] * n + vertex] / 2
        arc = first_out[vertex]
        while arc >= 0:
            child, other_arc = arcs[arc, 1], first_out[vertex]
            cost, pairs = -_duet(costs, forest, vertex), 0.0
            while other_arc >= 0:
                if other_arc != arc:
                    other = arcs[other_arc, 1]
                    cost += as_outgroups[other] + as_pairs[other]
                    for i in range(size[child]):
                        row = np.uint64(below[child, i] * n)
                        for j in range(size[other]):
                            cost += with_member[row + below[other, j]]
                            pairs += with_pair[row + below[other, j]]
                other_arc = next_out[other_arc]
            through[arc] = cost
            as_outgroups[vertex] += as_outgroups[child]
            as_pairs[vertex] += as_pairs[child] + pairs / 2
            arc = next_out[arc]

    for vertex in forest.order[:used][::-1]:
        arc = first_out[vertex] if forest.piece[vertex] == piece else -1
        while arc >= 0:
            through[arc] += above[vertex]
            above[arcs[arc, 1]] += through[arc]
            arc = next_out[arc]


@kernel
def cost_of_join(
    costs: Costs,
    arcs: Ints,
    forest: FitWorkspace,
    prices: Prices,
    place: tuple[int, int, bool],
    moved: Ints,
) -> float:
    """What `join` would add to the objective, once the clade has been priced."""
    clade, target, beside = place
    cost = prices.as_outgroups[target] - _duet(costs, forest, clade)
    if not beside:
        arc = forest.first_out[target]
        while arc >= 0:
            cost, arc = cost + prices.as_pairs[arcs[arc, 1]], forest.next_out[arc]
        return float(cost + prices.above[target])
    cost += prices.as_pairs[target] - _duet(costs, forest, target)
    arc, is_root = forest.first_in[target], True
    while arc >= 0:
        if moved[arc]:
            cost, is_root = cost + prices.through[arc], False
        arc = forest.next_in[arc]
    if is_root and forest.size[clade] + forest.size[target] == 2:
        cost += costs.duet[clade, target]
    return float(cost)


@kernel
def choose(
    costs: Costs,
    arcs: Ints,
    forest: FitWorkspace,
    prices: Prices,
    setting: tuple[int, int, int, int, float],
    moved: Ints,
    random: np.random.Generator,
) -> BestJoin:
    """Draw a place for the priced clade that gives a network of A(X), by the heat-bath rule."""
    used, clade, piece, most_roots, temperature = setting
    parents, children = forest.parents, forest.children
    roots = wide = 0  # once the clade has a parent; a wide root has too many children
    for vertex in forest.order[:used]:
        if vertex != clade and children[vertex] and not parents[vertex]:
            roots, wide = roots + 1, wide + (children[vertex] > 2)
    best, best_is_root = BestJoin(np.inf, 0.0, clade, -1, False), False
    for target in forest.order[:used]:
        if forest.piece[target] != piece or wide > (children[target] > 2 and not parents[target]):
            continue
        for way in range(3):  # beside it under a new root, beside it on some arcs, or below it
            if way == 0:
                allowed = roots + (parents[target] > 0 or not children[target]) <= most_roots
            else:
                allowed = parents[target] > 0 and roots <= most_roots
            if not allowed or (way == 2 and not children[target]):
                continue
            arc = cheapest = forest.first_in[target]
            while arc >= 0 and way < 2:
                draw = temperature * (random.random() - 0.5) * 4 if parents[target] > 1 else 0.0
                moved[arc] = way == 1 and prices.through[arc] < draw
                cheapest = arc if prices.through[arc] < prices.through[cheapest] else cheapest
                arc = forest.next_in[arc]
            if way == 1:
                moved[cheapest] = 1
            cost = cost_of_join(costs, arcs, forest, prices, (clade, target, way < 2), moved)
            if cost - 12 * temperature < best.score:
                score = cost + temperature * np.log(-np.log(random.random()))
                if score < best.score:
                    best, best_is_root = BestJoin(score, cost, clade, target, way < 2), way == 0
    for arc in range(len(arcs) if best_is_root else 0):
        moved[arc] = 0
    return best


@kernel
def grow(
    costs: Costs,
    arcs: Ints,
    forest: FitWorkspace,
    prices: Prices,
    leaves: Ints,
    most_roots: int,
    random: np.random.Generator,
) -> tuple[int, float]:
    """Add the leaves one by one, each at its best place. Returns the arcs' number and the cost."""
    moved = np.zeros(len(arcs), np.int64)
    count, total = 0, 0.0
    for leaf in leaves[1:]:
        used = survey(arcs[:count], forest)
        piece = forest.piece[leaves[0]]
        price(costs, arcs[:count], forest, used, leaf, piece, prices)
        setting = (used, leaf, piece, most_roots, 0.01)
        best = choose(costs, arcs[:count], forest, prices, setting, moved, random)
        count = join(arcs, count, forest, leaf, best.target, best.beside, moved)
        total += best.cost
    return count, total


@kernel
def anneal(
    costs: Costs,
    state: tuple[Ints, int, float],
    record: tuple[Ints, int, float],
    forest: FitWorkspace,
    prices: Prices,
    temperatures: Floats,
    most_roots: int,
    random: np.random.Generator,
) -> tuple[int, float, int, float]:
    """One move at each temperature. `record` keeps the best arcs seen, their number and cost."""
    (arcs, count, total), (best_arcs, best_count, best_total) = state, record
    moved, moved_otherwise = np.zeros(len(arcs), np.int64), np.zeros(len(arcs), np.int64)
    for temperature in temperatures:
        chosen = int(random.random() * count)
        clade = arcs[chosen, 1]
        count, target, beside = cut(arcs, count, chosen, moved)
        now = arcs[:count]
        used = survey(now, forest)
        piece = forest.piece[target]
        price(costs, now, forest, used, clade, piece, prices)
        total -= cost_of_join(costs, now, forest, prices, (clade, target, beside), moved)
        setting = (used, clade, piece, most_roots, temperature)
        best, marks = choose(costs, now, forest, prices, setting, moved, random), moved

        other = forest.order[int(random.random() * used)]
        if most_roots > 1 and random.random() < _OTHER_CLADE:
            piece = forest.piece[clade] if forest.piece[other] == piece else piece
            price(costs, now, forest, used, other, piece, prices)
            setting = (used, other, piece, most_roots, temperature)
            rival = choose(costs, now, forest, prices, setting, moved_otherwise, random)
            if rival.score < best.score:
                best, marks = rival, moved_otherwise

        count = join(arcs, count, forest, best.clade, best.target, best.beside, marks)
        total += best.cost
        if total < best_total - 1e-4:
            best_count, best_total = count, total
            for arc in range(count):
                best_arcs[arc, 0], best_arcs[arc, 1] = arcs[arc, 0], arcs[arc, 1]
    return count, total, best_count, best_total
