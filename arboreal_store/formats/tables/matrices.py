"""Distance matrices, written a band of rows at a time."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ... import notices
from ...errors import UsageError
from .cells import DELIMITERS, table_text

MATRIX_FORMATS = ("tsv", "csv", "phylip", "npy", "json")
Band = NDArray[np.int64] | NDArray[np.float64]

_PHYLIP_NAME_WIDTH = 10


def matrix_bytes(
    rows: Sequence[str], columns: Sequence[str], bands: Iterable[Band], format: str
) -> Iterator[bytes]:
    """Yield a matrix in pieces. `rows` and `columns` are names, and `bands` hold the distances."""
    if format not in MATRIX_FORMATS:
        raise UsageError(f"a matrix is written as {', '.join(MATRIX_FORMATS)}, not {format!r}")
    if format == "npy":
        return _npy(len(rows), len(columns), bands)
    named_rows = zip(rows, (row for band in bands for row in band), strict=True)
    if format == "json":
        pieces = _json(rows, columns, (row for _, row in named_rows))
    elif format == "phylip":
        pieces = _phylip(rows, columns, named_rows)
    else:
        pieces = _table(columns, named_rows, DELIMITERS[format])
    return (piece.encode() for piece in pieces)


def _cells(row: Band, delimiter: str, undefined: str) -> str:
    return delimiter.join(map(repr, row.tolist())).replace("nan", undefined)


def _table(
    columns: Sequence[str], named_rows: Iterable[tuple[str, Band]], delimiter: str
) -> Iterator[str]:
    yield from table_text([["name", *columns]], delimiter)
    for name, row in named_rows:
        # Only the name may need quotes, so the numbers are spared the slower writer of CSV.
        name_and_delimiter = next(table_text([[name, None]], delimiter)).removesuffix("\n")
        yield name_and_delimiter + _cells(row, delimiter, undefined="") + "\n"


def _json(rows: Sequence[str], columns: Sequence[str], values: Iterable[Band]) -> Iterator[str]:
    yield f'{{"rows": {json.dumps(rows)},\n"columns": {json.dumps(columns)},\n"distances": ['
    separator = ""
    for row in values:
        yield f"{separator}\n[{_cells(row, ', ', undefined='null')}]"
        separator = ","
    yield "\n]}\n"


def _phylip(
    rows: Sequence[str], columns: Sequence[str], named_rows: Iterable[tuple[str, Band]]
) -> Iterator[str]:
    """Write relaxed PHYLIP, in which a name may be long, and ends at the first blank."""
    if list(rows) != list(columns):
        raise UsageError("PHYLIP holds only a square matrix; use tsv, csv or npy with --against")
    names = _phylip_names(rows)
    yield f"{len(rows)}\n"
    warned = False
    for name, (_, row) in zip(names, named_rows, strict=True):
        if not warned and np.isnan(row).any():
            notices.warn("undefined distances were written as nan, which PHYLIP programs refuse")
            warned = True
        yield f"{name:<{_PHYLIP_NAME_WIDTH}} {_cells(row, ' ', undefined='nan')}\n"


def _phylip_names(originals: Sequence[str]) -> list[str]:
    names = [re.sub(r"\s", "_", name) for name in originals]
    if names != list(originals):
        message = "a name ends at a blank in PHYLIP, so blanks were written as _"
        if len(set(names)) < len(names):
            message += ", and some are now alike"
        notices.warn(message)
    if too_long := [name for name in names if len(name) > _PHYLIP_NAME_WIDTH]:
        notices.warn(
            f"names such as {too_long[0]!r} have more than {_PHYLIP_NAME_WIDTH} characters: "
            "programs that read relaxed PHYLIP accept them, but PHYLIP's own programs do not"
        )
    return names


def _npy(row_count: int, column_count: int, bands: Iterable[Band]) -> Iterator[bytes]:
    for index, band in enumerate(bands):
        if index == 0:  # only a band shows whether the distances are whole numbers
            header = io.BytesIO()
            shape = row_count, column_count
            fields = {"descr": band.dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(header, fields)
            yield header.getvalue()
        yield band.tobytes()
