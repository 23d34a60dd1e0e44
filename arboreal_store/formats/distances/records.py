"""Reading a table of distances in any layout, and writing one."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from ...errors import InputError, UsageError
from ...phylo.model.table import DistanceTable
from ..entry import Entry
from ..export import Named, Output
from ..newick.nexus import DistancesBlock, read_nexus
from ..tables.cells import DELIMITERS, table_text
from ..tables.choices import TableOptions
from ..text.decoding import Text
from .nexus_block import read_block
from .numbers import UNCOMPARED_WORD
from .pair_columns import ASK_FOR_COLUMNS
from .recognition import recognise
from .values import Cells, table_of


def read_distances(text: Text, choices: TableOptions) -> Iterator[Entry]:
    read = recognise(text, choices, sure=True)
    if not read:
        raise InputError(
            "its layout is not one that we know. If it has a row for each pair, "
            f"{ASK_FOR_COLUMNS}. If it is a matrix, it needs the same taxa in its header and in "
            "its first column, or only numbers and a file of its taxa for --names"
        )
    yield Entry("", "", partial(_table, read, choices, text))


def _table(read: Callable[[], Cells], choices: TableOptions, text: Text) -> DistanceTable:
    return table_of(read(), choices.values, text)


def read_nexus_records(text: Text, choices: TableOptions, *, trees: bool) -> Iterator[Entry]:
    """The `trees` of a NEXUS file if they are wanted and it has any, or else its tables."""
    blocks: list[DistancesBlock] = []
    found = False
    for entry in read_nexus(text, blocks):
        if trees:
            found = True
            yield entry
    if found:
        warn_of_unused(choices, text)
        if blocks:
            text.warn("its DISTANCES block was passed over; --format distances reads that instead")
        return
    if not blocks:
        raise InputError("this NEXUS file has no DISTANCES block")
    warn_of_unused(choices._replace(values=None), text, "a NEXUS file")
    for block in blocks:
        yield Entry(
            block.title, "", partial(_table, partial(read_block, block, text), choices, text)
        )


def warn_of_unused(choices: TableOptions, text: Text, holder: str = "") -> None:
    for option, value in choices._asdict().items():
        if value and holder:
            text.warn(f"--{option} had no effect on {holder}")
        elif value:
            text.warn(f"--{option} is for a table of distances, and had no effect")


def write_distances(records: Iterable[Named], output: Output) -> Iterator[str]:
    """As a square, in which an unrelated pair has NA. One that was never compared says so."""
    (name, table), *others = islice(records, 2)
    if others or not isinstance(table, DistanceTable):
        raise UsageError(
            "a file of distances holds one table; json holds several, and other records"
            if others
            else f"{name or 'this'} is no table of distances; `arboreal matrix` compares networks"
        )
    if table.tie or table.pairs < table.cut(np.finfo(float).max).pairs:
        output.lost("a tie, or the distances beyond a cut-off")

    delimiter = DELIMITERS.get(output.format, "\t")
    yield from table_text([["", *table.taxa]], delimiter)
    for at, taxon in enumerate(table.taxa):
        row = [value if value < np.inf else "NA" for value in table._related[at].tolist()]
        row[at] = 0
        if table.uncompared is not None:
            for other in np.flatnonzero(table.uncompared[at]).tolist():
                row[other] = UNCOMPARED_WORD
        yield from table_text([[taxon, *row]], delimiter)
