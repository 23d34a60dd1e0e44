"""Writing networks and systems in any format."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import PurePath

from .. import notices
from ..errors import NotFoundError, UsageError
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import System
from .export import Named, Output
from .registry import FORMATS, WRITERS

_SUFFIXES = {
    suffix: name for name in WRITERS for suffix in (f".{name}", *FORMATS[name].output_suffixes)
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
    if format is not None and format not in WRITERS:
        raise UsageError(f"{format!r} cannot be written; choose {', '.join(sorted(WRITERS))}")
    remaining = iter(records)
    if (first := next(remaining, None)) is None:
        raise NotFoundError("there is nothing to write: no record matches")
    usual = "system" if isinstance(first[1], System) else "newick"
    usual = "distances" if isinstance(first[1], DistanceTable) else usual
    output = Output(format or usual, join_roots)
    if join_roots and (output.format == "system" or isinstance(first[1], System)):
        notices.warn("--join-roots has no effect on a system")
    yield from WRITERS[output.format](chain([first], remaining), output)
    if output.losses:
        lost = " or ".join(output.losses)
        notices.warn(f"{output.format} cannot hold {lost}; json holds everything")
