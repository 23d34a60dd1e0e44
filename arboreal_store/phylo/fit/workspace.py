"""The shape of a network, or of the pieces that cutting an arc leaves, in arrays.

Hybrids are merged into their children, so any vertex may have several parents. `arcs` has a row
(tail, head) for each arc. The network is in A(X) once it is connected and its roots have two
children.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..kernels.runtime.compiler import kernel


class FitWorkspace(NamedTuple):
    """Work space, which `survey` fills."""

    order: Ints  # the vertices in use, children first
    parents: Ints  # their number
    children: Ints
    first_out: Ints  # the first arc out of a vertex, or −1
    next_out: Ints  # of an arc
    first_in: Ints
    next_in: Ints
    piece: Ints
    size: Ints
    below: Ints  # a row for each vertex, which starts with its `size` leaves


def new_forest(leaves: int) -> FitWorkspace:
    vertices = 2 * leaves + 1
    columns = np.zeros((9, vertices), dtype=np.int64)
    return FitWorkspace._make([*columns, np.zeros((vertices, leaves), dtype=np.uint16)])


@kernel
def survey(arcs: Ints, forest: FitWorkspace) -> int:
    """Fill in the forest, and return how many vertices are in use."""
    order, parents, children, first_out, next_out, first_in, next_in, piece, size, below = forest
    vertices, leaves = below.shape
    for vertex in range(vertices):
        parents[vertex] = children[vertex] = size[vertex] = 0
        first_out[vertex] = first_in[vertex] = -1
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        children[tail] += 1
        parents[head] += 1
        next_out[arc], first_out[tail] = first_out[tail], arc
        next_in[arc], first_in[head] = first_in[head], arc

    for vertex in range(vertices):
        piece[vertex] = children[vertex]  # for now, the children still to come
    for leaf in range(leaves):
        order[leaf], size[leaf], below[leaf, 0] = leaf, 1, leaf
    done, used = 0, leaves
    while done < used:
        vertex, done = order[done], done + 1
        arc = first_in[vertex]
        while arc >= 0:
            tail = arcs[arc, 0]
            for at in range(size[vertex]):
                below[tail, size[tail] + at] = below[vertex, at]
            size[tail] += size[vertex]
            piece[tail] -= 1
            if not piece[tail]:
                order[used], used = tail, used + 1
            arc = next_in[arc]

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
    left = last = 0
    for arc in range(count):
        moved[arc] = 0
        if arcs[arc, 0] == tail:
            left, last = left + 1, arc
    if left > 1:
        return count, tail, False
    sibling = arcs[last, 1]
    count -= 1
    arcs[last, 0], arcs[last, 1] = arcs[count, 0], arcs[count, 1]
    for arc in range(count):
        if arcs[arc, 1] == tail:
            arcs[arc, 1], moved[arc] = sibling, 1
    return count, sibling, True


@kernel
def join(
    arcs: Ints, count: int, forest: FitWorkspace, clade: int, target: int, beside: bool, moved: Ints
) -> int:
    """The inverse of `cut`: hang the clade below the target, or beside it on the marked arcs."""
    parent = target
    if beside:
        parent = forest.below.shape[1]
        while forest.children[parent]:
            parent += 1
        for arc in range(count):
            if moved[arc] and arcs[arc, 1] == target:
                arcs[arc, 1] = parent
        arcs[count, 0], arcs[count, 1] = parent, target
        count += 1
    arcs[count, 0], arcs[count, 1] = parent, clade
    return count + 1
