"""The columns of a table of pairs that comes from no program that we know."""

import re
from dataclasses import replace
from itertools import combinations

from ...errors import InputError
from ..tables.cells import TITLE_ROWS, heading
from .layouts import VAGUE_VALUE_HEADINGS, VALUE_HEADINGS
from .numbers import is_value, number_in
from .pair_columns import (
    ASK_FOR_COLUMNS,
    UNKNOWN_LAYOUT,
    PairColumns,
    are_query_and_reference,
    filled_columns,
    layout_from_header,
    listed_headings,
    possible_headers,
)
from .sample import SAMPLED_CELLS, TableSample

_PAIRED_ENDINGS = {("1", "2"), ("a", "b"), ("x", "y"), ("i", "j")}  # as in genome1 and genome2
_MOST_CANDIDATES = 100  # columns among which every pair is tried


def evident_columns(sample: TableSample, *, sure: bool) -> PairColumns | None:
    """Find the columns from the header and the cells. If in doubt, raise and ask for --columns.

    With `sure`, the file is known to be a table of distances, and needs no header that says so.
    """
    for start, header in possible_headers(sample):
        body = sample.rows[start:]
        headed = [
            column
            for column in filled_columns(body)
            if column < len(header) and heading(header[column])
        ]
        full_rows = sum(len(cells) >= len(headed) for cells in body)
        if len(headed) < 3 or 2 * full_rows < len(body):
            continue
        values = _value_columns(header, body, headed, sure=sure)
        if not values:
            continue
        others = [column for column in headed if column not in values]
        pairs = _taxon_columns(header, body, others)
        if len(values) > 1 or len(pairs) != 1:
            doubt = "the value" if len(values) > 1 else "the two taxa"
            raise InputError(
                f"the table has the columns {listed_headings(header)}, and it is not clear which "
                f"hold {doubt}; {ASK_FOR_COLUMNS}"
            )
        first, second = pairs[0]
        value = values[0]
        layout = layout_from_header(header, first, second, value)
        return PairColumns(sample, start, header, first, second, value, layout)
    return _three_bare_columns(sample) if sure else None


def _cells_of(rows: list[list[str]], column: int) -> list[str]:
    return [cells[column] for cells in rows if column < len(cells)]


def _mostly_values(rows: list[list[str]], column: int) -> bool:
    cells = _cells_of(rows, column)
    return bool(cells) and 2 * sum(map(is_value, cells)) >= len(cells)


def _value_columns(
    header: list[str], body: list[list[str]], headed: list[int], *, sure: bool
) -> list[int]:
    """List each of the `headed` columns that could hold the value."""
    headings = {column: heading(header[column]) for column in headed}
    candidates = [
        column
        for column in headed
        if any(re.fullmatch(pattern, headings[column]) for pattern in VALUE_HEADINGS)
    ]
    if not candidates:
        # A row whose cells come again below it is data, such as the triplet `a b score`.
        is_data = any(cell and cell in header for cells in body for cell in cells[:SAMPLED_CELLS])
        if sure or not is_data:
            candidates = [column for column in headed if headings[column] in VAGUE_VALUE_HEADINGS]
    if not candidates and sure and len(headed) == 3 and not is_value(header[headed[2]]):
        candidates = headed[2:]
    return [column for column in candidates if _mostly_values(body, column)]


def _taxon_columns(
    header: list[str], body: list[list[str]], candidates: list[int]
) -> list[tuple[int, int]]:
    """List each two of the candidates that could hold the taxa. The surest signs come first."""

    def has_fractions(column: int) -> bool:
        return any((number_in(cell) or 0) % 1 for cell in _cells_of(body, column))

    def headed_as_pairs(columns: list[int]) -> list[tuple[int, int]]:
        return [
            (one, other)
            for one, other in combinations(columns, 2)
            if _are_a_pair(heading(header[one]), heading(header[other]))
        ]

    def sharing_a_name(columns: list[int]) -> list[tuple[int, int]]:
        return [
            (one, other)
            for one, other in combinations(columns, 2)
            if not set(_cells_of(body, one)).isdisjoint(_cells_of(body, other))
        ]

    if len(candidates) == 2:
        return [(candidates[0], candidates[1])]
    if len(candidates) > _MOST_CANDIDATES:
        return []
    texts = [column for column in candidates if not _mostly_values(body, column)]
    integers = [
        column for column in candidates if column not in texts and not has_fractions(column)
    ]
    pairs = headed_as_pairs(texts) or sharing_a_name(texts) or headed_as_pairs(integers)
    if not pairs and len(texts) == 2 and not integers:
        return [(texts[0], texts[1])]
    return pairs


def _are_a_pair(one: str, other: str) -> bool:
    if one[:-1] == other[:-1] and (one[-1:], other[-1:]) in _PAIRED_ENDINGS:
        return True
    return {one, other} == {"first", "second"} or are_query_and_reference(one, other)


def _three_bare_columns(sample: TableSample) -> PairColumns | None:
    for start, cells in enumerate(sample.rows[:TITLE_ROWS]):
        filled = filled_columns([cells])
        if len(filled) == 3 and is_value(cells[filled[2]]):
            first, second, value = filled
            layout = replace(UNKNOWN_LAYOUT, meant_for_distances=True)
            return PairColumns(sample, start, [], first, second, value, layout)
        if len(filled) > 2:
            break
    return None
