"""The system of a network whose underlying graph has cycles.

xy|z is induced where paths u→z, u→v, v→x and v→y share no vertex but their ends. Put pebbles on
x, y and z and always move the lowest one up to a parent: their trails are disjoint exactly if no
two ever stand on the same vertex (Fortune, Hopcroft and Wyllie 1980). The game is solved from the
roots down. Only vertices with a child still to come need be remembered, so for a frontier of
width w the table has w³ entries and each vertex costs w² steps.
"""

from heapq import heappop, heappush

import numpy as np

from ... import limits
from ...errors import LimitError
from ..arrays import Ints, Mask
from ..systems.system import BITS, encode
from .canonical import Children


def cyclic_codes(leaves: int, children: Children, parents: Children) -> Ints:
    """Return the sorted codes of the network's triplets and duets."""
    order, slot_of = _schedule(children, parents)
    wins = _solve_game(order, slot_of, parents)
    leaf_slots = np.array(slot_of[:leaves])
    codes = []
    share_a_triplet = np.zeros((leaves, leaves), dtype=bool)
    for x in range(leaves):
        induced = wins[leaf_slots[x]][np.ix_(leaf_slots, leaf_slots)]  # [y, z] for xy|z
        induced[x] = False
        share_a_triplet[x] = induced.any(axis=0) | induced.any(axis=1)
        offsets, z = induced[x + 1 :].nonzero()  # each pair once, with x < y
        y = offsets + x + 1
        codes.append(x << 2 * BITS | y << BITS | z)
    for x, other in _two_leaf_roots(leaves, children, parents):
        if not share_a_triplet[x, other] and not share_a_triplet[other, x]:
            codes.append(np.atleast_1d(encode(x, other)))
    limits.check_system_size(sum(map(len, codes)))
    return np.sort(np.concatenate(codes))


def _solve_game(order: list[int], slot_of: list[int], parents: Children) -> Mask:
    """Return for the slots [x, y, z] whether the pebbles can finish from there.

    An entry with x = y means that those two pebbles have just met.
    """
    width = max(slot_of) + 1
    if width > limits.CYCLIC_WIDTH or len(order) * width**2 > limits.CYCLIC_STEPS:
        raise LimitError(
            "this network has cycles and is too large for its triplets to be derived: it has "
            f"{len(order):,} nodes and is {width:,} lineages wide (the limit on the width is "
            f"{limits.CYCLIC_WIDTH})"
        )
    wins = np.zeros((width, width, width), dtype=bool)
    share_an_ancestor = np.zeros((width, width), dtype=bool)
    slots_used = 0
    for vertex in order:
        slot = slot_of[vertex]
        slots_used = max(slots_used, slot + 1)
        table = wins[:slots_used, :slots_used, :slots_used]
        # The newest vertex is the lowest, so its pebble moves: it wins if a parent's would.
        as_ingroup = np.zeros((slots_used, slots_used), dtype=bool)
        as_outgroup = np.zeros((slots_used, slots_used), dtype=bool)
        relatives = np.zeros(width, dtype=bool)
        for parent in parents[vertex]:
            parent_slot = slot_of[parent]
            as_ingroup |= table[parent_slot]
            as_outgroup |= table[:, :, parent_slot]
            relatives |= share_an_ancestor[parent_slot]
        table[:, :, slot] = as_outgroup
        as_ingroup[slot] = relatives[:slots_used]  # x and y met here, and need only reach z
        as_ingroup[:, slot] = False  # z may not stand on the same vertex
        table[slot] = table[:, slot] = as_ingroup
        relatives[slot] = True
        share_an_ancestor[slot] = share_an_ancestor[:, slot] = relatives
    return wins


def _schedule(children: Children, parents: Children) -> tuple[list[int], list[int]]:
    """Return a top-down order, and each vertex's slot, which is reused after its last child."""
    parents_to_come = [len(above) for above in parents]
    children_to_come = [len(below) for below in children]
    ready = [vertex for vertex, above in enumerate(parents) if not above]
    order = []
    slot_of = [0] * len(children)
    free_slots: list[int] = []
    width = 0
    while ready:
        vertex = ready.pop()
        order.append(vertex)
        for parent in parents[vertex]:
            children_to_come[parent] -= 1
            if not children_to_come[parent]:
                heappush(free_slots, slot_of[parent])
        slot_of[vertex] = heappop(free_slots) if free_slots else width
        width = max(width, slot_of[vertex] + 1)
        for child in children[vertex]:
            parents_to_come[child] -= 1
            if not parents_to_come[child]:
                ready.append(child)
    return order, slot_of


def _two_leaf_roots(leaves: int, children: Children, parents: Children) -> set[tuple[int, ...]]:
    """Return the pairs of leaves that are alone below some root."""
    # Three leaves for each vertex are enough to tell two from more.
    first_leaves: list[tuple[int, ...]] = [(leaf,) for leaf in range(leaves)]
    for below in children[leaves:]:
        reached = {leaf for child in below for leaf in first_leaves[child]}
        first_leaves.append(tuple(sorted(reached)[:3]))
    at_roots = (few for few, above in zip(first_leaves, parents, strict=True) if not above)
    return {few for few in at_roots if len(few) == 2}
