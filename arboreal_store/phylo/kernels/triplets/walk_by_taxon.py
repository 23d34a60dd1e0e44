"""The block formula split by taxon: in how many shared triplets each leaf takes part."""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from .tiles import fill_tile, outline

_LOW = (1 << 32) - 1


@kernel
def shared_by_leaf(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """For each leaf of `stream`, whose number in the query is `image` − 1, or which it lacks.

    A leaf in A∩A' is in (|A∩A'| − 1)·|B∩B'| triplets of that pair of blocks, and one in B∩B' is
    in C(|A∩A'|, 2). The walk up finds the counts, and a walk down hands these to the leaves.
    """
    leaves = len(image)
    begins, parents, children = outline(query, query_leaves)
    own_begins, own_parents, own_children = outline(stream, leaves)
    vertices = leaves + len(own_begins)
    marks = np.zeros(query_leaves + len(begins), np.int64)
    tile = np.zeros((query_leaves + 1) * LANES, np.int64)
    counts = np.empty(vertices * LANES, np.int64)
    inside, outside = np.empty_like(counts), np.empty_like(counts)
    result = np.zeros(leaves, np.int64)
    for first in range(0, len(parents), LANES):
        end = first + LANES
        fill_tile(query, query_leaves, begins, parents[first:end], children[first:end], marks, tile)
        for leaf in range(leaves):
            store(counts, leaf * LANES, load(tile, image[leaf] * LANES))
        for cluster, at in enumerate(own_begins):
            both = repeat(counts, 0)
            for child in stream[at + 1 : at + 1 + stream[at]]:
                both = both + load(counts, child * LANES)
            store(counts, (leaves + cluster) * LANES, both)
        inside[:] = 0
        outside[:] = 0
        for block in range(len(own_parents)):
            parent, child = own_parents[block] * LANES, own_children[block] * LANES
            a = load(counts, child) & _LOW
            b = (load(counts, parent) - load(counts, child)) >> 32
            pairs = a * (a - 1) >> 1
            store(inside, child, load(inside, child) + (a - 1) * b)
            store(outside, parent, load(outside, parent) + pairs)
            store(outside, child, load(outside, child) - pairs)
        for cluster in range(len(own_begins) - 1, -1, -1):
            at, parent = own_begins[cluster], (leaves + cluster) * LANES
            for child in stream[at + 1 : at + 1 + stream[at]]:
                store(inside, child * LANES, load(inside, child * LANES) + load(inside, parent))
                store(outside, child * LANES, load(outside, child * LANES) + load(outside, parent))
        for leaf in range(leaves):
            own, at = load(counts, leaf * LANES), leaf * LANES
            result[leaf] += total(load(inside, at) * (own & _LOW) + load(outside, at) * (own >> 32))
    return result


@kernel
def own_by_leaf(stream: Ints, kept: Ints) -> Ints:
    """For each leaf, its triplets among the leaves where `kept` is 1."""
    leaves = len(kept)
    begins, parents, children = outline(stream, leaves)
    sizes = np.zeros(leaves + len(begins), np.int64)
    counts = np.zeros_like(sizes)
    for leaf in range(leaves):
        sizes[leaf] = kept[leaf]
    for cluster, at in enumerate(begins):
        for child in stream[at + 1 : at + 1 + stream[at]]:
            sizes[leaves + cluster] += sizes[child]
    for block in range(len(parents)):
        parent, child = parents[block], children[block]
        pairs = sizes[child] * (sizes[child] - 1) // 2
        counts[parent] += pairs
        counts[child] += (sizes[child] - 1) * (sizes[parent] - sizes[child]) - pairs
    for cluster in range(len(begins) - 1, -1, -1):
        at = begins[cluster]
        for child in stream[at + 1 : at + 1 + stream[at]]:
            counts[child] += counts[leaves + cluster]
    for leaf in range(leaves):
        counts[leaf] *= kept[leaf]
    return counts[:leaves]


@kernel
def fingerprint(stream: Ints, values: Ints) -> int:
    """Σ f(x)·f(y)·g(z) over the triplets, plus a like term for duets, in 64 bits.

    `values` holds f and g of each leaf. The sum is the same however a system is cut into blocks.
    """
    leaves = len(values)
    begins, parents, children = outline(stream, leaves)
    sums = np.zeros((leaves + len(begins), 3), np.int64)  # f, f(x)·f(y) over pairs, and g
    for leaf in range(leaves):
        sums[leaf, 0], sums[leaf, 2] = values[leaf, 0], values[leaf, 1]
    for cluster, at in enumerate(begins):
        own = leaves + cluster
        for child in stream[at + 1 : at + 1 + stream[at]]:
            sums[own, 1] += sums[child, 1] + sums[own, 0] * sums[child, 0]
            sums[own, 0] += sums[child, 0]
            sums[own, 2] += sums[child, 2]
    result = 0
    for duet in range(stream[0]):
        result += sums[stream[1 + 2 * duet], 0] * sums[stream[2 + 2 * duet], 0]
    for block in range(len(parents)):
        result += sums[children[block], 1] * (sums[parents[block], 2] - sums[children[block], 2])
    return result
