"""Reading a table of distances in any layout, and writing one."""

from collections.abc import Iterable, Iterator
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
from .recognition import TableReader, recognise
from .values import table_of


def read_distances(text: Text, choices: TableOptions) -> Iterator[Entry]:
    reader = recognise(text, choices, sure=True)
    if not reader:
        raise InputError(
            "the layout of this table was not recognised. If the table has a row for each pair, "
            f"{ASK_FOR_COLUMNS}. If it is a matrix, it needs the same taxa in its header and in "
            "its first column, or else only numbers, with a file of its taxa given as --names"
        )
    yield Entry("", "", partial(_table, reader, choices, text))


def _table(reader: TableReader, choices: TableOptions, text: Text) -> DistanceTable:
    return table_of(reader(), choices.values, text)


def read_nexus_records(text: Text, choices: TableOptions, *, trees: bool) -> Iterator[Entry]:
    """Yield the `trees` of a NEXUS file if they are wanted and it has any, or else its tables."""
    blocks: list[DistancesBlock] = []
    yielded_trees = False
    for entry in read_nexus(text, blocks):
        if trees:
            yielded_trees = True
            yield entry
    if yielded_trees:
        warn_of_unused(choices, text)
        if blocks:
            text.warn(
                "the file's trees were read, and its DISTANCES block was passed over; to read the "
                "distances instead, use --format distances"
            )
        return
    if not blocks:
        raise InputError("this NEXUS file has no DISTANCES block")
    warn_of_unused(choices._replace(values=None), text, "a NEXUS file")
    for block in blocks:
        reader = partial(read_block, block, text)
        yield Entry(block.title, "", partial(_table, reader, choices, text))


def warn_of_unused(choices: TableOptions, text: Text, holder: str = "") -> None:
    """Warn of each option that was given. `holder` names the kind of file, if it holds a table."""
    for option, value in choices._asdict().items():
        if value and holder:
            text.warn(f"--{option} had no effect on {holder}")
        elif value:
            text.warn(f"--{option} is for a table of distances, and had no effect")


def write_distances(records: Iterable[Named], output: Output) -> Iterator[str]:
    """Write a square, with NA for an unrelated pair and a word for one that was never compared."""
    (name, table), *others = islice(records, 2)
    if others:
        raise UsageError(
            "a file of distances holds one table; json can hold several, and other records too"
        )
    if not isinstance(table, DistanceTable):
        raise UsageError(
            f"{name or 'this'} is not a table of distances; for the distances between networks, "
            "use `arboreal matrix`"
        )
    pairs_without_cut_off = table.cut(np.finfo(float).max).pairs
    if table.tie or table.pairs < pairs_without_cut_off:
        output.lost("a tie, or the distances beyond a cut-off")

    delimiter = DELIMITERS.get(output.format, "\t")
    yield from table_text([["", *table.taxa]], delimiter)
    for index, taxon in enumerate(table.taxa):
        row = [value if value < np.inf else "NA" for value in table._related[index].tolist()]
        row[index] = 0
        if table.uncompared is not None:
            for other in np.flatnonzero(table.uncompared[index]).tolist():
                row[other] = UNCOMPARED_WORD
        yield from table_text([[taxon, *row]], delimiter)
