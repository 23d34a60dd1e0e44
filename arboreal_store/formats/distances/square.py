"""Square and triangular tables: a sheet with its taxa in the header, or PHYLIP's with a count."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats
from ...phylo.table import check_table_size
from ...phylo.taxa import spelled, taxon_key
from ..tables.cells import TITLE_ROWS, Row, delimiter_of, heading, raw_rows, unguarded
from ..text.decoding import Text
from .values import Cells, is_value, value_of

_SATURATED = 9.0  # IQ-TREE's greatest distance

# For n taxa, the columns that row i has.
_SHAPES: dict[str, Callable[[int, int], range]] = {
    "square": lambda n, i: range(n),
    "lower": lambda n, i: range(i),
    "lower with diagonal": lambda n, i: range(i + 1),
    "upper": lambda n, i: range(i + 1, n),
    "upper with diagonal": lambda n, i: range(i, n),
}


class _Line(NamedTuple):
    number: int
    name: str
    values: Floats
    filled: int  # the cells up to the last that is not empty


class Sheet(NamedTuple):
    delimiter: str | None
    row: int  # of the header, among those that hold anything
    margin: int  # the empty columns on the left
    names: list[str]


def is_phylip(lines: list[str]) -> bool:
    if len(lines) < 3 or not re.fullmatch(r"\s*\d{1,9}\s*", lines[0]):
        return False
    cells = lines[2].split("\t") if "\t" in lines[2].strip() else lines[2].split()
    return len(cells) < 2 or is_value(cells[-1])


def read_phylip(text: Text) -> Cells:
    (_, first), *body = ((at, line) for at, line in enumerate(text.lines(), 1) if line.strip())
    check_table_size(count := int(first))
    tabs = any("\t" in line.strip() for _, line in body[:3])
    lines = [_line(row, text) for row in _phylip_rows(body, tabs)]
    if len(lines) != count:
        raise InputError(f"it announces {count:,} taxa, and has rows for {len(lines):,}")
    cells = Cells(_distinct([(own.number, own.name) for own in lines]), _laid_out(lines, count))
    cells.usual, values = "distances", cells.values
    if first.startswith("\t"):  # Mash's, where 1 is for no shared hashes
        cells.stated, values[values == 1] = "distances", np.nan
    elif tabs and re.search(r"\t100\.00(?!\d)", "".join(line for _, line in body[1:])):
        _as_from_skani(cells, text)
    elif (values == _SATURATED).any():
        text.warn(
            "IQ-TREE writes 9 for a distance that it cannot estimate; if those pairs are "
            "unrelated, say so with --unrelated-above"
        )
    return cells


def _as_from_skani(cells: Cells, text: Text) -> None:
    """With --distance it writes 100 − ANI, and 100 where it found none."""
    found = cells.values[~np.eye(len(cells.taxa), dtype=bool)]
    high, low = (found >= 50) & (found < 100), (found > 0) & (found < 50)
    if low.any() and not high.any() and not np.nansum(np.diagonal(cells.values)):
        cells.values[cells.values == 100] = np.nan
        text.warn("100.00 was read as skani means it: that pair is unrelated")


def _phylip_rows(body: list[tuple[int, str]], tabs: bool) -> Iterator[Row]:
    row: Row | None = None
    for number, line in body:
        cells = line.split("\t") if tabs else line.split()
        if row and not tabs and line[0] == " " and all(map(is_value, cells)):  # a wrapped row
            row[1].extend(cells)
            continue
        if not tabs and len(cells) > 1 and not is_value(cells[1]):  # a name of ten characters
            strict = line[10:].split()
            cells = [line[:10], *strict] if all(map(is_value, strict)) else cells
        if row:
            yield row
        row = number, cells
    if row:
        yield row


def find_sheet(lines: list[str], *, sure: bool) -> Sheet | None:
    """A header whose names come again in the first column. With `sure`, it is known to be one."""
    for delimiter in dict.fromkeys((delimiter_of("\n".join(lines)), None)):
        table = [cells for _, cells in raw_rows(lines, delimiter, whole=False)]
        for at, raw in enumerate(table[:TITLE_ROWS]):
            if not (body := table[at + 1 :]):
                break
            margin = next(column for column, cell in enumerate(body[0]) if cell.strip())
            header, body = [unguarded(cell) for cell in raw[margin:]], [r[margin:] for r in body]
            while header and not header[-1]:
                header.pop()
            labels = [_loose(unguarded(cells[0])) for cells in body if cells]
            if len(header) < 2:
                continue
            # R's write.table has no cell above the names.
            cornerless = _loose(header[0]) == labels[0] and _loose(header[1]) != labels[0]
            names = header if cornerless else header[1:]
            known = set(map(_loose, names))
            cells = [cell for own in body for cell in own[1:50]]
            if (
                2 * sum(label in known for label in labels) > len(labels) > 1
                and 2 * len(set(labels)) > len(labels)
                and not any(len(title) >= len(raw) and all(title[:2]) for title in table[:at])
                and 4 * sum(map(is_value, cells)) >= 3 * len(cells)
                and (sure or _plainly(header, names, body, lines[0].startswith('"')))
            ):
                return Sheet(delimiter, at, margin, names)
    return None


def _plainly(header: list[str], names: list[str], body: list[list[str]], quoted: bool) -> bool:
    """Lists of arcs or triplets on numbered taxa can look much the same."""
    if not header[0] or quoted:
        return True
    widths = [len(cells) for cells in body]
    shaped = len(names) + 1 in widths[:2] or widths[:2] in ([1, 2], [2, 3])
    return shaped and len(names) > 2 and not header[0].isdigit() and len(set(names)) > 2


def _loose(name: str) -> str:
    """R makes a column's name a legal identifier, and leaves a row's as it is."""
    return re.sub(r"^x(?=\d)", "", heading(name)) or name


def read_sheet(text: Text, sheet: Sheet) -> Cells:
    check_table_size(count := len(sheet.names))
    every = islice(raw_rows(text.lines(), sheet.delimiter), sheet.row, None)
    header, rows = next(every), ((at, cells[sheet.margin :] or [""]) for at, cells in every)
    columns = _distinct([(header[0], name) for name in sheet.names])
    lines = [_line(row, text) for row in islice(rows, count + 1)]
    taxa = _distinct([(own.number, own.name) for own in lines])
    if len(lines) == count - 1 and list(map(_loose, taxa)) == list(map(_loose, columns[1:])):
        # A lower triangle has nothing to put in its first row.
        blank = np.full(len(lines[0].values) * (len(lines[0].values) == count), np.nan)
        lines, taxa = [_Line(header[0], columns[0], blank, 0), *lines], [columns[0], *taxa]
    if list(map(_loose, taxa)) != list(map(_loose, columns)) or set(taxa) == set(columns):
        row_of, keys = {taxon_key(own.name): own for own in lines}, set(map(taxon_key, columns))
        for own in (own for key, own in row_of.items() if key not in keys):
            raise InputError(f"the row {spelled(own.name)} has no column", f"line {own.number}")
        for name in (name for name in columns if taxon_key(name) not in row_of):
            raise InputError(f"the column {spelled(name)} has no row", f"line {header[0]}")
        lines, taxa = [row_of[taxon_key(name)] for name in columns], columns
    cells = Cells(taxa, _laid_out(lines, count), usual="distances")
    if header[1][0] == "#query":  # Mash's, where 1 is for no shared hashes
        cells.stated, cells.values[cells.values == 1] = "distances", np.nan
    for half in np.tri(count, k=-1, dtype=bool), ~np.tri(count, dtype=bool):
        if count > 2 and (cells.values[half] == 0).all() and np.nansum(cells.values.T[half]):
            cells.values[half] = np.nan
            text.warn("one half of the table is all zeros, and was taken as empty")
    return cells


def _line(row: Row, text: Text) -> _Line:
    number, (name, *cells) = row
    try:
        values = np.array(cells, dtype=float)
        if not (np.isfinite(values) & (values >= 0)).all() or "_" in "".join(cells):
            raise ValueError
    except ValueError:
        values = np.full(len(cells), np.nan)
        for at, cell in enumerate(cells):
            try:
                values[at] = value_of(cell, text) if cell else np.nan
            except InputError as error:
                raise InputError(error.cause, f"line {number}, column {at + 2}") from None
    filled = next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)
    return _Line(number, unguarded(name), values, filled)


def _distinct(named: list[tuple[int, str]]) -> list[str]:
    seen = set()
    for line, name in named:
        if not name or taxon_key(name) in seen:
            fault = f"the name {spelled(name)} stands twice" if name else "a name is missing"
            raise InputError(fault, f"line {line}")
        seen.add(taxon_key(name))
    return [name for _, name in named]


def _laid_out(lines: list[_Line], count: int) -> Floats:
    def misfits(shape: Callable[[int, int], range]) -> list[int]:
        spans = enumerate(lines)
        return [i for i, own in spans if not own.filled <= len(shape(count, i)) <= len(own.values)]

    shape = min(_SHAPES.values(), key=lambda own: len(misfits(own)))
    for at in misfits(shape)[:1]:
        raise InputError(
            f"the table is ragged: the row {spelled(lines[at].name)} has {len(lines[at].values)} "
            f"values where {len(shape(count, at))} are due; an unrelated pair needs an empty cell "
            "or NA",
            f"line {lines[at].number}",
        )
    values = np.full((count, count), np.nan)
    for at, own in enumerate(lines):
        span = shape(count, at)
        values[at, span.start : span.stop] = own.values[: len(span)]
    return values
