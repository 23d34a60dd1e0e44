"""The rows of a PHYLIP matrix in which blanks separate the cells.

A name may itself hold blanks and numbers, and a long row may go on in further lines. So several
rules for the end of a name are tried, until the rows make a matrix.
"""

import re
from collections.abc import Callable, Iterator

from ..tables.cells import Row
from .numbers import is_value, number_in
from .shapes import SHAPES

Line = tuple[int, str]
"""A line's number and its text."""

_NameRule = Callable[[str], list[str] | None]  # cuts a line into a name and values, if it can
_NAME_WIDTH = 10


def spaced_rows(body: list[Line], taxon_count: int) -> Iterator[Row]:
    # A line that continues a row may be indented, or there may be none, or it may not be indented.
    continuations = (" ", None, "") if len(body) > taxon_count else (None,)
    for continuation in continuations:
        if rule := _best_rule(body, taxon_count, continuation):
            return _rows(body, rule, continuation)
    return _rows(body, _first_word, " ")  # the caller then reports what is wrong with these


def _best_rule(body: list[Line], taxon_count: int, continuation: str | None) -> _NameRule | None:
    fallback = None
    for rule in _NAME_RULES:
        diagonal = _diagonal(_rows(body, rule, continuation), taxon_count)
        if diagonal is None:
            continue
        # A diagonal of other numbers than 0 is more likely the ends of names like `Oat 9`.
        # But a rule that may cut a word in two never replaces an earlier one that fits.
        if not any(diagonal) and (fallback is None or rule is not _ten_characters_exactly):
            return rule
        fallback = fallback or rule
    return fallback


def _first_word(line: str) -> list[str]:
    return line.split()


def _ten_characters(line: str) -> list[str] | None:
    """Apply PHYLIP's rule that a name has ten characters, unless that cuts a word in two."""
    cuts_a_word = len(line[_NAME_WIDTH - 1 : _NAME_WIDTH + 1].strip()) == 2
    return None if cuts_a_word else _ten_characters_exactly(line)


def _ten_characters_exactly(line: str) -> list[str]:
    return [line[:_NAME_WIDTH].strip(), *line[_NAME_WIDTH:].split()]


def _words_before_values(line: str) -> list[str]:
    words = line.split()
    end = next((index for index in range(1, len(words)) if is_value(words[index])), len(words))
    return [" ".join(words[:end]), *words[end:]]


def _words_before_a_gap(line: str) -> list[str]:
    name, *rest = re.split(r"\s{2,}", line.strip(), maxsplit=1)
    return [name, *"".join(rest).split()]


_NAME_RULES: tuple[_NameRule, ...] = (
    _first_word,
    _ten_characters,
    _ten_characters_exactly,
    _words_before_values,
    _words_before_a_gap,
)


def _rows(body: list[Line], rule: _NameRule, continuation: str | None) -> Iterator[Row]:
    """A line of values that starts with `continuation` belongs to the row above it."""
    first_line = 0
    cells: list[str] = []
    for number, line in body:
        if cells and continuation is not None and line.startswith(continuation):
            words = line.split()
            if all(map(is_value, words)):
                cells.extend(words)
                continue
        if cells:
            yield first_line, cells
        first_line = number
        cells = rule(line) or [""]
    if cells:
        yield first_line, cells


def _diagonal(rows: Iterator[Row], taxon_count: int) -> list[float | None] | None:
    """Give the diagonal, which is empty if the shape has none, or None if no shape fits."""
    diagonals: dict[str, list[float | None]] = {shape: [] for shape in SHAPES}
    row_count = 0
    for index, (_, (name, *cells)) in enumerate(rows):
        row_count += 1
        if not name or not all(map(is_value, cells[:3])):
            return None
        for shape in list(diagonals):
            columns = SHAPES[shape](taxon_count, index)
            if len(columns) != len(cells):
                del diagonals[shape]
            elif index in columns:
                diagonals[shape].append(number_in(cells[columns.index(index)]))
        if not diagonals:
            return None
    return next(iter(diagonals.values())) if row_count == taxon_count else None
