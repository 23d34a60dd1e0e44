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
from .sample import TableSample, trimmed
from .shapes import MatrixRow, distinct_names, laid_out, matrix_row, names_of
from .values import Cells

_OTHER = MatrixLayout(name="a matrix", names="both sides")


class Square(NamedTuple):
    sample: TableSample
    header_row: int
    margin: int  # the empty columns on the left
    names: list[str]  # empty for a column that is only a gap
    layout: MatrixLayout


def find_square(sample: TableSample, *, sure: bool) -> Square | None:
    """A header whose names come again in the first column. With `sure`, it is known to be one."""
    for at, cells in enumerate(sample.rows[:-1][:TITLE_ROWS]):
        margin = next(column for column, cell in enumerate(sample.rows[at + 1]) if cell)
        header = trimmed(cells[margin:])
        body = [row[margin:] for row in sample.rows[at + 1 :] if row[margin:]]
        if len(header) < 2 or _is_row_of_distances(header):
            continue
        labels = [_loose(row[0]) for row in body]
        # R's write.table has no cell above the names.
        cornerless = _loose(header[0]) == labels[0] and _loose(header[1]) != labels[0]
        if cornerless and body[0][0] == header[1]:
            cornerless = False
        names = header if cornerless else header[1:]
        layout = _OTHER if cornerless else _layout_with_corner(header[0])
        known = set(map(_loose, filter(None, names)))
        named_again = 2 * sum(label in known for label in labels) > len(labels) > 1
        values = [cell for row in body for cell in row[1:50]]
        if (
            (named_again or layout.rectangular)
            and 2 * len({row[0] for row in body}) > len(body)
            and not any(_is_data(title, header) for title in sample.rows[:at])
            and 4 * sum(map(is_value, values)) >= 3 * len(values)
            and (sure or layout is not _OTHER or _is_plain(sample, header, names, body))
        ):
            return Square(sample, at, margin, names, layout)
    return None


def _is_row_of_distances(cells: list[str]) -> bool:
    """Its numbers come again in the first column, as names would."""
    return all(map(is_value, cells)) and number_in(cells[0]) == 0 and not "".join(cells).isdigit()


def _is_data(title: list[str], header: list[str]) -> bool:
    return len(trimmed(title)) >= len(header) and all(title[:2])


def _layout_with_corner(corner: str) -> MatrixLayout:
    cornered = (layout for layout in MATRIX_LAYOUTS if layout.corner)
    return next((known for known in cornered if re.fullmatch(known.corner, corner.lower())), _OTHER)


def _is_plain(
    sample: TableSample, header: list[str], names: list[str], body: list[list[str]]
) -> bool:
    """Lists of arcs or triplets on numbered taxa can look much the same."""
    if not header[0] or sample.from_r:
        return True
    widths = [len(trimmed(row)) for row in body[:2]]
    full = any(len(trimmed(row)) <= len(names) + 1 <= len(row) for row in body[:2])
    if is_value(header[0]) or not (full or widths in ([1, 2], [2, 3])):
        return False
    return len(set(names)) > 2 or not any(map(is_value, names))


def _loose(name: str) -> str:
    """R makes a column's name a legal identifier, and leaves a row's as it is."""
    return re.sub(r"^x(?=\d)", "", heading(name)) or name


def read_square(square: Square) -> Cells:
    text = square.sample.text
    check_table_size(len(list(filter(None, square.names))))
    every = square.sample.rows_from(square.header_row)
    header_line = next(every)[0]
    columns = distinct_names([(header_line, name) for name in square.names if name])
    rows = [matrix_row(row, text) for row in _body(square, every, header_line, len(columns))]
    taxa = names_of(rows)
    if square.layout.rectangular and set(map(str.casefold, taxa)) != set(
        map(str.casefold, columns)
    ):
        return _rectangle(rows, columns, square.layout)
    if list(map(_loose, taxa)) == list(map(_loose, columns[1:])):
        # A lower triangle has nothing to put in its first row.
        width = len(rows[0].values) if len(rows[0].values) >= len(columns) else 0
        rows.insert(0, MatrixRow(header_line, columns[0], np.full(width, np.nan), 0))
        taxa.insert(0, columns[0])
    if list(map(_loose, taxa)) != list(map(_loose, columns)) or set(taxa) == set(columns):
        rows, taxa = _in_order(rows, columns, header_line), columns
    return Cells(taxa, laid_out(rows, text), square.layout, small_are_distances=True)


def _body(square: Square, every: Iterator[Row], header_line: int, taxa: int) -> Iterator[Row]:
    gaps = [at for at, name in enumerate(square.names, 1) if not name]
    for count, (line, whole_row) in enumerate(every, 1):
        cells = whole_row[square.margin :] or [""]
        if count > taxa and len(trimmed(cells)) == 1:
            square.sample.text.warn("the notes below the table were passed over")
            continue
        for gap in reversed(gaps):
            if "".join(cells[gap : gap + 1]).strip():
                raise InputError("a name is missing", f"line {header_line}")
            del cells[gap : gap + 1]
        yield line, cells
        if square.layout.rectangular:
            check_table_size(count)
        elif count > taxa:
            return  # with the first row too many, for the message


def _in_order(rows: list[MatrixRow], columns: list[str], header_line: int) -> list[MatrixRow]:
    by_key = {taxon_key(row.name): row for row in rows}
    keys = set(map(taxon_key, columns))
    for key, row in by_key.items():
        if key not in keys:
            raise InputError(f"the row {spelled(row.name)} has no column", f"line {row.line}")
    for name in columns:
        if taxon_key(name) not in by_key:
            raise InputError(f"the column {spelled(name)} has no row", f"line {header_line}")
    return [by_key[taxon_key(name)] for name in columns]


def _rectangle(rows: list[MatrixRow], columns: list[str], layout: MatrixLayout) -> Cells:
    """Queries against references. Only the pairs that have a cell were compared."""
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
    return Cells(list(labels.values()), values, layout)
