"""The shared quartets of each taxon in large trees, in n log² n where vertices have few branches.

In a tree with ab|cd, the path between the two pairs has one more edge than inner vertices. So the
quartets that another tree shares are those that it has across each edge, less those that it has
across two branches of one vertex. Each of these is a count of aa|bb in a `PaintedTree`. Going along
heavy paths, a leaf is painted a few times for each path above it.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .painted_tree import (
    BLANK,
    A,
    B,
    PaintedTree,
    blank_tree,
    count_quartets,
    heavy_children,
    paint,
)


def shared_by_painting(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """For each leaf of `stream`, whose number in the query is `image` − 1, or which it lacks."""
    common = np.flatnonzero(image)
    if paintings(query, query_leaves) <= paintings(stream, len(image)):
        counterparts = np.full(query_leaves, -1)
        counterparts[image[common] - 1] = common
        return _credits(query, counterparts, blank_tree(stream, len(image)))
    shared = np.zeros(len(image), np.int64)
    credits = _credits(stream, image.astype(np.int64) - 1, blank_tree(query, query_leaves))
    shared[common] = credits[image[common] - 1]
    return shared


@kernel
def paintings(stream: Ints, leaves: int) -> int:
    """Roughly how many leaves are painted on a walk over this tree."""
    begins, sizes, heavy = heavy_children(stream, leaves)
    total = 0
    for cluster, at in enumerate(begins):
        vertex, branches = leaves + cluster, 8
        for child in stream[at + 1 : at + 1 + stream[at]]:
            branches += child >= leaves
        total += branches * (sizes[vertex] - sizes[heavy[vertex]])
    return total


@kernel
def _credits(stream: Ints, counterparts: Ints, tree: PaintedTree) -> Ints:
    """Walks `stream`, whose leaves have these counterparts in the painted tree, or −1."""
    leaves = len(counterparts)
    begins, sizes, heavy = heavy_children(stream, leaves)
    # With the heavy child first, the light branches of a vertex are one run of the leaves.
    starts = np.zeros(len(sizes), np.int64)
    above = np.full(len(sizes), -1, np.int64)  # on the same heavy path
    light = np.empty((len(sizes), 2), np.int64)  # the runs of light branches with several leaves
    spans = np.zeros((len(sizes), 2), np.int64)  # of each vertex, its rows in `light`
    rows = 0
    for vertex in range(len(sizes) - 1, leaves - 1, -1):
        at = begins[vertex - leaves]
        above[heavy[vertex]] = vertex
        starts[heavy[vertex]] = starts[vertex]
        start = starts[vertex] + sizes[heavy[vertex]]
        spans[vertex, 0] = rows
        for child in stream[at + 1 : at + 1 + stream[at]]:
            if child != heavy[vertex]:
                starts[child] = start
                light[rows, 0], light[rows, 1] = start, start + sizes[child]
                rows += sizes[child] > 1
                start += sizes[child]
        spans[vertex, 1] = rows
    order = np.empty(leaves, np.int64)
    for leaf in range(leaves):
        order[starts[leaf]] = counterparts[leaf]

    # From arrays, since Numba would compile each callee anew for each constant.
    blank, a, b = np.array([BLANK, A, B])
    add, subtract, first = np.array([1, -1, 0])

    # Across two branches below a vertex. All else is blank.
    for vertex in range(leaves, len(sizes)):
        for row in range(spans[vertex, 0], spans[vertex, 1] - 1):
            paint(tree, order, light[row, 0], light[row, 1], a)
            _against_each(tree, order, light[row + 1 : spans[vertex, 1]], b)
            paint(tree, order, light[row, 0], light[row, 1], blank)
    for leaf in range(leaves):
        start = painted = starts[leaf]
        vertex = above[leaf]
        while vertex >= 0:
            paint(tree, order, painted, start + sizes[heavy[vertex]], a)
            painted = start + sizes[heavy[vertex]]
            _against_each(tree, order, light[spans[vertex, 0] : spans[vertex, 1]], b)
            vertex = above[vertex]
        paint(tree, order, start, painted, blank)

    # Across edges, and between a branch below a vertex and the one above it, which is b.
    paint(tree, order, first, leaves, b)
    for leaf in range(leaves):
        if above[leaf] < 0:
            continue
        start, vertex = starts[leaf], leaf
        paint(tree, order, start, start + 1, a)
        while above[vertex] >= 0:
            middle, stop = start + sizes[vertex], start + sizes[above[vertex]]
            paint(tree, order, middle, stop, blank)
            count_quartets(tree, subtract)
            paint(tree, order, middle, stop, a)
            count_quartets(tree, add)
            vertex = above[vertex]
        paint(tree, order, start, start + sizes[vertex], blank)
        while vertex >= leaves:
            _against_each(tree, order, light[spans[vertex, 0] : spans[vertex, 1]], a)
            paint(tree, order, start + sizes[heavy[vertex]], start + sizes[vertex], b)
            vertex = heavy[vertex]
        paint(tree, order, start, start + 1, b)
    paint(tree, order, first, leaves, blank)
    return tree.credit


@kernel
def _against_each(tree: PaintedTree, order: Ints, runs: Ints, colour: int) -> None:
    """Take off the quartets between what is painted and each of these blank runs in turn."""
    subtract, blank = np.array([-1, BLANK])
    for row in range(len(runs)):
        paint(tree, order, runs[row, 0], runs[row, 1], colour)
        count_quartets(tree, subtract)
        paint(tree, order, runs[row, 0], runs[row, 1], blank)
