"""Counts the picks of one tip from each group by their shape, from the tips to the root.

The counts are floats, since six large groups have more than 2⁶⁴ picks. They are whole and exact up
to 2⁵³. Nothing is ever subtracted, so beyond that a count is still 0 only if it has no pick.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...group_topologies import JoinRules
from ...systems.pack import Pack
from ..runtime.compiler import kernel

_LEVELS = 32  # a light child has at most half of its parent's vertices, so this is ample


@kernel
def count_picks(trees: Pack, group_of_taxon: Ints, rules: JoinRules, counts: Floats) -> None:
    """Fill each tree's row of `counts` with the picks of each topology, and then the unresolved.

    `group_of_taxon` is -1 for a taxon in no group. Each tree must have a tip of every group.
    """
    shapes = len(rules.start) - 1
    # Each level holds an unfinished node: its picks within one child, and those across several.
    within = np.zeros((_LEVELS, shapes))
    across = np.zeros((_LEVELS, shapes))
    gained = np.zeros(shapes)
    for member in range(len(trees.start)):
        taxon_set = trees.taxon_set[member]
        taxa = trees.taxa[trees.set_start[taxon_set] : trees.set_start[taxon_set + 1]]
        groups = group_of_taxon[taxa]
        stream = trees.stream[trees.start[member] : trees.stop[member]]
        order, levels, is_light = _heavy_first(stream, groups)
        for vertex in order:
            level = levels[vertex]
            if vertex < len(groups):
                within[level] = 0
                within[level, groups[vertex]] = 1
            else:
                _move(across[level], within[level])
            # A heavy child comes first, and so its counts simply become its parent's.
            if is_light[vertex]:
                _join(within[level], within[level - 1], across[level - 1], rules, gained)
                _move(gained, across[level - 1])
                _move(within[level], within[level - 1])
        first_complete = shapes - counts.shape[1]
        for column in range(counts.shape[1]):
            counts[member, column] = within[0, first_complete + column]


@kernel
def _move(source: Floats, target: Floats) -> None:
    for shape in range(len(source)):
        target[shape] += source[shape]
        source[shape] = 0


@kernel
def _join(child: Floats, within: Floats, across: Floats, rules: JoinRules, gained: Floats) -> None:
    """Count the picks that have tips both in this child and in the earlier ones."""
    for shape in range(len(child)):
        picks = child[shape]
        if picks:
            for rule in range(rules.start[shape], rules.start[shape + 1]):
                partner = rules.partner[rule]
                gained[rules.at_fork[rule]] += picks * within[partner]
                gained[rules.at_polytomy[rule]] += picks * across[partner]


@kernel
def _heavy_first(stream: Ints, groups: Ints) -> tuple[Ints, Ints, Ints]:
    """Order the vertices above some group's tip: children first, and of them the largest first.

    Also give each vertex its level, which counts the light children on its way to the root, and
    whether it is a light child itself. Only one unfinished node for each level is then in memory.
    """
    leaves = len(groups)
    sizes = np.zeros(leaves + len(stream), np.int64)  # the vertices to visit in each subtree
    begins = np.zeros_like(sizes)
    for leaf in range(leaves):
        sizes[leaf] = groups[leaf] >= 0
    root = leaves - 1
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        root += 1
        begins[root] = begin
        for position in range(begin + 1, begin + 1 + stream[begin]):
            sizes[root] += sizes[stream[position]]
        sizes[root] += sizes[root] > 0
        begin += 1 + stream[begin]

    order = np.empty(sizes[root], np.int64)
    order[-1] = root
    firsts = np.zeros_like(sizes)  # where each subtree starts in the order
    levels = np.zeros_like(sizes)
    is_light = np.zeros_like(sizes)
    for parent in range(root, leaves - 1, -1):
        begin = begins[parent]
        children = stream[begin + 1 : begin + 1 + stream[begin]]
        heavy = children[0]
        for child in children:
            if sizes[child] > sizes[heavy]:
                heavy = child
        next_first = firsts[parent] + sizes[heavy]
        for child in children:
            if child == heavy:
                firsts[child] = firsts[parent]
            else:
                firsts[child] = next_first
                next_first += sizes[child]
                is_light[child] = 1
            levels[child] = levels[parent] + is_light[child]
            if sizes[child]:
                order[firsts[child] + sizes[child] - 1] = child
    return order, levels, is_light
