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


def matrix_bytes(
    rows: Sequence[str], columns: Sequence[str], bands: Iterable[Band], format: str
) -> Iterator[bytes]:
    if format not in MATRIX_FORMATS:
        raise UsageError(f"a matrix is written as {', '.join(MATRIX_FORMATS)}, not {format!r}")
    if format == "npy":
        return _npy(len(rows), len(columns), bands)
    named = zip(rows, (row for band in bands for row in band), strict=True)
    if format == "json":
        text = _json(rows, columns, (row for _, row in named))
    elif format == "phylip":
        text = _phylip(rows, columns, named)
    else:
        text = _table(columns, named, DELIMITERS[format])
    return (piece.encode() for piece in text)


def _cells(row: Band, delimiter: str, undefined: str) -> str:
    return delimiter.join(map(repr, row.tolist())).replace("nan", undefined)


def _table(
    columns: Sequence[str], named: Iterable[tuple[str, Band]], delimiter: str
) -> Iterator[str]:
    yield from table_text([["name", *columns]], delimiter)
    for name, row in named:
        yield next(table_text([[name, None]], delimiter))[:-1] + _cells(row, delimiter, "") + "\n"


def _json(rows: Sequence[str], columns: Sequence[str], values: Iterable[Band]) -> Iterator[str]:
    yield f'{{"rows": {json.dumps(rows)},\n"columns": {json.dumps(columns)},\n"distances": ['
    for at, row in enumerate(values):
        yield f"{',' * bool(at)}\n[{_cells(row, ', ', 'null')}]"
    yield "\n]}\n"


def _phylip(
    rows: Sequence[str], columns: Sequence[str], named: Iterable[tuple[str, Band]]
) -> Iterator[str]:
    """Relaxed PHYLIP: a name may be long, and ends at the first blank."""
    if list(rows) != list(columns):
        raise UsageError("PHYLIP holds only a square matrix; use tsv, csv or npy with --against")
    words = [re.sub(r"\s", "_", name) for name in rows]
    if words != list(rows):
        clash = ", and some are now alike" * (len(set(words)) < len(words))
        notices.warn(f"a name ends at a blank in PHYLIP, so blanks were written as _{clash}")
    if long := [word for word in words if len(word) > 10]:
        notices.warn(
            f"names such as {long[0]!r} have more than 10 characters: programs that read relaxed "
            "PHYLIP take them, but PHYLIP's own do not"
        )
    yield f"{len(rows)}\n"
    undefined = False
    for word, (_, row) in zip(words, named, strict=True):
        if not undefined and (undefined := bool(np.isnan(row).any())):
            notices.warn("undefined distances were written as nan, which PHYLIP programs refuse")
        yield f"{word:<10} {_cells(row, ' ', 'nan')}\n"


def _npy(rows: int, columns: int, bands: Iterable[Band]) -> Iterator[bytes]:
    for at, band in enumerate(bands):
        if not at:
            header = io.BytesIO()
            fields = {"descr": band.dtype.str, "fortran_order": False, "shape": (rows, columns)}
            np.lib.format.write_array_header_1_0(header, fields)
            yield header.getvalue()
        yield band.tobytes()
