"""Single passes over the sorted codes of a system."""

import numpy as np

from ..arrays import Ints
from ..system import BITS, NO_LEAF
from .compiler import kernel


@kernel
def _find(leader: Ints, leaf: int) -> int:
    while leader[leaf] != leaf:
        leader[leaf] = leader[leader[leaf]]
        leaf = leader[leaf]
    return leaf


@kernel
def connect(leaves: int, codes: Ints, outgroups: bool) -> Ints:
    """The least leaf of each leaf's piece, where an item joins x to y, and to z if asked."""
    leader = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        leader[leaf] = leaf
    for code in codes:
        x = code >> 2 * BITS
        for other in (code >> BITS & NO_LEAF, code & NO_LEAF if outgroups else x):
            if leader[other] != leader[x]:
                one, two = _find(leader, x), _find(leader, other)
                leader[max(one, two)] = min(one, two)
    for leaf in range(leaves):
        leader[leaf] = leader[leader[leaf]]
    return leader


@kernel
def scramble(value: int) -> int:
    """A fixed random-looking 64-bit number for each value."""
    for _ in range(2):
        value = (value + 1) * 0x2545F4914F6CDD1D
        value ^= value >> 29
    return value


@kernel
def first_unclosed(triplets: Ints) -> int:
    """The position of a triplet that breaks a rule on four leaves with some other, or −1.

    In an arboreal network ab|c makes a and b interchangeable beside c: they have the same
    outgroups with c, the same partners against c, and are outgroups to the same partners of c.
    Those sets are compared by their hashes; the caller looks at the triplets themselves.
    """
    outgroups, partners = {-1: 0}, {-1: 0}
    for code in triplets:
        x, y, z = code >> 2 * BITS, code >> BITS & NO_LEAF, code & NO_LEAF
        outgroups[x << BITS | y] = outgroups.get(x << BITS | y, 0) + scramble(z)
        partners[x << BITS | z] = partners.get(x << BITS | z, 0) + scramble(y)
        partners[y << BITS | z] = partners.get(y << BITS | z, 0) + scramble(x)
    for position, code in enumerate(triplets):
        x, y, z = code >> 2 * BITS, code >> BITS & NO_LEAF, code & NO_LEAF
        xz, yz = min(x, z) << BITS | max(x, z), min(y, z) << BITS | max(y, z)
        if (
            outgroups.get(xz, 0) != outgroups.get(yz, 0)
            or partners[x << BITS | z] + scramble(x) != partners[y << BITS | z] + scramble(y)
            or partners.get(z << BITS | x, 0) != partners.get(z << BITS | y, 0)
        ):
            return position
    return -1
