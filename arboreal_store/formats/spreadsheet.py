"""Writing any kind of record as CSV or TSV."""

from collections.abc import Iterable, Iterator
from itertools import chain

from ..errors import UsageError
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import System
from .distances.records import write_distances
from .export import Named, Output
from .graphs.arcs_writer import arc_table
from .systems.records import system_table
from .tables.cells import DELIMITERS, table_text


def write_table(records: Iterable[Named], output: Output) -> Iterator[str]:
    """The first record decides whether the table holds distances, triplets or arcs."""
    remaining = iter(records)
    first = next(remaining)
    _, subject = first
    records = chain([first], remaining)
    if isinstance(subject, DistanceTable):
        return write_distances(records, output)
    if isinstance(subject, System):
        table = system_table(_only_systems(records))
    else:
        table = arc_table(records, output)
    return table_text(table, DELIMITERS[output.format])


def _only_systems(records: Iterable[Named]) -> Iterator[Named]:
    for name, subject in records:
        if not isinstance(subject, System):
            raise UsageError(
                f"one table cannot hold both sets of triplets and the network {name}; use json"
            )
        yield name, subject
