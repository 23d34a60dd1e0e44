"""The number in a cell, however it is spelled."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats
from ...phylo.graphs.annotations import NUMBER
from ..tables.cells import MISSING, number_cell, plain_number
from ..text.decoding import Text

UNCOMPARED_WORD = "uncompared"
UNCOMPARED = -np.inf
"""Stands for a pair that was never compared, while a table is being read. NaN is no hit."""

_NO_VALUE = {word.casefold() for word in MISSING}
_NO_VALUE |= {"nan", "-nan", "-", "–", "—", "?", ".", "*", "n/c", "#num!"}
_NO_VALUE |= {"inf", "+inf", "infinity", "∞"}
_NUMBER = re.compile(NUMBER)
_TO_ASCII = str.maketrans("０１２３４５６７８９．−\xa0\u202f", "0123456789.-  ")


def _simplified(cell: str) -> str:
    """Drop a percent sign, and turn wide digits, no-break spaces and a true minus into ASCII."""
    word = cell if cell.isascii() else cell.translate(_TO_ASCII)
    return word.strip().casefold().removesuffix("%").strip()


def number_in(cell: str) -> float | None:
    plain = plain_number(_simplified(cell))
    return float(plain) if _NUMBER.fullmatch(plain) else None


def is_value(cell: str) -> bool:
    """Tell whether the cell holds a number, or a way to write that there is none."""
    if _NUMBER.fullmatch(cell):
        return True
    word = cell.strip().casefold()
    return word in _NO_VALUE or word == UNCOMPARED_WORD or number_in(cell) is not None


def value_of(cell: str, text: Text, no_hit: float | None = None) -> float:
    """Read a cell, or give NaN if it has no value. Only the mark for `no_hit` may be negative."""
    try:
        if "_" in cell:  # Python would read 1_0 as 10
            raise ValueError
        value = float(cell)
    except ValueError:
        word = cell.strip().casefold()
        if word in _NO_VALUE:
            return np.nan
        if word == UNCOMPARED_WORD:
            return UNCOMPARED
        plain = number_cell(_simplified(cell), text)
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{cell[:40]!r} is not a number; for an unrelated pair, leave the cell empty or "
                "write NA"
            ) from None
        value = float(plain)
    if value < 0 and value != no_hit:
        raise InputError(f"{cell.strip()} is negative, which no distance or similarity can be")
    return value if value < np.inf else np.nan


def values_of(
    cells: Sequence[str], text: Text, line: int, first_column: int, no_hit: float | None = None
) -> Floats:
    """Read the cells of one row. `first_column` is the number of its first cell, for messages."""
    try:
        values = np.array(cells, dtype=float)
        if (np.isfinite(values) & (values >= 0)).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass  # some cell needs a closer look
    values = np.full(len(cells), np.nan)
    for column, cell in enumerate(cells):
        try:
            if cell:
                values[column] = value_of(cell, text, no_hit)
        except InputError as error:
            raise InputError(error.cause, f"line {line}, column {first_column + column}") from None
    return values
