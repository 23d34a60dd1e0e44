"""Tables with a row for each pair."""

from array import array
from collections.abc import Callable, Iterator
from operator import itemgetter

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats, Ints
from ...phylo.model.table import check_table_size
from ...phylo.taxa import taxon_key
from ..tables.cells import Row, unguarded
from ..tables.names import distinguishing_part
from .coverage import never_compared
from .numbers import UNCOMPARED, value_of
from .pair_columns import PairColumns
from .sample import trimmed
from .values import RawTable, Repeat

_NameGetter = Callable[[list[str]], tuple[str, str]]  # from a row to the names of its two taxa
_TwoColumns = tuple[int, int]


class _TaxonNumbers(dict[str, int]):
    """Maps a cell, as it is written, to the number of its taxon. A new taxon gets the next."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._by_key: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        label = unguarded(cell)
        if not label:
            raise InputError("a name is missing")
        number = self._by_key.setdefault(taxon_key(label), len(self.labels))
        self[cell] = number
        if number == len(self.labels):
            self.labels.append(label)
            check_table_size(len(self.labels))
        return number


def read_pairs(columns: PairColumns) -> RawTable:
    text = columns.sample.text
    names_in = _name_getter(columns)
    taxa = _TaxonNumbers()
    firsts = array("i")
    seconds = array("i")
    values = array("d")
    cluster_column = columns.column_headed(columns.layout.cluster)
    cluster_of: dict[int, str] = {}
    for line, cells in _data_rows(columns):
        try:
            first, second = names_in(cells)
            firsts.append(taxa[first])
            seconds.append(taxa[second])
            values.append(value_of(cells[columns.value], text))
        except InputError as error:
            raise type(error)(error.cause, f"line {line}") from None
        if cluster_column is not None and cluster_column < len(cells):
            cluster_of[firsts[-1]] = cluster_of[seconds[-1]] = cells[cluster_column].strip()

    size = len(taxa.labels)
    flat_indexes = np.asarray(firsts, np.int64) * size + np.asarray(seconds)
    means, repeats = _averaged(size, flat_indexes, np.asarray(values))
    listed = np.zeros((size, size), bool)
    listed.flat[flat_indexes] = True
    clusters = [cluster_of.get(taxon, "") for taxon in range(size)]
    means[never_compared(listed, columns.layout, clusters, text)] = UNCOMPARED
    return RawTable(taxa.labels, means, columns.layout, repeats)


def _data_rows(columns: PairColumns) -> Iterator[Row]:
    header = columns.header
    value = columns.value
    width = len(header) or len(columns.sample.rows[columns.start])
    needed = max(columns.first, columns.second, value, len(columns.layout.cells) - 1) + 1
    for line, cells in columns.sample.rows_from(columns.start):
        if cells[0].startswith("#") and len(trimmed(cells)) == 1:
            continue
        if len(cells) != width and (len(cells) < needed or len(trimmed(cells)) > width):
            raise InputError(
                f"the table is ragged: this row has {len(cells)} cells, not {width}", f"line {line}"
            )
        # The header comes again where files were joined end to end.
        if not header or cells[value] != header[value]:
            yield line, cells


def _name_getter(columns: PairColumns) -> _NameGetter:
    """Choose the columns that name the taxa.

    Some layouts give each taxon two names, since one may not be enough: with `skani -i` a file
    holds many sequences, and PLINK's families repeat the names of their members.
    """
    layout = columns.layout
    main_columns = columns.first, columns.second
    second_columns = map(columns.column_headed, layout.second_names or ())
    sides = [
        (main, second)
        for main, second in zip(main_columns, second_columns, strict=False)
        if second is not None
    ]
    if len(sides) < 2 or tuple(map(columns.column_headed, layout.taxa)) != main_columns:
        return _names_from(columns, main_columns)
    left, right = sides
    part = distinguishing_part(_double_names(columns, sides))
    if part is not None:
        return _names_from(columns, (left[part], right[part]))

    left_outer, left_inner = sorted(left)
    right_outer, right_inner = sorted(right)
    titles = f"{columns.header[left_outer]}:{columns.header[left_inner]}"
    columns.sample.text.warn(f"some taxa share a name, so each taxon is named as {titles}")
    return lambda cells: (
        _joined(cells[left_outer], cells[left_inner]),
        _joined(cells[right_outer], cells[right_inner]),
    )


def _double_names(columns: PairColumns, sides: list[_TwoColumns]) -> set[tuple[str, str]]:
    """Collect both names of every taxon. `sides` has their columns, for each side of a pair."""
    last_column = max(map(max, sides))
    names: set[tuple[str, str]] = set()
    for line, cells in _data_rows(columns):
        if len(cells) <= last_column:
            raise InputError("the table is ragged: this row lacks a name", f"line {line}")
        names.update((cells[main].strip(), cells[second].strip()) for main, second in sides)
        check_table_size(len(names))
    return names


def _joined(outer: str, inner: str) -> str:
    if not (outer.strip() and inner.strip()):
        raise InputError("a name is missing")
    return f"{outer.strip()}:{inner.strip()}"


def _names_from(columns: PairColumns, taxon_columns: _TwoColumns) -> _NameGetter:
    """Take the names from these columns, and say so if we chose them among others."""
    header = columns.header
    first, second = taxon_columns
    used = first, second, columns.value
    unused = [title for column, title in enumerate(header) if title and column not in used]
    if unused and not columns.chosen:
        columns.sample.text.warn(
            f"the taxa were read from the columns {header[first]} and {header[second]}, and the "
            f"values from {header[columns.value]}; the columns {', '.join(unused)} were passed over"
        )
    return itemgetter(first, second)


def _averaged(size: int, flat_indexes: Ints, values: Floats) -> tuple[Floats, list[Repeat]]:
    """Fill a square, and average the values that the file repeats for a pair in one direction."""
    uncompared = flat_indexes[values == UNCOMPARED]
    has_value = np.isfinite(values)
    flat_indexes = flat_indexes[has_value]
    values = values[has_value]
    counts = np.bincount(flat_indexes, minlength=size**2)
    with np.errstate(invalid="ignore"):  # 0 / 0 gives NaN, which stands for no value
        means = np.bincount(flat_indexes, values, size**2) / counts
    means[uncompared[counts[uncompared] == 0]] = UNCOMPARED

    repeated = counts[flat_indexes] > 1
    by_index: dict[int, list[float]] = {}
    for index, value in zip(
        flat_indexes[repeated].tolist(), values[repeated].tolist(), strict=True
    ):
        by_index.setdefault(index, []).append(value)
    repeats = [
        Repeat(*divmod(index, size), min(of_pair), max(of_pair))
        for index, of_pair in by_index.items()
    ]
    return means.reshape(size, size), repeats
