"""The usual spelling of Newick's numbers, labels and comments, as kernels read and write it.

Each function gives the end of what starts at a position, which is that position if nothing does.
A byte that belongs to none of them, a NUL or an END, must follow the text.
"""

import numpy as np

from ...arrays import Ints
from ...graphs.packed import END
from ..runtime.lean import lean_kernel

OPEN, CLOSE, COMMA, COLON, QUOTE, HASH, BRACKET, END_BRACKET = b"(),:'#[]"
POINT, PLUS, MINUS, ZERO, _E = b".+-0e"

_LOWER_CASE_BIT = 32
_MOST_EXPONENT_DIGITS = 4
_MOST_COMMENTS = 1_000


@lean_kernel
def is_digit(code: int) -> bool:
    return (code >= ZERO) & (code <= ZERO + 9)


@lean_kernel
def after_digits(codes: Ints, position: int) -> int:
    # An unsigned position spares Numba's check for negative indices.
    while is_digit(codes[np.uint64(position)]):
        position += 1
    return position


@lean_kernel
def after_unsigned(codes: Ints, start: int) -> int:
    """Pass a number that starts with a digit, as `graphs.packed` takes them out of texts."""
    position = after_digits(codes, start)
    if position == start:
        return start
    if codes[position] == POINT:
        position = after_digits(codes, position + 1)
    if codes[position] | _LOWER_CASE_BIT == _E:
        has_sign = (codes[position + 1] == PLUS) | (codes[position + 1] == MINUS)
        exponent = position + 1 + has_sign
        if is_digit(codes[exponent]):
            position = min(after_digits(codes, exponent), exponent + _MOST_EXPONENT_DIGITS)
    return position


@lean_kernel
def after_number(codes: Ints, start: int) -> int:
    first_digit = start + (codes[start] == MINUS)
    stop = after_unsigned(codes, first_digit)
    return stop if stop > first_digit else start


@lean_kernel
def after_word(codes: Ints, position: int, is_letter: Ints) -> int:
    while is_letter[codes[np.uint64(position)]]:
        position += 1
    return position


@lean_kernel
def after_comments(codes: Ints, start: int) -> int:
    """Pass comments in square brackets, but stop before one that holds another."""
    for _ in range(_MOST_COMMENTS):
        if codes[start] != BRACKET:
            break
        position = start + 1
        while True:
            code = codes[np.uint64(position)]
            if (code == BRACKET) | (code == END_BRACKET) | (code == 0) | (code == END):
                break
            position += 1
        if code != END_BRACKET:
            break
        start = position + 1
    return start
