"""Which format a text is in: from its content, and only then from its name."""

import re
from itertools import islice

from ..errors import InputError
from ..phylo.graphs.annotations import NUMBER
from .distances.recognition import is_headed_square, recognise
from .newick.records import NAMED_RECORD, REPORT
from .newick.tnt import TREAD
from .newick.treemix import MIGRATION
from .registry import FORMATS
from .tables.cells import MISSING, bare_delimiter, plain_number, rows
from .tables.choices import TableOptions
from .tables.headers import COLUMNS_NEEDED, SYSTEM_TEXT, find_header
from .text.decoding import Text
from .text.scanner import QUOTED
from .text.words import split_words

_SEQUENCES = (
    r"\s*>[^\n]*\n\s*[A-Za-z*?-]+\s*(?:\n|\Z)"  # FASTA
    r"|\s*@[^\n]*\n[A-Za-z]+\n\+"  # FASTQ
    r"|\s*\d+ +\d+\s*\n(?:\S+\s+[ACGTUN?acgtun -]{4,}\n|\S+\s+[A-Z?-]{10})"  # PHYLIP
    r"|CLUSTAL|LOCUS\s|# STOCKHOLM|##fileformat=VCF"
)


def detect(text: Text, choices: TableOptions) -> str:
    head, suffix = text.head, text.source.suffix
    if not head.strip():
        raise InputError("the file is empty")
    if _starts_as_our_matrix(text):  # whose labels may look like anything
        return "distances"
    if SYSTEM_TEXT.match(head):  # early, since its labels may look like anything
        return "system"
    if re.match(_SEQUENCES, head):
        raise InputError(
            "this is a sequence file, not a network or a system; infer trees from it first"
        )
    if head.lstrip().startswith("(") and MIGRATION.search(head):
        return "treemix"
    for format in FORMATS.values():
        if format.signature and re.match(format.signature, head):
            return format.name
    if TREAD.search(head) or suffix == ".tnt":
        return "tnt"
    if REPORT.match(head):
        return "newick"
    if re.match(r"\s*<[?!\w]", head) and (xml := _xml_format(head)):
        return xml
    if choices.columns or (choices.names and recognise(text, choices, sure=True)):
        return "distances"
    if header := find_header(head, suffix):
        return "distances" if header.kind == "system" and is_headed_square(text) else header.kind
    if recognise(text, choices, sure=False):
        return "distances"
    lines = [line.strip() for line in head.split("\n")[:2000] if split_words(line)]
    bare = [re.sub(QUOTED, "q", line) for line in lines]
    if any(line.startswith("(") for line in bare) or any(map(NAMED_RECORD.match, lines)):
        return "newick"
    if any("|" in line for line in bare) and suffix not in FORMATS["arcs"].input_suffixes:
        return "system"
    for format in FORMATS.values():
        if suffix in format.input_suffixes:
            return format.name
    if choices.values and recognise(text, choices, sure=True):
        return "distances"
    return _bare_columns(text, lines[:-1] if len(head) >= 1 << 16 else lines)


def _starts_as_our_matrix(text: Text) -> bool:
    """With an empty corner, and the first taxon at 0 from itself."""
    if text.head[0] not in "\t,":
        return False
    start = [cells for _, cells in rows(islice(text.lines(), 2), text.head[0], whole=False)]
    return len(start) == 2 and start[1][:2] == [*start[0][1:2], "0"]


def _xml_format(head: str) -> str | None:
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)[\s/>]", re.sub(r"(?s)<!--.*?-->", "", head))
    if "<!ENTITY" in head:
        return "nexml"  # any of the XML readers gives the refusal
    if not root:
        return None
    for format in FORMATS.values():
        if format.xml_root == root[1].lower():
            return format.name
    raise InputError(f"this XML is <{root[1]}>; NeXML, phyloXML and GraphML can be read")


def _bare_columns(text: Text, lines: list[str]) -> str:
    """Almost any text can be cut into words, so this accepts only what little else could be."""
    table = [cells for _, cells in rows(lines, bare_delimiter(text.head), whole=False)]
    if not table:
        raise InputError("the file holds only comments")
    if all(cells[1:2] == ["->"] or "".join(cells[2:]).startswith("{") for cells in table):
        return "arcs"
    if 2 * sum(2 <= len(cells) <= 5 for cells in table) <= len(table):
        raise InputError(
            "this is in no format that we know: Newick, NEXUS, NeXML, phyloXML, an arc list, DOT, "
            "GraphML, GML, TNT, system text or distances; if it is one, name it with --format. "
            "For a table with a row for each pair of taxa, give --columns FIRST,SECOND,VALUE"
        )
    first, rest = table[0], table[1:]
    if not first[0] or (rest and not any(set(first[:2]) & set(cells) for cells in rest)):
        raise InputError(
            f"{' '.join(first)[:60]!r} looks like text or a header that we do not know: "
            f"{COLUMNS_NEEDED}. If it is data, say so with --format arcs, system or distances. "
            "For a table with a row for each pair of taxa, give --columns FIRST,SECOND,VALUE"
        )
    if {len(cells) for cells in table} == {2}:
        raise InputError(
            "two bare columns could be arcs or duets; say which with --format arcs or --format "
            "system, or write a duet as 'a b |'"
        )
    thirds = [plain_number(cells[2]) for cells in table if len(cells) > 2]
    thirds = [third for third in thirds if third not in MISSING]
    named = {label for cells in table for label in cells[:2]}
    if thirds and all(re.fullmatch(NUMBER, third) for third in thirds):
        if any(not third.isdigit() and third not in named for third in thirds):
            return "arcs"
        if named.isdisjoint(thirds) and not all(label.isdigit() for label in named):
            raise InputError(
                "the third column could hold lengths of arcs or outgroups of triplets; "
                "say which with --format arcs or --format system"
            )
    text.warn("lines such as 'a b c' were read as triplets a b | c; --format system confirms that")
    return "system"
