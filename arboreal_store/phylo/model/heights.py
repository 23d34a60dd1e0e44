"""Where the pairs of a network meet, and the lengths that a table of distances gives its arcs."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Ints, Mask
from .network import Network, annotated
from .table import DistanceTable

_HEIGHT_DECIMALS = 12  # so that rounding errors give no tiny lengths


def meetings(network: Network) -> Iterator[tuple[int, tuple[Ints, ...]]]:
    """Yield vertices, each with an index into a square table for pairs of leaves that meet there.

    A vertex comes once for each child after its first, and each pair in one order only.
    """
    leaves = len(network.taxa)
    below = list(np.arange(leaves)[:, None])
    for vertex, children in enumerate(network.children[leaves:], leaves):
        below.append(np.concatenate([below[child] for child in children]))
        below_earlier_children = len(below[children[0]])
        for child in children[1:]:
            yield vertex, np.ix_(below[child], below[vertex][:below_earlier_children])
            below_earlier_children += len(below[child])


def with_ancestor(network: Network) -> Mask:
    """Mark the pairs of leaves that have a common ancestor."""
    leaves = len(network.taxa)
    related = np.zeros((leaves, leaves), bool)
    for _, pairs in meetings(network):
        related[pairs] = related.T[pairs] = True
    return related


def with_lengths(
    network: Network, table: DistanceTable, names: Mapping[int, str] | None = None
) -> Network:
    """Give a network the lengths that the table implies, and these names for inner vertices.

    As in UPGMA, a vertex stands at half the mean distance of the related pairs that meet there.
    It never stands below a child, and without such a pair its arcs get no length.
    """
    sums, counts = np.zeros((2, len(network.children)))
    for vertex, pairs in meetings(network):
        distances = table._related[pairs]
        related = distances[distances < np.inf]
        sums[vertex] += related.sum()
        counts[vertex] += len(related)
    heights = [0.0] * len(network.children)
    has_height = counts > 0
    has_height[: len(network.taxa)] = True
    arc_data = {}
    for vertex, children in enumerate(network.children):
        half_mean = sums[vertex] / counts[vertex] / 2 if counts[vertex] else 0
        heights[vertex] = max([half_mean, *(heights[child] for child in children)])
        if len(children) == 1:  # a hybrid, whose time the distances do not tell
            has_height[vertex] = has_height[children[0]]
        for child in children:
            if has_height[vertex] and has_height[child]:
                upper = round(heights[vertex], _HEIGHT_DECIMALS)
                lower = round(heights[child], _HEIGHT_DECIMALS)
                arc_data[vertex, child] = {"length": f"{upper - lower:.8g}"}
    return annotated(network, names or {}, arc_data, rooted=True)
