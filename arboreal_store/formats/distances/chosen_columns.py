"""The columns of a table of pairs that the user names with --columns."""

import re
from dataclasses import replace

from ...errors import InputError
from ..tables.cells import heading
from .numbers import is_value
from .pair_columns import (
    UNKNOWN_LAYOUT,
    PairColumns,
    declared_columns,
    layout_from_header,
    listed_headings,
    possible_headers,
)
from .sample import TableSample, trimmed

_COLUMN_NUMBER = re.compile("[1-9][0-9]{0,5}")


def chosen_columns(samples: list[TableSample], wanted: tuple[str, ...]) -> PairColumns:
    """Find the three `wanted` columns, each given by its heading or by its number from 1."""
    for sample in samples:
        chosen = _by_numbers(sample, wanted) or _by_headings(sample, wanted)
        if not chosen:
            continue
        if len({chosen.first, chosen.second, chosen.value}) < 3:
            raise InputError("--columns names one column twice")
        return _with_declared_layout(chosen)
    widest_row = max(samples[0].rows, key=lambda cells: len(trimmed(cells))) if samples else []
    raise InputError(
        f"--columns {','.join(wanted)} does not give two taxa and a number in this table, whose "
        f"columns begin with {listed_headings(widest_row)}; give three headings, or three column "
        "numbers counted from 1"
    )


def _with_declared_layout(chosen: PairColumns) -> PairColumns:
    """Add what we know of the program that wrote the table, if we recognise it."""
    declared = declared_columns(chosen.sample)
    if not declared:
        return chosen
    if declared.value == chosen.value:
        return replace(chosen, layout=declared.layout)
    # Another column has another scale, but the pairs that are absent still mean the same.
    layout = replace(declared.layout, values=chosen.layout.values, identical=None, no_hit=None)
    return replace(chosen, layout=layout)


def _pair_columns(
    sample: TableSample, start: int, header: list[str], columns: list[int]
) -> PairColumns:
    first, second, value = columns
    layout = layout_from_header(header, first, second, value) if header else UNKNOWN_LAYOUT
    return PairColumns(sample, start, header, first, second, value, layout, chosen=True)


def _numbered_column(title: str) -> int | None:
    return int(title) - 1 if _COLUMN_NUMBER.fullmatch(title) else None


def _by_numbers(sample: TableSample, wanted: tuple[str, ...]) -> PairColumns | None:
    columns = [column for column in map(_numbered_column, wanted) if column is not None]
    if len(columns) < 3:
        return None
    first, second, value = columns

    def has_taxa(cells: list[str]) -> bool:
        return len(cells) > max(columns) and bool(cells[first] and cells[second])

    header_above = dict(possible_headers(sample))
    for start, cells in enumerate(sample.rows):
        if has_taxa(cells) and is_value(cells[value]):
            header = header_above.get(start, [])
            return _pair_columns(sample, start, header if has_taxa(header) else [], columns)
    return None


def _by_headings(sample: TableSample, wanted: tuple[str, ...]) -> PairColumns | None:
    if all(_numbered_column(title) is not None for title in wanted):
        return None
    for start, header in possible_headers(sample):
        matches = [_column_in(header, title) for title in wanted]
        columns = [column for column in matches if column is not None and column < len(header)]
        if len(columns) == 3:
            return _pair_columns(sample, start, header, columns)
    return None


def _column_in(header: list[str], title: str) -> int | None:
    """Match the title exactly, or else without case and punctuation, or else as a number."""
    for spelling in str, heading:
        wanted = spelling(title)
        matches = [column for column, cell in enumerate(header) if spelling(cell) == wanted]
        if len(matches) > 1 and wanted:
            raise InputError(f"two columns are named {title!r}; give --columns their numbers")
        if len(matches) == 1:
            return matches[0]
    return _numbered_column(title)
