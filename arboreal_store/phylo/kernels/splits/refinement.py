"""Adding to a tree those clusters of another tree that fit with it, in one pass over the two.

Put the children of each vertex in the order in which the other tree first names a leaf of theirs.
A cluster of the other tree then fits exactly if its leaves are a run that cuts through no cluster
(after Jansson, Shen and Sung, *Improved algorithms for constructing consensus trees*).
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..triplets.tiles import outline


@kernel
def leaf_runs(stream: Ints, places: Ints, vertices: Ints, unrooted: bool) -> tuple[Ints, Ints]:
    """A tree's taxa in depth-first order, and for each of the `vertices` a start and a size.

    `places` has the taxon of each leaf, or −1 for one that does not count. For an unrooted tree
    the order is turned to begin with taxon 0, and a run is the side of the split without it.
    """
    leaves = len(places)
    begins, _, _ = outline(stream, leaves)
    sizes = np.zeros(leaves + len(begins), np.int64)
    for leaf in range(leaves):
        sizes[leaf] = places[leaf] >= 0
    for cluster, at in enumerate(begins):
        for child in stream[at + 1 : at + 1 + stream[at]]:
            sizes[leaves + cluster] += sizes[child]
    starts = np.zeros_like(sizes)
    for cluster in range(len(begins) - 1, -1, -1):
        at = begins[cluster]
        start = starts[leaves + cluster]
        for child in stream[at + 1 : at + 1 + stream[at]]:
            starts[child] = start
            start += sizes[child]

    taxa = sizes[-1]
    turn = 0
    for leaf in range(leaves):
        if unrooted and places[leaf] == 0:
            turn = starts[leaf]
    order = np.empty(taxa, np.int64)
    for leaf in range(leaves):
        if places[leaf] >= 0:
            order[(starts[leaf] - turn) % taxa] = places[leaf]
    runs = np.empty((len(vertices), 2), np.int64)
    for row, vertex in enumerate(vertices):
        start, size = starts[vertex], sizes[vertex]
        if unrooted and start <= turn < start + size:
            start, size = start + size, taxa - size
        runs[row, 0] = (start - turn) % taxa
        runs[row, 1] = size
    return order, runs


@kernel
def aligned_starts(parents: Ints, sizes: Ints, order: Ints) -> Ints:
    """Where each vertex's run starts once children follow `order`. The root is after the leaves."""
    root = len(order)
    starts = np.full(len(parents), -1, np.int64)
    free = np.zeros(len(parents), np.int64)  # where a vertex's next child goes
    starts[root] = 0
    for leaf in order:
        top = leaf
        while starts[top] < 0:
            top = parents[top]
        start = free[top]
        vertex = leaf
        while vertex != top:
            starts[vertex] = start
            free[parents[vertex]] = start + sizes[vertex]
            vertex = parents[vertex]
    return starts


@kernel
def fitting_starts(starts: Ints, sizes: Ints, order: Ints, runs: Ints) -> Ints:
    """For each run of `order`, where it starts among the aligned leaves, or −1 if it clashes."""
    leaves = len(order)
    depths = np.zeros(leaves + 1, np.int64)  # how many clusters span the gap before each leaf
    for vertex in range(leaves, len(starts)):
        depths[starts[vertex] + 1] += 1
        depths[starts[vertex] + sizes[vertex]] -= 1
    for gap in range(leaves):
        depths[gap + 1] += depths[gap]
    # The nearest gap on each side that lies less deep. Each search jumps along earlier answers.
    before = np.zeros(leaves + 1, np.int64)
    after = np.full(leaves + 1, leaves, np.int64)
    for gap in range(1, leaves):
        other = gap - 1
        while depths[other] >= depths[gap]:
            other = before[other]
        before[gap] = other
    for gap in range(leaves - 1, 0, -1):
        other = gap + 1
        while depths[other] >= depths[gap]:
            other = after[other]
        after[gap] = other

    # Of all sets of places with one size and one sum, only a run has the least sum of squares.
    sums = np.zeros(leaves + 1, np.int64)
    squares = np.zeros(leaves + 1, np.int64)
    run_squares = np.zeros(leaves + 1, np.int64)
    for at, leaf in enumerate(order):
        sums[at + 1] = sums[at] + starts[leaf]
        squares[at + 1] = squares[at] + starts[leaf] * starts[leaf]
        run_squares[at + 1] = run_squares[at] + at * at
    found = np.full(len(runs), -1, np.int64)
    for row in range(len(runs)):
        first, size = runs[row, 0], runs[row, 1]
        shifted = sums[first + size] - sums[first] - size * (size - 1) // 2
        start = shifted // size
        stop = start + size
        square_sum = squares[first + size] - squares[first]
        is_run = shifted % size == 0 and square_sum == run_squares[stop] - run_squares[start]
        if is_run and after[start] >= stop and before[stop] <= start:
            found[row] = start
    return found


@kernel
def nest(preorder: Ints, starts: Ints, sizes: Ints, parents: Ints) -> None:
    """Give each vertex the smallest run around its own as its parent."""
    for at in range(1, len(preorder)):
        vertex, above = preorder[at], preorder[at - 1]
        while starts[above] + sizes[above] <= starts[vertex]:
            above = parents[above]
        parents[vertex] = above
