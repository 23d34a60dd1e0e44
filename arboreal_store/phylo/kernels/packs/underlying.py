"""The underlying tree of an arboreal network, as a stream of clusters under an arbitrary root."""

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel

# An undirected graph as linked lists: each vertex's first edge, each edge's next edge and far end,
# and the vertex to take as the root. Edges are numbered from 1, so that 0 ends a list.
_Graph = tuple[Ints, Ints, Ints, int]


def underlying_trees(pack: Pack) -> Pack:
    """Give the pack with each member's stream replaced by that of its underlying tree.

    A cluster with one child is a hybrid, and any other with several parents has a hybrid above it.
    """
    if all_trees(pack):
        return pack
    bounds = offsets(3 * pack.leaves() + 1)  # no tree has a longer stream
    stream = np.zeros(bounds[-1], dtype=np.uint32)
    stops = np.empty(pack.members, dtype=np.int64)
    _write_trees(pack, stream, bounds, stops)
    return pack._replace(stream=stream, start=bounds[:-1], stop=stops)


@kernel
def all_trees(pack: Pack) -> bool:
    """Say whether each member's vertices, but for its last, are a child exactly once."""
    stream = pack.stream
    one = np.uint64(1)  # unsigned positions spare Numba's check for negative indices
    # The last member, from 1, in which each vertex was a child. So it never needs to be cleared.
    child_in = np.zeros(0, np.int64)
    for member in range(len(pack.start)):
        taxon_set = pack.taxon_set[member]
        vertices = pack.set_start[taxon_set + 1] - pack.set_start[taxon_set]  # so far, the leaves
        children = 0
        begin = np.uint64(pack.start[member])
        stop = np.uint64(pack.stop[member])
        if len(child_in) < vertices + stop - begin:
            most_vertices = vertices + pack.stop[member] - pack.start[member]
            child_in = np.zeros(2 * most_vertices, np.int64)
        begin += one + np.uint64(2 * stream[begin])  # after the duets
        while begin < stop:
            end = begin + one + stream[begin]
            has_second_parent = False
            for position in range(begin + one, end):
                has_second_parent |= child_in[stream[position]] == member + 1
                child_in[stream[position]] = member + 1
            if has_second_parent:
                return False
            children += stream[begin]
            vertices += 1
            begin = end
        if children != vertices - 1:
            return False
    return True


@kernel
def _write_trees(pack: Pack, result: Ints, starts: Ints, stops: Ints) -> None:
    """Write each member's tree to `result` from its start, and note in `stops` where it ends."""
    for member in range(len(pack.start)):
        taxon_set = pack.taxon_set[member]
        leaves = pack.set_start[taxon_set + 1] - pack.set_start[taxon_set]
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        graph = _undirected(stream, leaves)
        length = _write_tree(graph, leaves, result[starts[member] :])
        stops[member] = starts[member] + length


@kernel
def _undirected(stream: Ints, leaves: int) -> _Graph:
    """Give the network without its directions, and with the hybrids that the stream leaves out."""
    parent_counts = np.zeros(leaves + len(stream), np.int64)
    is_hybrid = np.zeros(leaves + len(stream), np.int64)
    vertices = leaves
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            parent_counts[stream[position]] += 1
        is_hybrid[vertices] = stream[begin] == 1
        vertices += 1
        begin += 1 + stream[begin]

    first_edge = np.zeros(2 * vertices, np.int64)  # the hybrid above v is vertices + v
    next_edge = np.zeros(2 * (len(stream) + vertices) + 2, np.int64)
    far_end = np.zeros_like(next_edge)
    edge = 1
    vertex = leaves
    begin = 1 + 2 * np.int64(stream[0])
    while begin < len(stream):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = np.int64(stream[position])
            needs_hybrid = parent_counts[child] > 1 and not is_hybrid[child]
            head = child + vertices if needs_hybrid else child
            # The arc is always linked, in both directions. A hybrid that is put in is linked to
            # its child only the first time.
            is_new_hybrid = head != child and not first_edge[head]
            for near, far in (vertex, head), (head, vertex), (head, child), (child, head):
                if is_new_hybrid or near == vertex or far == vertex:
                    next_edge[edge] = first_edge[near]
                    far_end[edge] = far
                    first_edge[near] = edge
                    edge += 1
        vertex += 1
        begin += 1 + stream[begin]
    return first_edge, next_edge, far_end, vertices - 1


@kernel
def _write_tree(graph: _Graph, leaves: int, result: Ints) -> int:
    """Write the graph as a stream, depth first, and return the stream's length.

    Vertices with two neighbours are left out. The graph's lists are used up on the way.
    """
    first_edge, next_edge, far_end, root = graph
    seen = np.zeros(len(first_edge), np.int64)
    path = np.empty(len(first_edge), np.int64)
    # Finished subtrees wait on a stack for their parent. For each vertex on the path, `bases` has
    # the height at which its own children start.
    subtrees = np.empty(leaves + 1, np.int64)
    bases = np.empty(len(first_edge), np.int64)
    path[0] = root
    bases[0] = 0
    seen[root] = 1
    depth = waiting = 0
    length = 1  # the stream starts with its number of duets, which stays 0
    next_cluster = leaves
    while depth >= 0:
        vertex = path[depth]
        edge = first_edge[vertex]
        if edge:
            first_edge[vertex] = next_edge[edge]
            neighbour = far_end[edge]
            if not seen[neighbour]:
                depth += 1
                path[depth] = neighbour
                bases[depth] = waiting
                seen[neighbour] = 1
            continue

        if vertex < leaves:
            subtrees[waiting] = vertex
            waiting += 1
        base = bases[depth]
        if waiting - base > 1:  # a single subtree just stays on the stack, for the vertex above
            result[length] = waiting - base
            for child in range(base, waiting):
                length += 1
                result[length] = subtrees[child]
            length += 1
            subtrees[base] = next_cluster
            waiting = base + 1
            next_cluster += 1
        depth -= 1
    return length
