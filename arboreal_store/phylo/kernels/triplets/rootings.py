"""The triplets that every rooting of a tree shares with a reference, in one walk for each tile.

Against the block (A, B), a vertex whose branch i leads to the root has Σ C(|j∩A|, 2)·|k∩B| over
its other branches j ≠ k. Moving the root across a vertex changes only that vertex's term.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from .tiles import fill_tile, outline
from .walk import aligned


def rooting_costs(parents: Ints, image: Ints, blocks: Ints, leaves: int) -> Ints:
    """The triplet distance with the root above each vertex, less a constant.

    Vertex 0 is a leaf, and parents come before their children. `image` is each vertex's leaf of
    the reference, from 1, and 0 for none. The reference has these `blocks` and `leaves`.
    """
    own, shared = np.zeros((2, 2, len(parents)), dtype=np.int64)
    rows, counts = aligned(leaves + 1, np.int64), aligned(3 * len(parents), np.int64)
    rows[:] = 0
    rows[LANES::LANES] = 1 + (1 << 32)  # the block (X, X) counts all of the tree's triplets
    _add_tile(parents, image, rows, counts, own)
    _walk(parents, image, blocks, leaves, rows, counts, shared)
    moved, on_edge = (own // 2 - shared).tolist()
    for vertex, parent in enumerate(parents.tolist()[1:], 1):
        moved[vertex] += moved[parent]
        on_edge[vertex] += moved[parent]
    return np.array(on_edge)


@kernel
def _walk(
    parents: Ints, image: Ints, blocks: Ints, leaves: int, rows: Ints, counts: Ints, doubled: Ints
) -> None:
    begins, upper, lower = outline(blocks, leaves)
    marks = np.zeros(leaves + len(begins), np.int64)
    for tile in range(0, len(upper), LANES):
        end = tile + LANES
        fill_tile(blocks, leaves, begins, upper[tile:end], lower[tile:end], marks, rows)
        _add_tile(parents, image, rows, counts, doubled)


@kernel
def _add_tile(parents: Ints, image: Ints, rows: Ints, counts: Ints, doubled: Ints) -> None:
    """What is gained by moving the root from a parent to its child (row 0), or to their edge.

    A vertex has three vectors: the taxa below it, and over its branches Σ pairs and Σ pairs·others.
    """
    low, zero, size = (1 << 32) - 1, repeat(counts, 0), 3 * LANES
    for vertex in range(len(parents)):
        store(counts, vertex * size, load(rows, image[vertex] * LANES))
        store(counts, vertex * size + LANES, zero)
        store(counts, vertex * size + 2 * LANES, zero)
    for vertex in range(len(parents) - 1, 0, -1):
        below, at = load(counts, vertex * size), parents[vertex] * size
        pairs = (below & low) * ((below & low) - 1)
        store(counts, at, load(counts, at) + below)
        store(counts, at + LANES, load(counts, at + LANES) + pairs)
        store(counts, at + 2 * LANES, load(counts, at + 2 * LANES) + pairs * (below >> 32))
    whole = load(counts, 0)
    for vertex in range(1, len(parents)):
        at, up = vertex * size, parents[vertex] * size
        below = load(counts, at)
        rest = whole - below
        pairs, rest_pairs = (below & low) * ((below & low) - 1), (rest & low) * ((rest & low) - 1)
        own_pairs, own_same = load(counts, at + LANES), load(counts, at + 2 * LANES)
        own = own_pairs * (below >> 32) - own_same
        same = load(counts, up + 2 * LANES) - pairs * (below >> 32)
        turned = (load(counts, up + LANES) - pairs) * (rest >> 32) - same
        doubled[0, vertex] += total(turned - own)
        doubled[1, vertex] += total(turned + pairs * (rest >> 32) + rest_pairs * (below >> 32))
        store(counts, at + LANES, own_pairs + rest_pairs)  # for its children, it is one more branch
        store(counts, at + 2 * LANES, own_same + rest_pairs * (rest >> 32))
