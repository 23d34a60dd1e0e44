"""Passes over all sets of three taxa of a table. Unrelated pairs and the diagonal are infinite.

The table has xy|z if z is related to both x and y, and farther from each than they are from one
another, by more than `tie`. A related pair to which no third taxon is related is a duet.
"""

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel

_ROUNDING = 1e-12  # relative; so that an error of rounding does not break a tie


@kernel
def _tied_up_to(distance: float, tie: float) -> float:
    """Give the bound that another distance must pass to count as greater than this one."""
    return (distance + tie) * (1 + _ROUNDING)


@kernel
def count_items(table: Floats, tie: float) -> tuple[int, int]:
    """Count the triplets and the duets."""
    triplets = duets = 0
    for x in range(len(table)):
        for y in range(x + 1, len(table)):
            if table[x, y] < np.inf:
                from_x, from_y = table[x], table[y]
                bound = _tied_up_to(table[x, y], tie)
                related_taxa = 0
                # Unlike `and`, `&` needs no jump, so this loop can be vectorised.
                for z in range(len(table)):
                    related = (from_x[z] < np.inf) & (from_y[z] < np.inf)
                    triplets += related & (from_x[z] > bound) & (from_y[z] > bound)
                    related_taxa += related
                duets += related_taxa == 0
    return triplets, duets


@kernel
def list_items(table: Floats, tie: float, codes: Ints) -> None:
    """Write the codes of all triplets and duets, in sorted order."""
    count = 0
    for x in range(len(table)):
        for y in range(x + 1, len(table)):
            if table[x, y] < np.inf:
                pair = x << 2 * BITS | y << BITS
                bound = _tied_up_to(table[x, y], tie)
                is_duet = True
                for z in range(len(table)):
                    if max(table[x, z], table[y, z]) < np.inf:
                        is_duet = False
                        if min(table[x, z], table[y, z]) > bound:
                            codes[count] = pair | z
                            count += 1
                if is_duet:
                    codes[count] = pair | NO_LEAF
                    count += 1


@kernel
def cluster_of(table: Floats, tie: float, x: int, y: int, members: Mask) -> None:
    """Mark the taxa below the vertex where x and y meet: those related to both, bar outgroups."""
    bound = _tied_up_to(table[x, y], tie)
    for z in range(len(table)):
        related = max(table[x, z], table[y, z]) < np.inf
        is_far = min(table[x, z], table[y, z]) > bound
        members[z] = related and not is_far
    members[x] = members[y] = True


@kernel
def first_disagreement(table: Floats, tie: float, x: int, meeting: Ints, members: Mask) -> int:
    """Find the first y after x for which the table and a network disagree, or −1.

    In the network, x and y meet at the vertex `meeting[y]`, whose cluster is that row of `members`.
    The table agrees if `cluster_of` gives the same taxa.
    """
    for y in range(x + 1, len(table)):
        if meeting[y] >= 0:
            from_x, from_y = table[x], table[y]
            below = members[meeting[y]]
            bound = _tied_up_to(table[x, y], tie)
            differences = 0
            for z in range(len(table)):
                related = (from_x[z] < np.inf) & (from_y[z] < np.inf)
                is_near = (from_x[z] <= bound) | (from_y[z] <= bound)
                differences += (related & is_near) != below[z]
            if differences != 2:  # x and y themselves always differ, as the diagonal is infinite
                return y
    return -1


@kernel
def _has_triplet(from_x: float, from_y: float, bound: float) -> bool:
    return (from_x > bound) & (from_y > bound) & (from_x < np.inf) & (from_y < np.inf)


@kernel
def compare_items(
    table: Floats, tie: float, other: Floats, blame: Ints, examples: Ints
) -> tuple[int, int]:
    """Count the triplets and duets that only the table has, and those that only another has.

    `blame` counts how many of them name each taxon. The two rows of `examples` get the first codes.
    """
    counts = np.zeros(2, np.int64)
    for x in range(len(table)):
        for y in range(x + 1, len(table)):
            from_x, from_y, other_x, other_y = table[x], table[y], other[x], other[y]
            bound = _tied_up_to(table[x, y], tie)
            other_bound = other[x, y]
            only_here = only_there = relatives = other_relatives = 0
            for z in range(len(table)):
                here = _has_triplet(from_x[z], from_y[z], bound)
                there = _has_triplet(other_x[z], other_y[z], other_bound)
                only_here += here & ~there
                only_there += there & ~here
                blame[z] += here ^ there
                relatives += (from_x[z] < np.inf) & (from_y[z] < np.inf)
                other_relatives += (other_x[z] < np.inf) & (other_y[z] < np.inf)
            is_duet = bound < np.inf and not relatives
            is_other_duet = other_bound < np.inf and not other_relatives
            only_here += is_duet and not is_other_duet
            only_there += is_other_duet and not is_duet

            pair = x << 2 * BITS | y << BITS
            for side, found in enumerate((only_here, only_there)):
                position = counts[side]
                stop = min(position + found, examples.shape[1])
                z = 0
                while position < stop:
                    if z == len(table):
                        examples[side, position] = pair | NO_LEAF
                        break
                    here = _has_triplet(from_x[z], from_y[z], bound)
                    there = _has_triplet(other_x[z], other_y[z], other_bound)
                    if here != there and there == side:
                        examples[side, position] = pair | z
                        position += 1
                    z += 1
                counts[side] += found
                blame[x] += found
                blame[y] += found
    return counts[0], counts[1]
