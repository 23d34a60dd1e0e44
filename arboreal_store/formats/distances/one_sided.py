"""Matrices whose taxa are named only in the header, only in the first column, or in another file.

Each of the three kinds has a `find_` function, which looks at a sample, and a `read_` function.
"""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ..tables.cells import TITLE_ROWS
from .layouts import CLUSTAL, MATRIX_LAYOUTS, SOURMASH, MatrixLayout
from .numbers import is_value, number_in, values_of
from .sample import SAMPLED_CELLS, TableSample, count_filled, margin_of, trimmed
from .shapes import NOTES_BELOW, MatrixRow, as_square, distinct_names, matrix_row, names_of
from .values import RawTable, shown_by_diagonal

_UNNAMED = MatrixLayout(name="a matrix", names="elsewhere")
_NAMED_ROWS = MatrixLayout(name="a matrix", names="rows")
_LARGEST_CHANCE_SQUARE = 5  # rows
# Text of more than three words, or that ends in a full stop or a colon.
_SENTENCE = re.compile(r"(\S+ +){3}|[.:]$")


class MatrixBody(NamedTuple):
    """The place in a file where the rows of a matrix begin."""

    sample: TableSample
    start: int
    margin: int  # the columns before the names, or before the values if there are no names
    layout: MatrixLayout


def _all_values(rows: list[list[str]]) -> bool:
    return all(is_value(cell) for cells in rows for cell in cells[:SAMPLED_CELLS])


def _nearly_all_values(rows: list[list[str]]) -> bool:
    """One bad cell should be reported with its place, and should not hide what the file is."""
    bad_cells = sum(not is_value(cell) for cells in rows for cell in cells[:SAMPLED_CELLS])
    allowed = 1 if len(rows) > 2 else 0
    return bad_cells <= allowed


def _is_square(rows: list[list[str]], *, whole: bool) -> bool:
    """Tell whether these could be the first rows of a square with a telling diagonal."""
    width = max(len(trimmed(cells)) for cells in rows)
    if len(rows) < 2 or len(rows) > width or (whole and len(rows) < width):
        return False
    if any(len(cells) < width for cells in rows):
        return False
    diagonal = [number_in(cells[index]) for index, cells in enumerate(rows)]
    greatest = max(number_in(cell) or 0 for cells in rows for cell in cells[:SAMPLED_CELLS])
    return None not in diagonal and bool(shown_by_diagonal(np.array(diagonal), greatest))


def _is_triangle(rows: list[list[str]]) -> bool:
    """Tell whether each row has one value more than the row above, or each has one fewer."""
    if len(rows) <= 2:
        return False
    widths = [len(trimmed(cells)) for cells in rows]
    steps = set(np.diff(widths).tolist())
    return (steps == {1} and widths[0] < 2) or steps == {-1}


def _could_be_a_list(square: list[list[str]]) -> bool:
    """A few arcs or triplets on numbered taxa can have a diagonal by chance."""
    if len(square) > _LARGEST_CHANCE_SQUARE:
        return False
    if not all(cell.isdigit() for cells in square for cell in cells[:2]):
        return False
    # The upper half of a real matrix mirrors the lower half, or is left blank.
    return any(
        square[column][row] not in (square[row][column], "0", "")
        for row in range(len(square))
        for column in range(row)
    )


def find_unnamed(sample: TableSample, *, sure: bool) -> MatrixBody | None:
    """Find a matrix of numbers alone. With `sure`, names were given, and any shape will do."""
    starts = (row for row, cells in enumerate(sample.rows[:TITLE_ROWS]) if _all_values([cells]))
    start = next(starts, None)
    if start is None or not _nearly_all_values(sample.rows[start:]):
        return None
    margin = margin_of(sample.rows[start:])
    rows = [cells[margin:] for cells in sample.rows[start:]]
    if _has_header(sample, start, margin, rows):
        return None
    layout = _layout_with_suffix(sample.text.source.suffix)
    is_square = _is_square(rows, whole=sample.whole) and not _could_be_a_list(rows)
    # Two rows are too few to show a triangle, unless the file's ending says that it is a matrix.
    is_short_triangle = layout is not _UNNAMED and len(rows) == 2 and len(trimmed(rows[0])) == 1
    if sure or is_square or is_short_triangle or _is_triangle(rows):
        return MatrixBody(sample, start, margin, layout)
    return None


def _has_header(sample: TableSample, start: int, margin: int, rows: list[list[str]]) -> bool:
    """Tell whether a row above `start` names the columns, and is no mere title."""
    row_above = trimmed(sample.rows[start - 1][margin:]) if start else []
    if len(row_above) > 2 and _all_values([row_above[1:]]):
        return True  # a header whose taxa are numbers
    width = max(2, len(trimmed(rows[0])))
    if not any(count_filled(title) >= width for title in sample.rows[:start]):
        return False
    # Where blanks separate the cells, a title of several words is as wide as a header.
    return bool(sample.delimiter) or _is_square(rows, whole=sample.whole)


def _layout_with_suffix(suffix: str) -> MatrixLayout:
    for layout in MATRIX_LAYOUTS:
        if layout.names == "elsewhere" and suffix in layout.suffixes:
            return layout
    return _UNNAMED


def read_unnamed(body: MatrixBody, names: tuple[str, ...] | None) -> RawTable:
    if names is None:
        raise InputError(
            "this matrix has no names for its taxa; give a file of names with --names, such as "
            "the .id file that PLINK writes beside the matrix"
        )
    rows = _rows_of_numbers(body)
    mismatch = InputError(
        f"--names gives {len(names):,} taxa, which does not fit the {len(rows):,} rows of values "
        "in this matrix"
    )
    widths = [row.filled for row in rows]
    is_lower = widths == list(range(1, len(rows) + 1))
    is_upper = widths == list(range(len(rows), 0, -1))
    if is_lower or is_upper:
        if len(rows) > 1 and len(names) != _taxa_in_triangle(rows, is_lower):
            raise mismatch
        if len(names) == len(rows) + 1:  # without a diagonal, one taxon has no row
            empty = MatrixRow(rows[0].line, "", np.empty(0), 0)
            rows = [empty, *rows] if is_lower else [*rows, empty]
    if len(names) != len(rows):
        raise mismatch
    rows = [row._replace(name=name) for row, name in zip(rows, names, strict=True)]
    values = as_square(rows, body.sample.text)
    return RawTable(list(names), values, body.layout, small_are_distances=True)


def _taxa_in_triangle(rows: list[MatrixRow], is_lower: bool) -> int:
    """A triangle of n rows has n taxa if it includes the diagonal, and n + 1 if not."""
    long_side = np.array([row.values[row.filled - 1 if is_lower else 0] for row in rows])
    greatest = max(np.nanmax(row.values, initial=0) for row in rows)
    return len(rows) if shown_by_diagonal(long_side, greatest) else len(rows) + 1


def _rows_of_numbers(body: MatrixBody) -> list[MatrixRow]:
    rows = []
    for line, whole_row in body.sample.rows_from(body.start):
        cells = whole_row[body.margin :]
        values = values_of(cells, body.sample.text, line, first_column=body.margin + 1)
        rows.append(MatrixRow(line, "", values, len(trimmed(cells))))
        check_table_size(len(rows))
    return rows


def find_named_columns(sample: TableSample) -> MatrixBody | None:
    """Find a header above a square of numbers, as sourmash writes it."""
    for start, header in enumerate(sample.rows[:-2][:TITLE_ROWS], 1):
        margin = margin_of(sample.rows[start - 1 :])
        names = trimmed(header[margin:])
        rows = [cells[margin:] for cells in sample.rows[start:]]
        if (
            all(names)
            and len(names) == max(len(trimmed(cells)) for cells in rows)
            and _nearly_all_values(rows)
            and _is_square(rows, whole=sample.whole)
            and not _could_be_a_list(rows)
        ):
            return MatrixBody(sample, start, margin, SOURMASH)
    return None


def read_named_columns(body: MatrixBody) -> RawTable:
    header_row = body.start - 1
    header_line, _ = next(body.sample.rows_from(header_row))
    header = trimmed(body.sample.rows[header_row][body.margin :])
    check_table_size(len(header))
    taxa = distinct_names([(header_line, name) for name in header])
    rows = _rows_of_numbers(body)
    if len(rows) != len(taxa):
        raise InputError(
            f"the header names {len(taxa):,} taxa, but the matrix has {len(rows):,} rows"
        )
    rows = [row._replace(name=name) for row, name in zip(rows, taxa, strict=True)]
    return RawTable(taxa, as_square(rows, body.sample.text), body.layout)


def find_named_rows(sample: TableSample) -> MatrixBody | None:
    """Find rows of a name and then values, as in Clustal's identities and MEGA's sheets."""
    for start in range(min(TITLE_ROWS, len(sample.rows) - 1)):
        margin = margin_of(sample.rows[start : start + 1])
        rows = [cells[margin:] or [""] for cells in sample.rows[start:]]
        if [cells[0] for cells in rows[:2]] == ["1:", "2:"]:  # Clustal numbers its rows
            return MatrixBody(sample, start, margin + 1, CLUSTAL)
        rows = _without_notes_below(rows)
        values = [cells[1:] for cells in rows]
        has_names = not all(is_value(cells[0]) for cells in rows)
        if len(rows) > 1 and has_names and _all_values(values):
            is_square = len(rows) > 2 and _is_square(values, whole=sample.whole)
            if is_square or (_is_triangle(values) and not _is_under_header(sample, start)):
                return MatrixBody(sample, start, margin, _NAMED_ROWS)
        if len(trimmed(rows[0])) > 1 and _all_values(values[:1]):
            break  # the data has begun
    return None


def _is_under_header(sample: TableSample, start: int) -> bool:
    return bool(sample.delimiter) and any(count_filled(row) > 2 for row in sample.rows[:start])


def _without_notes_below(rows: list[list[str]]) -> list[list[str]]:
    end = len(rows)
    while end > 1 and _is_sentence(rows[end - 1]):
        end -= 1
    return rows[:end]


def _is_sentence(cells: list[str]) -> bool:
    return len(trimmed(cells)) == 1 and bool(_SENTENCE.search(cells[0]))


def read_named_rows(body: MatrixBody) -> RawTable:
    text = body.sample.text
    rows: list[MatrixRow] = []
    for line, whole_row in body.sample.rows_from(body.start):
        cells = whole_row[body.margin :] or [""]
        if len(rows) > 1 and rows[-1].filled > 1 and _is_sentence(cells):
            text.warn(NOTES_BELOW)
            continue
        rows.append(matrix_row((line, cells), text))
        check_table_size(len(rows))
    return RawTable(names_of(rows), as_square(rows, text), body.layout, small_are_distances=True)
