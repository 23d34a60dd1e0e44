"""Whether a group of taxa is a clade in each tree of a pack, and which taxa keep it from being one.

A node cuts a tree into parts: one below each child, and the rest. The tree allows the group as a
clade if, at some node, no part has both members and others. In a rooted tree, the rest may have no
members at all. To make it so at a node, each part must lose its members or its others, whichever
are fewer. The nodes where that costs least give the smallest sets of taxa that break the group.
"""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..runtime.compiler import kernel

CLADE, BROKEN, UNRESOLVED, TOO_FEW = range(4)

_OTHERS, _MEMBERS = range(2)  # the columns of the arrays that have a row for each node


def judged(pack: Pack, is_member: Mask, *, rooted: bool) -> tuple[Ints, Ints]:
    """Give each tree's verdict, and the number of trees in which each taxon breaks the group.

    Both `is_member` and those numbers are by the id of the taxon.
    """
    verdicts = np.empty(pack.members, np.int64)
    breaks = np.zeros(len(is_member), np.int64)
    _judge_trees(pack, is_member.astype(np.int64), rooted, verdicts, breaks)
    return verdicts, breaks


@kernel
def _judge_trees(pack: Pack, kind_of: Ints, rooted: bool, verdicts: Ints, breaks: Ints) -> None:
    for tree in range(len(pack.start)):
        taxon_set = pack.taxon_set[tree]
        taxa = pack.taxa[pack.set_start[taxon_set] : pack.set_start[taxon_set + 1]]
        members = 0
        for taxon in taxa:
            members += kind_of[taxon]
        others = len(taxa) - members
        if members < 2 or others < (1 if rooted else 2):
            verdicts[tree] = TOO_FEW
            continue

        parent = _parents(pack.stream[pack.start[tree] : pack.stop[tree]], len(taxa))
        below = np.zeros((len(parent), 2), np.int64)
        for leaf in range(len(taxa)):
            below[leaf, kind_of[taxa[leaf]]] = 1
        costs = np.zeros(len(parent), np.int64)
        is_clade = False
        for node in range(len(parent)):
            members_below = below[node, _MEMBERS]
            others_below = below[node, _OTHERS]
            members_above = members - members_below
            others_above = others - others_below
            is_clade |= members_above == 0 and others_below == 0
            is_clade |= not rooted and members_below == 0 and others_above == 0
            costs[node] += members_above if rooted else min(members_above, others_above)
            if node < len(parent) - 1:
                costs[parent[node]] += min(members_below, others_below)
                below[parent[node], _MEMBERS] += members_below
                below[parent[node], _OTHERS] += others_below

        least = costs[len(taxa) :].min()
        if is_clade:
            verdicts[tree] = CLADE
        elif least == 0:
            verdicts[tree] = UNRESOLVED
        else:
            verdicts[tree] = BROKEN
            blame = _blame(parent, below, costs, least, len(taxa), rooted)
            for leaf in range(len(taxa)):
                breaks[taxa[leaf]] += blame[leaf, kind_of[taxa[leaf]]] > 0


@kernel
def _parents(stream: Ints, leaves: int) -> Ints:
    """Give each node's parent. Children come before their parents, so the root is the last."""
    parent = np.zeros(leaves + len(stream), np.int64)
    node = leaves
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            parent[stream[position]] = node
        node += 1
        begin += 1 + stream[begin]
    return parent[:node]


@kernel
def _blame(parent: Ints, below: Ints, costs: Ints, least: int, leaves: int, rooted: bool) -> Ints:
    """Count for each leaf the cheapest nodes that would remove it, if it is of either kind.

    A mark at a node counts for all leaves below it. So the part above a node is marked by adding 1
    at the root, and taking 1 away at the node.
    """
    root = len(parent) - 1
    marks = np.zeros((len(parent), 2), np.int64)
    for node in range(len(parent)):
        for kind in range(2):
            own = below[node, kind]
            opposite = below[node, 1 - kind]
            if node < root and costs[parent[node]] == least and own <= opposite:
                marks[node, kind] += 1
            is_fewer_above = below[root, kind] - own <= below[root, 1 - kind] - opposite
            goes_above = kind == _MEMBERS if rooted else is_fewer_above
            if node >= leaves and costs[node] == least and goes_above:
                marks[root, kind] += 1
                marks[node, kind] -= 1
    for node in range(root - 1, -1, -1):
        for kind in range(2):
            marks[node, kind] += marks[parent[node], kind]
    return marks
