"""Matrices with their taxa both in the header and in the first column."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ...phylo.taxa import spelled, taxon_key
from ..tables.cells import TITLE_ROWS, Row, heading
from .layouts import MATRIX_LAYOUTS, MatrixLayout
from .numbers import UNCOMPARED, is_value, number_in
from .sample import SAMPLED_CELLS, TableSample, count_filled, margin_of, trimmed
from .shapes import NOTES_BELOW, MatrixRow, as_square, distinct_names, matrix_row, names_of
from .values import RawTable

_UNKNOWN_LAYOUT = MatrixLayout(name="a matrix", names="both sides")


class Square(NamedTuple):
    sample: TableSample
    header_row: int
    margin: int  # the empty columns on the left
    names: list[str]  # of the columns; empty for a column that is only a gap
    layout: MatrixLayout


def find_square(sample: TableSample, *, sure: bool) -> Square | None:
    """Find a header whose names come again in the first column.

    With `sure`, the file is known to be a table of distances, and cannot be arcs or triplets.
    """
    for header_row, cells in enumerate(sample.rows[:-1][:TITLE_ROWS]):
        rows_below = sample.rows[header_row + 1 :]
        margin = margin_of(rows_below[:1])
        header = trimmed(cells[margin:])
        body = [row[margin:] for row in rows_below if row[margin:]]
        if len(header) < 2 or _is_row_of_distances(header):
            continue
        if _lacks_corner(header, first_name=body[0][0]):
            names = header
            layout = _UNKNOWN_LAYOUT
        else:
            names = header[1:]
            layout = _layout_with_corner(header[0])
        if (
            (layout.rectangular or _rows_repeat_names(body, names))
            and _is_matrix_body(body)
            and not any(_is_data(title, header) for title in sample.rows[:header_row])
            and (sure or layout is not _UNKNOWN_LAYOUT or _is_no_list(sample, header, names, body))
        ):
            return Square(sample, header_row, margin, names, layout)
    return None


def _is_row_of_distances(cells: list[str]) -> bool:
    """The first row of a symmetric matrix comes again in its first column, as names would."""
    return all(map(is_value, cells)) and number_in(cells[0]) == 0 and not "".join(cells).isdigit()


def _lacks_corner(header: list[str], first_name: str) -> bool:
    """R's `write.table` has no cell above the rows' names."""
    loose_name = _loose(first_name)
    return _loose(header[0]) == loose_name and _loose(header[1]) != loose_name


def _layout_with_corner(corner: str) -> MatrixLayout:
    for layout in MATRIX_LAYOUTS:
        if layout.corner and re.fullmatch(layout.corner, corner.lower()):
            return layout
    return _UNKNOWN_LAYOUT


def _rows_repeat_names(body: list[list[str]], names: list[str]) -> bool:
    """Tell whether most rows start with the name of a column."""
    known = set(map(_loose, filter(None, names)))
    repeating = sum(_loose(row[0]) in known for row in body)
    return len(body) > 1 and 2 * repeating > len(body)


def _is_matrix_body(body: list[list[str]]) -> bool:
    """In a matrix, most rows have different names, and three quarters of the cells are values."""
    if 2 * len({row[0] for row in body}) <= len(body):
        return False
    cells = [cell for row in body for cell in row[1:SAMPLED_CELLS]]
    return 4 * sum(map(is_value, cells)) >= 3 * len(cells)


def _is_data(title: list[str], header: list[str]) -> bool:
    """A row above the header is no title if it is as wide, and starts with two filled cells."""
    return len(trimmed(title)) >= len(header) and all(title[:2])


def _is_no_list(
    sample: TableSample, header: list[str], names: list[str], body: list[list[str]]
) -> bool:
    """Lists of arcs or triplets on numbered taxa can look much like a matrix."""
    if not header[0] or sample.from_r:
        return True
    starts_as_triangle = [len(trimmed(row)) for row in body[:2]] in ([1, 2], [2, 3])
    starts_as_square = any(len(trimmed(row)) <= len(names) + 1 <= len(row) for row in body[:2])
    if is_value(header[0]) or not (starts_as_square or starts_as_triangle):
        return False
    return len(set(names)) > 2 or not any(map(is_value, names))


def _loose(name: str) -> str:
    """Undo what R does to a column's name but not to a row's: 1-a becomes X1.a."""
    return re.sub(r"^x(?=\d)", "", heading(name)) or name


def _loosely_equal(names: list[str], others: list[str]) -> bool:
    return list(map(_loose, names)) == list(map(_loose, others))


def read_square(square: Square) -> RawTable:
    text = square.sample.text
    check_table_size(count_filled(square.names))
    text_rows = square.sample.rows_from(square.header_row)
    header_line, _ = next(text_rows)
    columns = distinct_names([(header_line, name) for name in square.names if name])
    rows = [matrix_row(row, text) for row in _body(square, text_rows, header_line, len(columns))]
    taxa = names_of(rows)
    same_taxa = set(map(str.casefold, taxa)) == set(map(str.casefold, columns))
    if square.layout.rectangular and not same_taxa:
        return _rectangle(rows, columns, square.layout)
    if _loosely_equal(taxa, columns[1:]):
        # A lower triangle has nothing to put in its first row, and may leave that row out.
        width = len(rows[0].values) if len(rows[0].values) >= len(columns) else 0
        rows.insert(0, MatrixRow(header_line, columns[0], np.full(width, np.nan), 0))
        taxa.insert(0, columns[0])
    # Where only R's spelling sets the columns apart from the rows, the rows' names are kept.
    if not _loosely_equal(taxa, columns) or set(taxa) == set(columns):
        rows = _in_column_order(rows, columns, header_line)
        taxa = columns
    return RawTable(taxa, as_square(rows, text), square.layout, small_are_distances=True)


def _body(
    square: Square, text_rows: Iterator[Row], header_line: int, taxon_count: int
) -> Iterator[Row]:
    """Yield the rows without the margin, the gaps between columns, and any notes below."""
    gaps = [column for column, name in enumerate(square.names, 1) if not name]
    for count, (line, whole_row) in enumerate(text_rows, 1):
        cells = whole_row[square.margin :] or [""]
        if count > taxon_count and len(trimmed(cells)) == 1:
            square.sample.text.warn(NOTES_BELOW)
            continue
        for gap in reversed(gaps):
            if gap < len(cells):
                if cells[gap].strip():
                    raise InputError("a name is missing", f"line {header_line}")
                del cells[gap]
        yield line, cells
        if square.layout.rectangular:
            check_table_size(count)
        elif count > taxon_count:
            return  # one row too many is enough for the message


def _in_column_order(
    rows: list[MatrixRow], columns: list[str], header_line: int
) -> list[MatrixRow]:
    rows_by_key = {taxon_key(row.name): row for row in rows}
    column_keys = set(map(taxon_key, columns))
    for key, row in rows_by_key.items():
        if key not in column_keys:
            raise InputError(f"the row {spelled(row.name)} has no column", f"line {row.line}")
    for name in columns:
        if taxon_key(name) not in rows_by_key:
            raise InputError(f"the column {spelled(name)} has no row", f"line {header_line}")
    return [rows_by_key[taxon_key(name)] for name in columns]


def _rectangle(rows: list[MatrixRow], columns: list[str], layout: MatrixLayout) -> RawTable:
    """Read queries against references. Only the pairs that have a cell were compared."""
    labels = {taxon_key(name): name for name in (*columns, *(row.name for row in rows))}
    check_table_size(len(labels))
    numbers = {key: number for number, key in enumerate(labels)}
    values = np.full((len(labels), len(labels)), UNCOMPARED)
    for row in rows:
        if not row.filled <= len(columns) <= len(row.values):
            raise InputError(
                f"the table is ragged: this row has {row.filled} values, not {len(columns)}",
                f"line {row.line}",
            )
        values[numbers[taxon_key(row.name)], : len(columns)] = row.values[: len(columns)]
    return RawTable(list(labels.values()), values, layout)
