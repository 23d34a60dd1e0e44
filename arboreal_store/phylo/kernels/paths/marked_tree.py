"""An arboreal network as an unrooted binary tree in which some vertices are marked as hybrids.

Vertex v has the three *ports* 3v, 3v + 1 and 3v + 2, and an edge joins two ports. The leaves come
first, and use only their first port. The *side* of a port is all that lies beyond its vertex, for
someone who arrives through that port.

A hybrid has one port for its child and two for its parents. Two leaves have a common ancestor
unless their path *turns* at a hybrid, from one parent to the other. A leaf is *visible* from a port
if it is reached without a turn.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ..runtime.compiler import kernel

NONE = -1


class MarkedTree(NamedTuple):
    leaves: int
    across: Ints  # for a port: the port at the other end of its edge, or NONE
    length: Floats  # for a port: the length of its edge
    child_port: Ints  # for a vertex: the port to its child if it is a hybrid, or else NONE


def empty_tree(leaves: int) -> MarkedTree:
    vertices = 2 * leaves - 2
    ports = 3 * vertices
    return MarkedTree(leaves, np.full(ports, NONE), np.zeros(ports), np.full(vertices, NONE))


def copied(tree: MarkedTree) -> MarkedTree:
    return MarkedTree(tree.leaves, tree.across.copy(), tree.length.copy(), tree.child_port.copy())


@kernel
def other_ports(port: int) -> tuple[int, int]:
    first = port - port % 3
    return first + (port + 1) % 3, first + (port + 2) % 3


@kernel
def passes(child_port: int, port: int, other_port: int) -> bool:
    """Tell whether a path between two ports of one vertex is free of a turn."""
    return child_port in (NONE, port, other_port)


@kernel
def link(tree: MarkedTree, port: int, other_port: int, length: float) -> None:
    tree.across[port] = other_port
    tree.across[other_port] = port
    tree.length[port] = tree.length[other_port] = length


@kernel
def depth_first(tree: MarkedTree, leaf: int) -> Ints:
    """List the port by which each other vertex is reached from a leaf, in depth-first order."""
    order = np.empty(len(tree.child_port), np.int64)
    stack = np.empty(len(tree.child_port), np.int64)
    stack[0] = tree.across[3 * leaf]
    waiting = 1
    count = 0
    while waiting:
        waiting -= 1
        port = order[count] = stack[waiting]
        count += 1
        if port // 3 >= tree.leaves:
            for onward in other_ports(port):
                stack[waiting] = tree.across[onward]
                waiting += 1
    return order[:count]


@kernel
def visible(tree: MarkedTree, start: int) -> tuple[Ints, Floats]:
    """List the leaves that are visible on a port's side, and their distances from its vertex."""
    leaves, across, length, child_port = tree
    ports = np.empty(len(child_port), np.int64)
    depths = np.empty(len(child_port))
    ports[0] = start
    depths[0] = 0
    count = 1
    position = found = 0
    while position < count:
        port = ports[position]
        depth = depths[position]
        position += 1
        if port // 3 < leaves:
            # The front of the queue has been read, so the answer can take its place.
            ports[found] = port // 3
            depths[found] = depth
            found += 1
            continue
        for onward in other_ports(port):
            if passes(child_port[port // 3], port, onward):
                ports[count] = across[onward]
                depths[count] = depth + length[onward]
                count += 1
    return ports[:found], depths[:found]


@kernel
def measure_paths(tree: MarkedTree, paths: Floats, related: Mask, meeting: Ints) -> None:
    """Fill in three squares for the path between each two leaves.

    They say how long it is, whether it is free of turns, and which of its vertices is nearest to
    leaf 0.
    """
    leaves, across, length, child_port = tree
    # Each vertex gets a range of this list, which holds the leaves beyond it as seen from leaf 0.
    order = depth_first(tree, 0)
    members = np.zeros(leaves, np.int64)
    starts = np.zeros(len(child_port), np.int64)
    stops = np.zeros(len(child_port), np.int64)
    depths = np.zeros(leaves)  # of each member, from the last vertex that has taken it in
    is_visible = np.ones(leaves, np.bool_)
    count = 1
    for port in order[::-1]:
        vertex = port // 3
        if vertex < leaves:
            members[count] = vertex
            starts[vertex] = count
            count += 1
            stops[vertex] = count
        else:
            one, other = other_ports(port)
            first, second = across[one] // 3, across[other] // 3
            is_open = passes(child_port[vertex], one, other)
            for i in range(starts[first], stops[first]):
                for j in range(starts[second], stops[second]):
                    x, y = members[i], members[j]
                    paths[x, y] = paths[y, x] = depths[i] + depths[j]
                    related[x, y] = related[y, x] = is_open and is_visible[i] and is_visible[j]
                    meeting[x, y] = meeting[y, x] = vertex
            for onward, below in (one, first), (other, second):
                if not passes(child_port[vertex], port, onward):
                    is_visible[starts[below] : stops[below]] = False
            starts[vertex] = min(starts[first], starts[second])
            stops[vertex] = max(stops[first], stops[second])
        for i in range(starts[vertex], stops[vertex]):
            depths[i] += length[port]
    for i in range(1, count):
        paths[0, members[i]] = paths[members[i], 0] = depths[i]
        related[0, members[i]] = related[members[i], 0] = is_visible[i]
