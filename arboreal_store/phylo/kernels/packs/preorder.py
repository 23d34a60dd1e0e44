"""The blocks of a tree whose vertices come before their children, as `trees` gives them.

Clusters are numbered by the weights of `graphs.canonical`, so that the stream does not depend on
how the tree was written. A vertex outweighs its children, which therefore come earlier.
"""

import numpy as np

from ...arrays import Ints
from ...graphs.canonical import leaf_weight_array
from ...systems.blocks import Blocks
from ..runtime.compiler import kernel

_LEAVES_BELOW, _CHILDREN = range(2)  # the columns of `counts`, which has a row for each vertex
_UNSUITABLE = -1  # in place of a number of triplets


def blocks_of_preorder(
    parents: Ints, leaves: Ints, keys: tuple[str, ...]
) -> tuple[Blocks, Ints] | None:
    """Give the tree's blocks, and the number of children of each cluster.

    `leaves` has the vertex of each key. Give None if an inner vertex has a single child, or if two
    weigh the same.
    """
    inner, weights, counts = _weigh(parents, leaves, leaf_weight_array(len(leaves)))
    order = weights.argsort()
    stream, degrees, triplets = _write_stream(parents, leaves, inner, weights, order, counts)
    if triplets < 0:
        return None
    return Blocks(keys, stream, triplets), degrees


@kernel
def _weigh(parents: Ints, leaves: Ints, leaf_weights: Ints) -> tuple[Ints, Ints, Ints]:
    """Give the inner vertices, their weights, and the table `counts`.

    An inner vertex weighs one more than its children together.
    """
    weights = np.zeros(len(parents), np.uint64)
    counts = np.zeros((len(parents), 2), np.int32)
    for leaf in range(len(leaves)):
        weights[leaves[leaf]] = leaf_weights[leaf]
        counts[leaves[leaf], _LEAVES_BELOW] = 1

    inner = np.empty(len(parents) - len(leaves), np.int32)
    inner_weights = np.empty(len(inner), np.uint64)
    inner_count = 0
    for vertex in range(len(parents) - 1, -1, -1):  # so a vertex comes after all its children
        if counts[vertex, _CHILDREN]:
            weights[vertex] += np.uint64(1)
            inner_weights[inner_count] = weights[vertex]
            inner[inner_count] = vertex
            inner_count += 1
        if vertex:  # vertex 0 is the root
            parent = parents[vertex]
            weights[parent] += weights[vertex]
            counts[parent, _LEAVES_BELOW] += counts[vertex, _LEAVES_BELOW]
            counts[parent, _CHILDREN] += 1
    return inner, inner_weights, counts


@kernel
def _write_stream(
    parents: Ints, leaves: Ints, inner: Ints, weights: Ints, order: Ints, counts: Ints
) -> tuple[Ints, Ints, int]:
    """Give the stream, the degrees and the number of triplets, with `inner` taken in `order`."""
    stream = np.zeros(len(parents) + len(inner), np.uint32)
    degrees = np.empty(len(inner), np.int64)
    next_child_at = np.empty(len(parents), np.int32)

    # Write each cluster's number of children, and leave room for them.
    begin = 1
    for rank in range(len(inner)):
        vertex = inner[order[rank]]
        degree = counts[vertex, _CHILDREN]
        stream[begin] = degree
        degrees[rank] = degree
        if degree < 2 or (rank and weights[order[rank]] == weights[order[rank - 1]]):
            return stream, degrees, _UNSUITABLE
        next_child_at[vertex] = begin + 1
        begin += 1 + degree

    # Going by the new numbers sorts each cluster's children. The last is the root, nobody's child.
    for number in range(len(parents) - 1):
        vertex = leaves[number] if number < len(leaves) else inner[order[number - len(leaves)]]
        parent = parents[vertex]
        stream[next_child_at[parent]] = number
        next_child_at[parent] += 1

    doubled = 0
    for vertex in range(1, len(parents)):
        below = np.int64(counts[vertex, _LEAVES_BELOW])
        in_siblings = counts[parents[vertex], _LEAVES_BELOW] - below
        doubled += below * (below - 1) * in_siblings
    return stream, degrees, doubled // 2
