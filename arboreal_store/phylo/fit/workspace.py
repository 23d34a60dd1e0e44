"""The shape of a network, or of the pieces that cutting an arc leaves, in arrays.

Hybrids are merged into their children, so any vertex may have several parents. `arcs` has a row
(tail, head) for each arc. The network is in A(X) once it is connected and its roots have two
children.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..kernels.runtime.compiler import kernel

_VERTEX_COLUMNS = 9  # the fields of a `FitWorkspace` before `below`


class FitWorkspace(NamedTuple):
    """What `survey` finds out about a list of arcs. The arcs at a vertex are linked lists."""

    order: Ints  # the vertices in use, children first
    parents: Ints  # the number of parents of each vertex
    children: Ints  # the number of children
    first_out: Ints  # the first arc out of a vertex, or −1
    next_out: Ints  # for an arc, the next one with the same tail, or −1
    first_in: Ints
    next_in: Ints
    piece: Ints  # the least vertex of each vertex's connected piece
    size: Ints  # the number of leaves below each vertex
    below: Ints  # a row for each vertex, which starts with its `size` leaves


def new_workspace(leaves: int) -> FitWorkspace:
    vertices = 2 * leaves + 1
    columns = np.zeros((_VERTEX_COLUMNS, vertices), dtype=np.int64)
    below = np.zeros((vertices, leaves), dtype=np.uint16)
    return FitWorkspace._make([*columns, below])


def new_arcs(leaves: int) -> Ints:
    """Make room for the arcs of any network on so many leaves."""
    return np.zeros((2 * leaves + 1, 2), dtype=np.int64)


@kernel
def survey(arcs: Ints, workspace: FitWorkspace) -> int:
    """Fill in the workspace for these arcs, and return how many vertices are in use."""
    order, parents, children, first_out, next_out, first_in, next_in, piece, size, below = workspace
    vertices, leaves = below.shape
    for vertex in range(vertices):
        parents[vertex] = children[vertex] = size[vertex] = 0
        first_out[vertex] = first_in[vertex] = -1
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        children[tail] += 1
        parents[head] += 1
        next_out[arc] = first_out[tail]
        first_out[tail] = arc
        next_in[arc] = first_in[head]
        first_in[head] = arc

    # From the leaves up, each vertex hands its leaves to its parents.
    for vertex in range(vertices):
        piece[vertex] = children[vertex]  # for now, the children still to come
    for leaf in range(leaves):
        order[leaf] = leaf
        size[leaf] = 1
        below[leaf, 0] = leaf
    done = 0
    used = leaves
    while done < used:
        vertex = order[done]
        done += 1
        arc = first_in[vertex]
        while arc >= 0:
            tail = arcs[arc, 0]
            for position in range(size[vertex]):
                below[tail, size[tail] + position] = below[vertex, position]
            size[tail] += size[vertex]
            piece[tail] -= 1
            if not piece[tail]:
                order[used] = tail
                used += 1
            arc = next_in[arc]

    # In this union-find each vertex points to a lesser one, so one pass upwards flattens it.
    for vertex in range(vertices):
        piece[vertex] = vertex
    for arc in range(len(arcs)):
        one, other = arcs[arc, 0], arcs[arc, 1]
        while piece[one] != one:
            one = piece[one]
        while piece[other] != other:
            other = piece[other]
        piece[max(one, other)] = min(one, other)
    for vertex in range(vertices):
        piece[vertex] = piece[piece[vertex]]
    return int(used)


@kernel
def cut(arcs: Ints, count: int, chosen: int, moved: Ints) -> tuple[int, int, bool]:
    """Remove an arc, and suppress its tail if that is left with one child.

    Returns the new count and where the head hung: below a vertex, or beside it (True) on the
    arcs that are marked in `moved`.
    """
    tail = arcs[chosen, 0]
    count -= 1
    arcs[chosen, 0], arcs[chosen, 1] = arcs[count, 0], arcs[count, 1]
    arcs_left = last_left = 0  # out of the tail
    for arc in range(count):
        moved[arc] = 0
        if arcs[arc, 0] == tail:
            arcs_left += 1
            last_left = arc
    if arcs_left > 1:
        return count, tail, False
    sibling = arcs[last_left, 1]
    count -= 1
    arcs[last_left, 0], arcs[last_left, 1] = arcs[count, 0], arcs[count, 1]
    for arc in range(count):
        if arcs[arc, 1] == tail:
            arcs[arc, 1] = sibling
            moved[arc] = 1
    return count, sibling, True


@kernel
def join(
    arcs: Ints,
    count: int,
    workspace: FitWorkspace,
    clade: int,
    target: int,
    beside: bool,
    moved: Ints,
) -> int:
    """Hang the clade below the target, or beside it on the marked arcs. Return the new count."""
    parent = target
    if beside:
        parent = workspace.below.shape[1]  # the search for an unused vertex starts after the leaves
        while workspace.children[parent]:
            parent += 1
        for arc in range(count):
            if moved[arc] and arcs[arc, 1] == target:
                arcs[arc, 1] = parent
        arcs[count, 0], arcs[count, 1] = parent, target
        count += 1
    arcs[count, 0], arcs[count, 1] = parent, clade
    return count + 1
