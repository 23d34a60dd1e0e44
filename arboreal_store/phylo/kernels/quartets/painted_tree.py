"""A tree whose leaves are painted a, b or blank, and which keeps count of its quartets aa|bb.

The tree is cut into nested *parts*, about log n deep. A part is a stretch of a heavy path with all
that hangs from it, and has a *hole* at its lower end. A few counts describe a part, and follow from
those of its two halves, so painting a leaf changes only the parts around it.

Every count is linear in each leaf, so the quartets with one leaf are the derivative by that leaf.
Each part holds what one more of each of its counts would have added to the total so far, its
*worth*, and hands that down to its halves before any of them changes. A tree that is wanted only
for its total has no rows of worth or credit, and is quicker for it.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints, Mask
from ..runtime.compiler import kernel
from ..triplets.tiles import outline
from .part_counts import (
    AA_BB,
    BESIDE,
    COUNTS,
    FIRST_TERM,
    HUNG,
    OF_FIRST,
    OF_SECOND,
    ONE,
    SIGN,
    STACKED,
    TARGET,
    TERMS,
    A,
    B,
    recount_beside,
    recount_hung,
    recount_stacked,
)


class PaintedTree(NamedTuple):
    """The arrays have a row for each part. The leaves come first, and the whole tree last."""

    parts: Ints  # in the columns that are named below
    counts: Ints
    worth: Ints
    is_stale: Mask  # whether a leaf of the part was painted since the last count
    stale: Ints  # how many parts are stale, and then those parts, outer ones first
    credit: Ints  # of each leaf: the counted quartets that it is in
    total: Ints  # one number: all counted quartets, modulo 2⁶⁴


# The columns of `parts`: the kind, the two halves, the part around it, and its number of leaves.
_KIND, _FIRST, _SECOND, _AROUND, _LEAVES = range(5)
_PART_COLUMNS = 5


@kernel
def heavy_children(stream: Ints, leaves: int) -> tuple[Ints, Ints, Ints]:
    """Find where each cluster begins in the stream, and each vertex's size and largest child.

    A leaf has −1 for its largest child.
    """
    begins, _, _ = outline(stream, leaves)
    sizes = np.ones(leaves + len(begins), np.int64)
    heavy = np.full(len(sizes), -1, np.int64)
    for cluster, begin in enumerate(begins):
        vertex = leaves + cluster
        sizes[vertex] = 0
        for child in stream[begin + 1 : begin + 1 + stream[begin]]:
            sizes[vertex] += sizes[child]
            if heavy[vertex] < 0 or sizes[child] > sizes[heavy[vertex]]:
                heavy[vertex] = child
    return begins, sizes, heavy


@kernel
def blank_tree(stream: Ints, leaves: int, by_leaf: bool) -> PaintedTree:
    """Cut a tree into its parts, with every leaf blank. It keeps credit only if `by_leaf`."""
    begins, sizes, heavy = heavy_children(stream, leaves)
    parts = np.full((3 * leaves, _PART_COLUMNS), -1, np.int32)
    parts[:leaves, _LEAVES] = 1
    part_count = leaves
    is_top = np.ones(len(sizes), np.bool_)  # of a heavy path
    for vertex in range(leaves, len(sizes)):
        is_top[heavy[vertex]] = False
    as_branch = np.arange(len(sizes))  # the part for a top vertex's subtree
    path = np.empty(len(sizes), np.int64)  # a part for each vertex of one heavy path
    branches = np.empty(leaves, np.int64)  # a part for each light child of one vertex

    # Children come before their parents, so all that hangs from a path has its part already.
    for top in range(leaves, len(sizes)):
        if not is_top[top]:
            continue
        vertex = top
        length = 0
        while vertex >= leaves:
            begin = begins[vertex - leaves]
            branch_count = 0
            for child in stream[begin + 1 : begin + 1 + stream[begin]]:
                if child != heavy[vertex]:
                    branches[branch_count] = as_branch[child]
                    branch_count += 1
            if branch_count:
                part_count = _join_all(branches, branch_count, BESIDE, parts, part_count)
                path[length] = branches[0]
                length += 1
            vertex = heavy[vertex]
        path[length] = vertex
        part_count = _join_all(path, length + 1, STACKED, parts, part_count)
        as_branch[top] = part_count
        part_count = _join(path[0], path[0], HUNG, parts, part_count)

    counts = np.zeros((part_count, COUNTS), np.int64)
    counts[:, ONE] = 1
    worth = np.zeros((part_count * by_leaf, COUNTS), np.int64)
    is_stale = np.zeros(part_count, np.bool_)
    stale = np.zeros(part_count + 1, np.int32)
    credit = np.zeros(leaves * by_leaf, np.int64)
    total = np.zeros(1, np.uint64)
    return PaintedTree(parts[:part_count], counts, worth, is_stale, stale, credit, total)


@kernel
def _join(first: int, second: int, kind: int, parts: Ints, new_part: int) -> int:
    """Make the part `new_part` from two halves, and return the next free number."""
    parts[new_part, _KIND] = kind
    parts[new_part, _FIRST] = first
    parts[new_part, _SECOND] = second
    parts[new_part, _LEAVES] = parts[first, _LEAVES]
    if second != first:  # a hung part names its only half twice
        parts[new_part, _LEAVES] += parts[second, _LEAVES]
    parts[first, _AROUND] = new_part
    parts[second, _AROUND] = new_part
    return new_part + 1


@kernel
def _join_all(row: Ints, count: int, kind: int, parts: Ints, part_count: int) -> int:
    """Join the first `count` parts of `row` into one, left in `row[0]`, and count all parts.

    Only neighbours are joined. Light parts join first, so that few leaves lie deep.
    """
    height = 0  # the start of the row is a stack, whose parts get lighter towards its top
    for position in range(count):
        row[height] = row[position]
        height += 1
        while height > 2:
            heavier = max(parts[row[height - 2], _LEAVES], parts[row[height - 1], _LEAVES])
            if parts[row[height - 3], _LEAVES] >= 2 * heavier:
                break
            part_count = _join(row[height - 3], row[height - 2], kind, parts, part_count)
            row[height - 3] = part_count - 1
            row[height - 2] = row[height - 1]
            height -= 1
    for position in range(height - 2, -1, -1):
        part_count = _join(row[position], row[position + 1], kind, parts, part_count)
        row[position] = part_count - 1
    return part_count


@kernel
def paint(tree: PaintedTree, leaves: Ints, start: int, stop: int, colour: int) -> None:
    """Paint `leaves[start:stop]`, passing over any −1, and settle their credit so far."""
    parts, counts, worth, is_stale, stale, credit, _ = tree
    for leaf in leaves[start:stop]:
        if leaf < 0:
            continue

        # List the parts around the leaf that become stale. Whatever lies around a stale part is
        # stale too, so the climb ends there. A second climb writes them outer ones first.
        stale_count = stale[0]
        part = parts[leaf, _AROUND]
        while part >= 0 and not is_stale[part]:
            stale_count += 1
            part = parts[part, _AROUND]
        part = leaf
        for position in range(stale_count, stale[0], -1):
            part = parts[part, _AROUND]
            stale[position] = part
            is_stale[part] = True
        newly_stale = range(stale[0] + 1, stale_count + 1)
        stale[0] = stale_count
        if not len(credit):
            counts[leaf, A] = colour == A
            counts[leaf, B] = colour == B
            continue

        # Hand their worth down by the product rule, while the old counts still stand.
        for position in newly_stale:
            part = stale[position]
            kind = parts[part, _KIND]
            first = parts[part, _FIRST]
            second = parts[part, _SECOND]
            for term in range(FIRST_TERM[kind], FIRST_TERM[kind + 1]):
                gain = worth[part, TERMS[term, TARGET]] * TERMS[term, SIGN]
                of_first = TERMS[term, OF_FIRST]
                of_second = TERMS[term, OF_SECOND]
                worth[first, of_first] += gain * counts[second, of_second]
                worth[second, of_second] += gain * counts[first, of_first]
            for count in range(COUNTS):
                worth[part, count] = 0

        for count in (A, B):
            credit[leaf] += worth[leaf, count] * counts[leaf, count]
            worth[leaf, count] = 0
            counts[leaf, count] = colour == count


@kernel
def count_quartets(tree: PaintedTree, sign: int) -> None:
    """Add `sign` times the present quartets aa|bb to the total, and to the credit of their leaves.

    The credit reaches a leaf only when that leaf is next painted.
    """
    parts, counts, worth, is_stale, stale, _, total = tree
    for position in range(stale[0], 0, -1):  # inner parts first
        part = stale[position]
        is_stale[part] = False
        kind = parts[part, _KIND]
        first = parts[part, _FIRST]
        second = parts[part, _SECOND]
        if kind == STACKED:
            recount_stacked(counts, part, first, second)
        elif kind == BESIDE:
            recount_beside(counts, part, first, second)
        else:
            recount_hung(counts, part, first, second)
    stale[0] = 0
    whole_tree = len(parts) - 1
    # On the way the total may pass 64 bits. Unsigned, it wraps around, and is right at the end.
    total[0] += np.uint64(sign * counts[whole_tree, AA_BB])
    if len(worth):
        worth[whole_tree, AA_BB] += sign
