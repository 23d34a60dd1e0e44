"""An .xlsx workbook's first sheet, as the tab-separated text that the readers of tables take."""

import csv
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from ... import limits
from ...errors import InputError, LimitError
from .workbook_parts import LAST_ROW, Merged, Sheet, SheetRow, Workbook

_BATCH_BYTES = 1 << 16
_CELL_BYTES = 4  # that even an empty cell counts for
_DAMAGED_ZIP_OR_XML = (zipfile.BadZipFile, zlib.error, ExpatError, EOFError, OSError, RuntimeError)
_DAMAGED_CONTENT = (ValueError, LookupError, OverflowError)


class _Fill(NamedTuple):
    """The value of a merged range, and the cells that it is copied to."""

    last_row: int
    columns: range
    value: str


def is_workbook(path: Path) -> bool:
    with (
        suppress(OSError, zipfile.BadZipFile, NotImplementedError, ValueError),
        path.open("rb") as raw,
    ):
        return raw.read(4) == b"PK\3\4" and "xl/workbook.xml" in zipfile.ZipFile(raw).namelist()
    return False


def sheet_text(path: Path, warn: Callable[[str], None]) -> Iterator[str]:
    """Yield the first sheet as text. Row n becomes line n, so that messages name the row."""
    allowance = limits.WORKBOOK_FREELY + limits.WORKBOOK_RATIO * path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            _check_allowance(sum(entry.file_size for entry in archive.infolist()), allowance)
            book = Workbook(archive)
            sheet = _first_sheet(book, warn)
            rows = _unmerged(book.rows(sheet), book.merged(sheet))
            yield from _tab_separated(rows, allowance, warn)
    except (*_DAMAGED_ZIP_OR_XML, *_DAMAGED_CONTENT) as error:
        raise InputError(f"the workbook is damaged ({error}); save it again, or as CSV") from None


def _check_allowance(size: int, allowance: int) -> None:
    if size > allowance:
        raise LimitError(
            f"the workbook expands to more than {limits.WORKBOOK_RATIO} times its size, which is "
            "the limit; if that is right, save its sheet as CSV"
        )


def _first_sheet(book: Workbook, warn: Callable[[str], None]) -> Sheet:
    filled = [sheet for sheet in book.sheets if next(book.rows(sheet), None)]
    first = next((sheet for sheet in filled if sheet.visible), None)
    if first is None:
        raise InputError("the workbook has no visible sheet with anything in it")
    others = [repr(sheet.title) for sheet in filled if sheet != first]
    if others:
        warn(f"only the sheet {first.title!r} was read, and not {', '.join(others[:5])}")
    return first


def _unmerged(rows: Iterator[SheetRow], ranges: list[Merged]) -> Iterator[SheetRow]:
    """Copy the value of a merged cell to each of its rows that holds anything else."""
    waiting = ranges[::-1]  # the next one is at the end
    fills: list[_Fill] = []
    used_columns: set[int] = set()  # by earlier rows
    filled_cells = 0
    for row in rows:
        while waiting and waiting[-1].top <= row.number:
            merged = waiting.pop()
            if merged.top == row.number and merged.left in row.cells:
                columns = _columns_to_fill(merged, row, used_columns)
                fills.append(_Fill(merged.bottom, columns, row.cells[merged.left]))
        fills = [fill for fill in fills if fill.last_row >= row.number]
        for fill in fills:
            filled_cells += len(fill.columns)
            limits.check(filled_cells, limits.MERGED_CELLS, "cells in merged ranges")
            row.cells.update(dict.fromkeys(fill.columns, fill.value))
        used_columns.update(row.cells)
        yield row


def _columns_to_fill(merged: Merged, row: SheetRow, used_columns: set[int]) -> range:
    """A title, or a heading above several columns, stays in its first cell."""
    columns = range(merged.left, merged.right + 1)
    is_data = len(row.cells) > 1 and all(column in used_columns for column in columns)
    return columns if is_data and columns else range(merged.left, merged.left + 1)


def _tab_separated(
    rows: Iterator[SheetRow], allowance: int, warn: Callable[[str], None]
) -> Iterator[str]:
    lines: list[str] = []
    # With these line ends, a cell that holds either character is put in quotes.
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter="\t", lineterminator="\r\n")
    used_columns: set[int] = set()
    last_row = widest = cell_count = size = size_sent = 0
    for row in rows:
        _check_row(row, last_row, warn)
        # A workbook leaves out the empty cells at a row's end, which a matrix needs. One note far
        # to the right must not widen every row, though.
        used_columns.update(row.cells)
        last_column = max(row.cells, default=0)
        widest = max(widest, last_column)
        padded_width = min(widest, 2 * len(used_columns) + 100)
        width = max(last_column, padded_width)

        cell_count += width
        size += _CELL_BYTES * width + sum(map(_bytes_to_hold, row.cells.values()))
        limits.check(cell_count, limits.ATTRIBUTE_CELLS, "cells")
        _check_allowance(size, allowance)

        line = [""] * width
        for column, value in row.cells.items():
            line[column - 1] = value
        empty_rows = row.number - last_row - 1
        lines.append("\n" * empty_rows)
        writer.writerow(line)
        last_row = row.number
        if size - size_sent > _BATCH_BYTES:
            yield "".join(lines)
            lines.clear()
            size_sent = size
    yield "".join(lines)


def _check_row(row: SheetRow, last_row: int, warn: Callable[[str], None]) -> None:
    if not last_row < row.number <= LAST_ROW:
        raise ValueError(f"a row has the number {row.number:,} after {last_row:,}")
    if row.unsaved_formula:
        warn(
            "cells with a formula but no saved value were taken as empty; if they should have "
            "a value, open the workbook in a spreadsheet program and save it"
        )
    if max(map(len, row.cells.values()), default=0) > csv.field_size_limit():
        cause = f"a cell has more than {csv.field_size_limit():,} characters"
        raise LimitError(cause, f"line {row.number}")


def _bytes_to_hold(text: str) -> int:
    """Python may spend four bytes on each character of a text that is not all ASCII."""
    return len(text) if text.isascii() else 4 * len(text)
