"""The columns of a table of pairs, and how those of a known program are recognised.

Those of other tables are found in `evident_columns`, and the user's choice in `chosen_columns`.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..tables.cells import TITLE_ROWS, heading, with_row_names
from ..tables.choices import Values
from .layouts import (
    PAIR_LAYOUTS,
    QUERY_HEADING,
    REFERENCE_HEADING,
    VALUE_HEADINGS,
    CellKind,
    PairLayout,
)
from .numbers import is_value, number_in
from .sample import TableSample, trimmed

ASK_FOR_COLUMNS = "choose its columns with --columns FIRST,SECOND,VALUE"
UNKNOWN_LAYOUT = PairLayout(name="a table of pairs")

_MOST_LISTED = 20  # headings in a message
_SELF_VALUES = (0, 1, 100)  # what a taxon can have with itself, as a distance or a similarity
_IS_OF_KIND: dict[CellKind, Callable[[str], object]] = {
    "name": bool,
    "number": is_value,
    "percentage": lambda cell: 50 <= (number_in(cell) or 0) <= 100,
    "count": lambda cell: (number_in(cell) or 0) >= 1,
    "fraction": re.compile(r"\d+ ?/ ?\d+").fullmatch,
}


@dataclass(frozen=True)
class PairColumns:
    """`first` and `second` are the columns of the two taxa, and `value` is that of their value."""

    sample: TableSample
    start: int  # the first row of data
    header: list[str]  # empty if there is none
    first: int
    second: int
    value: int
    layout: PairLayout
    chosen: bool = False  # by the user

    def column_headed(self, wanted: str) -> int | None:
        headings = list(map(heading, self.header))
        return headings.index(wanted) if wanted and wanted in headings else None


def possible_headers(sample: TableSample) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that could be the header, after the number of the row that follows it."""
    for start, header in enumerate(sample.rows[:-1][:TITLE_ROWS], 1):
        if sample.from_r:
            header = with_row_names(header, sample.rows[start:])
        yield start, header


def filled_columns(rows: list[list[str]]) -> list[int]:
    return sorted({column for cells in rows for column, cell in enumerate(cells) if cell})


def listed_headings(header: list[str]) -> str:
    titles = list(filter(None, header))
    if len(titles) > _MOST_LISTED:
        titles = [*titles[:_MOST_LISTED], "…"]
    return ", ".join(titles)


def declared_columns(sample: TableSample) -> PairColumns | None:
    """Recognise one of the `PAIR_LAYOUTS`: by its header, or else by the kinds of its cells."""
    for start, header in possible_headers(sample):
        headings = list(map(heading, header))
        for layout in PAIR_LAYOUTS:
            if layout.value and {*layout.taxa, layout.value, *layout.headings} <= set(headings):
                first, second = map(headings.index, layout.taxa)
                value = headings.index(layout.value)
                return PairColumns(sample, start, header, first, second, value, layout)
    for layout in PAIR_LAYOUTS:
        if layout.cells and (columns := _columns_by_cells(sample, layout)):
            return columns
    return None


def _columns_by_cells(sample: TableSample, layout: PairLayout) -> PairColumns | None:
    fitting = [cells for cells in sample.rows if _row_fits(cells, layout)]
    if not fitting:
        return None
    first, second, value = filled_columns(fitting[:1])[:3]
    fitting = [cells for cells in fitting if filled_columns([cells])[:3] == [first, second, value]]
    start = _first_data_row(sample, fitting, first, second, value)
    body = [cells for cells in sample.rows[start:] if len(trimmed(cells)) > 1]
    if 4 * len(fitting) <= 3 * len(body):  # more than three quarters of the rows must fit
        return None

    # Above the data, a row that reaches the value's column is a header, and any other a title.
    value_titles = [_cell(cells, value) for cells in sample.rows[:start]]
    if any(_meaning_of(title) not in (None, layout.values) for title in value_titles):
        return None  # the header says that the values are of another kind
    if layout.needs_self_pair:
        has_header = sample.delimiter and any(value_titles)
        with_self = [number_in(cells[value]) for cells in fitting if cells[first] == cells[second]]
        if has_header or not with_self or with_self[0] not in _SELF_VALUES:
            return None
    return PairColumns(sample, start, [], first, second, value, layout)


def _row_fits(cells: list[str], layout: PairLayout) -> bool:
    filled = list(filter(None, cells))
    if len(filled) != len(layout.cells):
        return False
    return all(_IS_OF_KIND[kind](cell) for kind, cell in zip(layout.cells, filled, strict=True))


def _first_data_row(
    sample: TableSample, fitting: list[list[str]], first: int, second: int, value: int
) -> int:
    """Rows above the first that fits are faulty data, if they have a number or a known taxon."""
    taxa = {cells[column] for cells in fitting for column in (first, second)}
    start = sample.rows.index(fitting[0])
    while start:
        above = sample.rows[start - 1]
        if number_in(_cell(above, value)) is None and taxa.isdisjoint(above[first : second + 1]):
            break
        start -= 1
    return start


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _meaning_of(title: str) -> Values | None:
    for pattern, meaning in VALUE_HEADINGS.items():
        if re.fullmatch(pattern, heading(title)):
            return meaning
    return None


def layout_from_header(header: list[str], first: int, second: int, value: int) -> PairLayout:
    """Describe a table of no known program by what its headings say."""
    has_queries = are_query_and_reference(heading(header[first]), heading(header[second]))
    return replace(
        UNKNOWN_LAYOUT,
        values=_meaning_of(header[value]),
        queries="perhaps" if has_queries else "unknown",
    )


def are_query_and_reference(one: str, other: str) -> bool:
    return any(
        re.fullmatch(QUERY_HEADING, query) and re.fullmatch(REFERENCE_HEADING, reference)
        for query, reference in ((one, other), (other, one))
    )
