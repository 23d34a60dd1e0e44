"""A tree whose leaves are painted a, b or blank, and which keeps count of its quartets aa|bb.

The tree is cut into nested *parts*, about log n deep. A part is a stretch of a heavy path with all
that hangs from it, and has a *hole* at its lower end. A few counts describe it, and follow from
those of its two halves, so painting a leaf changes only the parts around it.

Every count is linear in each leaf, so the quartets with one leaf are the derivative by that leaf.
Each part holds what one more of each of its counts would have added to the total so far, its
*worth*, and hands that down to its halves before any of them changes.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..triplets.tiles import outline

# The counts of a part. In a pattern, x is a leaf in the hole, and each has a twin for a and b
# exchanged. Triplets are rooted as the tree is.
_ONE = 0
A, B = 1, 2  # leaves
_AA, _BB = 3, 4  # pairs
_XA_B, _XB_A = 5, 6  # triplets xa|b
_AA_X, _BB_X = 7, 8
_AA_B, _BB_A = 9, 10
_XA_BB, _XB_AA = 11, 12  # quartets xa|bb
_AA_BB = 13
_COUNTS = 14
BLANK = 0

# How a part is made: one stretch above another, two sets of branches at one vertex, or a whole
# path as the only branch at a vertex.
_STACKED, _BESIDE, _HUNG = range(3)

Term = tuple[int, int, int, int]  # a count gains the product of a count of each half, times a sign


def _twin(count: int) -> int:
    if count in (_ONE, _AA_BB):
        return count
    return count + 1 if count % 2 else count - 1


def _with_twins(terms: list[Term]) -> list[Term]:
    twins = [(_twin(made), _twin(one), _twin(other), sign) for made, one, other, sign in terms]
    return sorted({*terms, *twins})


def _both_ways(terms: list[Term]) -> list[Term]:
    return terms + [(made, other, one, sign) for made, one, other, sign in terms]


def _terms() -> tuple[Ints, Ints]:
    """Those of the three kinds of part, and where each kind's begin."""
    sums = _both_ways([(count, count, _ONE, 1) for count in range(1, _COUNTS)])
    stacked = [  # the upper half is first
        (_AA, A, A, 1),
        (_XA_B, B, A, 1),
        (_AA_B, B, _AA, 1),
        (_AA_B, _XA_B, A, 1),
        (_AA_B, _AA_X, B, 1),
        (_XA_BB, B, _XA_B, 1),
        (_XA_BB, A, _BB_X, 1),
        (_XA_BB, _BB, A, 1),
        (_AA_BB, B, _AA_B, 1),
        (_AA_BB, _BB, _AA, 1),
        (_AA_BB, _XA_BB, A, 1),
    ]
    beside = [  # here aa|x is a pair within one branch
        (_AA, A, A, 1),
        (_AA_B, _AA_X, B, 1),
        (_XA_BB, _BB_X, A, 1),
        (_AA_BB, _AA_B, B, 1),
        (_AA_BB, _AA_X, _BB, 1),
        (_AA_BB, _AA_X, _BB_X, -1),
    ]
    hung = [(count, count, _ONE, 1) for count in (A, _AA, _AA_B, _AA_BB)]
    hung += [(_AA_X, _AA, _ONE, 1), (_XA_BB, _BB_A, _ONE, 1)]
    kinds = [_with_twins(terms) for terms in (sums + stacked, sums + _both_ways(beside), hung)]
    bounds = np.cumsum([0, *map(len, kinds)])
    return np.array([term for terms in kinds for term in terms]), bounds


_TERMS, _FIRST_TERM = _terms()


class PaintedTree(NamedTuple):
    """The arrays have a row for each part. The leaves come first, and the whole tree last."""

    parts: Ints  # its kind, its two halves, the part around it, and its leaves
    counts: Ints
    worth: Ints
    is_stale: Ints
    stale: Ints  # how many parts are, and then those, outer ones first
    credit: Ints  # of each leaf: the counted quartets that it is in


_KIND, _FIRST, _SECOND, _AROUND, _LEAVES = range(5)


@kernel
def heavy_children(stream: Ints, leaves: int) -> tuple[Ints, Ints, Ints]:
    """Where each cluster begins in the stream; and each vertex's size and largest child, or −1."""
    begins, _, _ = outline(stream, leaves)
    sizes = np.ones(leaves + len(begins), np.int64)
    heavy = np.full(len(sizes), -1, np.int64)
    for cluster, at in enumerate(begins):
        vertex = leaves + cluster
        sizes[vertex] = 0
        for child in stream[at + 1 : at + 1 + stream[at]]:
            sizes[vertex] += sizes[child]
            if heavy[vertex] < 0 or sizes[child] > sizes[heavy[vertex]]:
                heavy[vertex] = child
    return begins, sizes, heavy


@kernel
def blank_tree(stream: Ints, leaves: int) -> PaintedTree:
    begins, sizes, heavy = heavy_children(stream, leaves)
    parts = np.full((3 * leaves, 5), -1, np.int64)
    parts[:leaves, _LEAVES] = 1
    made = leaves
    is_top = np.ones(len(sizes), np.bool_)  # of a heavy path
    for vertex in range(leaves, len(sizes)):
        is_top[heavy[vertex]] = False
    as_branch = np.arange(len(sizes))  # the part for a top vertex's subtree
    path, branches = np.empty(len(sizes), np.int64), np.empty(leaves, np.int64)
    for top in range(leaves, len(sizes)):
        if not is_top[top]:
            continue
        vertex, length = top, 0
        while vertex >= leaves:
            at, count = begins[vertex - leaves], 0
            for child in stream[at + 1 : at + 1 + stream[at]]:
                if child != heavy[vertex]:
                    branches[count] = as_branch[child]
                    count += 1
            if count:
                made = _join_all(branches, count, _BESIDE, parts, made)
                path[length] = branches[0]
                length += 1
            vertex = heavy[vertex]
        path[length] = vertex
        made = _join_all(path, length + 1, _STACKED, parts, made)
        as_branch[top] = made
        made = _join(path[0], path[0], _HUNG, parts, made)
    counts = np.zeros((made, _COUNTS), np.int64)
    counts[:, _ONE] = 1
    return PaintedTree(
        parts[:made],
        counts,
        np.zeros((made, _COUNTS), np.int64),
        np.zeros(made, np.bool_),
        np.zeros(made + 1, np.int64),
        np.zeros(leaves, np.int64),
    )


@kernel
def _join(first: int, second: int, kind: int, parts: Ints, made: int) -> int:
    """The new part has the number `made`. Returns the next number."""
    parts[made, _KIND] = kind
    parts[made, _FIRST] = first
    parts[made, _SECOND] = second
    parts[made, _LEAVES] = parts[first, _LEAVES] + parts[second, _LEAVES] * (second != first)
    parts[first, _AROUND] = parts[second, _AROUND] = made
    return made + 1


@kernel
def _join_all(row: Ints, count: int, kind: int, parts: Ints, made: int) -> int:
    """Neighbours into one part, left in `row[0]`. Light ones join first, so few lie deep."""
    held = 0  # the start of the row is a stack, whose parts get lighter towards its top
    for at in range(count):
        row[held] = row[at]
        held += 1
        while held > 2:
            heavier = max(parts[row[held - 2], _LEAVES], parts[row[held - 1], _LEAVES])
            if parts[row[held - 3], _LEAVES] >= 2 * heavier:
                break
            made = _join(row[held - 3], row[held - 2], kind, parts, made)
            row[held - 3], row[held - 2] = made - 1, row[held - 1]
            held -= 1
    for at in range(held - 2, -1, -1):
        made = _join(row[at], row[at + 1], kind, parts, made)
        row[at] = made - 1
    return made


@kernel
def paint(tree: PaintedTree, leaves: Ints, start: int, stop: int, colour: int) -> None:
    """The `leaves` from `start` to `stop`, of which −1 is none. It settles their credit so far."""
    parts, counts, worth, is_stale, stale, credit = tree
    for leaf in leaves[start:stop]:
        if leaf < 0:
            continue
        last = stale[0]
        part = parts[leaf, _AROUND]
        while part >= 0 and not is_stale[part]:
            last += 1
            part = parts[part, _AROUND]
        part = leaf
        for at in range(last, stale[0], -1):
            part = parts[part, _AROUND]
            stale[at] = part
        for at in range(stale[0] + 1, last + 1):
            part = stale[at]
            is_stale[part] = True
            kind, first, second = parts[part, _KIND], parts[part, _FIRST], parts[part, _SECOND]
            for term in range(_FIRST_TERM[kind], _FIRST_TERM[kind + 1]):
                gain = worth[part, _TERMS[term, 0]] * _TERMS[term, 3]
                one, other = _TERMS[term, 1], _TERMS[term, 2]
                worth[first, one] += gain * counts[second, other]
                worth[second, other] += gain * counts[first, one]
            for count in range(_COUNTS):
                worth[part, count] = 0
        stale[0] = last
        for count in (A, B):
            credit[leaf] += worth[leaf, count] * counts[leaf, count]
            worth[leaf, count] = 0
            counts[leaf, count] = colour == count


@kernel
def count_quartets(tree: PaintedTree, sign: int) -> None:
    """Credit each leaf, in time, with the quartets aa|bb that it is now in; or with minus those."""
    parts, counts, worth, is_stale, stale, _ = tree
    for at in range(stale[0], 0, -1):
        part = stale[at]
        is_stale[part] = False
        kind, first, second = parts[part, _KIND], parts[part, _FIRST], parts[part, _SECOND]
        for count in range(1, _COUNTS):
            counts[part, count] = 0
        for term in range(_FIRST_TERM[kind], _FIRST_TERM[kind + 1]):
            product = counts[first, _TERMS[term, 1]] * counts[second, _TERMS[term, 2]]
            counts[part, _TERMS[term, 0]] += product * _TERMS[term, 3]
    stale[0] = 0
    worth[len(parts) - 1, _AA_BB] += sign
