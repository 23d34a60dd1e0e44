"""Passes over all sets of three taxa of a table. Unrelated pairs and the diagonal are infinite."""

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel


@kernel
def _beyond(distance: float, tie: float) -> float:
    """What another distance must pass to be greater. Rounding must not break a tie."""
    return (distance + tie) * (1 + 1e-12)


@kernel
def count_items(table: Floats, tie: float) -> tuple[int, int]:
    """The triplets, and the duets."""
    triplets = duets = 0
    for x in range(len(table)):
        for y in range(x + 1, len(table)):
            if table[x, y] < np.inf:
                one, other, bound, thirds = table[x], table[y], _beyond(table[x, y], tie), 0
                for z in range(len(table)):
                    related = (one[z] < np.inf) & (other[z] < np.inf)
                    triplets += related & (one[z] > bound) & (other[z] > bound)
                    thirds += related
                duets += thirds == 0
    return triplets, duets


@kernel
def list_items(table: Floats, tie: float, codes: Ints) -> None:
    """In sorted order."""
    at = 0
    for x in range(len(table)):
        for y in range(x + 1, len(table)):
            if table[x, y] < np.inf:
                pair, bound, alone = x << 2 * BITS | y << BITS, _beyond(table[x, y], tie), True
                for z in range(len(table)):
                    if max(table[x, z], table[y, z]) < np.inf:
                        alone = False
                        if min(table[x, z], table[y, z]) > bound:
                            codes[at], at = pair | z, at + 1
                if alone:
                    codes[at], at = pair | NO_LEAF, at + 1


@kernel
def cluster_of(table: Floats, tie: float, x: int, y: int, members: Mask) -> None:
    """The taxa below the vertex where x and y meet: those related to both, and no outgroups."""
    bound = _beyond(table[x, y], tie)
    for z in range(len(table)):
        members[z] = max(table[x, z], table[y, z]) < np.inf and not (
            min(table[x, z], table[y, z]) > bound
        )
    members[x] = members[y] = True


@kernel
def first_astray(table: Floats, tie: float, x: int, meeting: Ints, members: Mask) -> int:
    """The first later y for which `cluster_of` is not the row of `members` where they meet."""
    for y in range(x + 1, len(table)):
        if meeting[y] >= 0:
            one, other, below = table[x], table[y], members[meeting[y]]
            bound, differences = _beyond(table[x, y], tie), 0
            for z in range(len(table)):
                related = (one[z] < np.inf) & (other[z] < np.inf)
                differences += (related & ((one[z] <= bound) | (other[z] <= bound))) != below[z]
            if differences != 2:  # which are x and y themselves
                return y
    return -1
