"""From the rows of a square or a triangle to a square."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats
from ...phylo.taxa import spelled, taxon_key
from ..tables.cells import Row, unguarded
from ..text.decoding import Text
from .numbers import values_of
from .sample import trimmed

Shape = Callable[[int, int], range]
"""Takes the number of taxa and the index of a row, and gives the columns that this row has."""

SHAPES: dict[str, Shape] = {
    "square": lambda size, row: range(size),
    "lower": lambda size, row: range(row),
    "lower with diagonal": lambda size, row: range(row + 1),
    "upper": lambda size, row: range(row + 1, size),
    "upper with diagonal": lambda size, row: range(row, size),
}

NOTES_BELOW = "the notes below the table were passed over"


class MatrixRow(NamedTuple):
    line: int
    name: str
    values: Floats
    filled: int  # the number of cells up to the last that is not empty


def matrix_row(row: Row, text: Text, no_hit: float | None = None) -> MatrixRow:
    """Read a row that starts with its taxon's name."""
    line, (name, *cells) = row
    values = values_of(cells, text, line, first_column=2, no_hit=no_hit)
    return MatrixRow(line, unguarded(name), values, len(trimmed(cells)))


def distinct_names(lines_and_names: Sequence[tuple[int, str]]) -> list[str]:
    """Give the names, and raise if one is empty or repeated."""
    seen = set()
    for line, name in lines_and_names:
        if not name:
            raise InputError("a name is missing", f"line {line}")
        if taxon_key(name) in seen:
            raise InputError(f"the name {spelled(name)} appears twice", f"line {line}")
        seen.add(taxon_key(name))
    return [name for _, name in lines_and_names]


def names_of(rows: Sequence[MatrixRow]) -> list[str]:
    return distinct_names([(row.line, row.name) for row in rows])


def as_square(rows: Sequence[MatrixRow], text: Text, shape: Shape | None = None) -> Floats:
    """Fill a square, with NaN where the file has nothing. Default: the shape that fits best."""
    size = len(rows)
    shape = shape or min(SHAPES.values(), key=lambda candidate: _badness(rows, candidate))
    if misfits := _misfits(rows, shape):
        row = rows[misfits[0]]
        needed = len(shape(size, misfits[0]))
        raise InputError(
            f"the table is ragged: the row {spelled(row.name)} has {len(row.values)} values, and "
            f"should have {needed}; an unrelated pair needs an empty cell or NA",
            f"line {row.line}",
        )
    values = np.full((size, size), np.nan)
    for index, row in enumerate(rows):
        columns = shape(size, index)
        values[index, columns.start : columns.stop] = row.values[: len(columns)]
    _empty_a_half_of_zeros(values, text)
    return values


def _misfits(rows: Sequence[MatrixRow], shape: Shape) -> list[int]:
    """List the rows that have too many values for the shape, or too few cells."""
    return [
        index
        for index, row in enumerate(rows)
        if not row.filled <= len(shape(len(rows), index)) <= len(row.values)
    ]


def _badness(rows: Sequence[MatrixRow], shape: Shape) -> tuple[int, bool]:
    faults = len(_misfits(rows, shape))
    if shape is SHAPES["square"] and _is_pushed_left(rows):
        faults += 1
    # With a separator after each row, an upper triangle is as wide as one with a diagonal.
    # The tie goes against the shape whose last cell would be empty in every row.
    ends_empty = all(row.filled < len(shape(len(rows), index)) for index, row in enumerate(rows))
    return faults, ends_empty


def _is_pushed_left(rows: Sequence[MatrixRow]) -> bool:
    """Spot an upper triangle without leading cells, which a spreadsheet has padded to a square."""
    widths = [row.filled + index for index, row in enumerate(rows)]
    return len(rows) > 2 and set(widths) in ({len(rows)}, {len(rows) - 1})


def _empty_a_half_of_zeros(values: Floats, text: Text) -> None:
    size = len(values)
    lower = np.tri(size, k=-1, dtype=bool)
    upper = ~np.tri(size, dtype=bool)
    for half in lower, upper:
        if size > 2 and (values[half] == 0).all() and (values.T[half] > 0).any():
            values[half] = np.nan
            text.warn("one half of the table is all zeros, and was taken as empty")
