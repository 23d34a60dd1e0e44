"""Adding to a tree those clusters of another tree that fit with it, in one pass over the two.

Put the children of each vertex in the order in which the other tree first names a leaf of theirs.
A cluster of the other tree then fits exactly if its leaves are a run that cuts through no cluster
(after Jansson, Shen and Sung, *Improved algorithms for constructing consensus trees*).
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..triplets.tiles import outline

_START, _SIZE = range(2)  # the columns of a table of runs


@kernel
def leaf_runs(stream: Ints, places: Ints, vertices: Ints, unrooted: bool) -> tuple[Ints, Ints]:
    """List a tree's taxa in depth-first order, and give each of the `vertices` its run of them.

    `places` has the taxon of each leaf, or −1 for one that does not count. For an unrooted tree
    the order is rotated to begin with taxon 0, and a run is the side of the split without it.
    """
    leaves = len(places)
    begins, _, _ = outline(stream, leaves)
    sizes = np.zeros(leaves + len(begins), np.int64)
    for leaf in range(leaves):
        sizes[leaf] = places[leaf] >= 0
    for cluster, begin in enumerate(begins):
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            sizes[leaves + cluster] += sizes[child]
    starts = np.zeros_like(sizes)
    for cluster in range(len(begins) - 1, -1, -1):
        begin = begins[cluster]
        start = starts[leaves + cluster]
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            starts[child] = start
            start += sizes[child]

    taxa = sizes[-1]
    rotation = 0
    for leaf in range(leaves):
        if unrooted and places[leaf] == 0:
            rotation = starts[leaf]
    order = np.empty(taxa, np.int64)
    for leaf in range(leaves):
        if places[leaf] >= 0:
            order[(starts[leaf] - rotation) % taxa] = places[leaf]

    runs = np.empty((len(vertices), 2), np.int64)
    for row, vertex in enumerate(vertices):
        start = starts[vertex]
        size = sizes[vertex]
        if unrooted and start <= rotation < start + size:
            # On a circle, the other side of a run is a run too.
            start += size
            size = taxa - size
        runs[row, _START] = (start - rotation) % taxa
        runs[row, _SIZE] = size
    return order, runs


@kernel
def aligned_starts(parents: Ints, sizes: Ints, order: Ints) -> Ints:
    """Find where each vertex's run starts, once all children are arranged to follow `order`.

    The root must be the first vertex after the leaves.
    """
    root = len(order)
    starts = np.full(len(parents), -1, np.int64)
    next_start = np.zeros(len(parents), np.int64)  # where a vertex's next child goes
    starts[root] = 0
    for leaf in order:
        placed_ancestor = leaf
        while starts[placed_ancestor] < 0:
            placed_ancestor = parents[placed_ancestor]
        # This leaf is the first of every vertex on the way there, so they all start with it.
        start = next_start[placed_ancestor]
        vertex = leaf
        while vertex != placed_ancestor:
            starts[vertex] = start
            next_start[parents[vertex]] = start + sizes[vertex]
            vertex = parents[vertex]
    return starts


@kernel
def fitting_starts(starts: Ints, sizes: Ints, order: Ints, runs: Ints) -> Ints:
    """Find where each run of `order` starts among the aligned leaves, or −1 if it does not fit."""
    leaves = len(order)
    depths = np.zeros(leaves + 1, np.int64)  # how many clusters span the gap before each leaf
    for vertex in range(leaves, len(starts)):
        depths[starts[vertex] + 1] += 1
        depths[starts[vertex] + sizes[vertex]] -= 1
    for gap in range(leaves):
        depths[gap + 1] += depths[gap]

    # The nearest gap on each side that lies less deep. Each search jumps along earlier answers.
    shallower_before = np.zeros(leaves + 1, np.int64)
    shallower_after = np.full(leaves + 1, leaves, np.int64)
    for gap in range(1, leaves):
        other = gap - 1
        while depths[other] >= depths[gap]:
            other = shallower_before[other]
        shallower_before[gap] = other
    for gap in range(leaves - 1, 0, -1):
        other = gap + 1
        while depths[other] >= depths[gap]:
            other = shallower_after[other]
        shallower_after[gap] = other

    # Of all sets of places with one size and one sum, only a run has the least sum of squares.
    sums = np.zeros(leaves + 1, np.int64)
    squares = np.zeros(leaves + 1, np.int64)
    run_squares = np.zeros(leaves + 1, np.int64)
    for place, leaf in enumerate(order):
        sums[place + 1] = sums[place] + starts[leaf]
        squares[place + 1] = squares[place] + starts[leaf] * starts[leaf]
        run_squares[place + 1] = run_squares[place] + place * place

    fitting = np.full(len(runs), -1, np.int64)
    for row in range(len(runs)):
        first = runs[row, _START]
        size = runs[row, _SIZE]
        # The places of a run sum to size · start + (0 + 1 + … + size − 1).
        size_times_start = sums[first + size] - sums[first] - size * (size - 1) // 2
        start = size_times_start // size
        stop = start + size
        square_sum = squares[first + size] - squares[first]
        has_whole_start = size_times_start % size == 0
        is_run = has_whole_start and square_sum == run_squares[stop] - run_squares[start]
        # A cluster that reached over one end and stopped inside would leave a shallower gap there.
        if is_run and shallower_after[start] >= stop and shallower_before[stop] <= start:
            fitting[row] = start
    return fitting


@kernel
def nest(preorder: Ints, starts: Ints, sizes: Ints, parents: Ints) -> None:
    """Give each vertex, as its parent, the vertex with the smallest run around its run."""
    for position in range(1, len(preorder)):
        vertex = preorder[position]
        # In preorder, the parent is the vertex just before, or an ancestor of that one.
        parent = preorder[position - 1]
        while starts[parent] + sizes[parent] <= starts[vertex]:
            parent = parents[parent]
        parents[vertex] = parent
