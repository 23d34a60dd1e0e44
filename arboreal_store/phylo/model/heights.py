"""Where the pairs of a network meet, and the lengths that a table of distances gives its arcs."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Ints, Mask
from .network import Network, annotated
from .table import DistanceTable


def meetings(network: Network) -> Iterator[tuple[int, tuple[Ints, ...]]]:
    """Each vertex with an index into a square table, until every pair that meets there is named."""
    below = list(np.arange(len(network.taxa))[:, None])
    for vertex, children in enumerate(network.children[len(below) :], len(below)):
        below.append(np.concatenate([below[child] for child in children]))
        start = len(below[children[0]])
        for child in children[1:]:
            yield vertex, np.ix_(below[child], below[vertex][:start])
            start += len(below[child])


def with_ancestor(network: Network) -> Mask:
    """Which pairs have a common ancestor."""
    related = np.zeros((len(network.taxa),) * 2, bool)
    for _, pairs in meetings(network):
        related[pairs] = related.T[pairs] = True
    return related


def with_lengths(
    network: Network, table: DistanceTable, names: Mapping[int, str] | None = None
) -> Network:
    """As in UPGMA, a vertex stands at half the mean distance of the related pairs that meet there.

    It never stands below a child, and without such a pair its arcs get no length.
    """
    sums, counts = np.zeros((2, len(network.children)))
    for vertex, pairs in meetings(network):
        related = (values := table._related[pairs])[values < np.inf]
        sums[vertex] += related.sum()
        counts[vertex] += len(related)
    heights, known, arcs = [0.0] * len(sums), counts > 0, {}
    known[: len(network.taxa)] = True
    for vertex, children in enumerate(network.children):
        own = sums[vertex] / counts[vertex] / 2 if counts[vertex] else 0
        heights[vertex] = max([own, *(heights[child] for child in children)])
        if len(children) == 1:  # a hybrid, whose time the distances do not tell
            known[vertex] = known[children[0]]
        for child in children:
            if known[vertex] and known[child]:
                length = round(heights[vertex], 12) - round(heights[child], 12)
                arcs[vertex, child] = {"length": f"{length:.8g}"}
    return annotated(network, names or {}, arcs, rooted=True)
