"""The values of numbers, from packed digits or from text, to a few units in the last place."""

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...graphs.packed import DIGITS, HOLE, NUMBER_CHARACTERS, RUN_LENGTHS, RUN_TEMPLATES
from ..runtime.compiler import kernel
from ..runtime.lean import lean_kernel
from .unpacking import COUNT, START, check_runs, number_at, template_starts

_POINT, _PLUS, _MINUS, _ZERO, _E = b".+-0e"
_LOWER_CASE = 32  # the bit that turns E into e
_POWERS = np.array([float(10**power) for power in range(309)])  # all that a float can hold
_FULL_MANTISSA = 10**17  # from here on, further digits are beyond the precision of a float
_EXPONENT_DIGITS = 4  # longer exponents are left to Python

_HALF_POINT, _HALF_MINUS = map(NUMBER_CHARACTERS.index, b".-")
_HALF_END = 15
_START, _STOP = range(2)  # the columns of the bounds of texts


@kernel
def column_numbers(codes: Ints, fields: Ints, columns: Ints, sizes: Ints) -> tuple[Floats, Mask]:
    """Give the values of columns of these sizes, with NaN for an empty text.

    Say too which columns could be read, which are those that hold nothing but plain numbers.
    """
    cells = 0
    for size in sizes:
        cells += size
    values = np.empty(cells)
    is_read = np.zeros(len(columns), np.bool_)
    cell = 0
    for index, column in enumerate(columns):
        starts = template_starts(codes, fields, column)
        check_runs(codes, fields, column, sizes[index], starts)
        is_read[index] = _read_column(codes, fields, column, starts, values[cell:])
        cell += sizes[index]
    return values, is_read


@lean_kernel
def _read_column(codes: Ints, fields: Ints, column: int, starts: Ints, values: Floats) -> bool:
    half = 2 * fields[column + DIGITS, START]
    stop = half + 2 * fields[column + DIGITS, COUNT]
    if half < stop and _half_byte(codes, stop - 1) != _HALF_END:  # which ends every loop below
        return False
    cell = 0
    for run in range(fields[column + RUN_LENGTHS, COUNT]):
        template = number_at(codes, fields, column + RUN_TEMPLATES, run)
        size = starts[template + 1] - starts[template] - 1
        is_negative = codes[starts[template]] == _MINUS
        if size and (size != 1 + is_negative or codes[starts[template] + is_negative] != HOLE):
            return False
        for _ in range(number_at(codes, fields, column + RUN_LENGTHS, run)):
            value = np.nan
            if size:
                if half >= stop:
                    return False
                value, half = _read_number(codes, half)
                if np.isnan(value):
                    return False
            values[cell] = -value if is_negative else value
            cell += 1
    return True


@lean_kernel
def _half_byte(codes: Ints, half: int) -> int:
    # An unsigned position spares Numba's check for negative indices.
    byte: int = codes[np.uint64(half >> 1)]
    return byte >> 4 * (~half & 1) & 15  # the upper half comes first


@lean_kernel
def _read_number(codes: Ints, half: int) -> tuple[float, int]:
    """Give the value that `decimals` would, and the start of the next number."""
    mantissa = power = 0
    digit = _half_byte(codes, half)
    while digit <= 9:
        if mantissa < _FULL_MANTISSA:
            mantissa = 10 * mantissa + digit
        else:
            power += 1
        half += 1
        digit = _half_byte(codes, half)
    if digit == _HALF_POINT:
        half += 1
        digit = _half_byte(codes, half)
        while digit <= 9:
            if mantissa < _FULL_MANTISSA:
                mantissa = 10 * mantissa + digit
                power -= 1
            half += 1
            digit = _half_byte(codes, half)
    if digit != _HALF_END:  # an E or an e, and then perhaps a sign
        exponent = 0
        sign = 1
        while digit != _HALF_END:
            if digit <= 9:
                exponent = min(10 * exponent + digit, _FULL_MANTISSA)
            elif digit == _HALF_MINUS:
                sign = -1
            half += 1
            digit = _half_byte(codes, half)
        power += sign * exponent
    return _scaled(mantissa, power), half + 1


@lean_kernel
def _scaled(mantissa: int, power: int) -> float:
    """Give mantissa · 10^power, or NaN if a float cannot hold that power of ten."""
    if abs(power) >= len(_POWERS):
        return np.nan
    value: float = mantissa / _POWERS[-power] if power < 0 else mantissa * _POWERS[power]
    return value


@kernel
def decimals(codes: Ints, bounds: Ints) -> Floats:
    """Read the texts that are plain decimals, and give NaN for all others.

    No character of a number follows a text, and that ends every loop without a check of the bounds.
    """
    values = np.full(len(bounds), np.nan)
    for row in range(len(bounds)):
        position = bounds[row, _START]
        is_negative = codes[position] == _MINUS
        sign = -1 if is_negative else 1
        position += is_negative

        # The number is mantissa · 10^power. `points` is 1 after the decimal point, and 0 before.
        mantissa = power = digits = points = 0
        while True:
            digit = codes[np.uint64(position)] - _ZERO
            if not 0 <= digit <= 9:
                if points or codes[position] != _POINT:
                    break
                points = 1
            elif mantissa < _FULL_MANTISSA:
                mantissa = 10 * mantissa + digit
                power -= points
                digits += 1
            else:  # the digit is dropped, but before the point it still has a place
                power += 1 - points
            position += 1

        if digits and (codes[position] | _LOWER_CASE) == _E:
            has_minus = codes[position + 1] == _MINUS
            has_sign = has_minus or codes[position + 1] == _PLUS
            position += 1 + has_sign
            exponent = digits = 0  # an exponent needs digits too
            while 0 <= codes[position] - _ZERO <= 9 and digits < _EXPONENT_DIGITS:
                exponent = 10 * exponent + codes[position] - _ZERO
                digits += 1
                position += 1
            power += -exponent if has_minus else exponent

        if digits and position == bounds[row, _STOP]:
            values[row] = sign * _scaled(mantissa, power)
    return values
