"""Fitting the five lengths around each inner edge, and swapping neighbours where that fits better.

The four subtrees around the edge are numbered 0 to 3. Each has an outer edge of the same number,
and the inner edge is number 4. Subtrees 0 and 1 meet at one end of it, and 2 and 3 at the other.
"""

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel
from .marked_tree import NONE, MarkedTree, link, other_ports, passes, visible
from .parabolas import NOTHING, SideSums, face, plus, value

_INNER = 4
_EDGES = 5
_LEAST_GAIN = 0.01  # in log-likelihood
_RIDGE = 1e-13  # relative; it keeps a length as it is where no distance bears on it


@kernel
def interchange(tree: MarkedTree, sums: SideSums, ports: Ints) -> float:
    """Improve the inner edges that lead to these ports, and return the gain in log-likelihood.

    The ports are those of `depth_first`. Subtree 0 is then the large one, towards the start, and
    it is the only one whose leaves need not be listed.
    """
    across, length, child_port = tree.across, tree.length, tree.child_port
    way_back = np.full(len(child_port), NONE)
    for port in ports:
        way_back[port // 3] = port
    between = np.zeros((4, 4, 3))
    lengths = np.zeros((4, _EDGES))  # as they are, and as fitted with each partner of subtree 0
    equations = np.zeros((_EDGES, _EDGES + 1))
    gain = 0.0
    for lower in ports:
        upper = across[lower]
        if min(lower, upper) // 3 < tree.leaves:
            continue
        back, aside = other_ports(upper)
        if aside == way_back[upper // 3]:
            back, aside = aside, back
        left, right = other_ports(lower)
        outer = (back, aside, left, right)
        for edge in range(4):
            face(tree, sums, across[outer[edge]])
            lengths[0, edge] = length[outer[edge]]
        lengths[0, _INNER] = length[lower]
        sums.facing[lower // 3] = sums.facing[upper // 3] = NONE
        _sum_pairs(tree, sums, outer, upper, between)

        present = _cost(between, 1, lengths[0])
        best_cost = present
        best_partner = 0
        is_plain = child_port[lower // 3] == NONE and child_port[upper // 3] == NONE
        for partner in range(1, 4 if is_plain else 2):
            _fit(between, partner, lengths[0], lengths[partner], equations)
            cost = _cost(between, partner, lengths[partner])
            if cost < best_cost - _LEAST_GAIN * (partner > 1):
                best_cost = cost
                best_partner = partner
        gain += present - best_cost

        for edge in range(4):
            link(tree, outer[edge], across[outer[edge]], lengths[best_partner, edge])
        link(tree, lower, upper, lengths[best_partner, _INNER])
        if best_partner > 1:
            swapped = outer[best_partner]
            subtree, subtree_length = across[aside], length[aside]
            link(tree, aside, across[swapped], length[swapped])
            link(tree, swapped, subtree, subtree_length)
    return gain


@kernel
def _sum_pairs(
    tree: MarkedTree, sums: SideSums, outer: tuple[int, int, int, int], upper: int, between: Floats
) -> None:
    """Give each two subtrees the parabola of their pairs, which is empty if their path turns."""
    lower = tree.across[upper]
    for second in range(1, 4):
        leaves, depths = visible(tree, tree.across[outer[second]])
        second_mark = tree.child_port[outer[second] // 3]
        for first in range(second):
            if first // 2 == second // 2:
                is_open = passes(second_mark, outer[first], outer[second])
            else:
                is_open = passes(tree.child_port[upper // 3], outer[first], upper)
                is_open &= passes(second_mark, lower, outer[second])
            row = sums.rows[tree.across[outer[first]] // 3]
            total = NOTHING
            for position in range(len(leaves) if is_open else 0):
                leaf = leaves[position]
                total = plus(total, (0.0, row[1, leaf], row[2, leaf]), depths[position])
            # The constant is the same for all shapes and lengths, so it is left out.
            _, between[first, second, 1], between[first, second, 2] = total


@kernel
def _crosses(first: int, second: int, partner: int) -> bool:
    """Tell whether two subtrees are parted by the inner edge, if subtree 0 has this partner."""
    return (first in (0, partner)) != (second in (0, partner))


@kernel
def _cost(between: Floats, partner: int, lengths: Floats) -> float:
    cost = 0.0
    for second in range(1, 4):
        for first in range(second):
            path = lengths[first] + lengths[second]
            path += lengths[_INNER] * _crosses(first, second, partner)
            cost += value((0.0, between[first, second, 1], between[first, second, 2]), path)
    return cost


@kernel
def _fit(between: Floats, partner: int, old: Floats, new: Floats, equations: Floats) -> None:
    """Solve for the five lengths. A length that comes out negative is held at 0."""
    held = 0  # a bit for each edge
    for _ in range(_EDGES + 1):
        _write_equations(between, partner, old, equations)
        for edge in range(_EDGES):
            if held >> edge & 1:
                equations[edge] = 0
                equations[edge, edge] = 1
        # Gauss–Jordan elimination. The matrix is positive definite, so it needs no pivoting.
        for edge in range(_EDGES):
            for other in range(_EDGES):
                if other != edge:
                    factor = equations[other, edge] / equations[edge, edge]
                    for column in range(edge, _EDGES + 1):
                        equations[other, column] -= factor * equations[edge, column]
        shortest = 0
        for edge in range(_EDGES):
            new[edge] = equations[edge, _EDGES] / equations[edge, edge]
            if new[edge] < new[shortest]:
                shortest = edge
        if new[shortest] >= 0:
            return
        held |= 1 << shortest


@kernel
def _write_equations(between: Floats, partner: int, old: Floats, equations: Floats) -> None:
    """Write the normal equations of least squares, with their right sides in the last column."""
    equations[:] = 0
    ridge = 0.0
    for second in range(1, 4):
        for first in range(second):
            path = (first, second, _INNER)
            edges = 3 if _crosses(first, second, partner) else 2
            ridge += _RIDGE * between[first, second, 2]
            for row in range(edges):
                equations[path[row], _EDGES] += between[first, second, 1]
                for column in range(edges):
                    equations[path[row], path[column]] += between[first, second, 2]
    for edge in range(_EDGES):
        equations[edge, edge] += ridge
        equations[edge, _EDGES] += ridge * old[edge]
