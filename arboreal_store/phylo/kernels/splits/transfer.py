"""The transfer distance from each edge of a reference to a tree.

Mark the taxa on one side of an edge. A vertex of the tree then differs from that side in

    marked + (taxa below the vertex) − 2 × (marked taxa below the vertex)

taxa, and from the other side in all the remaining taxa. The last two terms are the vertex's
*balance*, so only the least and the greatest balance matter. Marking a taxon lowers the balances
on its path to the root by 2.

Both trees are cut into heavy paths, each of which follows the largest child downwards. A path to
the root meets at most log n of them. So each taxon of the reference is marked at most log n times,
and each mark changes at most log n runs of balances, in log n steps for each. A tree of n taxa thus
takes time proportional to n log³ n at worst.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...systems.pack import Pack
from ..runtime.compiler import kernel

_NONE = -1

# The balances are held as differences between neighbours, at the leaves of a binary tree. Each of
# its nodes has the sum of the differences below it, and their least and greatest running sum.
_SUM, _LEAST, _GREATEST = range(3)
_TOP = 1  # node i has the children 2i and 2i + 1


class HeavyPaths(NamedTuple):
    """A tree in a preorder that takes the largest child first, so that a heavy path is one run."""

    place: Ints  # of each vertex in that order; the other arrays are indexed by place
    parent: Ints
    path_start: Ints
    subtree_end: Ints


@kernel
def transfer_supports(
    reference: Pack, edges: Ints, members: Pack, is_wanted: Mask, leaf_of: Ints, supports: Floats
) -> None:
    """Fill in the support that each member (row) gives to each edge (column), from 0 to 1.

    `edges` has the vertex below each edge, and `leaf_of` the reference's leaf for each taxon id, or
    −1. A cell is left as it is unless it `is_wanted`, and the member has two taxa of each side.
    """
    reference_leaves = len(reference.taxa)
    paths = _heavy_paths(reference.stream, reference_leaves)
    edge_places = paths.place[edges]
    bottom_up = np.argsort(-edge_places)
    for member in range(len(members.start)):
        if not is_wanted[member].any():
            continue
        taxon_set = members.taxon_set[member]
        taxa = members.taxa[members.set_start[taxon_set] : members.set_start[taxon_set + 1]]
        stream = members.stream[members.start[member] : members.stop[member]]
        tree = _heavy_paths(stream, len(taxa))

        twins = np.full(len(paths.place), _NONE)  # by place in the reference: that in the tree
        sizes = np.zeros(len(tree.place), np.int64)  # by place in the tree: shared taxa below
        for leaf in range(len(taxa)):
            if leaf_of[taxa[leaf]] != _NONE:
                twins[paths.place[leaf_of[taxa[leaf]]]] = tree.place[leaf]
                sizes[tree.place[leaf]] = 1
        for place in range(len(sizes) - 1, 0, -1):
            sizes[tree.parent[place]] += sizes[place]
        shared = sizes[0]
        balances = _new_balances(sizes)

        marked = start = end = 0  # the marked taxa are those from `start` to `end` in the reference
        for edge in bottom_up:
            if not is_wanted[member, edge]:
                continue
            new_start = edge_places[edge]
            new_end = paths.subtree_end[new_start]
            if paths.path_start[new_start] != paths.path_start[start] or start == end:
                marked += _mark(twins[start:end], -1, tree, balances)
                start = end = new_start
            # Further up the same heavy path, the marks stay and only new ones are added.
            marked += _mark(twins[new_start:start], 1, tree, balances)
            marked += _mark(twins[end:new_end], 1, tree, balances)
            start = new_start
            end = new_end

            smaller_side = min(marked, shared - marked)
            if smaller_side >= 2:
                to_this_side = marked + balances[_TOP, _LEAST]
                to_other_side = shared - marked - balances[_TOP, _GREATEST]
                distance = min(to_this_side, to_other_side)
                supports[member, edge] = 1 - distance / (smaller_side - 1)


@kernel
def _heavy_paths(stream: Ints, leaves: int) -> HeavyPaths:
    """Order a tree that is given as a `Blocks.stream`, whose last vertex is the root."""
    parents = np.full(leaves + len(stream), _NONE)
    largest_child = np.full(len(parents), _NONE)
    sizes = np.ones(len(parents), np.int64)  # in vertices
    count = leaves
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child = np.int64(stream[position])
            parents[child] = count
            sizes[count] += sizes[child]
            if largest_child[count] == _NONE or sizes[child] > sizes[largest_child[count]]:
                largest_child[count] = child
        count += 1
        begin += 1 + stream[begin]

    places = np.zeros(count, np.int64)
    parent_places = np.full(count, _NONE)
    path_starts = np.zeros(count, np.int64)
    ends = np.full(count, count)
    free_end = np.full(count, count)  # by vertex: its other children are placed back from here
    for vertex in range(count - 2, -1, -1):
        parent = parents[vertex]
        if vertex == largest_child[parent]:
            place = places[parent] + 1
            path_starts[place] = path_starts[places[parent]]
        else:
            free_end[parent] -= sizes[vertex]
            place = free_end[parent]
            path_starts[place] = place
        places[vertex] = place
        parent_places[place] = places[parent]
        ends[place] = free_end[vertex] = place + sizes[vertex]
    return HeavyPaths(places, parent_places, path_starts, ends)


@kernel
def _new_balances(sizes: Ints) -> Ints:
    """Start with no taxon marked.

    The spare places at the end keep the balance 0, like a vertex with no taxa. That does no harm,
    since the edge of a tip on the smaller side is always nearer than such a vertex.
    """
    first_leaf = 1
    while first_leaf <= len(sizes):
        first_leaf *= 2
    balances = np.zeros((2 * first_leaf, 3), np.int64)
    for place in range(len(sizes)):
        for column in _SUM, _LEAST, _GREATEST:
            balances[first_leaf + place, column] += sizes[place]
            balances[first_leaf + place + 1, column] -= sizes[place]
    for node in range(first_leaf - 1, 0, -1):
        _refresh(balances, node)
    return balances


@kernel
def _mark(places: Ints, change: int, tree: HeavyPaths, balances: Ints) -> int:
    """Mark these leaves (`change` is 1) or unmark them (−1). Give the change in their number."""
    first_leaf = len(balances) // 2
    total = 0
    for leaf_place in places:
        if leaf_place != _NONE:
            total += change
        place = leaf_place
        while place != _NONE:
            start = tree.path_start[place]
            left = first_leaf + start
            right = first_leaf + place + 1
            for column in _SUM, _LEAST, _GREATEST:
                balances[left, column] -= 2 * change
                balances[right, column] += 2 * change
            while left != _TOP:
                left //= 2
                right //= 2
                _refresh(balances, left)
                if right != left:
                    _refresh(balances, right)
            place = tree.parent[start]
    return total


@kernel
def _refresh(balances: Ints, node: int) -> None:
    left = 2 * node
    right = left + 1
    before = balances[left, _SUM]
    balances[node, _SUM] = before + balances[right, _SUM]
    balances[node, _LEAST] = min(balances[left, _LEAST], before + balances[right, _LEAST])
    balances[node, _GREATEST] = max(balances[left, _GREATEST], before + balances[right, _GREATEST])
