"""The cost of a pair of leaves as a parabola in the length of its path, and sums of such costs.

A parabola (constant, slope, curvature) stands for constant − slope·t + curvature·t²/2. A sum of
parabolas is a parabola, and so is one that is moved along t. One parabola can therefore hold the
cost of all pairs between two subtrees, as a function of the distance between the subtrees.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel
from .marked_tree import NONE, MarkedTree, other_ports, passes

Parabola = tuple[float, float, float]

NOTHING = (0.0, 0.0, 0.0)


class SideSums(NamedTuple):
    """For each vertex and each leaf, the cost of pairing that leaf with one side of the vertex.

    Only the visible leaves of the side count, and t is the leaf's distance from the vertex. The
    row of a leaf has the parabolas of its own pairs. An inner vertex holds one of its three sides
    at a time, like the partial likelihoods of a phylogenetic program. All rows face the place
    where the tree is being changed, so that no change makes a row wrong.
    """

    rows: Floats  # by vertex, by part of the parabola, and by leaf
    facing: Ints  # for an inner vertex: the port whose side its row holds, or NONE


def empty_sums(leaves: int) -> SideSums:
    vertices = 2 * leaves - 2
    return SideSums(np.zeros((vertices, 3, leaves), np.float32), np.full(vertices, NONE))


@kernel
def value(parabola: Parabola, t: float) -> float:
    constant, slope, curvature = parabola
    return constant - slope * t + curvature * t * t / 2


@kernel
def plus(total: Parabola, parabola: Parabola, length: float) -> Parabola:
    """Add a parabola to the total, after making all its paths longer by a length."""
    _, slope, curvature = parabola
    return (
        total[0] + value(parabola, length),
        total[1] + slope - curvature * length,
        total[2] + curvature,
    )


@kernel
def face(tree: MarkedTree, sums: SideSums, start: int) -> None:
    """Bring the rows of a port's side up to date, so that they all face that port."""
    leaves, across, length, child_port = tree
    rows, facing = sums
    if start // 3 < leaves or facing[start // 3] == start:
        return
    stale = np.empty(len(facing), np.int64)
    stale[0] = start
    count = 1
    position = 0
    while position < count:
        for onward in other_ports(stale[position]):
            port = across[onward]
            if port // 3 >= leaves and facing[port // 3] != port:
                stale[count] = port
                count += 1
        position += 1
    for port in stale[:count][::-1]:
        row = rows[port // 3]
        row[:] = 0
        for onward in other_ports(port):
            if passes(child_port[port // 3], port, onward):
                _add_row(row, rows[across[onward] // 3], np.float32(length[onward]))
        facing[port // 3] = port


@kernel
def _add_row(total: Floats, row: Floats, length: np.float32) -> None:
    """Do `plus` for every leaf. One loop for each part lets the compiler use vectors."""
    constants, slopes, curvatures = row[0], row[1], row[2]
    half_square = length * length / np.float32(2)
    part = total[0]
    for leaf in range(len(part)):
        part[leaf] += constants[leaf] - slopes[leaf] * length + curvatures[leaf] * half_square
    part = total[1]
    for leaf in range(len(part)):
        part[leaf] += slopes[leaf] - curvatures[leaf] * length
    part = total[2]
    for leaf in range(len(part)):
        part[leaf] += curvatures[leaf]
