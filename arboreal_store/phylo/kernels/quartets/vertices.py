"""The inner vertices of an unrooted tree, each as the list of its branches with several taxa.

These branches are called *rows*, as they are the rows of the table in which quartets are counted.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel

# The columns of `Vertices.rows`: a run of the leaves, and 1 if the branch is all the other leaves.
START, STOP, IS_REST = range(3)


class Vertices(NamedTuple):
    """The inner vertices of a tree, those with the most rows first."""

    leaves: Ints  # in depth-first order, so that each cluster is a run
    first_row: Ints  # of each vertex, and one more
    rows: Ints


@kernel
def inner_vertices(stream: Ints, leaves: int) -> Vertices:
    """List the vertices that can claim a quartet: those with three branches, and with a row."""
    begins = np.empty(leaves, np.int64)
    sizes = np.ones(2 * leaves, np.int64)
    clusters = 0
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        begins[clusters] = begin
        sizes[leaves + clusters] = 0
        for position in range(begin + 1, begin + 1 + stream[begin]):
            sizes[leaves + clusters] += sizes[stream[position]]
        clusters += 1
        begin += 1 + stream[begin]

    # From the root down, give each vertex its run of the leaves, and count its rows.
    starts = np.zeros(2 * leaves, np.int64)
    row_counts = np.zeros(clusters, np.int64)  # 0 for a vertex that is left out
    with_row_count = np.zeros(leaves + 2, np.int64)
    for cluster in range(clusters - 1, -1, -1):
        begin = begins[cluster]
        vertex = leaves + cluster
        start = starts[vertex]
        rows = np.int64(leaves - sizes[vertex] > 1)  # the branch above
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = stream[position]
            starts[child] = start
            start += sizes[child]
            rows += child >= leaves
        branches = stream[begin] + (sizes[vertex] < leaves)
        row_counts[cluster] = rows if branches > 2 else 0
        with_row_count[row_counts[cluster]] += 1
    order = np.zeros(leaves, np.int64)
    for leaf in range(leaves):
        order[starts[leaf]] = leaf

    # A counting sort, so that the vertices of a tile have about as many rows.
    first_row = np.zeros(clusters - with_row_count[0] + 1, np.int64)
    next_place = with_row_count  # each count is replaced by the place of the first such vertex
    placed = 0
    for row_count in range(leaves + 1, 0, -1):
        vertices = with_row_count[row_count]
        for place in range(placed, placed + vertices):
            first_row[place + 1] = first_row[place] + row_count
        next_place[row_count] = placed
        placed += vertices

    runs = np.zeros((first_row[-1], 3), np.int64)
    for cluster in range(clusters):
        if not row_counts[cluster]:
            continue
        begin = begins[cluster]
        row = first_row[next_place[row_counts[cluster]]]
        next_place[row_counts[cluster]] += 1
        for position in range(begin + 1, begin + 2 + stream[begin]):
            is_up = position > begin + stream[begin]  # one step past the children
            lower_end = leaves + cluster if is_up else np.int64(stream[position])
            branch_size = leaves - sizes[lower_end] if is_up else sizes[lower_end]
            if branch_size > 1:
                runs[row, START] = starts[lower_end]
                runs[row, STOP] = starts[lower_end] + sizes[lower_end]
                runs[row, IS_REST] = is_up
                row += 1
    return Vertices(order, first_row, runs)
