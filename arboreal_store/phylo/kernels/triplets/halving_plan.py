"""A system as `halving` sees it: a forest, with a tree for each root.

A clade below a hybrid is in several of the trees. It is *open* in one, and *closed* in the others,
where only its leaves matter.

When two systems are compared, an *entry* is a taxon in one tree of each forest. So two trees have
an entry for each common taxon. Each forest lays the entries out in a row in which every clade is a
range, and an entry's *place* is its position in that row.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel

# The columns of a list of closed clades: the clade's vertex, and the first place of this copy.
CLOSED_VERTEX, CLOSED_START = range(2)


class HalvingTree(NamedTuple):
    """The stream of a system, with what is needed to go down from its roots."""

    stream: Ints
    begins: Ints  # of each vertex in the stream; 0 for a leaf
    trees: Ints  # how many trees each vertex is in; 0 for a root


@kernel
def forest(stream: Ints, leaves: int) -> HalvingTree:
    """Find where each vertex begins in the stream, and how many trees it is in."""
    begins = np.zeros(leaves + len(stream) // 2, np.int32)
    vertices = leaves
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        next_begin = begin + 1 + stream[begin]
        begins[vertices] = begin
        vertices += 1
        begin = next_begin

    trees = np.zeros(vertices, np.int32)
    for vertex in range(vertices - 1, leaves - 1, -1):
        begin = begins[vertex]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            trees[stream[position]] += max(trees[vertex], 1)  # a root has 0, but makes one tree
    return HalvingTree(stream, begins[:vertices], trees)


@kernel
def entries_below(system: HalvingTree, weights: Ints) -> Ints:
    """Count the entries below each vertex, given those that each leaf has in one tree."""
    stream, begins, _ = system
    sizes = np.zeros(len(begins), np.int32)
    for leaf in range(len(weights)):
        sizes[leaf] = weights[leaf]
    for vertex in range(len(weights), len(begins)):
        begin = begins[vertex]
        for position in range(begin + 1, begin + 1 + stream[begin]):
            sizes[vertex] += sizes[stream[position]]
    return sizes


@kernel
def fill_closed(closed: Ints, open_starts: Ints, leaves: int, sizes: Ints, entries: Ints) -> None:
    """Copy the entries of each closed clade from where that clade is open.

    The open clade may itself hold closed ones. Those were met later on the way down, so going
    through the list backwards fills them first.
    """
    for copy in range(len(closed) - 1, -1, -1):
        vertex = closed[copy, CLOSED_VERTEX]
        start = closed[copy, CLOSED_START]
        for offset in range(sizes[vertex]):
            entries[start + offset] = entries[open_starts[vertex - leaves] + offset]


@kernel
def matched_places(other_leaves: Ints, leaf_at: Ints, run_lengths: Ints) -> Ints:
    """Give each entry of the other forest its place in the divided one, where taxa have several.

    `other_leaves` and `leaf_at` are the two forests' rows of entries, both as leaves of the divided
    forest. In each tree that has it, a leaf is a run with an entry for each tree of the opposite
    forest that has it. `run_lengths` are those in `leaf_at`. The kth run of a leaf in
    `other_leaves` takes the kth place of each of its runs in `leaf_at`, so every place is taken
    once, and every two trees meet once.
    """
    # Link each leaf's runs from the last to the first. `last_run` counts from 1, so 0 is none.
    last_run = np.zeros(len(run_lengths), np.int32)
    earlier_run = np.empty(len(leaf_at), np.int32)
    place = 0
    while place < len(leaf_at):
        leaf = leaf_at[place]
        earlier_run[place] = last_run[leaf] - 1
        last_run[leaf] = place + 1
        place += run_lengths[leaf]

    places = np.empty(len(other_leaves), np.int32)
    runs_matched = np.zeros(len(run_lengths), np.int32)
    entry = 0
    while entry < len(other_leaves):
        leaf = other_leaves[entry]
        run = last_run[leaf] - 1
        while run >= 0:
            places[entry] = run + runs_matched[leaf]
            run = earlier_run[run]
            entry += 1
        runs_matched[leaf] += 1
    return places
