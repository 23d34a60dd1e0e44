"""Matrices that start with the number of their taxa: PHYLIP's, and those that imitate it."""

import re
from collections.abc import Iterator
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
from .shapes import as_square, matrix_row, names_of
from .spaced_rows import Line, spaced_rows
from .values import RawTable

# One number alone in its line, as a spreadsheet may have saved it: 12, "12",,, or 12,00.
_COUNT = re.compile(r'[\s,;"]*+(\d[\d.eE+]{0,12}+(?:,0+)?)[\s,;"]*+')
# In `a 0,1 0,2` the commas are decimal marks, and blanks separate the cells.
_DECIMAL_COMMA = re.compile(r"\d,\d+ +\d")
_COMMENT = "# "
_SATURATED = 9.0  # IQ-TREE's greatest distance


class CountLine(NamedTuple):
    """The line that gives the number of taxa, and what it shows of the matrix below it."""

    start: int  # how many lines that hold anything come before the matrix
    taxon_count: int
    delimiter: str | None
    indented: bool  # whether the count stands one cell to the right of the names


def find_count(lines: list[str]) -> CountLine | None:
    for start, line in enumerate(lines[:-2][:TITLE_ROWS], 1):
        alone = _COUNT.fullmatch(line)
        count = number_in(alone[1]) if alone else None
        if count is None or count < 2 or not count.is_integer():
            words = re.findall(r"[^\s,;]+", line)
            if len(words) > 2 and all(map(is_value, words[1:])):
                return None  # the data has begun
            continue
        body = [below for below in lines[start:] if not below.startswith(_COMMENT)]
        delimiter = _delimiter(body[:3])
        rows = _trimmed_rows(body, delimiter)
        # In every shape, the second row ends in a value, unless it holds only a name.
        if len(rows) < 2 or (len(rows[1]) > 1 and not is_value(rows[1][-1])):
            return None
        if _is_triangle_of_numbers([[str(count)], *rows]):
            return None
        indent = _indent(line, delimiter) - _indent(body[0], delimiter)
        return CountLine(start, int(count), delimiter, indented=indent == 1)
    return None


def _trimmed_rows(lines: list[str], delimiter: str | None) -> list[list[str]]:
    return [trimmed(cells) for _, cells in raw_rows(lines, delimiter, whole=False)]


def _indent(line: str, delimiter: str | None) -> int:
    """Count the empty cells that the line starts with."""
    if not delimiter:
        return 0
    unquoted = line.replace('"', "")
    return len(unquoted) - len(unquoted.lstrip(delimiter))


def _is_triangle_of_numbers(rows: list[list[str]]) -> bool:
    """A triangle without names starts with one number, which may look like a count."""
    if not any(number_in(cells[-1]) for cells in rows[1:] if cells):
        return False  # the rows end in a diagonal of zeros, and their names are numbers
    return all(
        len(cells) == width and all(map(is_value, cells)) for width, cells in enumerate(rows, 1)
    )


def _delimiter(lines: list[str]) -> str | None:
    if any("\t" in line.strip() for line in lines):
        return "\t"
    for delimiter in ";,":
        if delimiter == "," and any(map(_DECIMAL_COMMA.search, lines)):
            continue
        rows = _trimmed_rows(lines, delimiter)
        second_row = list(filter(None, rows[1])) if len(rows) > 1 else []
        if len(second_row) > 1 and all(map(is_value, second_row[1:])):
            return delimiter
    return None


def read_counted(text: Text, count: CountLine) -> RawTable:
    check_table_size(count.taxon_count)
    filled = ((number, line) for number, line in enumerate(text.lines(), 1) if holds_anything(line))
    after_count = islice(filled, count.start, None)
    body = [(number, line) for number, line in after_count if not line.startswith(_COMMENT)]
    _check_one_table(body, count.taxon_count)
    if count.delimiter:
        text_rows = _delimited_rows(body, count.delimiter)
    else:
        text_rows = spaced_rows(body, count.taxon_count)
    rows = [matrix_row(row, text, PHYLIP.no_hit) for row in text_rows]
    if len(rows) != count.taxon_count:
        raise InputError(
            f"the file announces {count.taxon_count:,} taxa, and has rows for {len(rows):,}"
        )
    taxa = names_of(rows)
    values = as_square(rows, text)
    layout = _layout(count, values, body, text)
    if layout is PHYLIP and np.nanmax(values, initial=0) == _SATURATED:
        text.warn(
            "some distances are exactly 9, and IQ-TREE writes 9 for a distance that it cannot "
            "estimate. If those pairs are unrelated, say so with --unrelated-above"
        )
    return RawTable(taxa, values, layout)


def _check_one_table(body: list[Line], taxon_count: int) -> None:
    """A second table shows itself by repeating the count, as in a file of bootstrap matrices."""
    if len(body) <= 2 * taxon_count:
        return
    for number, line in body[taxon_count:-1]:
        if line.strip() == str(taxon_count):
            raise InputError(
                "a second table begins here; put each table in a file of its own", f"line {number}"
            )


def _layout(count: CountLine, values: Floats, body: list[Line], text: Text) -> MatrixLayout:
    """Tell from the values which program wrote the matrix."""
    if not count.delimiter or (values < 0).any():
        return PHYLIP
    off_diagonal = values[~np.eye(len(values), dtype=bool) & ~np.isnan(values)]
    if count.indented and (off_diagonal <= 1).all():
        return MASH_TRIANGLE
    has_diagonal = not np.isnan(np.diagonal(values)).all()
    are_identities = len(off_diagonal) and ((off_diagonal >= 50) & (off_diagonal <= 100)).all()
    if text.source.suffix in FASTANI_MATRIX.suffixes and are_identities and not has_diagonal:
        return FASTANI_MATRIX
    if _could_be_skani(off_diagonal, body) and not np.nansum(np.diagonal(values)):
        return SKANI_DISTANCES
    return PHYLIP


def _could_be_skani(off_diagonal: Floats, body: list[Line]) -> bool:
    """skani writes 100 − ANI, which it gives only for close genomes, and 100.00 for the others."""
    hits = off_diagonal[off_diagonal != 100]
    if len(hits) == len(off_diagonal) or not hits.any() or not (hits < 50).all():
        return False
    # Whole numbers without decimals are rather counts, such as those of SNPs.
    return bool((hits % 1).any()) or any(re.search(r"100[.,]0", line) for _, line in body)


def _delimited_rows(body: list[Line], delimiter: str) -> Iterator[Row]:
    _, first_line = body[0]
    margin = _indent(first_line, delimiter)
    for number, line in body:
        if delimiter != "\t" or line.lstrip(delimiter).startswith('"'):
            _, cells = next(raw_rows([line], delimiter))
        else:
            cells = line.split(delimiter)
        # Some programs put a tab after the name, and blanks between the values.
        if len(trimmed(cells)) == 2 and not is_value(cells[1]):
            cells = [cells[0], *cells[1].split()]
        yield number, cells[margin:] or [""]
