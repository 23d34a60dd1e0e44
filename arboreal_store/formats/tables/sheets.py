"""Sheets whose columns the user has named: those of tags, colours and synonyms."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...errors import InputError
from ...phylo.graphs.annotations import NUMBER
from ..text.decoding import Text
from ..text.missing import NO_VALUE, PERHAPS_NO_VALUE
from .cells import (
    TITLE_ROWS,
    Row,
    check_width,
    delimiter_of,
    plain_number,
    raw_rows,
    unguarded,
    with_row_names,
)

# R's `write.table` starts both the header and the first row with a quote.
_WRITTEN_BY_R = re.compile(r'".*\n"')


class _MissingValue(str):
    """This marks a cell such as #N/A. With an apostrophe before it, the same text is a value."""


def read_sheet(text: Text) -> tuple[list[str], list[Row]]:
    """Give the header and the rows. Cells that say that they have no value are made empty.

    A first column of row names, as R and pandas write it, has the heading "".
    """
    header, rows = header_and_rows(sheet_rows(text))
    return header, without_missing(rows, text)


def sheet_rows(text: Text) -> list[Row]:
    """Give the rows below any titles, without a margin on the left or empty cells at their end."""
    table = _without_margin(_trimmed_rows(text))
    for index, (line, cells) in enumerate(table[:TITLE_ROWS]):
        below = [later for _, later in table[index + 1 : index + 1 + TITLE_ROWS]]
        if index == 0 and _WRITTEN_BY_R.match(text.head):
            cells = with_row_names(cells, below)
        if not _heads_groups(cells, below) and not _is_title(cells, below):
            return [(line, cells), *table[index + 1 :]]
    raise InputError("no header was found: the sheet needs a row that names at least two columns")


def _trimmed_rows(text: Text) -> list[Row]:
    delimiter = delimiter_of(text.head)
    table = []
    for line, raw in raw_rows(_lines(text, delimiter), delimiter):
        end = len(raw)
        while delimiter and not raw[end - 1].strip():
            end -= 1
        table.append((line, [cell and _cell(cell) for cell in raw[:end]]))
    return table


def _without_margin(table: list[Row]) -> list[Row]:
    """Drop the empty columns on the left. A title of one cell may stand within them."""
    indents = (
        next(column for column, cell in enumerate(cells) if cell)
        for _, cells in table
        if len(cells) > 1
    )
    margin = min(indents, default=0)
    if not margin:
        return table
    return [(line, cells[margin:] or cells) for line, cells in table]


def _heads_groups(cells: list[str], below: list[list[str]]) -> bool:
    """In a header of two rows, the upper one names groups of columns, and so has gaps."""
    return bool(below) and "" in cells[1:] and below[0][0] == cells[0] and all(below[0])


def _is_title(cells: list[str], below: list[list[str]]) -> bool:
    """A title has only one cell, or is narrower than most of the rows below it."""
    if sum(map(bool, cells)) <= 1 and len(cells) != 2:
        return True
    if not below:
        return False
    usual_width, _ = Counter(map(len, below)).most_common(1)[0]
    return len(cells) < usual_width


def _lines(text: Text, delimiter: str | None) -> Iterable[str]:
    """Where rows end in a line feed alone, a carriage return within quotes is part of a value."""
    if not delimiter:
        return text.lines()
    exact = replace(text, exact=True).whole()
    outside_quotes = re.sub(r'"[^"]*"', "", exact)
    if "\r" in outside_quotes or "\n\ufeff" in outside_quotes:
        return text.lines()
    return exact.removeprefix("\ufeff").split("\n")


def _cell(raw: str) -> str:
    return _MissingValue(raw.strip()) if NO_VALUE.fullmatch(raw.strip()) else unguarded(raw)


def header_and_rows(table: list[Row]) -> tuple[list[str], list[Row]]:
    """Take the first row as the names of the columns, and check the others against it."""
    (header_line, header), *rows = table
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"two columns are named {repeated[0]!r}", f"line {header_line}")
    for row in rows:
        check_width(row, header)
    return list(map(str, header)), rows


def looks_like_data(table: list[Row]) -> bool:
    """Tell whether the first row's last cell comes again below it, or is a number above others."""
    _, first_row = table[0]
    column = len(first_row) - 1
    top = first_row[column]
    below = [cells[column] for _, cells in table[1:] if column < len(cells)]
    return top in below or all(_is_number(cell) for cell in (top, *below) if cell)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER, plain_number(cell)))


def without_missing(rows: list[Row], text: Text) -> list[Row]:
    """Empty the cells that say they have no value. Among numbers, words such as NA do so too."""
    numeric_columns = _numeric_columns_in_doubt(rows)
    emptied: list[str] = []
    kept: list[str] = []
    for line, cells in rows:
        for column, cell in enumerate(cells):
            is_doubtful = cell in PERHAPS_NO_VALUE
            if isinstance(cell, _MissingValue) or (is_doubtful and column in numeric_columns):
                emptied.append(f"{cell} in line {line}")
                cells[column] = ""
            elif is_doubtful:
                kept.append(f"{cell} in line {line}")
    if emptied:
        text.warn(f"cells that say they have no value were taken as empty: {_first_of(emptied)}")
    if kept:
        text.warn(f"{_first_of(kept)} stayed as text; if that stands for no value, empty the cell")
    return rows


def _numeric_columns_in_doubt(rows: list[Row]) -> set[int]:
    """Find the columns that hold a word such as NA, and otherwise only numbers."""
    in_doubt = {
        column for _, cells in rows for column, cell in enumerate(cells) if cell in PERHAPS_NO_VALUE
    }
    with_numbers: set[int] = set()
    with_words: set[int] = set()
    for _, cells in rows:
        for column, cell in enumerate(cells):
            if column not in in_doubt or not cell:
                continue
            if cell in PERHAPS_NO_VALUE or isinstance(cell, _MissingValue):
                continue
            if _is_number(cell):
                with_numbers.add(column)
            else:
                with_words.add(column)
    return with_numbers - with_words


def _first_of(cells: list[str]) -> str:
    first, *others = cells
    return f"{first} and {len(others):,} more" if others else first
