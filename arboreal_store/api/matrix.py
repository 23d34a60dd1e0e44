"""A distance matrix that is computed, or fetched, as it is used."""

import os
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from .. import notices
from ..formats.tables.matrices import MATRIX_FORMATS, matrix_bytes
from ..formats.text.whole_file import save
from ..phylo.metrics.distance import UNDEFINED, count_undefined, warn_of_undefined

Array = np.ndarray[Any, Any]


class Matrix:
    """`distances` holds it all in memory; `write` and `stream` need only a band at a time.

    Entries are 64-bit integers or, if normalized, floats. A pair with nothing to compare is at 0
    or NaN, and is marked in `undefined`.
    """

    def __init__(self, rows: list[str], columns: list[str], bands: Callable[[], Iterator[Array]]):
        self.rows, self.columns, self._bands = rows, columns, bands

    @cached_property
    def distances(self) -> Array:
        return _plain(self._marked)

    @cached_property
    def undefined(self) -> Array:
        marked = self._marked
        return np.asarray(np.isnan(marked) if marked.dtype.kind == "f" else marked == UNDEFINED)

    @cached_property
    def _marked(self) -> Array:
        return np.concatenate(list(self._counted()))

    def _counted(self) -> Iterator[Array]:
        undefined, normalized = 0, False
        for band in self._bands():
            undefined, normalized = undefined + count_undefined(band), band.dtype.kind == "f"
            yield band
        warn_of_undefined(undefined, normalized=normalized)

    def stream(self, format: str = "tsv") -> Iterator[bytes]:
        """As tsv, csv, phylip, npy or json."""
        bands = [self.distances] if "_marked" in vars(self) else map(_plain, self._counted())
        return matrix_bytes(self.rows, self.columns, bands, format)

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Whole or not at all. The file's name may give the format, which is else tsv."""
        suffix = PurePath(os.fspath(path).removesuffix(".gz")).suffix[1:].lower()
        named = "phylip" if suffix in ("phy", "dist") else suffix
        if not format and named not in ("", "txt", *MATRIX_FORMATS):
            notices.warn(f".{suffix} is no format of a matrix, so it is written as tsv")
        save(self.stream(format or (named if named in MATRIX_FORMATS else "tsv")), path)

    def __repr__(self) -> str:
        return f"<Matrix: {len(self.rows):,} × {len(self.columns):,}>"


def _plain(band: Array) -> Array:
    return np.maximum(band, 0) if band.dtype.kind == "i" and band.min() == UNDEFINED else band
