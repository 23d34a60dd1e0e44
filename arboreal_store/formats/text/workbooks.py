"""An .xlsx workbook's first sheet, as the tab-separated text that the readers of tables take."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from ... import limits
from ...errors import InputError
from .compression import check_expansion


def is_workbook(path: Path) -> bool:
    with (
        suppress(OSError, zipfile.BadZipFile, NotImplementedError, ValueError),
        path.open("rb") as raw,
    ):
        return raw.read(4) == b"PK\3\4" and "xl/workbook.xml" in zipfile.ZipFile(raw).namelist()
    return False


def sheet_text(path: Path, warn: Callable[[str], None]) -> Iterator[str]:
    """A row of the sheet is a line, so that messages name the row."""
    with zipfile.ZipFile(path) as archive:
        expanded = sum(entry.file_size for entry in archive.infolist())
    check_expansion(expanded, path.stat().st_size)
    with ExitStack() as stack:
        rows = _guarded(_rows(path, stack, warn))
        while batch := list(islice(rows, 1000)):
            buffer = io.StringIO()
            csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(batch)
            yield buffer.getvalue()


def _guarded(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    try:
        yield from rows
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever the damage happens to cause
        raise InputError(f"the workbook is damaged ({error}); save it again, or as CSV") from None


def _rows(path: Path, stack: ExitStack, warn: Callable[[str], None]) -> Iterator[list[str]]:
    from openpyxl import load_workbook

    with catch_warnings(action="ignore"):  # of styles and extensions, which hold no values
        # Given a path, openpyxl would go by its ending. Formulas show only in a second reading.
        values, formulas = (
            stack.enter_context(closing(load_workbook(file, read_only=True, data_only=computed)))
            for computed in (True, False)
            for file in [stack.enter_context(path.open("rb"))]
        )
    for sheet in *values.worksheets, *formulas.worksheets:
        sheet.reset_dimensions()  # which other programs state wrongly
    filled = [own for own in formulas.worksheets if any(any(row) for row in own.values)]
    if not (shown := [own.title for own in filled if own.sheet_state == "visible"]):
        raise InputError("the workbook has no visible sheet with anything in it")
    if others := [repr(own.title) for own in filled if own.title != shown[0]]:
        warn(f"only the sheet {shown[0]!r} was read, and not {', '.join(others[:5])}")
    cells = width = 0
    for row, written in zip(values[shown[0]].values, formulas[shown[0]].values, strict=True):
        width = max(width, len(row))  # a workbook leaves out the empty cells at a row's end
        limits.check(cells := cells + width + 1, limits.ATTRIBUTE_CELLS, "cells")
        if row.count(None) > written.count(None):
            warn(
                "cells with a formula but no saved value were taken as empty; if they should have "
                "one, open the workbook in a spreadsheet and save it"
            )
        yield [*map(_text, row), *[""] * (width - len(row))]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    return "" if value is None else str(value)
