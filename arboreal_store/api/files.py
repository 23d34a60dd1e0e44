"""Reading and writing files, without a store."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping

from .. import notices
from ..errors import InputError
from ..formats.export import Named, StoredItems
from ..formats.options import Reading
from ..formats.reader import Reader
from ..formats.taxon_tags import TaxonTags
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
    """Read every record of a file, a folder or an archive.

    Parameters
    ----------
    file : path, or (name, binary stream)
        What to read. "-" is standard input.
    reading : Reading, optional
        How to read the input, and how to root or prune its trees.
    progress : callable, optional
        Called with the name of the current step and the share of it that is done.

    Returns
    -------
    dict of str to Network or System
        The records, under the names that `Store.ingest` would give them.

    Raises
    ------
    InputError
        If the file cannot be read. The message gives the place.

    Examples
    --------
    >>> trees = arb.read("examples/genes.nwk", arb.Reading(burnin="10%"))
    >>> len(trees)
    27
    """
    records: dict[str, Network | System] = {}
    warnings: list[str] = []
    with sources(file) as found:
        for source in renamed(found, None):
            reader = Reader(source, reading or Reading(), progress)
            by_place = dict(iter(reader))
            warnings += [*reader.report.warnings(), *reader.report.skipped.values()]
            for place, name in reader.report.names(source.stem, by_place).items():
                if name in records:
                    raise InputError(f"another file also gives the name {name!r}", source.name)
                records[name] = by_place[place]
    for warning in notices.grouped(warnings):
        notices.warn(warning)
    return records


def parse(text: str, reading: Reading | None = None) -> Network | System:
    """Read one record from text in any format.

    Parameters
    ----------
    text : str
        The text, such as a tree in Newick.
    reading : Reading, optional
        How to read the input, and how to root or prune its trees.

    Returns
    -------
    Network or System
        The record.

    Raises
    ------
    InputError
        If the text cannot be read, or holds more than one record.

    Examples
    --------
    >>> arb.parse("(3,(1,(2)#H1)),(#H1,4);")
    <Network: 4 leaves, 2 roots, 1 hybrids>
    """
    records = read(("text", io.BytesIO(text.encode(errors="replace"))), reading)
    if len(records) != 1:
        raise InputError(f"the text holds {len(records)} records, and one is needed")
    return next(iter(records.values()))


def to_text(
    records: Writable,
    format: str | None = None,
    *,
    join_roots: bool = False,
    taxon_tags: TaxonTags | None = None,
) -> str:
    """Write records as text.

    Parameters
    ----------
    records : Network, System, list or dict
        One record, several records, or records by name, as `read` and `Store.items` give them.
    format : str, optional
        The format, such as "newick", "nexus", "csv" or "json". Default: Newick for a network,
        text for a system, and a square for a table.
    join_roots : bool, default False
        Add one artificial root above all roots, for programs that need a single root.
    taxon_tags : dict or callable, optional
        The tags of each taxon, or a function that gives those of a list of labels, such as
        ``store.taxa.tags``. Only NeXML and phyloXML have a place for them.

    Returns
    -------
    str
        The text.

    Raises
    ------
    UsageError
        If the format is unknown, or cannot hold this kind of record.

    Examples
    --------
    >>> arb.to_text(arb.parse("((a,b),c);"), "system").strip()
    'a b | c'
    """
    return "".join(stream(records, format, join_roots=join_roots, taxon_tags=taxon_tags))


def stream(
    records: Writable,
    format: str | None = None,
    *,
    join_roots: bool = False,
    taxon_tags: TaxonTags | None = None,
) -> Iterator[str]:
    """Write records as text, piece by piece, so that the whole text is never in memory.

    Parameters
    ----------
    records : Network, System, list or dict
        One record, several records, or records by name, as `read` and `Store.items` give them.
    format : str, optional
        The format, such as "newick", "nexus", "csv" or "json". Default: Newick for a network,
        text for a system, and a square for a table.
    join_roots : bool, default False
        Add one artificial root above all roots, for programs that need a single root.
    taxon_tags : dict or callable, optional
        The tags of each taxon, or a function that gives those of a list of labels, such as
        ``store.taxa.tags``. Only NeXML and phyloXML have a place for them.

    Returns
    -------
    iterator of str
        The pieces of the text.

    Raises
    ------
    UsageError
        If the format is unknown, or cannot hold this kind of record.
    """
    if isinstance(records, Network | System):
        records = [records]
    if isinstance(records, StoredItems):
        records.hand_to_writer(format)
    pairs = records.items() if isinstance(records, Mapping) else records
    named = (("", each) if isinstance(each, Network | System) else each for each in pairs)
    return write_text(named, format, join_roots=join_roots, taxon_tags=taxon_tags)


def write(
    records: Writable,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    join_roots: bool = False,
    taxon_tags: TaxonTags | None = None,
) -> None:
    """Write records to a file. The file is written completely or not at all.

    Parameters
    ----------
    records : Network, System, list or dict
        One record, several records, or records by name, as `read` and `Store.items` give them.
    path : path
        The file. A name that ends in ".gz" is compressed.
    format : str, optional
        The format, such as "newick" or "json". Default: chosen by the ending of the name.
    join_roots : bool, default False
        Add one artificial root above all roots, for programs that need a single root.
    taxon_tags : dict or callable, optional
        The tags of each taxon, or a function that gives those of a list of labels, such as
        ``store.taxa.tags``. Only NeXML and phyloXML have a place for them.

    Raises
    ------
    UsageError
        If the format is unknown, or cannot hold this kind of record.
    """
    text = stream(
        records, format or format_for(os.fspath(path)), join_roots=join_roots, taxon_tags=taxon_tags
    )
    save((piece.encode() for piece in text), path)
