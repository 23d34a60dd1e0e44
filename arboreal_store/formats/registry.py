"""The file formats. This is the one place where a format is registered."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from .distances.records import read_distances, read_nexus_records, warn_of_unused, write_distances
from .entry import Entry
from .export import Named, Output
from .graphs.arcs import read_arcs
from .graphs.arcs_writer import write_arcs
from .graphs.dot import read_dot, write_dot
from .graphs.gml import read_gml
from .graphs.graphml import read_graphml, write_graphml
from .graphs.nexml import read_nexml
from .graphs.nexml_writer import write_nexml
from .graphs.phyloxml import read_phyloxml
from .graphs.phyloxml_writer import write_phyloxml
from .json_records import read_json, write_json
from .newick.nexus import NEXUS_START, is_nexus
from .newick.nexus_writer import write_nexus
from .newick.records import read_newick
from .newick.tnt import read_tnt
from .newick.treemix import read_treemix
from .newick.writer import write_newick
from .spreadsheet import write_table
from .systems.records import read_system, write_system
from .tables.choices import TableOptions
from .text.decoding import Text
from .text.scanner import COMMENT

ReadFunction = Callable[[Text, TableOptions], Iterator[Entry]]
WriteFunction = Callable[[Iterable[Named], Output], Iterator[str]]


@dataclass(frozen=True)
class Format:
    name: str  # as --format takes it
    read: ReadFunction | None = None
    write: WriteFunction | None = None
    signature: str = ""  # a pattern for the start of a file; the formats are tried in their order
    xml_root: str = ""
    # An output file with one of these endings, or with ".<name>", gets this format.
    output_suffixes: tuple[str, ...] = ()
    # An input file with one of these endings has this format, unless its content says otherwise.
    input_suffixes: tuple[str, ...] = ()


def _no_tables(read: Callable[[Text], Iterator[Entry]]) -> ReadFunction:
    """Adapt the reader of a format to which the options for tables do not apply."""

    def read_with_warning(text: Text, options: TableOptions) -> Iterator[Entry]:
        warn_of_unused(options, text)
        return read(text)

    return read_with_warning


def _read_nexus(text: Text, options: TableOptions) -> Iterator[Entry]:
    return read_nexus_records(text, options, trees=True)


def _read_distances(text: Text, options: TableOptions) -> Iterator[Entry]:
    if is_nexus(text):
        return read_nexus_records(text, options, trees=False)
    return read_distances(text, options)


_DOT_GAP = r"(?:\s|//[^\n]*+|/\*.*?\*/|\#[^\n]*+)*+"
_DOT_NAME = r'(?:"(?:[^"\\]|\\.)*"|\w+)'

_FORMATS = (
    Format("nexus", _read_nexus, write_nexus, signature=NEXUS_START, output_suffixes=(".nex",)),
    Format(
        "dot",
        _no_tables(read_dot),
        write_dot,
        signature=rf"(?is){_DOT_GAP}(?:strict\s+)?(?:di)?graph\b\s*{_DOT_NAME}?{_DOT_GAP}\{{",
        output_suffixes=(".gv",),
    ),
    Format(
        "gml",
        _no_tables(read_gml),
        signature=r'(?:\s|#[^\n]*+|\w+[ \t]+(?:"[^"]*"|[\d.]+))*+graph\s*\[',
    ),
    Format("json", _no_tables(read_json), write_json, signature=r'\s*\{\s*"'),
    Format(
        "newick",
        _no_tables(read_newick),
        write_newick,
        signature=rf"(?:\s|{COMMENT}|[%#][^\n]*+)*+\(",
        output_suffixes=(".nwk", ".tre", ".tree", ".treefile", ".net"),
        input_suffixes=(
            ".nwk",
            ".newick",
            ".enwk",
            ".enewick",
            ".tre",
            ".tree",
            ".treefile",
            ".nhx",
        ),
    ),
    Format("nexml", _no_tables(read_nexml), write_nexml, xml_root="nexml"),
    Format("phyloxml", _no_tables(read_phyloxml), write_phyloxml, xml_root="phyloxml"),
    Format("graphml", _no_tables(read_graphml), write_graphml, xml_root="graphml"),
    Format("tnt", _no_tables(read_tnt)),
    Format("treemix", _no_tables(read_treemix)),
    Format(
        "arcs",
        _no_tables(read_arcs),
        write_arcs,
        output_suffixes=(".el",),
        input_suffixes=(".el", ".edges", ".edgelist", ".arcs"),
    ),
    Format(
        "system",
        _no_tables(read_system),
        write_system,
        output_suffixes=(".trips",),
        input_suffixes=(".trips", ".trip", ".triplets", ".duets", ".system"),
    ),
    Format("distances", _read_distances, write_distances),
    Format("csv", write=write_table),
    Format("tsv", write=write_table),
)

FORMATS = {format.name: format for format in _FORMATS}
READERS = {format.name: format.read for format in _FORMATS if format.read}
WRITERS = {format.name: format.write for format in _FORMATS if format.write}

# A spreadsheet may hold arcs, triplets or distances, so its reader is chosen by its content.
SPREADSHEETS = ("csv", "tsv")
READ_FORMATS = (*sorted(READERS), *SPREADSHEETS)
