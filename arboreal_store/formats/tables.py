"""CSV and TSV as spreadsheets save them, and as they can open them safely."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ..errors import InputError
from .text import Text

Row = tuple[int, list[str]]
"""A line number and the cells that start in that line."""

TITLE_ROWS = 20  # how far down a header is looked for
DELIMITERS = {"csv": ",", "tsv": "\t"}


def delimiter_of(head: str) -> str | None:
    """The one of tab, semicolon and comma that cuts most lines into as many cells."""
    if stated := re.match(r'"?sep=(.)"?\n', head):
        return stated[1]
    best, choice = (0, 0), None
    for delimiter in "\t;,":
        try:
            table = list(islice(csv.reader(head.split("\n"), delimiter=delimiter), 200))
        except csv.Error:
            continue
        widths = Counter(len(cells) for cells in table if len(cells) > 1)
        for width, lines in widths.items():
            if (lines, width) > best:
                best, choice = (lines, width), delimiter
    return choice


def rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, trimmed, and without empty cells at their end."""
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    line = 1
    try:
        for raw in reader:
            cells = [_unguarded(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (line == 1 and re.fullmatch("sep=.?", raw[0])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"a quote may be unclosed here ({error})", f"line {line}") from None


def heading(cell: str) -> str:
    """A column's name, without the differences of case and punctuation."""
    return re.sub(r"[\W_]+", "", cell).casefold()


def decimal(cell: str) -> str:
    """A number as written with a decimal comma, in the usual form."""
    return cell.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell) else cell


def check_width(row: Row, header: Sequence[str]) -> None:
    if len(row[1]) > len(header):
        raise InputError(
            f"this row has {len(row[1])} cells under a header of {len(header)}; "
            "a cell that holds the separator must be in double quotes",
            f"line {row[0]}",
        )


def read_sheet(text: Text) -> tuple[list[str], list[Row]]:
    """The header and the rows of a sheet whose column names are the user's own."""
    delimiter = delimiter_of(text.head) or ","
    table = list(rows(text.lines(), delimiter))
    # A title has one cell, or starts with #; the header is the first row that names columns.
    for at, (line, cells) in enumerate(table[:TITLE_ROWS]):
        ahead = [len(row[1]) for row in table[at + 1 : at + 1 + TITLE_ROWS]]
        usual = Counter(ahead).most_common(1)[0][0] if ahead else 0
        if sum(map(bool, cells)) > 1 and len(cells) >= usual:
            skipped = next(column for column, cell in enumerate(cells) if cell)
            header = cells[skipped:]
            if repeated := [name for name, n in Counter(header).items() if name and n > 1]:
                raise InputError(f"two columns are named {repeated[0]!r}", f"line {line}")
            body = [(line, cells[skipped:]) for line, cells in table[at + 1 :]]
            for row in body:
                check_width(row, header)
            return header, [row for row in body if row[1]]
    raise InputError("no header was found: the sheet needs a row that names at least two columns")


def table_text(table: Iterable[Iterable[object]], delimiter: str) -> Iterator[str]:
    """Rows as text, many at a time. Text is guarded, numbers are not, and None is empty."""
    remaining = iter(table)
    while batch := list(islice(remaining, 2000)):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(
            [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in batch
        )
        yield buffer.getvalue()


def guarded(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text, and us from trimming it."""
    return "'" + text if _needs_guard(text) else text


def _needs_guard(text: str) -> bool:
    core = text.lstrip("'")
    return core.startswith(("=", "+", "-", "@", "\ufeff")) or core != core.strip()


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell.strip()
