"""Writing networks and systems in any format."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import PurePath

from .. import notices
from ..errors import NotFoundError, UsageError
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import System
from .distances.records import write_distances
from .export import Named, Output
from .graphs.arcs_writer import arc_table, write_arcs
from .graphs.dot import write_dot
from .graphs.graphml import write_graphml
from .json_records import write_json
from .newick.nexus_writer import write_nexus
from .newick.writer import write_newick
from .systems.records import system_table, write_system
from .tables.cells import DELIMITERS, table_text


def _write_table(records: Iterable[Named], output: Output) -> Iterator[str]:
    remaining = iter(records)
    first = next(remaining)
    every = chain([first], remaining)
    if isinstance(first[1], DistanceTable):
        return write_distances(every, output)
    if isinstance(first[1], System):
        table = system_table(_only_systems(every))
    else:
        table = arc_table(every, output)
    return table_text(table, DELIMITERS[output.format])


def _only_systems(records: Iterable[Named]) -> Iterator[Named]:
    for name, subject in records:
        if not isinstance(subject, System):
            raise UsageError(f"one table cannot hold both systems and the network {name}; use json")
        yield name, subject


_WRITERS: dict[str, Callable[[Iterable[Named], Output], Iterator[str]]] = {
    "newick": write_newick,
    "nexus": write_nexus,
    "arcs": write_arcs,
    "csv": _write_table,
    "tsv": _write_table,
    "dot": write_dot,
    "graphml": write_graphml,
    "json": write_json,
    "system": write_system,
    "distances": write_distances,
}
_SUFFIXES = {f".{format}": format for format in _WRITERS} | {
    ".nwk": "newick",
    ".tre": "newick",
    ".treefile": "newick",
    ".net": "newick",
    ".tree": "newick",
    ".nex": "nexus",
    ".el": "arcs",
    ".gv": "dot",
    ".trips": "system",
}


def format_for(path: str | PurePath) -> str | None:
    """The format that a file's name suggests."""
    suffix = PurePath(str(path).removesuffix(".gz")).suffix.lower()
    if suffix not in ("", ".txt", *_SUFFIXES):
        notices.warn(f"{suffix} is no format that can be written, so it is Newick or system text")
    return _SUFFIXES.get(suffix)


def write_text(
    records: Iterable[Named], format: str | None = None, *, join_roots: bool = False
) -> Iterator[str]:
    """The records as text, piece by piece: by default Newick, system text, or a square table."""
    if format is not None and format not in _WRITERS:
        raise UsageError(f"{format!r} cannot be written; choose {', '.join(_WRITERS)}")
    remaining = iter(records)
    if (first := next(remaining, None)) is None:
        raise NotFoundError("there is nothing to write: no record matches")
    usual = "system" if isinstance(first[1], System) else "newick"
    usual = "distances" if isinstance(first[1], DistanceTable) else usual
    output = Output(format or usual, join_roots)
    if join_roots and (output.format == "system" or isinstance(first[1], System)):
        notices.warn("--join-roots has no effect on a system")
    yield from _WRITERS[output.format](chain([first], remaining), output)
    if output.losses:
        lost = " or ".join(output.losses)
        notices.warn(f"{output.format} cannot hold {lost}; json holds everything")
