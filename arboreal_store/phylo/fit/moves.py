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
_GROWING_TEMPERATURE = 0.01  # just enough noise to break ties
_ARC_NOISE = 4  # the width of the noise on the choice of each arc, in temperatures
_HOPELESS = 12  # so many temperatures behind the best, a place wins too rarely to draw for it
_LEAST_GAIN = 1e-4  # a smaller one may be a rounding error

# The ways to join a clade to a target.
_UNDER_NEW_ROOT = 0  # beside the target, under a parent that is a root
_ON_ARCS = 1  # beside the target, on some of the arcs into it
_BELOW = 2  # as a further child of the target


class Prices(NamedTuple):
    """What joining the current clade S would add to the objective. `price` fills it in.

    The two tables are flat, and have a cell for each pair of leaves r and r'.
    """

    with_member: Floats  # the triplets sr|r', summed over the leaves s of S
    with_pair: Floats  # the triplets rr'|s, summed likewise
    as_outgroups: Floats  # for a vertex: its leaves as outgroups of the pairs of S
    as_pairs: Floats  # for a vertex: its pairs, with the leaves of S as outgroups
    above: Floats  # for a vertex: all that its ancestors add, with S below it
    through: Floats  # for an arc: what its tail and that one's ancestors add, with S below it


class BestJoin(NamedTuple):
    score: float  # the cost with its noise
    cost: float
    clade: int
    target: int  # −1 if no place is allowed
    beside: bool


def new_prices(leaves: int) -> Prices:
    tables = np.zeros((2, leaves * leaves), dtype=np.float32)
    columns = np.zeros((4, 2 * leaves + 1))
    return Prices._make([*tables, *columns])


@kernel
def _duet(costs: Costs, workspace: FitWorkspace, vertex: int) -> float:
    """Return the cost of the duet that a vertex stands for, which a further leaf would end."""
    if workspace.parents[vertex] or workspace.size[vertex] != 2:
        return 0.0
    return float(costs.duet[workspace.below[vertex, 0], workspace.below[vertex, 1]])


@kernel
def price(
    costs: Costs,
    arcs: Ints,
    workspace: FitWorkspace,
    used: int,
    clade: int,
    piece: int,
    prices: Prices,
) -> None:
    """Fill in the prices of joining the clade anywhere in the piece."""
    with_member, with_pair, as_outgroups, as_pairs, above, through = prices
    below = workspace.below
    size = workspace.size
    first_out = workspace.first_out
    next_out = workspace.next_out
    leaves = below.shape[1]
    with_member[:] = 0
    with_pair[:] = 0
    for leaf in below[clade, : size[clade]]:
        ingroup = costs.by_ingroup[leaf]
        outgroup = costs.by_outgroup[leaf]
        for cell in range(leaves * leaves):
            with_member[cell] += ingroup[cell]
        for cell in range(leaves * leaves):
            with_pair[cell] += outgroup[cell]

    # From the leaves up: what each vertex itself adds if the clade comes below one of its arcs.
    for vertex in workspace.order[:used]:
        if workspace.piece[vertex] != piece:
            continue
        as_outgroups[vertex] = as_pairs[vertex] = above[vertex] = 0
        if vertex < leaves:
            for member in range(size[clade]):
                # Each pair of the clade is met from both ends, and so is halved.
                as_outgroups[vertex] += with_member[below[clade, member] * leaves + vertex] / 2
        arc = first_out[vertex]
        while arc >= 0:
            child = arcs[arc, 1]
            cost = -_duet(costs, workspace, vertex)
            pairs = 0.0
            other_arc = first_out[vertex]
            while other_arc >= 0:
                if other_arc != arc:
                    sibling = arcs[other_arc, 1]
                    cost += as_outgroups[sibling] + as_pairs[sibling]
                    for i in range(size[child]):
                        # An unsigned index spares Numba its check for a negative one.
                        row = np.uint64(below[child, i] * leaves)
                        for j in range(size[sibling]):
                            cost += with_member[row + below[sibling, j]]
                            pairs += with_pair[row + below[sibling, j]]
                other_arc = next_out[other_arc]
            through[arc] = cost
            as_outgroups[vertex] += as_outgroups[child]
            as_pairs[vertex] += as_pairs[child] + pairs / 2  # each is met from both children
            arc = next_out[arc]

    # From the roots down: add what the ancestors add.
    for vertex in workspace.order[:used][::-1]:
        if workspace.piece[vertex] != piece:
            continue
        arc = first_out[vertex]
        while arc >= 0:
            through[arc] += above[vertex]
            above[arcs[arc, 1]] += through[arc]
            arc = next_out[arc]


@kernel
def cost_of_join(
    costs: Costs,
    arcs: Ints,
    workspace: FitWorkspace,
    prices: Prices,
    place: tuple[int, int, bool],
    moved: Ints,
) -> float:
    """Return what `join` would add to the objective, once the clade has been priced."""
    clade, target, beside = place
    cost = prices.as_outgroups[target] - _duet(costs, workspace, clade)
    if not beside:
        arc = workspace.first_out[target]
        while arc >= 0:
            cost += prices.as_pairs[arcs[arc, 1]]
            arc = workspace.next_out[arc]
        return float(cost + prices.above[target])
    cost += prices.as_pairs[target] - _duet(costs, workspace, target)
    makes_root = True
    arc = workspace.first_in[target]
    while arc >= 0:
        if moved[arc]:
            cost += prices.through[arc]
            makes_root = False
        arc = workspace.next_in[arc]
    if makes_root and workspace.size[clade] + workspace.size[target] == 2:
        cost += costs.duet[clade, target]
    return float(cost)


@kernel
def choose(
    costs: Costs,
    arcs: Ints,
    workspace: FitWorkspace,
    prices: Prices,
    setting: tuple[int, int, int, int, float],
    moved: Ints,
    random: np.random.Generator,
) -> BestJoin:
    """Draw a place for the priced clade that gives a network of A(X), by the heat-bath rule.

    The arcs that the join is to take over are left marked in `moved`.
    """
    used, clade, piece, most_roots, temperature = setting
    parents = workspace.parents
    children = workspace.children
    through = prices.through
    roots = wide_roots = 0  # once the clade has a parent; a wide root has too many children
    for vertex in workspace.order[:used]:
        if vertex != clade and children[vertex] and not parents[vertex]:
            roots += 1
            if children[vertex] > 2:
                wide_roots += 1
    best = BestJoin(np.inf, 0.0, clade, -1, False)
    best_makes_root = False
    for target in workspace.order[:used]:
        # A join can mend one wide root, by giving it a parent, and none may be left.
        is_wide_root = children[target] > 2 and not parents[target]
        if workspace.piece[target] != piece or wide_roots > is_wide_root:
            continue
        for way in range(_BELOW + 1):
            if way == _UNDER_NEW_ROOT:
                adds_root = parents[target] > 0 or not children[target]
                allowed = roots + adds_root <= most_roots
            else:
                allowed = parents[target] > 0 and roots <= most_roots
            if not allowed or (way == _BELOW and not children[target]):
                continue
            beside = way != _BELOW
            arc = cheapest = workspace.first_in[target]
            while beside and arc >= 0:
                threshold = 0.0
                if parents[target] > 1:
                    threshold = temperature * (random.random() - 0.5) * _ARC_NOISE
                moved[arc] = way == _ON_ARCS and through[arc] < threshold
                if through[arc] < through[cheapest]:
                    cheapest = arc
                arc = workspace.next_in[arc]
            if way == _ON_ARCS:
                moved[cheapest] = 1  # at least one, or else the new parent would be a root
            cost = cost_of_join(costs, arcs, workspace, prices, (clade, target, beside), moved)
            if cost - _HOPELESS * temperature < best.score:
                # With Gumbel noise, the least score is a draw in proportion to exp(−cost / T).
                score = cost + temperature * np.log(-np.log(random.random()))
                if score < best.score:
                    best = BestJoin(score, cost, clade, target, beside)
                    best_makes_root = way == _UNDER_NEW_ROOT
    if best_makes_root:
        for arc in range(len(arcs)):
            moved[arc] = 0
    return best


@kernel
def grow(
    costs: Costs,
    arcs: Ints,
    workspace: FitWorkspace,
    prices: Prices,
    leaves: Ints,
    most_roots: int,
    random: np.random.Generator,
) -> tuple[int, float]:
    """Add the leaves one by one, each at its best place. Return the arc count and the cost."""
    moved = np.zeros(len(arcs), np.int64)
    count = 0
    total = 0.0
    for leaf in leaves[1:]:
        used = survey(arcs[:count], workspace)
        piece = workspace.piece[leaves[0]]
        price(costs, arcs[:count], workspace, used, leaf, piece, prices)
        setting = (used, leaf, piece, most_roots, _GROWING_TEMPERATURE)
        best = choose(costs, arcs[:count], workspace, prices, setting, moved, random)
        count = join(arcs, count, workspace, leaf, best.target, best.beside, moved)
        total += best.cost
    return count, total


@kernel
def anneal(
    costs: Costs,
    state: tuple[Ints, int, float],
    record: tuple[Ints, int, float],
    workspace: FitWorkspace,
    prices: Prices,
    temperatures: Floats,
    most_roots: int,
    random: np.random.Generator,
) -> tuple[int, float, int, float]:
    """Make one move at each temperature.

    `state` has the current arcs, their number and their cost, and `record` the same for the best
    network seen. The arcs change in place, and the new numbers and costs are returned.
    """
    arcs, count, total = state
    best_arcs, best_count, best_total = record
    moved = np.zeros(len(arcs), np.int64)
    moved_by_other = np.zeros(len(arcs), np.int64)
    for temperature in temperatures:
        chosen = int(random.random() * count)
        clade = arcs[chosen, 1]
        count, target, beside = cut(arcs, count, chosen, moved)
        remaining = arcs[:count]
        used = survey(remaining, workspace)
        piece = workspace.piece[target]
        price(costs, remaining, workspace, used, clade, piece, prices)
        total -= cost_of_join(costs, remaining, workspace, prices, (clade, target, beside), moved)
        setting = (used, clade, piece, most_roots, temperature)
        best = choose(costs, remaining, workspace, prices, setting, moved, random)
        best_moved = moved

        other = workspace.order[int(random.random() * used)]
        if most_roots > 1 and random.random() < _OTHER_CLADE:
            if workspace.piece[other] == piece:
                piece = workspace.piece[clade]
            price(costs, remaining, workspace, used, other, piece, prices)
            setting = (used, other, piece, most_roots, temperature)
            rival = choose(costs, remaining, workspace, prices, setting, moved_by_other, random)
            if rival.score < best.score:
                best = rival
                best_moved = moved_by_other

        count = join(arcs, count, workspace, best.clade, best.target, best.beside, best_moved)
        total += best.cost
        if total < best_total - _LEAST_GAIN:
            best_count = count
            best_total = total
            for arc in range(count):
                best_arcs[arc, 0], best_arcs[arc, 1] = arcs[arc, 0], arcs[arc, 1]
    return count, total, best_count, best_total
