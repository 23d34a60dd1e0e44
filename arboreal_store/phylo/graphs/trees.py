"""`normalise`, `canonical` and the blocks of a tree, on whole arrays.

It gives what those give, or nothing: any fault, and a tie in the weights, is left to them.
"""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from ..arrays import Ints
from ..systems.blocks import Blocks
from ..taxa import taxon_keys
from .canonical import leaf_weight_array
from .graph import Graph

FEWEST_VERTICES = 60  # below which calling NumPy takes longer than the loops would
_SORTED_AS_BYTES = 5_000, 64  # from so many labels, if none is longer than this


class Tree(NamedTuple):
    taxa: tuple[str, ...]
    blocks: Blocks  # whose clusters are the inner vertices, in order
    degrees: Ints  # of those


class KnownTree(Graph):
    """Its reader has worked out the `tree` already. Every inner vertex has two children or more."""

    tree: Tree


def tree_blocks(graph: Graph) -> Tree | None:
    if isinstance(graph, KnownTree):
        return graph.tree
    top = len(graph.labels)  # stands above the root
    if top < FEWEST_VERTICES or len(graph.heads) != top - 1:
        return None
    parent = np.full(top + 1, top)
    parent[np.fromiter(graph.heads, np.int64)] = np.fromiter(graph.tails, np.int64)
    degree = np.bincount(parent)
    leaves, inner = np.flatnonzero(degree == 0), np.flatnonzero(degree[:top] > 1)
    if degree[top] != 2 or not 3 <= len(leaves) <= limits.LEAVES:
        return None
    if not (named := _in_order(itemgetter(*leaves.tolist())(graph.labels))):
        return None
    order, taxa, keys = named
    leaves = leaves[order]

    weight, size = np.zeros(top + 1, np.uint64), np.zeros(top + 1, np.int64)
    weight[leaves], weight[inner], size[leaves] = leaf_weight_array(len(leaves)), 1, 1
    if not _add_up(parent, weight, size):
        return None
    inner = inner[weight[inner].argsort()]
    if (weight[inner[1:]] == weight[inner[:-1]]).any():
        return None

    kept, number = np.concatenate((leaves, inner)), np.empty(top, np.int64)
    number[kept] = np.arange(len(kept))
    while len(kept) < top and (single := degree[parent] == 1).any():
        parent = np.where(single, parent[parent], parent)
    children = kept[:-1]
    arcs = np.sort(number[parent[children]] << 32 | number[children])
    cluster = (arcs >> 32) - len(leaves)
    stream = np.zeros(1 + len(inner) + len(arcs), np.uint32)
    stream[cluster + np.arange(2, len(arcs) + 2)] = arcs & 0xFFFFFFFF
    degree = degree[inner]
    stream[np.cumsum(degree + 1) - degree] = degree
    below = size[children]
    doubled = int(below * (below - 1) @ (size[parent[children]] - below))
    return Tree(taxa, Blocks(keys, stream, doubled // 2), degree)


def _in_order(labels: tuple[str, ...]) -> tuple[Ints, tuple[str, ...], tuple[str, ...]] | None:
    """The order of their keys, and the labels and the keys in it. None unless all are distinct."""
    try:
        keys = taxon_keys(labels)
    except InputError:
        return None
    fewest, longest = _SORTED_AS_BYTES
    if len(keys) >= fewest and max(map(len, keys)) <= longest and "".join(keys).isascii():
        if (order := in_byte_order(np.array(keys, dtype="S"))) is None:
            return None
        places = order.tolist()
    elif len(set(keys)) == len(keys):
        order = np.array(places := sorted(range(len(keys)), key=keys.__getitem__))
    else:
        return None
    if not keys[places[0]]:
        return None
    taxa = itemgetter(*places)(labels)
    return order, taxa, taxa if keys is labels else itemgetter(*places)(keys)


def in_byte_order(texts: Ints) -> Ints | None:
    """The order of NumPy's byte strings. None unless all are distinct."""
    if texts.itemsize <= 8:  # as numbers they sort many times as fast
        texts = texts.astype("S8", copy=False).view(">u8").astype(np.uint64)
    ordered = texts[order := texts.argsort()]
    return None if np.count_nonzero(ordered[1:] == ordered[:-1]) else order


def _add_up(parent: Ints, *values: Ints) -> bool:
    """Over the subtrees, twice as deep in each round. False if there is a cycle."""
    above, top = parent, len(parent) - 1
    for _ in range(top.bit_length() + 1):
        for own in values:
            np.add.at(own, above, own.copy())
        above = above[above]
        if above.min() == top:
            return True
    return False
