"""Single passes over the sorted codes of a system."""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel

_LEAF = np.uint64(NO_LEAF)  # unsigned indices spare Numba's check for negative ones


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
        y, z = code >> BITS & NO_LEAF, code & NO_LEAF if outgroups else x
        if (leader[y] != leader[x]) | (leader[z] != leader[x]):
            for other in y, z:
                one, two = _find(leader, x), _find(leader, other)
                leader[max(one, two)] = min(one, two)
            leader[x] = leader[y] = leader[z] = _find(leader, x)
    for leaf in range(leaves):
        leader[leaf] = leader[leader[leaf]]
    return leader


@kernel
def spanning(leaves: int, codes: Ints, outgroups: bool) -> Mask:
    """Which items join anything that the earlier ones have not, as `connect` joins."""
    leader, needed = np.arange(leaves), np.zeros(len(codes), np.bool_)
    for position, code in enumerate(codes):
        x = code >> 2 * BITS
        for other in code >> BITS & NO_LEAF, code & NO_LEAF if outgroups else x:
            one, two = _find(leader, x), _find(leader, other)
            leader[one], needed[position] = two, needed[position] or one != two
    return needed


@kernel
def within_pieces(triplets: Ints, piece: Ints) -> int:
    """Move to the front those whose outgroup is in the piece of their pair, and count them."""
    kept, codes = np.uint64(0), triplets.view(np.uint64)
    for code in codes:
        codes[kept] = code
        kept += np.uint64(piece[code >> np.uint64(2 * BITS)] == piece[code & _LEAF])
    return int(kept)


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


@kernel
def pair_starts(triplets: Ints, starts: Ints) -> int:
    """Note where the triplets of each pair xy begin, and return the number of pairs."""
    pairs, last = 0, -1
    for position, code in enumerate(triplets):
        if code >> BITS != last:
            starts[pairs], last = position, code >> BITS
            pairs += 1
    return pairs


@kernel
def crossing_leaves(triplets: Ints, component: Ints, filed: Ints) -> int:
    """File each leaf of a triplet that spans two components under that pair of components.

    Most repeats are left out, but not all. `filed` has room for three a triplet, little of
    which is ever touched. Returns how many were filed.
    """
    count, last_root = 0, np.zeros(len(component), np.int64)
    for code in triplets.view(np.uint64):
        x, y, z = code >> np.uint64(2 * BITS), code >> np.uint64(BITS) & _LEAF, code & _LEAF
        one, other = component[x], component[z]
        if one != other:
            root = min(one, other) << 2 * BITS | max(one, other) << BITS
            for leaf in x, y, z:
                if last_root[leaf] != root:
                    last_root[leaf], filed[count] = root, root | np.int64(leaf)
                    count += 1
    return count
