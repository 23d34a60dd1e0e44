"""The counts that describe a part of a `PaintedTree`, and how they follow from its two halves."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ...arrays import Ints
from ..runtime.lanes import primitive

# The counts of a part. In a pattern, x is a leaf in the hole. Each pattern stands beside its twin,
# which has a and b exchanged. Triplets are rooted as the tree is.
ONE = 0  # always 1, so that a plain sum can be written as a product too
A, B = 1, 2  # leaves; these are also the two colours
AA, BB = 3, 4  # pairs
XA_B, XB_A = 5, 6  # triplets xa|b
AA_X, BB_X = 7, 8
AA_B, BB_A = 9, 10
XA_BB, XB_AA = 11, 12  # quartets xa|bb
AA_BB = 13
COUNTS = 14
BLANK = 0

# How a part is made: one stretch above another, two sets of branches at one vertex, or a whole
# path as the only branch at a vertex.
STACKED, BESIDE, HUNG = range(3)

# A term adds to one count of a part the product of a count of each half, times a sign.
Term = tuple[int, int, int, int]
TARGET, OF_FIRST, OF_SECOND, SIGN = range(4)


def _twin(count: int) -> int:
    """Give the count of the same pattern with a and b exchanged."""
    if count in (ONE, AA_BB):
        return count
    return count + 1 if count % 2 else count - 1


def _with_twins(terms: list[Term]) -> list[Term]:
    twins = [
        (_twin(target), _twin(of_first), _twin(of_second), sign)
        for target, of_first, of_second, sign in terms
    ]
    return sorted({*terms, *twins})


def _both_ways(terms: list[Term]) -> list[Term]:
    """Add the same terms with the two halves exchanged."""
    exchanged = [(target, of_second, of_first, sign) for target, of_first, of_second, sign in terms]
    return terms + exchanged


def _terms() -> tuple[Ints, Ints]:
    """Give the terms of all three kinds of part in one table, and where each kind's begin."""
    sums = _both_ways([(count, count, ONE, 1) for count in range(1, COUNTS)])
    stacked = [  # the upper half is first
        (AA, A, A, 1),
        (XA_B, B, A, 1),
        (AA_B, B, AA, 1),
        (AA_B, XA_B, A, 1),
        (AA_B, AA_X, B, 1),
        (XA_BB, B, XA_B, 1),
        (XA_BB, A, BB_X, 1),
        (XA_BB, BB, A, 1),
        (AA_BB, B, AA_B, 1),
        (AA_BB, BB, AA, 1),
        (AA_BB, XA_BB, A, 1),
    ]
    beside = [  # here aa|x is a pair within one branch
        (AA, A, A, 1),
        (AA_B, AA_X, B, 1),
        (XA_BB, BB_X, A, 1),
        (AA_BB, AA_B, B, 1),
        (AA_BB, AA_X, BB, 1),
        (AA_BB, AA_X, BB_X, -1),
    ]
    hung = [(count, count, ONE, 1) for count in (A, AA, AA_B, AA_BB)]
    hung += [(AA_X, AA, ONE, 1), (XA_BB, BB_A, ONE, 1)]
    by_kind = [
        _with_twins(sums + stacked),
        _with_twins(sums + _both_ways(beside)),
        _with_twins(hung),
    ]
    first_term = np.cumsum([0, *map(len, by_kind)])
    return np.array([term for terms in by_kind for term in terms]), first_term


TERMS, FIRST_TERM = _terms()


def _recounting(kind: int) -> Any:
    """Make a primitive that fills the row `part` of `counts` from the rows of its two halves.

    It spells out the terms of one kind, which is many times as quick as a loop over the table.
    """
    terms = TERMS[FIRST_TERM[kind] : FIRST_TERM[kind + 1]].tolist()

    def recount(_: Any, counts: Any, part: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            array, part_row, first_row, second_row = values
            data = context.make_array(counts)(context, builder, array).data
            integer = ir.IntType(64)

            def address(row: Any, count: int) -> Any:
                start = builder.mul(row, integer(COUNTS))
                return builder.gep(data, [builder.add(start, integer(count))])

            def loaded(row: Any) -> list[Any]:
                others = [builder.load(address(row, count)) for count in range(1, COUNTS)]
                return [integer(1), *others]

            first_counts = loaded(first_row)
            second_counts = loaded(second_row)
            sums = [integer(0)] * COUNTS
            for target, of_first, of_second, sign in terms:
                product = builder.mul(first_counts[of_first], second_counts[of_second])
                sums[target] = builder.add(sums[target], builder.mul(product, integer(sign)))
            for count in range(1, COUNTS):
                builder.store(sums[count], address(part_row, count))
            return context.get_dummy_value()

        return types.none(counts, types.int64, types.int64, types.int64), emit

    return primitive(recount)


recount_stacked = _recounting(STACKED)
recount_beside = _recounting(BESIDE)
recount_hung = _recounting(HUNG)
