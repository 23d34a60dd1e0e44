"""A quick path for trees: `normalise`, `canonical` and the blocks, computed on whole arrays.

The result is that of the general path, or None. Any fault in the tree, and any tie in the weights
of its vertices, is left to the general path.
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
_SORTED_AS_BYTES = 5_000, 64  # the fewest labels, and the longest, to be sorted as bytes
_HEAD_BITS = 32  # an arc is packed into one integer, with its tail above its head
_HEAD_MASK = (1 << _HEAD_BITS) - 1


class Tree(NamedTuple):
    taxa: tuple[str, ...]
    blocks: Blocks  # whose clusters are the inner vertices, in order
    degrees: Ints  # the number of children of each inner vertex


class KnownTree(Graph):
    """A graph whose reader has worked out the `tree`. No inner vertex has just one child."""

    tree: Tree


def tree_blocks(graph: Graph) -> Tree | None:
    """Return the graph's topology if it is a sound tree that is worth the quick path."""
    if isinstance(graph, KnownTree):
        return graph.tree
    top = len(graph.labels)  # an extra vertex, which is the parent of the root and of itself
    if top < FEWEST_VERTICES or len(graph.heads) != top - 1:
        return None
    parent = np.full(top + 1, top)
    parent[np.fromiter(graph.heads, np.int64)] = np.fromiter(graph.tails, np.int64)
    degree = np.bincount(parent)
    leaves = np.flatnonzero(degree == 0)
    inner = np.flatnonzero(degree[:top] > 1)
    has_one_root = degree[top] == 2
    if not has_one_root or not 3 <= len(leaves) <= limits.LEAVES:
        return None
    sorted_taxa = _sorted_taxa(itemgetter(*leaves.tolist())(graph.labels))
    if sorted_taxa is None:
        return None
    order, taxa, keys = sorted_taxa
    leaves = leaves[order]

    # The weights are those of `canonical.numbering`, and a size is a number of leaves.
    weight = np.zeros(top + 1, np.uint64)
    weight[leaves] = leaf_weight_array(len(leaves))
    weight[inner] = 1
    size = np.zeros(top + 1, np.int64)
    size[leaves] = 1
    if not _sum_over_subtrees(parent, weight, size):
        return None
    inner = inner[weight[inner].argsort()]
    if (weight[inner[1:]] == weight[inner[:-1]]).any():
        return None

    kept = np.concatenate((leaves, inner))
    number = np.empty(top, np.int64)
    number[kept] = np.arange(len(kept))
    if len(kept) < top:
        parent = _skip_single_children(parent, degree)
    children = kept[:-1]  # the root is the heaviest, and so the last
    inner_degrees = degree[inner]
    stream = _stream(number[parent[children]], number[children], inner_degrees, len(leaves))
    # Each pair below a child makes a triplet with each leaf below that child's siblings.
    below = size[children]
    beside = size[parent[children]] - below
    triplets = int(below * (below - 1) @ beside) // 2
    return Tree(taxa, Blocks(keys, stream, triplets), inner_degrees)


def _skip_single_children(parent: Ints, degree: Ints) -> Ints:
    """Return for each vertex its nearest ancestor that has more than one child."""
    while (is_only_child := degree[parent] == 1).any():
        parent = np.where(is_only_child, parent[parent], parent)
    return parent


def _stream(tails: Ints, heads: Ints, degrees: Ints, leaves: int) -> Ints:
    """Lay out a 0 and then, for each inner vertex, its degree and its sorted children."""
    arcs = np.sort(tails << _HEAD_BITS | heads)
    cluster = (arcs >> _HEAD_BITS) - leaves
    stream = np.zeros(1 + len(degrees) + len(arcs), np.uint32)
    # Before a child stand the 0, the earlier children, and the degrees up to its parent's.
    stream[cluster + np.arange(2, len(arcs) + 2)] = arcs & _HEAD_MASK
    stream[np.cumsum(degrees + 1) - degrees] = degrees
    return stream


def _sorted_taxa(labels: tuple[str, ...]) -> tuple[Ints, tuple[str, ...], tuple[str, ...]] | None:
    """Return the order of the labels' keys, and the labels and the keys in that order.

    Return None if a label is faulty, empty or repeated.
    """
    try:
        keys = taxon_keys(labels)
    except InputError:
        return None
    fewest, longest = _SORTED_AS_BYTES
    if len(keys) >= fewest and max(map(len, keys)) <= longest and "".join(keys).isascii():
        order = in_byte_order(np.array(keys, dtype="S"))
        if order is None:
            return None
        places = order.tolist()
    elif len(set(keys)) == len(keys):
        places = sorted(range(len(keys)), key=keys.__getitem__)
        order = np.array(places)
    else:
        return None
    if not keys[places[0]]:  # an empty key would sort first
        return None
    in_order = itemgetter(*places)
    taxa = in_order(labels)
    sorted_keys = taxa if keys is labels else in_order(keys)
    return order, taxa, sorted_keys


def in_byte_order(texts: Ints) -> Ints | None:
    """Return the order that sorts NumPy's byte strings, or None if two are equal."""
    if texts.itemsize <= 8:  # as big-endian numbers they sort alike, and many times as fast
        texts = texts.astype("S8", copy=False).view(">u8").astype(np.uint64)
    order = texts.argsort()
    ordered = texts[order]
    return None if np.count_nonzero(ordered[1:] == ordered[:-1]) else order


def _sum_over_subtrees(parent: Ints, *columns: Ints) -> bool:
    """Replace each value by the sum over its vertex's subtree. Return False if there is a cycle.

    Each round doubles the depth that the sums cover, so few rounds reach the top of any tree.
    """
    top = len(parent) - 1
    ancestor = parent
    for _ in range(top.bit_length() + 1):
        for values in columns:
            np.add.at(values, ancestor, values.copy())
        ancestor = ancestor[ancestor]
        if ancestor.min() == top:
            return True
    return False
