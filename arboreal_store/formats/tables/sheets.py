"""Sheets whose column names are the user's own: of tags, colours and synonyms."""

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


class _Missing(str):
    """A cell such as #N/A. With an apostrophe before it, the same text is a value."""


def read_sheet(text: Text) -> tuple[list[str], list[Row]]:
    """The header and the rows. Cells that say that they have no value are empty.

    A first column of row names, as R and pandas write it, has the heading "".
    """
    header, rows = as_header(sheet_rows(text))
    return header, without_missing(rows, text)


def sheet_rows(text: Text) -> list[Row]:
    """The rows below any titles, without a margin on the left or empty cells at their end."""
    delimiter = delimiter_of(text.head)
    table = []
    for line, raw in raw_rows(_lines(text, delimiter), delimiter):
        end = len(raw)
        while delimiter and not raw[end - 1].strip():
            end -= 1
        table.append((line, [cell and _cell(cell) for cell in raw[:end]]))
    wide = [cells for _, cells in table if len(cells) > 1]
    margin = min((next(at for at, cell in enumerate(cells) if cell) for cells in wide), default=0)
    if margin:
        table = [(line, cells[margin:] or cells) for line, cells in table]
    # A title is narrower than the rows below it.
    for at, (line, first) in enumerate(table[:TITLE_ROWS]):
        ahead = [cells for _, cells in table[at + 1 : at + 1 + TITLE_ROWS]]
        if not at and re.match(r'".*\n"', text.head):
            first = with_row_names(first, ahead)
        if ahead and "" in first[1:] and ahead[0][0] == first[0] and all(ahead[0]):
            continue  # headings of groups of columns, in a header of two rows
        usual = Counter(map(len, ahead)).most_common(1)[0][0] if ahead else 0
        if (sum(map(bool, first)) > 1 or len(first) == 2) and len(first) >= usual:
            return [(line, first), *table[at + 1 :]]
    raise InputError("no header was found: the sheet needs a row that names at least two columns")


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
    return _Missing(raw.strip()) if NO_VALUE.fullmatch(raw.strip()) else unguarded(raw)


def as_header(table: list[Row]) -> tuple[list[str], list[Row]]:
    """The first row as the names of the columns, and the rows below it."""
    line, header = table[0]
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"two columns are named {repeated[0]!r}", f"line {line}")
    for row in table[1:]:
        check_width(row, header)
    return list(map(str, header)), table[1:]


def looks_like_data(table: list[Row]) -> bool:
    """Whether the first row's last cell comes again below it, or is a number above others."""
    first = table[0][1]
    below = [cells[len(first) - 1] for _, cells in table[1:] if len(cells) >= len(first)]
    return first[-1] in below or all(map(_is_number, filter(None, (first[-1], *below))))


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER, plain_number(cell)))


def without_missing(rows: list[Row], text: Text) -> list[Row]:
    """Among numbers, words such as NA stand for no value too."""
    words: set[int] = set()
    numbers: set[int] = set()
    doubtful = {
        at for _, cells in rows for at, cell in enumerate(cells) if cell in PERHAPS_NO_VALUE
    }
    for _, cells in rows:
        for at, cell in enumerate(cells):
            if at in doubtful and cell and cell not in PERHAPS_NO_VALUE and type(cell) is str:
                (numbers if _is_number(cell) else words).add(at)
    emptied: list[str] = []
    kept: list[str] = []
    for line, cells in rows:
        for at, cell in enumerate(cells):
            is_doubtful = cell in PERHAPS_NO_VALUE
            if isinstance(cell, _Missing) or (is_doubtful and at in numbers and at not in words):
                emptied.append(f"{cell} in line {line}")
                cells[at] = ""
            elif is_doubtful:
                kept.append(f"{cell} in line {line}")
    if emptied:
        text.warn(f"cells that say they have no value were taken as empty: {_first_of(emptied)}")
    if kept:
        text.warn(f"{_first_of(kept)} stayed as text; if that stands for no value, empty the cell")
    return rows


def _first_of(cells: list[str]) -> str:
    return cells[0] + (f" and {len(cells) - 1:,} more" if len(cells) > 1 else "")
