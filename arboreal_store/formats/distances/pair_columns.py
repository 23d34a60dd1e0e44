"""Which columns of a table of pairs hold the two taxa and the value."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from ...errors import InputError
from ..tables.cells import TITLE_ROWS, heading, with_row_names
from ..tables.choices import Values
from .layouts import (
    PAIR_LAYOUTS,
    QUERY_HEADING,
    REFERENCE_HEADING,
    VAGUE_VALUE_HEADINGS,
    VALUE_HEADINGS,
    CellKind,
    PairLayout,
)
from .numbers import is_value, number_in
from .sample import TableSample, trimmed

ASK_FOR_COLUMNS = "choose its columns with --columns FIRST,SECOND,VALUE"
_OTHER = PairLayout(name="a table of pairs")
_PAIRED_ENDINGS = {("1", "2"), ("a", "b"), ("x", "y"), ("i", "j")}

_FITS: dict[CellKind, Callable[[str], object]] = {
    "name": bool,
    "number": is_value,
    "percentage": lambda cell: 50 <= (number_in(cell) or 0) <= 100,
    "count": lambda cell: (number_in(cell) or 0) >= 1,
    "fraction": re.compile(r"\d+ ?/ ?\d+").fullmatch,
}


@dataclass(frozen=True)
class PairColumns:
    sample: TableSample
    start: int  # the first row of data
    header: list[str]  # empty if there is none
    first: int
    second: int
    value: int
    layout: PairLayout
    chosen: bool = False  # by the user

    def place(self, wanted: str) -> int | None:
        headings = list(map(heading, self.header))
        return headings.index(wanted) if wanted and wanted in headings else None


def _headers(sample: TableSample) -> Iterator[tuple[int, list[str]]]:
    """Each row that could be the header, with the number of the row after it."""
    for start, header in enumerate(sample.rows[:-1][:TITLE_ROWS], 1):
        yield start, with_row_names(header, sample.rows[start:]) if sample.from_r else header


def _filled_columns(rows: list[list[str]]) -> list[int]:
    return sorted({at for cells in rows for at, cell in enumerate(cells) if cell})


def _column(rows: list[list[str]], at: int) -> list[str]:
    return [cells[at] for cells in rows if at < len(cells)]


def _holds_values(rows: list[list[str]], at: int) -> bool:
    cells = _column(rows, at)
    return 2 * sum(map(is_value, cells)) >= len(cells) > 0


def declared_columns(sample: TableSample) -> PairColumns | None:
    for start, header in _headers(sample):
        headings = list(map(heading, header))
        for layout in PAIR_LAYOUTS:
            if layout.value and {*layout.taxa, layout.value, *layout.headings} <= set(headings):
                first, second = map(headings.index, layout.taxa)
                value = headings.index(layout.value)
                return PairColumns(sample, start, header, first, second, value, layout)
    for layout in PAIR_LAYOUTS:
        if layout.cells and (found := _by_cells(sample, layout)):
            return found
    return None


def _by_cells(sample: TableSample, layout: PairLayout) -> PairColumns | None:
    def fits(cells: list[str]) -> bool:
        filled = list(filter(None, cells))
        if len(filled) != len(layout.cells):
            return False
        return all(_FITS[kind](cell) for kind, cell in zip(layout.cells, filled, strict=True))

    fitting = list(filter(fits, sample.rows))
    if not fitting:
        return None
    first, second, value = _filled_columns(fitting[:1])[:3]
    fitting = [cells for cells in fitting if _filled_columns([cells])[:3] == [first, second, value]]
    # Above the data, a row that reaches the value's column is a header, and any other a title.
    thirds = ["".join(cells[value : value + 1]) for cells in sample.rows]
    start = sample.rows.index(fitting[0])
    taxa = {cells[at] for cells in fitting for at in (first, second)}
    while start and (
        number_in(thirds[start - 1]) is not None
        or not taxa.isdisjoint(sample.rows[start - 1][first : second + 1])
    ):
        start -= 1  # a row with a slip in it
    body = [cells for cells in sample.rows[start:] if len(trimmed(cells)) > 1]
    if 4 * len(fitting) <= 3 * len(body):
        return None
    if any(_meaning_of(title) not in (None, layout.values) for title in thirds[:start]):
        return None  # its header knows better
    if layout.needs_self_pair:
        selves = [number_in(cells[value]) for cells in fitting if cells[first] == cells[second]]
        headed = sample.delimiter and any(thirds[:start])
        if headed or not selves or selves[0] not in (0, 1, 100):
            return None
    return PairColumns(sample, start, [], first, second, value, layout)


def _meaning_of(title: str) -> Values | None:
    named = (kind for form, kind in VALUE_HEADINGS.items() if re.fullmatch(form, heading(title)))
    return next(named, None)


def _other_layout(header: list[str], first: int, second: int, value: int) -> PairLayout:
    if not header:
        return replace(_OTHER, meant_for_distances=True)
    queries = _are_query_and_reference(heading(header[first]), heading(header[second]))
    meaning = _meaning_of(header[value])
    return replace(_OTHER, values=meaning, queries="perhaps" if queries else "unknown")


def _are_query_and_reference(one: str, other: str) -> bool:
    return any(
        re.fullmatch(QUERY_HEADING, query) and re.fullmatch(REFERENCE_HEADING, reference)
        for query, reference in ((one, other), (other, one))
    )


def _are_a_pair(one: str, other: str) -> bool:
    if one[:-1] == other[:-1] and (one[-1:], other[-1:]) in _PAIRED_ENDINGS:
        return True
    return {one, other} == {"first", "second"} or _are_query_and_reference(one, other)


def evident_columns(sample: TableSample, *, sure: bool) -> PairColumns | None:
    """Those of a table that no layout declares. Where they are not plain, it asks.

    With `sure`, it is known to be a table of distances, and needs no header that says so.
    """
    for start, header in _headers(sample):
        body = sample.rows[start:]
        named = [at for at in _filled_columns(body) if at < len(header) and heading(header[at])]
        if len(named) < 3 or 2 * sum(len(cells) >= len(named) for cells in body) < len(body):
            continue
        values = _value_columns(header, body, named, sure=sure)
        if not values:
            continue
        pairs = _taxon_columns(header, body, [at for at in named if at not in values])
        if len(values) > 1 or len(pairs) != 1:
            doubt = "the value" if len(values) > 1 else "the two taxa"
            raise InputError(
                f"it is not plain which of {_listed(header)} hold {doubt}; {ASK_FOR_COLUMNS}"
            )
        (first, second), value = pairs[0], values[0]
        layout = _other_layout(header, first, second, value)
        return PairColumns(sample, start, header, first, second, value, layout)
    return _three_bare_columns(sample) if sure else None


def _listed(header: list[str]) -> str:
    titles = list(filter(None, header))
    return ", ".join(titles[:20] + ["…"] * (len(titles) > 20))


def _value_columns(
    header: list[str], body: list[list[str]], named: list[int], *, sure: bool
) -> list[int]:
    headings = {at: heading(header[at]) for at in named}
    found = [at for at in named if any(re.fullmatch(form, headings[at]) for form in VALUE_HEADINGS)]
    if not found:
        # A row whose cells come again below it is data, such as the triplet `a b score`.
        is_data = any(cell and cell in header for cells in body for cell in cells[:50])
        if sure or not is_data:
            found = [at for at in named if headings[at] in VAGUE_VALUE_HEADINGS]
    if not found and sure and len(named) == 3 and not is_value(header[named[2]]):
        found = named[2:]
    return [at for at in found if _holds_values(body, at)]


def _taxon_columns(
    header: list[str], body: list[list[str]], others: list[int]
) -> list[tuple[int, int]]:
    """Every two columns that could be those of the taxa."""

    def has_fractions(at: int) -> bool:
        return any((number_in(cell) or 0) % 1 for cell in _column(body, at))

    def share_a_name(pair: tuple[int, int]) -> bool:
        return not set(_column(body, pair[0])).isdisjoint(_column(body, pair[1]))

    if len(others) == 2 or len(others) > 100:
        return [(others[0], others[1])] if len(others) == 2 else []
    texts = [at for at in others if not _holds_values(body, at)]
    whole_numbers = [at for at in others if at not in texts and not has_fractions(at)]
    for candidates in texts, whole_numbers:
        pairs = list(combinations(candidates, 2))
        paired = [(x, y) for x, y in pairs if _are_a_pair(heading(header[x]), heading(header[y]))]
        if paired:
            return paired
        if candidates is texts and (overlapping := list(filter(share_a_name, pairs))):
            return overlapping
    return [(texts[0], texts[1])] if len(texts) == 2 and not whole_numbers else []


def _three_bare_columns(sample: TableSample) -> PairColumns | None:
    for start, cells in enumerate(sample.rows[:TITLE_ROWS]):
        filled = _filled_columns([cells])
        if len(filled) == 3 and is_value(cells[filled[2]]):
            first, second, value = filled
            layout = _other_layout([], first, second, value)
            return PairColumns(sample, start, [], first, second, value, layout)
        if len(filled) > 2:
            break
    return None


def chosen_columns(samples: list[TableSample], wanted: tuple[str, ...]) -> PairColumns:
    """Those that --columns gives, by their headings or by their numbers from 1."""
    for sample in samples:
        found = _chosen_by_number(sample, wanted) or _chosen_by_heading(sample, wanted)
        if not found:
            continue
        if len({found.first, found.second, found.value}) < 3:
            raise InputError("--columns names one column twice")
        declared = declared_columns(sample)
        if not declared:
            return found
        if declared.value == found.value:
            return replace(found, layout=declared.layout)
        # Another value of the program's says nothing else of the pairs that are absent.
        layout = replace(declared.layout, values=found.layout.values, identical=None, no_hit=None)
        return replace(found, layout=layout)
    widest = max(samples[0].rows, key=lambda cells: len(trimmed(cells))) if samples else []
    raise InputError(
        f"--columns {','.join(wanted)} does not give two taxa and a number in this table, whose "
        f"columns begin with {_listed(widest)}; give three headings, or three numbers from 1"
    )


def _chosen(sample: TableSample, start: int, header: list[str], places: list[int]) -> PairColumns:
    first, second, value = places
    layout = _other_layout(header, first, second, value) if header else _OTHER
    return PairColumns(sample, start, header, first, second, value, layout, chosen=True)


def _place_by_number(title: str) -> int | None:
    return int(title) - 1 if re.fullmatch("[1-9][0-9]{0,5}", title) else None


def _chosen_by_number(sample: TableSample, wanted: tuple[str, ...]) -> PairColumns | None:
    places = [place for place in map(_place_by_number, wanted) if place is not None]
    if len(places) < 3:
        return None

    def has_taxa(cells: list[str]) -> bool:
        return len(cells) > max(places) and bool(cells[places[0]] and cells[places[1]])

    headers = dict(_headers(sample))
    for start, cells in enumerate(sample.rows):
        if has_taxa(cells) and is_value(cells[places[2]]):
            header = headers.get(start, [])
            return _chosen(sample, start, header if has_taxa(header) else [], places)
    return None


def _chosen_by_heading(sample: TableSample, wanted: tuple[str, ...]) -> PairColumns | None:
    def place_in(header: list[str], title: str) -> int | None:
        for spelling in str, heading:
            matches = [at for at, cell in enumerate(header) if spelling(cell) == spelling(title)]
            if len(matches) > 1 and spelling(title):
                raise InputError(f"two columns are named {title!r}; give --columns their numbers")
            if len(matches) == 1:
                return matches[0]
        return _place_by_number(title)

    if all(_place_by_number(title) is not None for title in wanted):
        return None
    for start, header in _headers(sample):
        found = [place_in(header, title) for title in wanted]
        places = [place for place in found if place is not None and place < len(header)]
        if len(places) == 3:
            return _chosen(sample, start, header, places)
    return None
