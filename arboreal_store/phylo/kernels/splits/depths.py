"""Depths, clades and common ancestors in a forest. The parent of a root is −1."""

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel


@kernel
def parents_first(parents: Ints) -> Ints:
    """Order the vertices so that each comes after its parent."""
    order = np.empty(len(parents), np.int64)
    is_listed = np.zeros(len(parents), np.bool_)
    path = np.empty(len(parents), np.int64)
    listed = 0
    for start in range(len(parents)):
        steps = 0
        vertex = start
        while vertex >= 0 and not is_listed[vertex]:
            is_listed[vertex] = True
            path[steps] = vertex
            steps += 1
            vertex = parents[vertex]
        for step in range(steps - 1, -1, -1):
            order[listed] = path[step]
            listed += 1
    return order


@kernel
def depths_of(order: Ints, parents: Ints, lengths: Floats) -> Floats:
    """Give each vertex's distance from its root. `lengths` has the arc above each vertex."""
    depths = np.zeros(len(parents))
    for vertex in order:
        if parents[vertex] >= 0:
            depths[vertex] = depths[parents[vertex]] + lengths[vertex]
    return depths


@kernel
def fill_clades(order: Ints, parents: Ints, prints: Ints) -> None:
    """Give each vertex the fingerprint of its clade. The rows of inner vertices must start as 0."""
    for position in range(len(order) - 1, -1, -1):
        vertex = order[position]
        parent = parents[vertex]
        if parent >= 0:
            prints[parent, 0] ^= prints[vertex, 0]
            prints[parent, 1] ^= prints[vertex, 1]


@kernel
def fill_common_ancestors(order: Ints, parents: Ints, arcs: Ints, found: Ints) -> None:
    """Find in each tree of the forest the lowest common ancestor of each clade of another tree.

    `arcs` has the tail and the head of each arc of that other tree, with lower arcs first. `found`
    has a row for each tree of the forest, and a column for each vertex of the other tree. The
    columns of the leaves must be filled already, and all others must hold −1.
    """
    levels, jumps = _jump_pointers(order, parents)
    for tree in range(len(found)):
        for arc in range(len(arcs)):
            tail = arcs[arc, 0]
            below = found[tree, arcs[arc, 1]]
            so_far = found[tree, tail]
            if so_far >= 0:
                below = _common_ancestor(so_far, below, parents, levels, jumps)
            found[tree, tail] = below


@kernel
def _jump_pointers(order: Ints, parents: Ints) -> tuple[Ints, Ints]:
    """Give each vertex its number of ancestors, and one of them to jump to.

    Two equally long jumps in a row are joined into one, so that any ancestor is a logarithmic
    number of jumps and steps away. The length of a jump depends only on the level.
    """
    levels = np.zeros(len(parents), np.int64)
    jumps = np.empty(len(parents), np.int64)
    for vertex in order:
        parent = parents[vertex]
        if parent < 0:
            jumps[vertex] = vertex
            continue
        levels[vertex] = levels[parent] + 1
        first = jumps[parent]
        second = jumps[first]
        are_equal = levels[parent] - levels[first] == levels[first] - levels[second]
        jumps[vertex] = second if are_equal else parent
    return levels, jumps


@kernel
def _common_ancestor(one: int, other: int, parents: Ints, levels: Ints, jumps: Ints) -> int:
    if levels[one] < levels[other]:
        one, other = other, one
    while levels[one] > levels[other]:
        one = jumps[one] if levels[jumps[one]] >= levels[other] else parents[one]
    while one != other:
        if jumps[one] != jumps[other]:
            one, other = jumps[one], jumps[other]
        else:
            one, other = parents[one], parents[other]
    return one
