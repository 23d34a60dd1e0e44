"""The blocks of a query, 32 at a time, as one vector for each of its leaves.

Lane j of a leaf's vector is 1 if the leaf is in A of block j, plus 2^half if it is in B, where
half is half the lane's width. Adding the vectors of a leaf set thus counts both intersections.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, spread, store


@kernel
def outline(stream: Ints, leaves: int) -> tuple[Ints, Ints, Ints]:
    """Where each cluster begins in the stream, and the parent and the child of each block."""
    begins = np.empty(len(stream) // 3 + 1, np.int64)
    clusters = blocks = 0
    at = 1 + 2 * np.int64(stream[0])
    while at < len(stream):
        begins[clusters] = at
        clusters += 1
        for position in range(at + 1, at + 1 + stream[at]):
            blocks += stream[position] >= leaves
        at += 1 + stream[at]
    parents, children = np.empty(blocks + 1, np.int64), np.empty(blocks + 1, np.int64)
    blocks = 0
    for cluster in range(clusters):
        at = begins[cluster]
        for position in range(at + 1, at + 1 + stream[at]):
            parents[blocks], children[blocks] = leaves + cluster, stream[position]
            blocks += stream[position] >= leaves
    return begins[:clusters], parents[:blocks], children[:blocks]


@kernel
def fill_tile(
    stream: Ints, leaves: int, begins: Ints, parents: Ints, children: Ints, marks: Ints, work: Ints
) -> None:
    """Write the vector of leaf i to row i + 1 of `work`, for the at most 32 blocks given.

    `marks` has a zero for every vertex, before and after.
    """
    lowest = children[0]
    for lane in range(len(parents)):
        marks[children[lane]] |= 1 << lane
        marks[parents[lane]] |= 1 << (32 + lane)
        lowest = min(lowest, children[lane])
    vertex = parents[-1]
    while vertex >= lowest:
        mark = marks[vertex]
        if mark:
            marks[vertex] = 0
            at = begins[vertex - leaves]
            for position in range(at + 1, at + 1 + stream[at]):
                child = np.int64(stream[position])
                marks[child] |= mark
                lowest = min(lowest, child if child >= leaves else lowest)
        vertex -= 1
    half = 4 * work.itemsize
    for leaf in range(leaves):
        mark, marks[leaf] = marks[leaf], 0
        outside = spread(work, mark >> 32 & ~mark) * (1 << half)
        store(work, (leaf + 1) * LANES, spread(work, mark) + outside)
