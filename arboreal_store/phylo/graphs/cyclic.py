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
from ..arrays import Ints
from ..systems.system import BITS, encode
from .canonical import Children


def cyclic_codes(leaves: int, children: Children, parents: Children) -> Ints:
    """The sorted codes of the triplets and duets."""
    order, slot = _schedule(children, parents)
    width = max(slot) + 1
    if width > limits.CYCLIC_WIDTH or len(order) * width**2 > limits.CYCLIC_STEPS:
        raise LimitError(
            f"this network has cycles and is too large for its triplets to be derived: it is "
            f"{width:,} lineages wide (the limit is {limits.CYCLIC_WIDTH}) with "
            f"{len(order):,} vertices"
        )
    # wins[x, y, z]: the pebbles can finish from there; x = y means that those two have just met.
    wins = np.zeros((width, width, width), dtype=bool)
    related = np.zeros((width, width), dtype=bool)
    used = 0
    for vertex in order:
        own, above = slot[vertex], [slot[parent] for parent in parents[vertex]]
        used = max(used, own + 1)
        table = wins[:used, :used, :used]
        as_ingroup = np.zeros((used, used), dtype=bool)
        as_outgroup = np.zeros((used, used), dtype=bool)
        kin = np.zeros(width, dtype=bool)
        for parent in above:
            as_ingroup |= table[parent]
            as_outgroup |= table[:, :, parent]
            kin |= related[parent]
        table[:, :, own] = as_outgroup
        as_ingroup[own] = kin[:used]
        as_ingroup[:, own] = False
        table[own] = table[:, own] = as_ingroup
        kin[own] = True
        related[own] = related[:, own] = kin

    slots = np.array(slot[:leaves])
    parts = []
    together = np.zeros((leaves, leaves), dtype=bool)
    for x in range(leaves):
        induced = wins[slots[x]][np.ix_(slots, slots)]
        induced[x] = False
        together[x] = induced.any(axis=0) | induced.any(axis=1)
        y, z = induced[x + 1 :].nonzero()
        parts.append(x << 2 * BITS | (y + x + 1) << BITS | z)
    for x, other in _two_leaf_roots(leaves, children, parents):
        if not together[x, other] and not together[other, x]:
            parts.append(np.atleast_1d(encode(x, other)))
    limits.check_system_size(sum(map(len, parts)))
    return np.sort(np.concatenate(parts))


def _schedule(children: Children, parents: Children) -> tuple[list[int], list[int]]:
    """A top-down order, and a slot for each vertex that is its own while it is needed."""
    parents_to_come = [len(above) for above in parents]
    children_to_come = [len(below) for below in children]
    ready = [vertex for vertex, above in enumerate(parents) if not above]
    order, slot = [], [0] * len(children)
    free: list[int] = []
    width = 0
    while ready:
        order.append(vertex := ready.pop())
        for parent in parents[vertex]:
            children_to_come[parent] -= 1
            if not children_to_come[parent]:
                heappush(free, slot[parent])
        slot[vertex] = heappop(free) if free else width
        width = max(width, slot[vertex] + 1)
        for child in children[vertex]:
            parents_to_come[child] -= 1
            if not parents_to_come[child]:
                ready.append(child)
    return order, slot


def _two_leaf_roots(leaves: int, children: Children, parents: Children) -> set[tuple[int, ...]]:
    some: list[tuple[int, ...]] = [(leaf,) for leaf in range(leaves)]  # three at most
    for below in children[leaves:]:
        some.append(tuple(sorted({leaf for child in below for leaf in some[child]})[:3]))
    return {pair for pair, above in zip(some, parents, strict=True) if len(pair) == 2 and not above}
