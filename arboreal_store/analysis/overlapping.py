"""The consensus of networks with hybrids, whose clusters may overlap. Sets are held as bits."""

from collections.abc import Callable

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints, bit_positions
from ..phylo.graphs.normalise import pieces


def kept_sets(
    numbers: Ints, frequencies: Floats, certain: Ints, bits: Callable[[int], int], most: int
) -> dict[int, float]:
    """A `certain` set always stays. Another must fit with all before it, until there are `most`."""
    kept: dict[int, float] = {}
    for number, is_certain in zip(numbers.tolist(), certain.tolist(), strict=True):
        if not is_certain and len(kept) >= most:
            break
        new = bits(number)
        if is_certain or all(new & other in (0, new, other) for other in kept):
            kept[new] = float(frequencies[number])
    return kept


def nested(sets: list[int], leaves: int, one_root: bool) -> list[list[int]]:
    """The children of each set are the greatest sets within it. Overlapping ones give hybrids."""
    whole, sets = (1 << leaves) - 1, sorted(sets, key=int.bit_count)
    every, clusters = [1 << leaf for leaf in range(leaves)], list[list[int]]()
    tops, overlapping = np.arange(leaves), False

    def add(own: int) -> None:
        nonlocal overlapping
        members = bit_positions(own)
        children = np.unique(tops[members]).tolist()
        if overlapping := overlapping or any(every[child] & ~own for child in children):
            children = []
            for vertex in range(len(every) - 1, -1, -1):
                if not every[vertex] & ~own and all(every[vertex] & ~every[c] for c in children):
                    children.append(vertex)
        tops[members] = len(every)
        every.append(own)
        clusters.append(children)

    for own in sets:
        add(own)
    arcs = ((tail, head) for tail, below in enumerate(clusters, leaves) for head in below)
    if one_root or any(pieces(len(every), arcs)):
        if not one_root:
            notices.warn("the clusters that are left fall apart, so one root was put above them")
        add(whole)
    return clusters
