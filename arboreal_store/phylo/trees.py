"""`normalise`, `canonical` and the blocks of a tree, on whole arrays.

It gives what those give, or nothing: any fault, and a tie in the weights, is left to them.
"""

from functools import lru_cache
from operator import itemgetter

import numpy as np

from .. import limits
from ..errors import InputError
from .arrays import Ints
from .blocks import Blocks
from .canonical import MODULUS
from .graph import Graph
from .taxa import taxon_keys

FEWEST_VERTICES = 60  # below which calling NumPy takes longer than the loops would
_SORTED_AS_BYTES = 5_000, 64  # from so many labels, if none is longer than this


def tree_blocks(graph: Graph) -> tuple[tuple[str, ...], Blocks, Ints] | None:
    """The taxa, blocks whose clusters are the inner vertices in order, and those ones' degrees."""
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
    weight[leaves], weight[inner], size[leaves] = _leaf_weights(len(leaves)), 1, 1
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
    return taxa, Blocks(keys, stream, doubled // 2), degree


def _in_order(labels: tuple[str, ...]) -> tuple[Ints, tuple[str, ...], tuple[str, ...]] | None:
    """The order of their keys, and the labels and the keys in it. None unless all are distinct."""
    try:
        keys = taxon_keys(labels)
    except InputError:
        return None
    fewest, longest = _SORTED_AS_BYTES
    if len(keys) >= fewest and max(map(len, keys)) <= longest and "".join(keys).isascii():
        texts = np.array(keys, dtype="S")
        order = (texts.astype("S8").view(">u8") if texts.itemsize <= 8 else texts).argsort()
        distinct, places = bool((texts[order[1:]] != texts[order[:-1]]).all()), order.tolist()
    else:
        places = sorted(range(len(keys)), key=keys.__getitem__)
        distinct, order = len(set(keys)) == len(keys), np.array(places)
    if not distinct or not keys[places[0]]:
        return None
    taxa = itemgetter(*places)(labels)
    return order, taxa, taxa if keys is labels else itemgetter(*places)(keys)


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


@lru_cache(maxsize=64)
def _leaf_weights(leaves: int) -> Ints:
    """As `canonical` has them. Up to the limit on leaves, products and sums fit in 64 bits."""
    base = weights = np.arange(2, leaves + 2, dtype=np.uint64)
    for _ in range(10):
        weights = weights * base % np.uint64(MODULUS)
    return weights + np.uint64(1)
