"""The shared quartets of each taxon in large trees, in n log² n where vertices have few branches.

In a tree with ab|cd, the path between the two pairs has one more edge than inner vertices. So the
quartets that another tree shares are those that it has across each edge, less those that it has
across two branches of one vertex. Each of these is a count of aa|bb in a `PaintedTree`. Going along
heavy paths, a leaf is painted a few times for each path above it.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .painted_tree import PaintedTree, blank_tree, count_quartets, heavy_children, paint
from .part_counts import BLANK, A, B

_PAINTINGS_PER_PATH = 8  # of one leaf, roughly, for each heavy path above it
_START, _STOP = range(2)  # the columns of a table of ranges


def shared_by_painting(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """Count the shared quartets that each leaf of `stream` is in.

    `image` has each leaf's number in the query, counted from 1, or 0 if the query lacks the leaf.
    """
    tree, is_query = _painted(query, query_leaves, stream, image, by_leaf=True)
    if not is_query:
        return tree.credit
    return np.where(image > 0, tree.credit[image - 1], 0)


def total_by_painting(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> int:
    """Count all shared quartets. `image` is as in `shared_by_painting`."""
    tree, _ = _painted(query, query_leaves, stream, image, by_leaf=False)
    return int(tree.total[0])


def _painted(
    query: Ints, query_leaves: int, stream: Ints, image: Ints, *, by_leaf: bool
) -> tuple[PaintedTree, bool]:
    """Walk the tree that is cheaper to walk. Give the other, and whether that is the query."""
    if paintings(query, query_leaves) > paintings(stream, len(image)):
        tree = blank_tree(query, query_leaves, by_leaf)
        _walk(stream, image.astype(np.int64) - 1, tree)
        return tree, True
    common = np.flatnonzero(image)
    counterparts = np.full(query_leaves, -1)
    counterparts[image[common] - 1] = common
    tree = blank_tree(stream, len(image), by_leaf)
    _walk(query, counterparts, tree)
    return tree, False


@kernel
def paintings(stream: Ints, leaves: int) -> int:
    """Estimate how many leaves are painted on a walk over this tree."""
    begins, sizes, heavy = heavy_children(stream, leaves)
    total = 0
    for cluster, begin in enumerate(begins):
        vertex = leaves + cluster
        rounds = _PAINTINGS_PER_PATH
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            rounds += child >= leaves
        light_leaves = sizes[vertex] - sizes[heavy[vertex]]
        total += rounds * light_leaves
    return total


@kernel
def _walk(stream: Ints, counterparts: Ints, tree: PaintedTree) -> None:
    """Walk `stream`, and count the shared quartets in the painted tree's total and credit.

    `counterparts` has, for each leaf of `stream`, the same taxon's leaf in `tree`, or −1.
    """
    leaves = len(counterparts)
    begins, sizes, heavy = heavy_children(stream, leaves)

    # Order the leaves with the heavy child first, so that a vertex's light branches are one run.
    starts = np.zeros(len(sizes), np.int64)
    above = np.full(len(sizes), -1, np.int64)  # the parent, if it is on the same heavy path
    light = np.empty((len(sizes), 2), np.int64)  # the runs of light branches with several leaves
    spans = np.zeros((len(sizes), 2), np.int64)  # of each vertex, its rows in `light`
    rows = 0
    for vertex in range(len(sizes) - 1, leaves - 1, -1):
        begin = begins[vertex - leaves]
        above[heavy[vertex]] = vertex
        starts[heavy[vertex]] = starts[vertex]
        start = starts[vertex] + sizes[heavy[vertex]]
        spans[vertex, _START] = rows
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            if child != heavy[vertex]:
                starts[child] = start
                light[rows, _START] = start
                light[rows, _STOP] = start + sizes[child]
                rows += sizes[child] > 1  # a single leaf holds no pair, so its row is overwritten
                start += sizes[child]
        spans[vertex, _STOP] = rows
    # Paths are taken in this order too, since neighbours paint the same parts, still in the cache.
    leaf_at: Ints = np.empty(leaves, np.int64)
    order = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        leaf_at[starts[leaf]] = leaf
        order[starts[leaf]] = counterparts[leaf]

    # These come from arrays, since Numba would compile each callee anew for each constant.
    blank, a, b = np.array([BLANK, A, B])
    add, subtract, first_leaf = np.array([1, -1, 0])

    # Subtract the quartets across two light branches of a vertex. All else is blank.
    for vertex in range(leaves, len(sizes)):
        for row in range(spans[vertex, _START], spans[vertex, _STOP] - 1):
            paint(tree, order, light[row, _START], light[row, _STOP], a)
            _subtract_each(tree, order, light[row + 1 : spans[vertex, _STOP]], b)
            paint(tree, order, light[row, _START], light[row, _STOP], blank)

    # Subtract those across the heavy branch and a light one, climbing each path from its leaf.
    for leaf in leaf_at:
        start = painted_to = starts[leaf]
        vertex = above[leaf]
        while vertex >= 0:
            paint(tree, order, painted_to, start + sizes[heavy[vertex]], a)
            painted_to = start + sizes[heavy[vertex]]
            _subtract_each(tree, order, light[spans[vertex, _START] : spans[vertex, _STOP]], b)
            vertex = above[vertex]
        paint(tree, order, start, painted_to, blank)

    # What is left involves the branch above a vertex, which is b.
    paint(tree, order, first_leaf, leaves, b)
    for leaf in leaf_at:
        if above[leaf] < 0:
            continue
        start = starts[leaf]
        vertex = leaf
        paint(tree, order, start, start + 1, a)
        # On the way up, subtract for the heavy branch, and add for the edge above its parent.
        while above[vertex] >= 0:
            light_start = start + sizes[vertex]
            light_stop = start + sizes[above[vertex]]
            paint(tree, order, light_start, light_stop, blank)
            count_quartets(tree, subtract)
            paint(tree, order, light_start, light_stop, a)
            count_quartets(tree, add)
            vertex = above[vertex]
        paint(tree, order, start, start + sizes[vertex], blank)
        # On the way down, subtract for each light branch.
        while vertex >= leaves:
            _subtract_each(tree, order, light[spans[vertex, _START] : spans[vertex, _STOP]], a)
            paint(tree, order, start + sizes[heavy[vertex]], start + sizes[vertex], b)
            vertex = heavy[vertex]
        paint(tree, order, start, start + 1, b)

    paint(tree, order, first_leaf, leaves, blank)  # which settles every leaf's credit


@kernel
def _subtract_each(tree: PaintedTree, order: Ints, runs: Ints, colour: int) -> None:
    """Take off the quartets between what is painted and each of these blank runs in turn."""
    subtract, blank = np.array([-1, BLANK])  # from an array, as in `_walk`
    for row in range(len(runs)):
        paint(tree, order, runs[row, _START], runs[row, _STOP], colour)
        count_quartets(tree, subtract)
        paint(tree, order, runs[row, _START], runs[row, _STOP], blank)
