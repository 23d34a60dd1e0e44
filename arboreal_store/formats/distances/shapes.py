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
"""For a number of taxa and a row, the columns that this row has."""

SHAPES: dict[str, Shape] = {
    "square": lambda taxa, row: range(taxa),
    "lower": lambda taxa, row: range(row),
    "lower with diagonal": lambda taxa, row: range(row + 1),
    "upper": lambda taxa, row: range(row + 1, taxa),
    "upper with diagonal": lambda taxa, row: range(row, taxa),
}


class MatrixRow(NamedTuple):
    line: int
    name: str
    values: Floats
    filled: int  # the cells up to the last that is not empty


def matrix_row(row: Row, text: Text, no_hit: float | None = None) -> MatrixRow:
    """Of cells that start with the taxon's name."""
    line, (name, *cells) = row
    values = values_of(cells, text, line, 2, no_hit)
    return MatrixRow(line, unguarded(name), values, len(trimmed(cells)))


def distinct_names(named: Sequence[tuple[int, str]]) -> list[str]:
    """Of names with their lines."""
    seen = set()
    for line, name in named:
        if not name or taxon_key(name) in seen:
            fault = f"the name {spelled(name)} stands twice" if name else "a name is missing"
            raise InputError(fault, f"line {line}")
        seen.add(taxon_key(name))
    return [name for _, name in named]


def names_of(rows: Sequence[MatrixRow]) -> list[str]:
    return distinct_names([(row.line, row.name) for row in rows])


def laid_out(rows: Sequence[MatrixRow], text: Text, shape: Shape | None = None) -> Floats:
    """NaN where the file has nothing. Default: the shape that the rows fit best."""
    taxa = len(rows)

    def misfits(shape: Shape) -> list[int]:
        return [
            at
            for at, row in enumerate(rows)
            if not row.filled <= len(shape(taxa, at)) <= len(row.values)
        ]

    def badness(shape: Shape) -> tuple[int, bool]:
        # With a separator after each row, an upper triangle is as wide as one with a diagonal.
        starts_early = shape is SHAPES["square"] and _is_pushed_left(rows)
        return len(misfits(shape)) + starts_early, _lacks_its_last_cells(rows, shape)

    shape = shape or min(SHAPES.values(), key=badness)
    for at in misfits(shape)[:1]:
        raise InputError(
            f"the table is ragged: the row {spelled(rows[at].name)} has {len(rows[at].values)} "
            f"values where {len(shape(taxa, at))} are due; an unrelated pair needs an empty cell "
            "or NA",
            f"line {rows[at].line}",
        )
    values = np.full((taxa, taxa), np.nan)
    for at, row in enumerate(rows):
        span = shape(taxa, at)
        values[at, span.start : span.stop] = row.values[: len(span)]
    for half in np.tri(taxa, k=-1, dtype=bool), ~np.tri(taxa, dtype=bool):
        if taxa > 2 and (values[half] == 0).all() and (values.T[half] > 0).any():
            values[half] = np.nan
            text.warn("one half of the table is all zeros, and was taken as empty")
    return values


def _is_pushed_left(rows: Sequence[MatrixRow]) -> bool:
    """Whether it is an upper triangle without leading cells, which a spreadsheet has padded."""
    widths = [row.filled + at for at, row in enumerate(rows)]
    return len(rows) > 2 and set(widths) in ({len(rows)}, {len(rows) - 1})


def _lacks_its_last_cells(rows: Sequence[MatrixRow], shape: Shape) -> bool:
    return all(row.filled < len(shape(len(rows), at)) for at, row in enumerate(rows))
