"""The blocks of a query, 32 at a time, as one vector for each of its leaves.

A block (A, B) stands for every triplet xy|z with x and y in A and z in B; `systems.blocks` says how
a stream holds them. A *tile* is up to 32 blocks, one in each lane of a vector.

Lane j of a leaf's vector is 1 if the leaf is in A of block j, and 2^half if it is in B, where half
is half the lane's width. Adding the vectors of a leaf set thus counts both intersections at once:
the one with A in the low half of each lane, and the one with B in the high half.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES, spread, store

# The halves of a lane of 64 bits: `counts & IN_A_MASK` and `counts >> IN_B_SHIFT`.
IN_B_SHIFT = 32
IN_A_MASK = (1 << IN_B_SHIFT) - 1


@kernel
def outline(stream: Ints, leaves: int) -> tuple[Ints, Ints, Ints]:
    """Give where each cluster begins in the stream, and the parent and the child of each block."""
    begins = np.empty(len(stream) // 3 + 1, np.int64)  # a cluster takes at least three numbers
    clusters = blocks = 0
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        begins[clusters] = begin
        clusters += 1
        for position in range(begin + 1, begin + 1 + stream[begin]):
            blocks += stream[position] >= leaves
        begin += 1 + stream[begin]

    # To avoid a branch, every child is written, and a leaf is then overwritten by the next child.
    # The last such write needs one spare element.
    parents = np.empty(blocks + 1, np.int64)
    children = np.empty(blocks + 1, np.int64)
    blocks = 0
    for cluster in range(clusters):
        begin = begins[cluster]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            parents[blocks] = leaves + cluster
            children[blocks] = stream[position]
            blocks += stream[position] >= leaves
    return begins[:clusters], parents[:blocks], children[:blocks]


@kernel
def fill_tile(
    stream: Ints, leaves: int, begins: Ints, parents: Ints, children: Ints, marks: Ints, tile: Ints
) -> None:
    """Write the vector of leaf i to row i + 1 of `tile`, for the at most 32 blocks given.

    `marks` has a zero for every vertex, before and after. In between, bit j of a mark says that
    the vertex lies in A of block j, and bit 32 + j that it lies in that block's parent.
    """
    lowest = children[0]
    for lane in range(len(parents)):
        marks[children[lane]] |= 1 << lane
        marks[parents[lane]] |= 1 << (LANES + lane)
        lowest = min(lowest, children[lane])

    # Children have lower numbers than their parents, so one descending pass takes every mark down
    # to the leaves. It can stop at the lowest cluster that has been marked.
    vertex = parents[-1]
    while vertex >= lowest:
        mark = marks[vertex]
        if mark:
            marks[vertex] = 0
            begin = begins[vertex - leaves]
            for position in range(begin + 1, begin + 1 + stream[begin]):
                child = np.int64(stream[position])
                marks[child] |= mark
                lowest = min(lowest, child if child >= leaves else lowest)
        vertex -= 1

    half_lane_bits = 4 * tile.itemsize
    for leaf in range(leaves):
        mark = marks[leaf]
        marks[leaf] = 0
        in_parent_only = (mark >> LANES) & ~mark
        in_b = spread(tile, in_parent_only) * (1 << half_lane_bits)
        in_a = spread(tile, mark)
        store(tile, (leaf + 1) * LANES, in_a + in_b)
