"""Matrices that start with the number of their taxa: PHYLIP's, and those that imitate it."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats
from ...phylo.model.table import check_table_size
from ..tables.cells import TITLE_ROWS, Row, raw_rows
from ..text.decoding import Text
from .layouts import FASTANI_MATRIX, MASH_TRIANGLE, PHYLIP, SKANI_DISTANCES, MatrixLayout
from .numbers import is_value, number_in
from .sample import holds_anything, trimmed
from .shapes import SHAPES, laid_out, matrix_row, names_of
from .values import Cells

_COUNT = re.compile(r'[\s,;"]*+(\d[\d.eE+]{0,12}+(?:,0+)?)[\s,;"]*+')
_COMMENT = "# "
_NAME_WIDTH = 10
_SATURATED = 9.0  # IQ-TREE's greatest distance

_Line = tuple[int, str]
_Cutter = Callable[[str], list[str] | None]  # from a line to a name and values, if it can


class Counted(NamedTuple):
    start: int  # the lines that hold anything, up to and with the count
    taxa: int
    delimiter: str | None
    indented: bool  # whether the count stands one cell to the right of the names


def find_count(lines: list[str]) -> Counted | None:
    for start, line in enumerate(lines[:-2][:TITLE_ROWS], 1):
        alone = _COUNT.fullmatch(line)
        count = number_in(alone[1]) if alone else None
        if count is None or count < 2 or not count.is_integer():
            words = re.findall(r"[^\s,;]+", line)
            if len(words) > 2 and all(map(is_value, words[1:])):
                return None  # the data has begun
            continue
        body = [line for line in lines[start:] if not line.startswith(_COMMENT)]
        delimiter = _delimiter(body[:3])
        rows = [trimmed(cells) for _, cells in raw_rows(body, delimiter, whole=False)]
        if len(rows) < 2 or (len(rows[1]) > 1 and not is_value(rows[1][-1])):
            return None
        if _is_triangle_of_numbers([[str(count)], *rows]):
            return None
        indent = _indent(line, delimiter) - _indent(body[0], delimiter)
        return Counted(start, int(count), delimiter, indent == 1)
    return None


def _indent(line: str, delimiter: str | None) -> int:
    """How many empty cells it starts with."""
    bare = line.replace('"', "")
    return len(bare) - len(bare.lstrip(delimiter)) if delimiter else 0


def _is_triangle_of_numbers(rows: list[list[str]]) -> bool:
    """Whose first row, of one whole number, looks like a count."""
    if not any(number_in(cell) for cells in rows[1:] for cell in cells[-1:]):
        return False  # it has a diagonal, and its names are numbers
    return all(
        len(cells) == width and all(map(is_value, cells)) for width, cells in enumerate(rows, 1)
    )


def _delimiter(lines: list[str]) -> str | None:
    if any("\t" in line.strip() for line in lines):
        return "\t"
    for delimiter in ";,":
        rows = [trimmed(cells) for _, cells in raw_rows(lines, delimiter, whole=False)]
        # In `a 0,1` the comma is a decimal mark.
        decimal = delimiter == "," and any(re.search(r"\d,\d+ +\d", line) for line in lines)
        second = list(filter(None, rows[1])) if len(rows) > 1 else []
        if len(second) > 1 and all(map(is_value, second[1:])) and not decimal:
            return delimiter
    return None


def read_counted(text: Text, counted: Counted) -> Cells:
    check_table_size(counted.taxa)
    filled = ((at, line) for at, line in enumerate(text.lines(), 1) if holds_anything(line))
    after_count = islice(filled, counted.start, None)
    body = [(at, line) for at, line in after_count if not line.startswith(_COMMENT)]
    for at, line in body[counted.taxa :]:
        if line.strip() == str(counted.taxa) and at != body[-1][0] and len(body) > 2 * counted.taxa:
            raise InputError("a second table begins here; give each its own file", f"line {at}")
    cut = _delimited(body, counted.delimiter) if counted.delimiter else _spaced(body, counted.taxa)
    rows = [matrix_row(row, text, PHYLIP.no_hit) for row in cut]
    if len(rows) != counted.taxa:
        raise InputError(f"it announces {counted.taxa:,} taxa, and has rows for {len(rows):,}")
    taxa, values = names_of(rows), laid_out(rows, text)
    layout = _layout(counted, values, body, text)
    if layout is PHYLIP and np.nanmax(values, initial=0) == _SATURATED:
        text.warn(
            "IQ-TREE writes 9 for a distance that it cannot estimate; if those pairs are "
            "unrelated, say so with --unrelated-above"
        )
    return Cells(taxa, values, layout)


def _layout(counted: Counted, values: Floats, body: list[_Line], text: Text) -> MatrixLayout:
    if not counted.delimiter or (values < 0).any():
        return PHYLIP
    found = values[~np.eye(len(values), dtype=bool) & ~np.isnan(values)]
    if counted.indented and (found <= 1).all():
        return MASH_TRIANGLE
    has_diagonal = not np.isnan(np.diagonal(values)).all()
    identities = len(found) and ((found >= 50) & (found <= 100)).all()
    if text.source.suffix in FASTANI_MATRIX.suffixes and identities and not has_diagonal:
        return FASTANI_MATRIX
    # skani writes 100 − ANI, which it gives only for close genomes, and 100 for the others.
    hits = found[found != 100]
    if len(hits) < len(found) and hits.any() and (hits < 50).all():
        counts = not (hits % 1).any() and not any(re.search(r"100[.,]0", line) for _, line in body)
        if not counts and not np.nansum(np.diagonal(values)):
            return SKANI_DISTANCES
    return PHYLIP


def _delimited(body: list[_Line], delimiter: str) -> Iterator[Row]:
    margin = _indent(body[0][1], delimiter)
    for number, line in body:
        quoted = line.lstrip(delimiter).startswith('"') or delimiter != "\t"
        cells = next(raw_rows([line], delimiter))[1] if quoted else line.split(delimiter)
        # Some programs put a tab after the name, and blanks between the values.
        if len(trimmed(cells)) == 2 and not is_value(cells[1]):
            cells = [cells[0], *cells[1].split()]
        yield number, cells[margin:] or [""]


def _first_word(line: str) -> list[str]:
    return line.split()


def _ten_characters(line: str) -> list[str] | None:
    """PHYLIP's own rule, where it cuts no word in two."""
    cuts_a_word = len(line[_NAME_WIDTH - 1 : _NAME_WIDTH + 1].strip()) == 2
    return None if cuts_a_word else _ten_characters_exactly(line)


def _ten_characters_exactly(line: str) -> list[str]:
    return [line[:_NAME_WIDTH].strip(), *line[_NAME_WIDTH:].split()]


def _words_before_values(line: str) -> list[str]:
    words = line.split()
    end = next((at for at in range(1, len(words)) if is_value(words[at])), len(words))
    return [" ".join(words[:end]), *words[end:]]


def _words_before_a_gap(line: str) -> list[str]:
    name, *rest = re.split(r"\s{2,}", line.strip(), maxsplit=1)
    return [name, *"".join(rest).split()]


def _spaced(body: list[_Line], taxa: int) -> Iterator[Row]:
    """Names may hold blanks and numbers, so take the rule under which the rows make a matrix."""
    cutters: list[_Cutter] = [_first_word, _ten_characters, _ten_characters_exactly]
    cutters += [_words_before_values, _words_before_a_gap]
    for indent in (" ", None, "") if len(body) > taxa else (None,):
        fallback = None
        for cutter in cutters:
            diagonal = _diagonal(_rows(body, cutter, indent), taxa)
            if diagonal is None:
                continue
            # A diagonal of other numbers than 0 is more likely the ends of names like `Oat 9`.
            if not any(diagonal) and (fallback is None or cutter is not _ten_characters_exactly):
                return _rows(body, cutter, indent)
            fallback = fallback or cutter
        if fallback:
            return _rows(body, fallback, indent)
    return _rows(body, _first_word, " ")  # whose fault is then named


def _rows(body: list[_Line], cutter: _Cutter, indent: str | None) -> Iterator[Row]:
    """A line of values that starts with `indent` goes on with the row above it."""
    row: Row | None = None
    for number, line in body:
        if row and indent is not None and line.startswith(indent):
            words = line.split()
            if all(map(is_value, words)):
                row[1].extend(words)
                continue
        if row:
            yield row
        row = number, cutter(line) or [""]
    if row:
        yield row


def _diagonal(rows: Iterator[Row], taxa: int) -> list[float | None] | None:
    """None unless the rows have some shape. It is empty if that shape has no diagonal."""
    diagonals: dict[str, list[float | None]] = {name: [] for name in SHAPES}
    count = 0
    for at, (_, (name, *cells)) in enumerate(rows):
        count += 1
        if not name or not all(map(is_value, cells[:3])):
            return None
        for shape in list(diagonals):
            span = SHAPES[shape](taxa, at)
            if len(span) != len(cells):
                del diagonals[shape]
            elif at in span:
                diagonals[shape].append(number_in(cells[span.index(at)]))
        if not diagonals:
            return None
    return next(iter(diagonals.values())) if count == taxa else None
