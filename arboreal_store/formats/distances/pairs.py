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
from ..tables.names import distinguishing
from .coverage import never_compared
from .numbers import UNCOMPARED, value_of
from .pair_columns import PairColumns
from .sample import trimmed
from .values import Cells, Repeat

_Naming = Callable[[list[str]], tuple[str, str]]  # from a row to the cells of its two taxa


class _Taxa(dict[str, int]):
    """The number of the taxon in each cell, as the cell is written."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._by_key: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        label = unguarded(cell)
        if not label:
            raise InputError("a name is missing")
        number = self[cell] = self._by_key.setdefault(taxon_key(label), len(self.labels))
        if number == len(self.labels):
            self.labels.append(label)
            check_table_size(len(self.labels))
        return number


def read_pairs(columns: PairColumns) -> Cells:
    text, layout = columns.sample.text, columns.layout
    naming, taxa = _naming(columns), _Taxa()
    firsts, seconds, values = array("i"), array("i"), array("d")
    cluster_column = columns.place(layout.cluster)
    clusters: dict[int, str] = {}
    for line, cells in _data_rows(columns):
        try:
            first, second = naming(cells)
            firsts.append(taxa[first])
            seconds.append(taxa[second])
            values.append(value_of(cells[columns.value], text))
        except InputError as error:
            raise type(error)(error.cause, f"line {line}") from None
        if cluster_column is not None and cluster_column < len(cells):
            clusters[firsts[-1]] = clusters[seconds[-1]] = cells[cluster_column].strip()
    size = len(taxa.labels)
    places = np.asarray(firsts, np.int64) * size + np.asarray(seconds)
    means, repeats = _averaged(size, places, np.asarray(values))
    listed = np.zeros((size, size), bool)
    listed.flat[places] = True
    groups = [clusters.get(taxon, "") for taxon in range(size)]
    means[never_compared(listed, layout, groups, text)] = UNCOMPARED
    return Cells(taxa.labels, means, layout, repeats)


def _data_rows(columns: PairColumns) -> Iterator[Row]:
    header, value = columns.header, columns.value
    first_row = columns.sample.rows[columns.start]
    width = len(header) or len(first_row)
    least = max(columns.first, columns.second, value, len(columns.layout.cells) - 1) + 1
    for line, cells in columns.sample.rows_from(columns.start):
        if cells[0].startswith("#") and len(trimmed(cells)) == 1:
            continue
        if len(cells) != width and (len(cells) < least or len(trimmed(cells)) > width):
            raise InputError(
                f"the table is ragged: this row has {len(cells)} cells, not {width}", f"line {line}"
            )
        if not header or cells[value] != header[value]:  # files may be joined end to end
            yield line, cells


def _naming(columns: PairColumns) -> _Naming:
    """With `skani -i` a file holds many sequences, and PLINK's families repeat their members."""
    main = columns.first, columns.second
    extra = [columns.place(title) for title in columns.layout.second_names or ()]
    sides = [(at, other) for at, other in zip(main, extra, strict=False) if other is not None]
    if len(sides) < 2 or tuple(map(columns.place, columns.layout.taxa)) != main:
        _say_columns(columns, main)
        return itemgetter(*main)
    seen: set[tuple[str, str]] = set()
    for line, cells in _data_rows(columns):
        if len(cells) <= max(map(max, sides)):
            raise InputError("the table is ragged: this row lacks a name", f"line {line}")
        seen.update((cells[at].strip(), cells[other].strip()) for at, other in sides)
        check_table_size(len(seen))
    part = distinguishing(seen)
    if part is not None:
        chosen = sides[0][part], sides[1][part]
        _say_columns(columns, chosen)
        return itemgetter(*chosen)
    (a, b), (c, d) = map(sorted, sides)
    titles = f"{columns.header[a]}:{columns.header[b]}"
    columns.sample.text.warn(f"some taxa share a name, so each is called by its {titles}")
    return lambda cells: (_joined(cells[a], cells[b]), _joined(cells[c], cells[d]))


def _joined(outer: str, inner: str) -> str:
    if not (outer.strip() and inner.strip()):
        raise InputError("a name is missing")
    return f"{outer.strip()}:{inner.strip()}"


def _say_columns(columns: PairColumns, taxa: tuple[int, int]) -> None:
    header = columns.header
    used = (*taxa, columns.value)
    others = [title for at, title in enumerate(header) if title and at not in used]
    if others and not columns.chosen:
        columns.sample.text.warn(
            f"the taxa are {header[taxa[0]]} and {header[taxa[1]]}, and the values "
            f"{header[columns.value]}; the columns {', '.join(others)} were passed over"
        )


def _averaged(size: int, places: Ints, values: Floats) -> tuple[Floats, list[Repeat]]:
    """Values that a file repeats for one pair in one direction are averaged."""
    marked = places[values == UNCOMPARED]
    known = np.isfinite(values)
    places, values = places[known], values[known]
    counts = np.bincount(places, minlength=size**2)
    with np.errstate(invalid="ignore"):
        means = np.bincount(places, values, size**2) / counts
    means[marked[counts[marked] == 0]] = UNCOMPARED
    repeated = counts[places] > 1
    by_place: dict[int, list[float]] = {}
    for place, value in zip(places[repeated].tolist(), values[repeated].tolist(), strict=True):
        by_place.setdefault(place, []).append(value)
    repeats = [Repeat(*divmod(at, size), min(found), max(found)) for at, found in by_place.items()]
    return means.reshape(size, size), repeats
