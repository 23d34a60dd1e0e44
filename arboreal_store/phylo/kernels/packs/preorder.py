"""The blocks of a tree whose vertices come before their children, as `trees` gives them."""

import numpy as np

from ...arrays import Ints
from ...graphs.canonical import leaf_weight_array
from ...systems.blocks import Blocks
from ..runtime.compiler import kernel


def blocks_of_preorder(
    parents: Ints, leaves: Ints, keys: tuple[str, ...]
) -> tuple[Blocks, Ints] | None:
    """With the inner vertices' degrees. None if one has a single child, or two weigh the same."""
    inner, weights, counts = _weighed(parents, leaves, leaf_weight_array(len(leaves)))
    stream, degrees, triplets = _stream(parents, leaves, inner, weights, weights.argsort(), counts)
    return (Blocks(keys, stream, triplets), degrees) if triplets >= 0 else None


@kernel
def _weighed(parents: Ints, leaves: Ints, leaf_weights: Ints) -> tuple[Ints, Ints, Ints]:
    """The inner vertices, their weights, and for every vertex its leaves and children."""
    weight, counts = np.zeros(len(parents), np.uint64), np.zeros((len(parents), 2), np.int32)
    for leaf in range(len(leaves)):
        weight[leaves[leaf]], counts[leaves[leaf], 0] = leaf_weights[leaf], 1
    inner = np.empty(len(parents) - len(leaves), np.int32)
    weights, at = np.empty(len(inner), np.uint64), 0
    for vertex in range(len(parents) - 1, -1, -1):
        if counts[vertex, 1]:
            weight[vertex] += np.uint64(1)
            inner[at], weights[at], at = vertex, weight[vertex], at + 1
        if vertex:
            weight[parents[vertex]] += weight[vertex]
            counts[parents[vertex], 0] += counts[vertex, 0]
            counts[parents[vertex], 1] += 1
    return inner, weights, counts


@kernel
def _stream(
    parents: Ints, leaves: Ints, inner: Ints, weights: Ints, order: Ints, counts: Ints
) -> tuple[Ints, Ints, int]:
    stream, degrees = np.zeros(len(parents) + len(inner), np.uint32), np.empty(len(inner), np.int64)
    free, at, doubled = np.empty(len(parents), np.int32), 1, 0
    for rank in range(len(inner)):
        vertex = inner[order[rank]]
        stream[at] = degrees[rank] = counts[vertex, 1]
        if degrees[rank] < 2 or (rank and weights[order[rank]] == weights[order[rank - 1]]):
            return stream, degrees, -1
        free[vertex], at = at + 1, at + 1 + degrees[rank]
    for number in range(len(parents) - 1):  # so children come in order, and the root is last
        vertex = leaves[number] if number < len(leaves) else inner[order[number - len(leaves)]]
        stream[free[parents[vertex]]] = number
        free[parents[vertex]] += 1
    for vertex in range(1, len(parents)):
        below = np.int64(counts[vertex, 0])
        doubled += below * (below - 1) * (counts[parents[vertex], 0] - below)
    return stream, degrees, doubled // 2
