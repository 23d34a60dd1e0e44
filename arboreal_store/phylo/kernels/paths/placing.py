"""Putting a leaf or a subtree at its best place, as a child there or as a further parent.

One pass up the rest of the tree and one pass down give each edge two parabolas, one for the leaves
on either side. Those price every place on the edge, so all places together take linear time.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ..runtime.compiler import kernel
from .marked_tree import NONE, MarkedTree, link, other_ports, passes
from .parabolas import NOTHING, Parabola, SideSums, face, plus, value

_LEAST_GAIN = 0.01  # in log-likelihood; a move that gains less is not worth another round


class Survey(NamedTuple):
    """The tree as it is seen from one edge. Each entry is a port, and the edge that leads to it.

    A side is *entered* if the edge descends from a hybrid on that side. No edge can descend from
    both of its ends, so a marking is legal only if no edge has two entered sides.
    """

    ports: Ints  # in breadth-first order; the first two are the ends of the starting edge
    previous: Ints  # the entry from which each was reached
    following: Ints  # the first of the two entries that are reached from each
    beyond: Floats  # the cost of the pairs with the port's side, by the distance from its vertex
    behind: Floats  # the same for the other side of the edge
    entered_beyond: Mask
    entered_behind: Mask


class Place(NamedTuple):
    cost: float
    entry: int
    offset: float  # along the edge, from the entry's port
    stem: float  # the length of the new edge
    child: int  # for a hybrid: the port of the old edge that becomes its child; or else NONE


def empty_survey(leaves: int) -> Survey:
    entries = 2 * leaves
    numbers = np.zeros((3, entries), np.int64)
    parabolas = np.zeros((2, entries, 3))
    flags = np.zeros((2, entries), bool)
    return Survey._make([*numbers, *parabolas, *flags])


@kernel
def _survey(tree: MarkedTree, row: Floats, start: int, survey: Survey) -> int:
    """Fill in the survey for the subtree that has this row. Return the number of entries."""
    leaves, across, length, child_port = tree
    ports, previous, following, beyond, behind, entered_beyond, entered_behind = survey
    ports[0] = start
    ports[1] = across[start]
    previous[0] = previous[1] = NONE
    count = 2
    entry = 0
    while entry < count:
        if ports[entry] // 3 >= leaves:
            following[entry] = count
            for onward in other_ports(ports[entry]):
                ports[count] = across[onward]
                previous[count] = entry
                count += 1
        entry += 1

    for entry in range(count - 1, -1, -1):
        port = ports[entry]
        vertex = port // 3
        total = NOTHING
        is_entered = child_port[vertex] == port
        if vertex < leaves:
            total = plus(total, (row[0, vertex], row[1, vertex], row[2, vertex]), 0.0)
        else:
            for other in following[entry], following[entry] + 1:
                onward = across[ports[other]]
                if passes(child_port[vertex], port, onward):
                    parabola = (beyond[other, 0], beyond[other, 1], beyond[other, 2])
                    total = plus(total, parabola, length[onward])
                is_entered |= child_port[vertex] == NONE and entered_beyond[other]
        beyond[entry, 0], beyond[entry, 1], beyond[entry, 2] = total
        entered_beyond[entry] = is_entered

    for entry in range(count):
        # Entries come in twos: the ends of the starting edge, or the two from one vertex.
        sibling = entry ^ 1
        total = (beyond[sibling, 0], beyond[sibling, 1], beyond[sibling, 2])
        is_entered = entered_beyond[sibling]
        if entry >= 2:
            last = previous[entry]
            port = across[ports[entry]]
            mark = child_port[port // 3]
            parabola = total
            total = NOTHING
            if passes(mark, port, across[ports[sibling]]):
                total = plus(total, parabola, length[ports[sibling]])
            if passes(mark, port, ports[last]):
                parabola = (behind[last, 0], behind[last, 1], behind[last, 2])
                total = plus(total, parabola, length[ports[last]])
            is_entered = (is_entered or entered_behind[last]) if mark == NONE else mark == port
        behind[entry, 0], behind[entry, 1], behind[entry, 2] = total
        entered_behind[entry] = is_entered
    return count


@kernel
def _lowest(parabola: Parabola) -> float:
    """Find the distance at which a parabola is lowest, among those of 0 or more."""
    _, slope, curvature = parabola
    return max(slope / curvature, 0.0)


@kernel
def _as_child(beyond: Parabola, behind: Parabola, length: float, entry: int) -> Place:
    """Find the best place on one edge for a subtree that is related to both of its sides."""
    near = _lowest(beyond)
    far = _lowest(behind)
    if near + far >= length and abs(near - far) <= length:
        stem = (near + far - length) / 2
        return Place(value(beyond, near) + value(behind, far), entry, near - stem, stem, NONE)

    # No place has both distances, so the best is at either end of the edge, or has no stem.
    both = plus(beyond, behind, length)
    stem = _lowest(both)
    best = Place(value(both, stem), entry, 0.0, stem, NONE)
    both = plus(behind, beyond, length)
    stem = _lowest(both)
    if value(both, stem) < best.cost:
        best = Place(value(both, stem), entry, length, stem, NONE)
    offset = (beyond[1] - behind[1] + behind[2] * length) / (beyond[2] + behind[2])
    offset = min(max(offset, 0.0), length)
    cost = value(beyond, offset) + value(behind, length - offset)
    return Place(cost, entry, offset, 0.0, NONE) if cost < best.cost else best


@kernel
def _best_place(
    tree: MarkedTree,
    survey: Survey,
    count: int,
    is_entered: bool,
    penalties: tuple[float, float],
    present_child: int,
) -> Place:
    """Choose among all places. The subtree is now on the starting edge, and stays in a tie.

    `penalties` are added to a place as a child, and to a place as a further parent.
    """
    ports, _, _, all_beyond, all_behind, entered_beyond, entered_behind = survey
    across, lengths = tree.across, tree.length
    child_penalty, parent_penalty = penalties
    best = Place(np.inf, 0, 0.0, 0.0, present_child)
    for entry in range(count):
        if entry == 1:  # the same edge as entry 0
            continue
        beyond = (all_beyond[entry, 0], all_beyond[entry, 1], all_beyond[entry, 2])
        behind = (all_behind[entry, 0], all_behind[entry, 1], all_behind[entry, 2])
        port = ports[entry]
        near = _lowest(beyond)
        far = _lowest(behind)
        near_cost = value(beyond, near)
        far_cost = value(behind, far)
        bonus = _LEAST_GAIN if entry == 0 else 0.0

        is_legal = not (is_entered and (entered_beyond[entry] or entered_behind[entry]))
        extra = child_penalty - bonus * (present_child == NONE)
        if is_legal and near_cost + far_cost + extra < best.cost:
            place = _as_child(beyond, behind, lengths[port], entry)
            if place.cost + extra < best.cost:
                best = Place(place.cost + extra, entry, place.offset, place.stem, NONE)
        # A new hybrid stands right above its child, and the subtree sees only that side.
        cost = near_cost + parent_penalty - bonus * (present_child == port)
        if cost < best.cost and not entered_beyond[entry]:
            best = Place(cost, entry, 0.0, near, port)
        cost = far_cost + parent_penalty - bonus * (present_child == across[port])
        if cost < best.cost and not entered_behind[entry]:
            best = Place(cost, entry, lengths[port], far, across[port])
    return best


@kernel
def _attach(
    tree: MarkedTree, sums: SideSums, survey: Survey, place: Place, joint: int, subtree: int
) -> None:
    """Put the vertex of the port `joint` on an edge, and hang the subtree from that port."""
    port = survey.ports[place.entry]
    opposite = tree.across[port]
    length = tree.length[port]
    one, other = other_ports(joint)
    link(tree, one, port, place.offset)
    link(tree, other, opposite, length - place.offset)
    link(tree, joint, subtree, place.stem)
    tree.child_port[joint // 3] = NONE if place.child == NONE else tree.across[place.child]
    # The rows on the way here hold this edge, which has changed. All others face it already.
    sums.facing[joint // 3] = NONE
    entry = survey.previous[place.entry]
    while entry != NONE:
        sums.facing[survey.ports[entry] // 3] = NONE
        entry = survey.previous[entry]


@kernel
def add_leaves(tree: MarkedTree, sums: SideSums, survey: Survey, order: Ints, placed: int) -> None:
    """Add the leaves of `order` after the first `placed`, each at its best place."""
    for position in range(placed, len(order)):
        leaf = order[position]
        count = _survey(tree, sums.rows[leaf], 3 * order[0], survey)
        place = _best_place(tree, survey, count, False, (0.0, np.inf), NONE)
        joint = 3 * (tree.leaves + position - 2)
        _attach(tree, sums, survey, place, joint, 3 * leaf)
    sums.facing[:] = NONE


@kernel
def is_entered(tree: MarkedTree, start: int) -> bool:
    """Tell whether the edge at a port descends from a hybrid on that port's side."""
    stack = np.empty(len(tree.child_port), np.int64)
    stack[0] = start
    waiting = 1
    while waiting:
        waiting -= 1
        port = stack[waiting]
        mark = tree.child_port[port // 3]
        if mark == port:
            return True
        if mark == NONE and port // 3 >= tree.leaves:
            for onward in other_ports(port):
                stack[waiting] = tree.across[onward]
                waiting += 1
    return False


@kernel
def move_subtrees(
    tree: MarkedTree, sums: SideSums, survey: Survey, joints: Ints, penalty: float
) -> int:
    """Cut off the subtree at each of these ports, and put it at its best place. Count the moves.

    A hybrid costs `penalty`. If that is infinite, hybrids may move, but none comes or goes.
    """
    moves = 0
    has_hybrids = tree.child_port.max() != NONE
    for joint in joints:
        mark = tree.child_port[joint // 3]
        if mark == joint:  # a hybrid moves with one of its parents, and not with its child
            continue
        subtree = tree.across[joint]
        one, other = other_ports(joint)
        start = tree.across[one]
        for port in subtree, start, tree.across[other]:
            face(tree, sums, port)
        present_child = NONE if mark == NONE else tree.across[mark]
        link(tree, start, tree.across[other], tree.length[one] + tree.length[other])

        penalties = (0.0, penalty)
        if penalty == np.inf and mark != NONE:
            penalties = (np.inf, 0.0)
        count = _survey(tree, sums.rows[subtree // 3], start, survey)
        entered = has_hybrids and is_entered(tree, subtree)
        place = _best_place(tree, survey, count, entered, penalties, present_child)
        _attach(tree, sums, survey, place, joint, subtree)
        has_hybrids |= place.child != NONE
        moves += place.entry != 0 or place.child != present_child
    return moves
