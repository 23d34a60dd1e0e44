"""The first rows of a file, by which its layout is recognised."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..tables.cells import TITLE_ROWS, Row, delimiter_of, raw_rows, unguarded
from ..text.decoding import Text

_SAMPLED_LINES = TITLE_ROWS + 10
SAMPLED_CELLS = 50  # how far into a row it is worth looking


@dataclass(frozen=True)
class TableSample:
    """The first rows that hold anything, as one `delimiter` cuts them. None stands for blanks."""

    text: Text
    delimiter: str | None
    rows: list[list[str]]
    from_r: bool  # R quotes its header, and writes no heading above the rows' names
    whole: bool  # whether the file has no further rows

    def rows_from(self, start: int) -> Iterator[Row]:
        """Yield the rows of the whole file from row `start` on, with their cells untouched."""
        lines = (line if holds_anything(line) else "" for line in self.text.lines())
        rows = raw_rows(lines, self.delimiter)
        filled = ((line, cells) for line, cells in rows if any(map(str.strip, cells)))
        return islice(filled, start, None)


def holds_anything(line: str) -> bool:
    """Tell whether the line has more than separators."""
    return bool(line.strip(" \t,;"))


def first_lines(text: Text) -> list[str]:
    """Read whole lines, since in a large matrix one line is longer than `text.head`."""
    return list(islice(filter(holds_anything, text.lines()), _SAMPLED_LINES))


def samples_of(text: Text, lines: list[str]) -> list[TableSample]:
    """Make a sample for each delimiter that the lines could have, the likeliest first."""
    joined = "\n".join(lines)
    present = [delimiter for delimiter in "\t;," if delimiter in joined]
    whole = len(lines) < _SAMPLED_LINES
    samples = []
    for delimiter in dict.fromkeys((delimiter_of(joined), *present, None)):
        raw = raw_rows(lines, delimiter, whole=False)
        rows = [[cell and unguarded(cell) for cell in cells] for _, cells in raw]
        rows = [cells for cells in rows if any(cells)]
        if rows:
            from_r = lines[0].startswith('"')
            samples.append(TableSample(text, delimiter, rows, from_r, whole))
    return samples


def trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def margin_of(rows: list[list[str]]) -> int:
    """Count the columns on the left that are empty in all these rows."""
    return min(next((column for column, cell in enumerate(cells) if cell), 0) for cells in rows)
