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
    """A matrix of distances, as `Store.matrix` gives it.

    The cells are computed or fetched when they are first used. `distances` holds them all in
    memory, whereas `write` and `stream` need only a few rows at a time.

    Attributes
    ----------
    rows, columns : list of str
        The names of the records.
    """

    def __init__(
        self,
        rows: list[str],
        columns: list[str],
        bands: Callable[[], Iterator[Array]],
        normalized: bool | None = None,
    ):
        self.rows = rows
        self.columns = columns
        self._bands = bands
        self._normalized = normalized  # None if an earlier release of the daemon did not say

    @cached_property
    def distances(self) -> Array:
        """The cells as a NumPy array: 64-bit integers, or floats if normalized or of lengths.

        A pair with nothing to compare has 0 among integers, and NaN among floats.
        """
        return _plain(self._marked)

    @cached_property
    def undefined(self) -> Array:
        """An array that is true for each pair with nothing to compare."""
        marked = self._marked
        return np.asarray(np.isnan(marked) if marked.dtype.kind == "f" else marked == UNDEFINED)

    @cached_property
    def _marked(self) -> Array:
        bands = list(self._counted())
        return bands[0] if len(bands) == 1 else np.concatenate(bands)

    def _counted(self) -> Iterator[Array]:
        undefined = 0
        are_floats = False
        for band in self._bands():
            undefined += count_undefined(band)
            are_floats = band.dtype.kind == "f"
            yield band
        warn_of_undefined(undefined, are_floats=are_floats)

    def stream(self, format: str = "tsv") -> Iterator[bytes]:
        """Write the matrix as bytes, piece by piece.

        Parameters
        ----------
        format : {"tsv", "csv", "phylip", "npy", "json"}, default "tsv"
            The format.

        Returns
        -------
        iterator of bytes
            The pieces of the file.

        Raises
        ------
        UsageError
            If the format is unknown.
        """
        bands = [self.distances] if "_marked" in vars(self) else map(_plain, self._counted())
        return matrix_bytes(self.rows, self.columns, bands, format)

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the matrix to a file. The file is written completely or not at all.

        Parameters
        ----------
        path : path
            The file. A name that ends in ".gz" is compressed.
        format : {"tsv", "csv", "phylip", "npy", "json"}, optional
            The format. Default: chosen by the ending of the name, or else "tsv".

        Raises
        ------
        UsageError
            If the format is unknown.
        """
        suffix = PurePath(os.fspath(path).removesuffix(".gz")).suffix[1:].lower()
        named = "phylip" if suffix in ("phy", "dist") else suffix
        if not format and named not in ("", "txt", *MATRIX_FORMATS):
            notices.warn(f".{suffix} is no format of a matrix, so the file is written as tsv")
        save(self.stream(format or (named if named in MATRIX_FORMATS else "tsv")), path)

    def __repr__(self) -> str:
        return f"<Matrix: {len(self.rows):,} × {len(self.columns):,}>"


def _plain(band: Array) -> Array:
    return np.maximum(band, 0) if band.dtype.kind == "i" and band.min() == UNDEFINED else band
