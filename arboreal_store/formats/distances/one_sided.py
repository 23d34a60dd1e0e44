"""Matrices whose taxa stand only in the header, only in the first column, or in another file."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ..tables.cells import TITLE_ROWS, Row
from .layouts import CLUSTAL, MATRIX_LAYOUTS, SOURMASH, MatrixLayout
from .numbers import is_value, number_in, values_of
from .sample import TableSample, margin_of, trimmed
from .shapes import MatrixRow, distinct_names, laid_out, matrix_row, names_of
from .values import Cells, shown_by_diagonal

_UNNAMED = MatrixLayout(name="a matrix", names="elsewhere")
_NAMED_ROWS = MatrixLayout(name="a matrix", names="rows")


class Numbers(NamedTuple):
    """Where the rows of a matrix begin."""

    sample: TableSample
    start: int
    margin: int  # the columns before the names, or before the values if there are no names
    layout: MatrixLayout


def _all_values(rows: list[list[str]]) -> bool:
    return all(is_value(cell) for cells in rows for cell in cells[:50])


def _values_but_for_a_slip(rows: list[list[str]]) -> bool:
    """One bad cell should be named with its place, and not hide what the file is."""
    slips = sum(not is_value(cell) for cells in rows for cell in cells[:50])
    return slips <= (len(rows) > 2)


def _is_square(rows: list[list[str]], *, whole: bool) -> bool:
    """Whether these could be the first rows of a square whose diagonal tells what it holds."""
    width = max(len(trimmed(cells)) for cells in rows)
    if len(rows) < 2 or len(rows) > width or (whole and len(rows) < width):
        return False
    if any(len(cells) < width for cells in rows):
        return False
    diagonal = [number_in(cells[at]) for at, cells in enumerate(rows)]
    greatest = max(number_in(cell) or 0 for cells in rows for cell in cells[:50])
    return None not in diagonal and bool(shown_by_diagonal(np.array(diagonal), greatest))


def _is_triangle(rows: list[list[str]]) -> bool:
    """Whether each row has one value more than the row above, or one fewer."""
    widths = [len(trimmed(cells)) for cells in rows]
    steps = set(np.diff(widths).tolist())
    return len(rows) > 2 and ((steps == {1} and widths[0] < 2) or steps == {-1})


def _could_be_a_list(square: list[list[str]]) -> bool:
    """A few arcs or triplets on numbered taxa can have a diagonal by chance."""
    if len(square) > 5 or not all(cell.isdigit() for cells in square for cell in cells[:2]):
        return False
    halves = [(square[x][y], square[y][x]) for x in range(len(square)) for y in range(x)]
    return not all(upper in (lower, "0", "") for lower, upper in halves)


def find_unnamed(sample: TableSample, *, sure: bool) -> Numbers | None:
    """Nothing but numbers. With `sure`, names were given for it, and any shape will do."""
    starts = (at for at, cells in enumerate(sample.rows[:TITLE_ROWS]) if _all_values([cells]))
    start = next(starts, None)
    if start is None or not _values_but_for_a_slip(sample.rows[start:]):
        return None
    margin = margin_of(sample.rows[start:])
    rows = [cells[margin:] for cells in sample.rows[start:]]
    width = max(2, len(trimmed(rows[0])))
    headed = any(sum(map(bool, title)) >= width for title in sample.rows[:start])
    above = trimmed(sample.rows[start - 1][margin:]) if start else []
    numbered = len(above) > 2 and _all_values([above[1:]])  # a header whose taxa are numbers
    if numbered or (headed and (sample.delimiter or _is_square(rows, whole=sample.whole))):
        return None
    suffix = sample.text.source.suffix
    elsewhere = (layout for layout in MATRIX_LAYOUTS if layout.names == "elsewhere")
    layout = next((known for known in elsewhere if suffix in known.suffixes), _UNNAMED)
    square = _is_square(rows, whole=sample.whole) and not _could_be_a_list(rows)
    short_triangle = layout is not _UNNAMED and len(rows) == 2 and len(trimmed(rows[0])) == 1
    if sure or square or short_triangle or _is_triangle(rows):
        return Numbers(sample, start, margin, layout)
    return None


def read_unnamed(found: Numbers, names: tuple[str, ...] | None) -> Cells:
    if names is None:
        raise InputError(
            "this matrix has no names for its taxa; give a file of them with --names, such as "
            "the .id file that PLINK writes beside it"
        )
    text, rows = found.sample.text, _rows_of_numbers(found)
    mismatch = InputError(
        f"--names gives {len(names):,} taxa, which does not fit its {len(rows):,} rows of values"
    )
    widths = [row.filled for row in rows]
    lower = widths == list(range(1, len(rows) + 1))
    upper = widths == list(range(len(rows), 0, -1))
    if (lower or upper) and len(rows) > 1:
        # A triangle of n rows is of n taxa with its diagonal, and of one more without.
        edge = np.array([row.values[row.filled - 1 if lower else 0] for row in rows])
        greatest = max(np.nanmax(row.values, initial=0) for row in rows)
        if len(names) != len(rows) + (not shown_by_diagonal(edge, greatest)):
            raise mismatch
    if (lower or upper) and len(names) == len(rows) + 1:
        empty = MatrixRow(rows[0].line, "", np.empty(0), 0)
        rows = [empty, *rows] if lower else [*rows, empty]
    if len(names) != len(rows):
        raise mismatch
    rows = [row._replace(name=name) for row, name in zip(rows, names, strict=True)]
    return Cells(list(names), laid_out(rows, text), found.layout, small_are_distances=True)


def _rows_of_numbers(found: Numbers) -> list[MatrixRow]:
    rows = []
    for line, whole_row in found.sample.rows_from(found.start):
        cells = whole_row[found.margin :]
        values = values_of(cells, found.sample.text, line, found.margin + 1)
        rows.append(MatrixRow(line, "", values, len(trimmed(cells))))
        check_table_size(len(rows))
    return rows


def find_named_columns(sample: TableSample) -> Numbers | None:
    """A header above a square of numbers, as sourmash writes it."""
    for start, header in enumerate(sample.rows[:-2][:TITLE_ROWS], 1):
        margin = margin_of(sample.rows[start - 1 :])
        names = trimmed(header[margin:])
        rows = [cells[margin:] for cells in sample.rows[start:]]
        if (
            all(names)
            and len(names) == max(len(trimmed(cells)) for cells in rows)
            and _values_but_for_a_slip(rows)
            and _is_square(rows, whole=sample.whole)
            and not _could_be_a_list(rows)
        ):
            return Numbers(sample, start, margin, SOURMASH)
    return None


def read_named_columns(found: Numbers) -> Cells:
    line = next(found.sample.rows_from(found.start - 1))[0]
    header = trimmed(found.sample.rows[found.start - 1][found.margin :])
    check_table_size(len(header))
    taxa, rows = distinct_names([(line, name) for name in header]), _rows_of_numbers(found)
    if len(rows) != len(taxa):
        raise InputError(f"its header names {len(taxa):,} taxa, and it has {len(rows):,} rows")
    rows = [row._replace(name=name) for row, name in zip(rows, taxa, strict=True)]
    return Cells(taxa, laid_out(rows, found.sample.text), found.layout)


def find_named_rows(sample: TableSample) -> Numbers | None:
    """A name and then values in each row, as in Clustal's identities and MEGA's sheets."""
    for start in range(min(TITLE_ROWS, len(sample.rows) - 1)):
        margin = margin_of(sample.rows[start : start + 1])
        rows = [cells[margin:] or [""] for cells in sample.rows[start:]]
        if [cells[0] for cells in rows[:2]] == ["1:", "2:"]:
            return Numbers(sample, start, margin + 1, CLUSTAL)
        rows = rows[: len(rows) - _notes_below(rows)]
        values = [cells[1:] for cells in rows]
        if len(rows) > 1 and not all(is_value(cells[0]) for cells in rows) and _all_values(values):
            square = len(rows) > 2 and _is_square(values, whole=sample.whole)
            if square or (_is_triangle(values) and not _is_under_header(sample, start)):
                return Numbers(sample, start, margin, _NAMED_ROWS)
        if len(trimmed(rows[0])) > 1 and _all_values(values[:1]):
            break  # the data has begun
    return None


def _is_under_header(sample: TableSample, start: int) -> bool:
    return bool(sample.delimiter) and any(sum(map(bool, row)) > 2 for row in sample.rows[:start])


def _notes_below(rows: list[list[str]]) -> int:
    """How many of the last rows are sentences."""
    count = 0
    while count < len(rows) - 1 and _is_sentence(trimmed(rows[-1 - count])):
        count += 1
    return count


def _is_sentence(cells: list[str]) -> bool:
    return len(cells) == 1 and bool(re.search(r"(\S+ +){3}|[.:]$", cells[0]))


def read_named_rows(found: Numbers) -> Cells:
    text = found.sample.text
    rows: list[MatrixRow] = []
    for line, whole_row in found.sample.rows_from(found.start):
        row: Row = line, whole_row[found.margin :] or [""]
        if len(rows) > 1 and rows[-1].filled > 1 and _is_sentence(trimmed(row[1])):
            text.warn("the notes below the table were passed over")
            continue
        rows.append(matrix_row(row, text))
        check_table_size(len(rows))
    return Cells(names_of(rows), laid_out(rows, text), found.layout, small_are_distances=True)
