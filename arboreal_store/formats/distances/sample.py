"""The first rows of a file, by which its layout is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..tables.cells import TITLE_ROWS, Row, delimiter_of, raw_rows, unguarded
from ..text.decoding import Text

_SAMPLED_LINES = TITLE_ROWS + 10


@dataclass(frozen=True)
class TableSample:
    """The first rows that hold anything, as one `delimiter` cuts them. None stands for blanks."""

    text: Text
    delimiter: str | None
    rows: list[list[str]]
    from_r: bool  # which quotes its header, and has no heading above the rows' names
    whole: bool  # whether the file has no further rows

    def rows_from(self, start: int) -> Iterator[Row]:
        """The rows of the whole file, with their cells as they stand."""
        lines = (line if holds_anything(line) else "" for line in self.text.lines())
        filled = (row for row in raw_rows(lines, self.delimiter) if any(map(str.strip, row[1])))
        return islice(filled, start, None)


def holds_anything(line: str) -> bool:
    """Anything but separators."""
    return bool(line.strip(" \t,;"))


def first_lines(text: Text) -> list[str]:
    """Whole lines, which in a large matrix are longer than `text.head`."""
    return list(islice(filter(holds_anything, text.lines()), _SAMPLED_LINES))


def samples(text: Text, lines: list[str]) -> list[TableSample]:
    """One for each delimiter that the lines could have, the likeliest first."""
    joined = "\n".join(lines)
    present = [delimiter for delimiter in "\t;," if delimiter in joined]
    found = []
    for delimiter in dict.fromkeys((delimiter_of(joined), *present, None)):
        cut = raw_rows(lines, delimiter, whole=False)
        rows = [[cell and unguarded(cell) for cell in cells] for _, cells in cut]
        if rows := [cells for cells in rows if any(cells)]:
            whole = len(lines) < _SAMPLED_LINES
            found.append(TableSample(text, delimiter, rows, lines[0].startswith('"'), whole))
    return found


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def margin_of(rows: list[list[str]]) -> int:
    """How many columns on the left are empty in all these rows."""
    return min(next((at for at, cell in enumerate(cells) if cell), 0) for cells in rows)
