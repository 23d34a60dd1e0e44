"""Writing networks and systems in any format."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import PurePath

from .. import notices
from ..errors import NotFoundError, UsageError
from ..phylo.model.network import Network
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import System
from .export import Named, Output
from .registry import FORMATS, WRITERS
from .taxon_tags import TaxonTags

_SUFFIXES = {
    suffix: name for name in WRITERS for suffix in (f".{name}", *FORMATS[name].output_suffixes)
}


def format_for(path: str | PurePath) -> str | None:
    """Give the format that a file's name suggests, if it suggests one."""
    suffix = PurePath(str(path).removesuffix(".gz")).suffix.lower()
    if suffix not in ("", ".txt", *_SUFFIXES):
        notices.warn(
            f"the ending {suffix} names no format that can be written, so the default is used: "
            "Newick for trees and networks, and plain text for triplets and distances"
        )
    return _SUFFIXES.get(suffix)


def write_text(
    records: Iterable[Named],
    format: str | None = None,
    *,
    join_roots: bool = False,
    taxon_tags: TaxonTags | None = None,
) -> Iterator[str]:
    """Yield the records as text, piece by piece. The first record decides the default format."""
    if format is not None and format not in WRITERS:
        raise UsageError(f"{format!r} cannot be written; choose {', '.join(sorted(WRITERS))}")
    remaining = iter(records)
    first = next(remaining, None)
    if first is None:
        raise NotFoundError("there is nothing to write: no record matches")
    _, subject = first
    output = Output(format or _default_format(subject), join_roots, taxon_tags)
    if join_roots and (output.format == "system" or isinstance(subject, System)):
        notices.warn("--join-roots has no effect on a set of triplets")
    yield from WRITERS[output.format](chain([first], remaining), output)
    if output.losses:
        lost = " or ".join(output.losses)
        notices.warn(f"{output.format} cannot hold {lost}; to keep everything, write json")


def _default_format(subject: Network | System) -> str:
    if isinstance(subject, DistanceTable):
        return "distances"
    return "system" if isinstance(subject, System) else "newick"
