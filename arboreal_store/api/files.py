"""Reading and writing files, without a store."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping

from .. import notices
from ..errors import InputError
from ..formats.export import Named
from ..formats.options import Reading
from ..formats.reader import Reader
from ..formats.text.sources import File, renamed, sources
from ..formats.text.whole_file import save
from ..formats.writer import format_for, write_text
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from ..progress import Progress, silent

Writable = Network | System | Mapping[str, Network | System] | Iterable[Network | System | Named]


def read(
    file: File, reading: Reading | None = None, *, progress: Progress = silent
) -> dict[str, Network | System]:
    """Every record of a file, folder or archive, under the name that `Store.ingest` would give it.

    `file` is a path, `-` for standard input, or a name with an open binary stream.
    """
    records: dict[str, Network | System] = {}
    warnings: list[str] = []
    with sources(file) as found:
        for source in renamed(found, None):
            reader = Reader(source, reading or Reading(), progress)
            own = dict(iter(reader))
            warnings += [*reader.report.warnings(), *reader.report.skipped.values()]
            for place, name in reader.report.names(source.stem, own).items():
                if records.setdefault(name, own[place]) is not own[place]:
                    raise InputError(f"another file also gives the name {name!r}", source.name)
    for warning in notices.grouped(warnings):
        notices.warn(warning)
    return records


def parse(text: str, reading: Reading | None = None) -> Network | System:
    """The one record that the text holds, in any format.

    >>> parse("(3,(1,(2)#H1)),(#H1,4);")
    <Network: 4 leaves, 2 roots, 1 hybrids>
    """
    records = read(("text", io.BytesIO(text.encode(errors="replace"))), reading)
    if len(records) != 1:
        raise InputError(f"the text holds {len(records)} records, and one is needed")
    return next(iter(records.values()))


def to_text(records: Writable, format: str | None = None, *, join_roots: bool = False) -> str:
    """By default Newick for networks, and system text for systems."""
    return "".join(stream(records, format, join_roots=join_roots))


def stream(
    records: Writable, format: str | None = None, *, join_roots: bool = False
) -> Iterator[str]:
    """`to_text`, piece by piece. `join_roots` adds one artificial root above all roots."""
    if isinstance(records, Network | System):
        records = [records]
    pairs = records.items() if isinstance(records, Mapping) else records
    named = (("", each) if isinstance(each, Network | System) else each for each in pairs)
    return write_text(named, format, join_roots=join_roots)


def write(
    records: Writable,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    join_roots: bool = False,
) -> None:
    """Write the file whole or not at all. Its name may give the format, and `.gz` compresses."""
    text = stream(records, format or format_for(os.fspath(path)), join_roots=join_roots)
    save((piece.encode() for piece in text), path)
