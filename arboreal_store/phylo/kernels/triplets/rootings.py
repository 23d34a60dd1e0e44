"""The triplets that every rooting of a tree shares with a reference, in one walk for each tile.

Against the block (A, B), a vertex whose branch i leads to the root has Σ C(|j∩A|, 2)·|k∩B| over
its other branches j ≠ k. Moving the root across a vertex changes only that vertex's term.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from .tiles import IN_A_MASK, IN_B_SHIFT, fill_tile, outline
from .walk import aligned

# The rows of a table of gains: the root moves from a vertex's parent to the vertex, or to its edge.
_TO_VERTEX, _TO_EDGE = range(2)

# A vertex has three vectors. The first counts the taxa below it in A and in B. The others are sums
# over its branches: of the ordered pairs in A, and of those pairs times B in the same branch.
_VECTORS = 3
_PAIRS = LANES
_SAME_BRANCH = 2 * LANES
_VERTEX_SIZE = _VECTORS * LANES


def rooting_costs(parents: Ints, image: Ints, blocks: Ints, leaves: int) -> Ints:
    """Give the triplet distance with the root above each vertex, less a constant.

    Vertex 0 is a leaf, and parents come before their children. `image` is each vertex's leaf of
    the reference, from 1, and 0 for none. The reference has these `blocks` and `leaves`.
    """
    tile = aligned(leaves + 1, np.int64)
    counts = aligned(_VECTORS * len(parents), np.int64)

    # With every taxon in both A and B, lane 0 counts all of the tree's triplets.
    doubled_size = np.zeros((2, len(parents)), dtype=np.int64)
    tile[:] = 0
    tile[LANES::LANES] = 1 + (1 << IN_B_SHIFT)
    _add_tile(parents, image, tile, counts, doubled_size)

    doubled_shared = np.zeros_like(doubled_size)
    _add_reference(parents, image, blocks, leaves, tile, counts, doubled_shared)

    # The distance is the two sizes less twice what is shared, and the reference's size is fixed.
    at_vertex, on_edge = (doubled_size // 2 - doubled_shared).tolist()
    for vertex, parent in enumerate(parents.tolist()[1:], 1):
        at_vertex[vertex] += at_vertex[parent]
        on_edge[vertex] += at_vertex[parent]
    return np.array(on_edge)


@kernel
def _add_reference(
    parents: Ints, image: Ints, stream: Ints, leaves: int, tile: Ints, counts: Ints, gains: Ints
) -> None:
    """Add to `gains` those against every block in the reference's `stream`."""
    begins, block_parents, block_children = outline(stream, leaves)
    marks = np.zeros(leaves + len(begins), np.int64)
    for first_block in range(0, len(block_parents), LANES):
        tile_parents = block_parents[first_block : first_block + LANES]
        tile_children = block_children[first_block : first_block + LANES]
        fill_tile(stream, leaves, begins, tile_parents, tile_children, marks, tile)
        _add_tile(parents, image, tile, counts, gains)


@kernel
def _add_tile(parents: Ints, image: Ints, tile: Ints, counts: Ints, gains: Ints) -> None:
    """Add to `gains` twice the triplets of this tile that each move of the root gains.

    A vertex's term is all its branches' pairs times all their B, less the products in which both
    come from the same branch. So a branch is added or left out by changing two sums.
    """
    zero = repeat(counts, 0)
    for vertex in range(len(parents)):
        row = vertex * _VERTEX_SIZE
        store(counts, row, load(tile, image[vertex] * LANES))
        store(counts, row + _PAIRS, zero)
        store(counts, row + _SAME_BRANCH, zero)

    for vertex in range(len(parents) - 1, 0, -1):
        below = load(counts, vertex * _VERTEX_SIZE)
        parent_row = parents[vertex] * _VERTEX_SIZE
        below_in_a = below & IN_A_MASK
        pairs = below_in_a * (below_in_a - 1)
        same_branch = pairs * (below >> IN_B_SHIFT)
        store(counts, parent_row, load(counts, parent_row) + below)
        store(counts, parent_row + _PAIRS, load(counts, parent_row + _PAIRS) + pairs)
        same_branch = load(counts, parent_row + _SAME_BRANCH) + same_branch
        store(counts, parent_row + _SAME_BRANCH, same_branch)

    whole = load(counts, 0)
    for vertex in range(1, len(parents)):
        row = vertex * _VERTEX_SIZE
        parent_row = parents[vertex] * _VERTEX_SIZE
        below = load(counts, row)
        below_in_a = below & IN_A_MASK
        below_in_b = below >> IN_B_SHIFT
        below_pairs = below_in_a * (below_in_a - 1)
        rest = whole - below
        rest_in_a = rest & IN_A_MASK
        rest_in_b = rest >> IN_B_SHIFT
        rest_pairs = rest_in_a * (rest_in_a - 1)

        # The vertex's term while the root is above it.
        child_pairs = load(counts, row + _PAIRS)
        child_same_branch = load(counts, row + _SAME_BRANCH)
        vertex_term = child_pairs * below_in_b - child_same_branch
        # The parent's term once the root is on this side of it: all its branches but this one.
        other_same_branch = load(counts, parent_row + _SAME_BRANCH) - below_pairs * below_in_b
        other_pairs = load(counts, parent_row + _PAIRS) - below_pairs
        parent_term = other_pairs * rest_in_b - other_same_branch

        gains[_TO_VERTEX, vertex] += total(parent_term - vertex_term)
        # A root on the edge is a new vertex, whose two branches are `below` and `rest`.
        edge_gain = parent_term + below_pairs * rest_in_b + rest_pairs * below_in_b
        gains[_TO_EDGE, vertex] += total(edge_gain)

        # For the vertex's children, the rest of the tree is one more of its branches.
        store(counts, row + _PAIRS, child_pairs + rest_pairs)
        store(counts, row + _SAME_BRANCH, child_same_branch + rest_pairs * rest_in_b)
