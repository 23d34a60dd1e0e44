"""The block formula split by taxon: in how many shared triplets each leaf takes part."""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, load, repeat, store, total
from .tiles import IN_A_MASK, IN_B_SHIFT, fill_tile, outline

# What `fingerprint` sums over a cluster: f over its leaves, f·f over its pairs, g over its leaves.
_F, _PAIRS, _G = range(3)


@kernel
def shared_by_leaf(query: Ints, query_leaves: int, stream: Ints, image: Ints) -> Ints:
    """Count for each leaf of `stream` the triplets that have it, and that the query has too.

    `image` gives each leaf's number in the query, from 1, and 0 if the query lacks it.

    A leaf in A∩A' is in (|A∩A'| − 1)·|B∩B'| triplets of that pair of blocks, and one in B∩B' is
    in C(|A∩A'|, 2). The walk up finds the counts, and a walk down hands these to the leaves.
    """
    leaves = len(image)
    query_begins, query_parents, query_children = outline(query, query_leaves)
    begins, parents, children = outline(stream, leaves)
    vertices = leaves + len(begins)
    marks = np.zeros(query_leaves + len(query_begins), np.int64)
    tile = np.zeros((query_leaves + 1) * LANES, np.int64)
    counts = np.empty(vertices * LANES, np.int64)
    # What a vertex owes each leaf below it that is in the query's A, and each that is in its B.
    credit_a = np.empty_like(counts)
    credit_b = np.empty_like(counts)
    by_leaf = np.zeros(leaves, np.int64)
    for first_block in range(0, len(query_parents), LANES):
        tile_parents = query_parents[first_block : first_block + LANES]
        tile_children = query_children[first_block : first_block + LANES]
        fill_tile(query, query_leaves, query_begins, tile_parents, tile_children, marks, tile)

        for leaf in range(leaves):
            store(counts, leaf * LANES, load(tile, image[leaf] * LANES))
        for cluster, begin in enumerate(begins):
            whole = repeat(counts, 0)
            for child in stream[begin + 1 : begin + 1 + stream[begin]]:
                whole = whole + load(counts, child * LANES)
            store(counts, (leaves + cluster) * LANES, whole)

        credit_a[:] = 0
        credit_b[:] = 0
        for block in range(len(parents)):
            parent_row = parents[block] * LANES
            child_row = children[block] * LANES
            in_a = load(counts, child_row) & IN_A_MASK
            in_b = (load(counts, parent_row) - load(counts, child_row)) >> IN_B_SHIFT
            pairs = (in_a * (in_a - 1)) >> 1
            store(credit_a, child_row, load(credit_a, child_row) + (in_a - 1) * in_b)
            # B' is the parent without the child, so the child gives back what the parent gets.
            store(credit_b, parent_row, load(credit_b, parent_row) + pairs)
            store(credit_b, child_row, load(credit_b, child_row) - pairs)

        for cluster in range(len(begins) - 1, -1, -1):
            begin = begins[cluster]
            parent_row = (leaves + cluster) * LANES
            for child in stream[begin + 1 : begin + 1 + stream[begin]]:
                child_row = child * LANES
                store(credit_a, child_row, load(credit_a, child_row) + load(credit_a, parent_row))
                store(credit_b, child_row, load(credit_b, child_row) + load(credit_b, parent_row))

        for leaf in range(leaves):
            row = leaf * LANES
            membership = load(counts, row)
            as_pair = load(credit_a, row) * (membership & IN_A_MASK)
            as_outgroup = load(credit_b, row) * (membership >> IN_B_SHIFT)
            by_leaf[leaf] += total(as_pair + as_outgroup)
    return by_leaf


@kernel
def triplets_by_leaf(stream: Ints, kept: Ints) -> Ints:
    """Count for each leaf the triplets that have it, among the leaves where `kept` is 1."""
    leaves = len(kept)
    begins, parents, children = outline(stream, leaves)
    sizes = np.zeros(leaves + len(begins), np.int64)
    credit = np.zeros_like(sizes)  # what a vertex owes each leaf below it
    for leaf in range(leaves):
        sizes[leaf] = kept[leaf]
    for cluster, begin in enumerate(begins):
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            sizes[leaves + cluster] += sizes[child]

    for block in range(len(parents)):
        parent = parents[block]
        child = children[block]
        # A leaf of B is the outgroup of every pair in A. B is the parent without the child.
        pairs = sizes[child] * (sizes[child] - 1) // 2
        credit[parent] += pairs
        credit[child] += (sizes[child] - 1) * (sizes[parent] - sizes[child]) - pairs

    for cluster in range(len(begins) - 1, -1, -1):
        begin = begins[cluster]
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            credit[child] += credit[leaves + cluster]
    for leaf in range(leaves):
        credit[leaf] *= kept[leaf]
    return credit[:leaves]


@kernel
def fingerprint(stream: Ints, values: Ints) -> int:
    """Sum f(x)·f(y)·g(z) over the triplets xy|z, and f(x)·f(y) over the duets, in 64 bits.

    `values` holds f and g of each leaf. The sum is the same however a system is cut into blocks.
    """
    leaves = len(values)
    begins, parents, children = outline(stream, leaves)
    sums = np.zeros((leaves + len(begins), 3), np.int64)
    for leaf in range(leaves):
        sums[leaf, _F] = values[leaf, 0]
        sums[leaf, _G] = values[leaf, 1]
    for cluster, begin in enumerate(begins):
        vertex = leaves + cluster
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            # A new pair lies within this child, or has one leaf in it and one in an earlier child.
            sums[vertex, _PAIRS] += sums[child, _PAIRS] + sums[vertex, _F] * sums[child, _F]
            sums[vertex, _F] += sums[child, _F]
            sums[vertex, _G] += sums[child, _G]

    result = 0
    for duet in range(stream[0]):
        first_leaf = stream[1 + 2 * duet]
        second_leaf = stream[2 + 2 * duet]
        result += sums[first_leaf, _F] * sums[second_leaf, _F]
    for block in range(len(parents)):
        outgroups = sums[parents[block], _G] - sums[children[block], _G]
        result += sums[children[block], _PAIRS] * outgroups
    return result
