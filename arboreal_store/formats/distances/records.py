"""Reading a table of distances in any layout, and writing one."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from ...errors import InputError, UsageError
from ...phylo.table import DistanceTable
from ..entry import Entry
from ..export import Named, Output
from ..tables.cells import DELIMITERS, TITLE_ROWS, table_text
from ..text.decoding import Text
from .long import find_columns, read_columns
from .square import find_sheet, is_phylip, read_phylip, read_sheet
from .values import Cells, Values


def layout_of(text: Text, *, sure: bool = False) -> Callable[[], Cells] | None:
    """How to read it, if it is a table of distances. Its rows may be longer than `text.head`."""
    if not (lines := list(islice(filter(str.strip, text.lines()), TITLE_ROWS + 10))):
        return None
    if is_phylip(lines):
        return partial(read_phylip, text)
    columns = find_columns(lines, sure=sure)
    if not (columns and columns.program) and (sheet := find_sheet(lines, sure=False)):
        return partial(read_sheet, text, sheet)
    if columns:
        return partial(read_columns, text, columns)
    sheet = find_sheet(lines, sure=True) if sure else None
    return partial(read_sheet, text, sheet) if sheet else None


def read_distances(text: Text, values: Values | None = None) -> Iterator[Entry]:
    if not (layout := layout_of(text, sure=True)):
        raise InputError(
            "a table of distances has its taxa in the header and in the first column, or starts "
            "with their number as in PHYLIP, or has the columns first, second and distance"
        )
    yield Entry("", "", lambda: layout().table(values, text))


def write_distances(records: Iterable[Named], output: Output) -> Iterator[str]:
    """As a square, in which an unrelated pair has NA."""
    (name, table), *others = islice(records, 2)
    if others or not isinstance(table, DistanceTable):
        raise UsageError(
            "a file of distances holds one table; json holds several, and other records"
            if others
            else f"{name or 'this'} is no table of distances; `arboreal matrix` compares networks"
        )
    if table.tie or table.pairs < table.cut(np.finfo(float).max).pairs:
        output.lost("a tie, or the distances beyond a cut-off")

    def rows() -> Iterator[list[object]]:
        yield ["", *table.taxa]
        for at, taxon in enumerate(table.taxa):
            row: list[object] = [
                own if own < np.inf else "NA" for own in table._related[at].tolist()
            ]
            row[at] = 0
            yield [taxon, *row]

    for row in rows():
        yield from table_text([row], DELIMITERS.get(output.format, "\t"))
