"""The underlying tree of an arboreal network, as a stream of clusters under an arbitrary root."""

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel


def underlying_trees(pack: Pack) -> Pack:
    """A cluster with one child is a hybrid, and any other with several parents has one above it."""
    if not _all_trees(pack):
        room = offsets(3 * pack.leaves() + 1)
        stream, stop = np.zeros(room[-1], dtype=np.uint32), np.empty(pack.members, dtype=np.int64)
        _convert(pack, stream, room, stop)
        pack = pack._replace(stream=stream, start=room[:-1], stop=stop)
    return pack


@kernel
def _all_trees(pack: Pack) -> bool:
    """Whether each member's vertices, but for its last, are a child exactly once."""
    stream, one = pack.stream, np.uint64(1)
    last_parent = np.zeros(0, np.int64)
    for member in range(len(pack.start)):
        own = pack.taxon_set[member]
        vertices, children = pack.set_start[own + 1] - pack.set_start[own], 0
        at, stop = np.uint64(pack.start[member]), np.uint64(pack.stop[member])
        if len(last_parent) < vertices + stop - at:
            last_parent = np.zeros(
                2 * (vertices + pack.stop[member] - pack.start[member]), np.int64
            )
        at += one + np.uint64(2 * stream[at])
        while at < stop:
            after, again = at + one + stream[at], False
            for position in range(at + one, after):
                again |= last_parent[stream[position]] == member + 1
                last_parent[stream[position]] = member + 1
            if again:
                return False
            children, vertices, at = children + stream[at], vertices + 1, after
        if children != vertices - 1:
            return False
    return True


@kernel
def _convert(pack: Pack, result: Ints, starts: Ints, stops: Ints) -> None:
    for member in range(len(pack.start)):
        own = pack.taxon_set[member]
        leaves = pack.set_start[own + 1] - pack.set_start[own]
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        written = _write_tree(_neighbours(stream, leaves), leaves, result[starts[member] :])
        stops[member] = starts[member] + written


@kernel
def _neighbours(stream: Ints, leaves: int) -> tuple[Ints, Ints, Ints, int]:
    """Linked lists (a vertex's first edge, an edge's next and far end), and the last cluster."""
    parents, single = (
        np.zeros(leaves + len(stream), np.int64),
        np.zeros(leaves + len(stream), np.int64),
    )
    vertices, at = leaves, 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        for position in range(at + 1, at + 1 + stream[at]):
            parents[stream[position]] += 1
        single[vertices] = stream[at] == 1
        vertices, at = vertices + 1, at + 1 + stream[at]
    first = np.zeros(2 * vertices, np.int64)  # the hybrid above v is vertices + v
    following = np.zeros(2 * (len(stream) + vertices) + 2, np.int64)
    far = np.zeros_like(following)
    edges, vertex, at = 1, leaves, 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        for position in range(at + 1, at + 1 + stream[at]):
            child = np.int64(stream[position])
            entry = child + vertices if parents[child] > 1 and not single[child] else child
            is_new = entry != child and not first[entry]
            for one, other in (vertex, entry), (entry, vertex), (entry, child), (child, entry):
                if is_new or one == vertex or other == vertex:
                    following[edges], far[edges], first[one] = first[one], other, edges
                    edges += 1
        vertex, at = vertex + 1, at + 1 + stream[at]
    return first, following, far, vertices - 1


@kernel
def _write_tree(graph: tuple[Ints, Ints, Ints, int], leaves: int, result: Ints) -> int:
    """Depth first, leaving out the vertices with two neighbours. Returns the stream's length."""
    first, following, far, root = graph
    seen = np.zeros(len(first), np.int64)
    path, bases = np.empty(len(first), np.int64), np.empty(len(first), np.int64)
    done = np.empty(leaves + 1, np.int64)  # finished subtrees that wait for their parent
    path[0], bases[0], seen[root] = root, 0, 1
    depth, waiting, length, clusters = 0, 0, 1, leaves
    while depth >= 0:
        vertex = path[depth]
        edge = first[vertex]
        if edge:
            first[vertex] = following[edge]
            if not seen[far[edge]]:
                depth += 1
                path[depth], bases[depth], seen[far[edge]] = far[edge], waiting, 1
            continue
        if vertex < leaves:
            done[waiting], waiting = vertex, waiting + 1
        if waiting - bases[depth] > 1:
            result[length] = waiting - bases[depth]
            for at in range(bases[depth], waiting):
                length += 1
                result[length] = done[at]
            done[bases[depth]], waiting = clusters, bases[depth] + 1
            length, clusters = length + 1, clusters + 1
        depth -= 1
    return length
