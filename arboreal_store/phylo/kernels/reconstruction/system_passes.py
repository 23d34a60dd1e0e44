"""Single passes over the sorted codes of a system, in which an item is xy|z."""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel

_LEAF_MASK = np.uint64(NO_LEAF)  # unsigned indices spare Numba's check for negative ones
_MULTIPLIER = 0x2545F4914F6CDD1D  # that of the generator xorshift*


@kernel
def _find(leader: Ints, leaf: int) -> int:
    """Find the leaf that stands for this leaf's piece, and halve the path to it on the way."""
    while leader[leaf] != leaf:
        leader[leaf] = leader[leader[leaf]]
        leaf = leader[leaf]
    return leaf


@kernel
def connect(leaves: int, codes: Ints, outgroups: bool) -> Ints:
    """Give the least leaf of each leaf's piece. An item joins x to y, and with `outgroups` to z."""
    leader = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        leader[leaf] = leaf
    for code in codes:
        x = code >> 2 * BITS
        y = (code >> BITS) & NO_LEAF
        z = code & NO_LEAF if outgroups else x
        # Most items join nothing new, and one test without a search shows that.
        if (leader[y] != leader[x]) | (leader[z] != leader[x]):
            for other in y, z:
                x_leader = _find(leader, x)
                other_leader = _find(leader, other)
                leader[max(x_leader, other_leader)] = min(x_leader, other_leader)
            leader[x] = leader[y] = leader[z] = _find(leader, x)
    # No leader is greater than its leaf, so in rising order one step reaches the end of the path.
    for leaf in range(leaves):
        leader[leaf] = leader[leader[leaf]]
    return leader


@kernel
def spanning(leaves: int, codes: Ints, outgroups: bool) -> Mask:
    """Mark the items that join anything that the earlier ones have not, as `connect` joins."""
    leader = np.arange(leaves)
    needed = np.zeros(len(codes), np.bool_)
    for position, code in enumerate(codes):
        x = code >> 2 * BITS
        y = (code >> BITS) & NO_LEAF
        z = code & NO_LEAF if outgroups else x
        for other in y, z:
            x_leader = _find(leader, x)
            other_leader = _find(leader, other)
            leader[x_leader] = other_leader
            needed[position] = needed[position] or x_leader != other_leader
    return needed


@kernel
def within_pieces(triplets: Ints, piece: Ints) -> int:
    """Move to the front the triplets whose z is in the piece of their pair, and count them."""
    codes = triplets.view(np.uint64)
    kept = np.uint64(0)
    for code in codes:
        x = code >> np.uint64(2 * BITS)
        z = code & _LEAF_MASK
        # To spare a jump, every code is written, and the next overwrites one that is not kept.
        codes[kept] = code
        kept += np.uint64(piece[x] == piece[z])
    return int(kept)


@kernel
def scramble(value: int) -> int:
    """Give a fixed random-looking 64-bit number for each value."""
    for _ in range(2):
        value = (value + 1) * _MULTIPLIER
        value ^= value >> 29
    return value


@kernel
def first_unclosed(triplets: Ints) -> int:
    """Find the position of a triplet that breaks a rule on four leaves with some other, or −1.

    In an arboreal network xy|z makes x and y interchangeable beside z: they have the same
    outgroups with z, the same partners against z, and are outgroups to the same partners of z.
    Those sets are compared by their hashes; the caller looks at the triplets themselves.
    """
    # A set's hash is the sum of its scrambled leaves. The entry for −1 tells Numba the types.
    outgroups = {-1: 0}  # by a pair, the lesser leaf first
    partners = {-1: 0}  # by a leaf and an outgroup
    for code in triplets:
        x = code >> 2 * BITS
        y = (code >> BITS) & NO_LEAF
        z = code & NO_LEAF
        outgroups[x << BITS | y] = outgroups.get(x << BITS | y, 0) + scramble(z)
        partners[x << BITS | z] = partners.get(x << BITS | z, 0) + scramble(y)
        partners[y << BITS | z] = partners.get(y << BITS | z, 0) + scramble(x)
    for position, code in enumerate(triplets):
        x = code >> 2 * BITS
        y = (code >> BITS) & NO_LEAF
        z = code & NO_LEAF
        pair_xz = min(x, z) << BITS | max(x, z)
        pair_yz = min(y, z) << BITS | max(y, z)
        if outgroups.get(pair_xz, 0) != outgroups.get(pair_yz, 0):
            return position
        # Against z, x and y are each other's partners, so each set is completed by its leaf.
        if partners[x << BITS | z] + scramble(x) != partners[y << BITS | z] + scramble(y):
            return position
        if partners.get(z << BITS | x, 0) != partners.get(z << BITS | y, 0):
            return position
    return -1


@kernel
def pair_starts(triplets: Ints, starts: Ints) -> int:
    """Note where the triplets of each pair xy begin, and return the number of pairs."""
    pairs = 0
    current_pair = -1
    for position, code in enumerate(triplets):
        pair = code >> BITS
        if pair != current_pair:
            current_pair = pair
            starts[pairs] = position
            pairs += 1
    return pairs


@kernel
def crossing_leaves(triplets: Ints, component: Ints, filed: Ints) -> int:
    """File each leaf of a triplet that spans two components under that pair of components.

    An entry is coded like a triplet: the two components, and then the leaf. Most repeats are left
    out, but not all. `filed` has room for three entries a triplet, little of which is ever
    touched. Returns how many were filed.
    """
    count = 0
    last_filed_under = np.zeros(len(component), np.int64)
    for code in triplets.view(np.uint64):
        x = code >> np.uint64(2 * BITS)
        y = (code >> np.uint64(BITS)) & _LEAF_MASK
        z = code & _LEAF_MASK
        of_pair = component[x]
        of_outgroup = component[z]
        if of_pair != of_outgroup:
            components = min(of_pair, of_outgroup) << 2 * BITS | max(of_pair, of_outgroup) << BITS
            for leaf in x, y, z:
                if last_filed_under[leaf] != components:
                    last_filed_under[leaf] = components
                    filed[count] = components | np.int64(leaf)
                    count += 1
    return count
