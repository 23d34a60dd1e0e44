"""Recognises the format of a text from its content, and only then from its file's name."""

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
from .text.decoding import HEAD_CHARACTERS, Text
from .text.scanner import QUOTED
from .text.words import split_words

_SEQUENCES = (
    r"\s*>[^\n]*\n\s*[A-Za-z*?-]+\s*(?:\n|\Z)"  # FASTA
    r"|\s*@[^\n]*\n[A-Za-z]+\n\+"  # FASTQ
    r"|\s*\d+ +\d+\s*\n(?:\S+\s+[ACGTUN?acgtun -]{4,}\n|\S+\s+[A-Z?-]{10})"  # PHYLIP
    r"|CLUSTAL|LOCUS\s|# STOCKHOLM|##fileformat=VCF"
)
_XML_START = r"\s*<[?!\w]"
_XML_COMMENT = r"(?s)<!--.*?-->"
_XML_TAG = r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)[\s/>]"  # the group is the name without its prefix
_LINES_SAMPLED = 2000
_COLUMNS_ADVICE = "For a table with a row for each pair of taxa, give --columns FIRST,SECOND,VALUE"


def detect(text: Text, choices: TableOptions) -> str:
    """Give the name of the text's format. The surer signs are tried first."""
    if not text.head.strip():
        raise InputError("the file is empty")
    return (
        _format_by_signature(text)
        or _format_of_table(text, choices)
        or _format_by_weak_signs(text, choices)
    )


def _format_by_signature(text: Text) -> str | None:
    head = text.head
    # These two come first, because their labels may look like any other format.
    if _starts_as_our_matrix(text):
        return "distances"
    if SYSTEM_TEXT.match(head):
        return "system"
    if re.match(_SEQUENCES, head):
        raise InputError(
            "this is a sequence file, not a file of trees, networks or triplets; infer trees "
            "from the sequences first"
        )
    if head.lstrip().startswith("(") and MIGRATION.search(head):
        return "treemix"
    for format in FORMATS.values():
        if format.signature and re.match(format.signature, head):
            return format.name
    if TREAD.search(head) or text.source.suffix == ".tnt":
        return "tnt"
    if REPORT.match(head):
        return "newick"
    return _xml_format(head) if re.match(_XML_START, head) else None


def _format_of_table(text: Text, choices: TableOptions) -> str | None:
    if choices.columns or (choices.names and recognise(text, choices, sure=True)):
        return "distances"
    header = find_header(text.head, text.source.suffix)
    if header:
        return "distances" if header.kind == "system" and is_headed_square(text) else header.kind
    return "distances" if recognise(text, choices, sure=False) else None


def _format_by_weak_signs(text: Text, choices: TableOptions) -> str:
    suffix = text.source.suffix
    lines = [line.strip() for line in text.head.split("\n")[:_LINES_SAMPLED] if split_words(line)]
    masked = [re.sub(QUOTED, "q", line) for line in lines]  # a quoted label may hold ( or |
    if any(line.startswith("(") for line in masked) or any(map(NAMED_RECORD.match, lines)):
        return "newick"
    if any("|" in line for line in masked) and suffix not in FORMATS["arcs"].input_suffixes:
        return "system"
    for format in FORMATS.values():
        if suffix in format.input_suffixes:
            return format.name
    if choices.values and recognise(text, choices, sure=True):
        return "distances"
    if len(text.head) >= HEAD_CHARACTERS:
        lines = lines[:-1]  # the last line may be cut
    return _format_of_bare_columns(text, lines)


def _starts_as_our_matrix(text: Text) -> bool:
    """Tell whether the text starts with an empty corner, and its first taxon is 0 from itself."""
    delimiter = text.head[0]
    if delimiter not in "\t,":
        return False
    first_rows = [cells for _, cells in rows(islice(text.lines(), 2), delimiter, whole=False)]
    if len(first_rows) != 2:
        return False
    header, first_row = first_rows
    return first_row[:2] == [*header[1:2], "0"]


def _xml_format(head: str) -> str | None:
    if "<!ENTITY" in head:
        return "nexml"  # every XML reader refuses entities, so any of them will do
    root = re.search(_XML_TAG, re.sub(_XML_COMMENT, "", head))
    if not root:
        return None
    for format in FORMATS.values():
        if format.xml_root == root[1].lower():
            return format.name
    raise InputError(
        f"this XML is <{root[1]}>, but the only kinds of XML that can be read are NeXML, phyloXML "
        "and GraphML"
    )


def _format_of_bare_columns(text: Text, lines: list[str]) -> str:
    """Tell arcs from triplets in columns without a header.

    Almost any text can be cut into words, so this accepts only what could be little else.
    """
    table = [cells for _, cells in rows(lines, bare_delimiter(text.head), whole=False)]
    if not table:
        raise InputError("the file holds only comments")
    if all(map(_is_surely_an_arc, table)):
        return "arcs"
    _check_is_data(table)
    if {len(cells) for cells in table} == {2}:
        raise InputError(
            "two columns without a header could be arcs or duets; say which with --format arcs or "
            "--format system, or write a duet as 'a b |'"
        )
    if _third_column_holds_lengths(table):
        return "arcs"
    text.warn(
        "lines such as 'a b c' were read as triplets a b | c. If that is right, --format system "
        "silences this warning"
    )
    return "system"


def _is_surely_an_arc(cells: list[str]) -> bool:
    """Recognise `a -> b`, and `a b {…}` as NetworkX writes it."""
    return cells[1:2] == ["->"] or "".join(cells[2:]).startswith("{")


def _check_is_data(table: list[list[str]]) -> None:
    plausible_rows = sum(2 <= len(cells) <= 5 for cells in table)
    if 2 * plausible_rows <= len(table):
        raise InputError(
            "the file is in no format that we know: Newick, NEXUS, NeXML, phyloXML, an arc list, "
            "DOT, GraphML, GML, TNT, triplets (system) or distances. If it is in one of these, "
            f"name the format with --format. {_COLUMNS_ADVICE}"
        )
    first_row, *other_rows = table
    # In data, a label of the first row comes again. The words of a header do not.
    recurs = any(set(first_row[:2]) & set(cells) for cells in other_rows)
    if not first_row[0] or (other_rows and not recurs):
        raise InputError(
            f"{' '.join(first_row)[:60]!r} looks like text or a header that we do not know: "
            f"{COLUMNS_NEEDED}. If it is data, say so with --format arcs, system or distances. "
            f"{_COLUMNS_ADVICE}"
        )


def _third_column_holds_lengths(table: list[list[str]]) -> bool:
    """Tell lengths from taxa. Whole numbers could be either, and may leave only a refusal."""
    values = [plain_number(cells[2]) for cells in table if len(cells) > 2]
    values = [value for value in values if value not in MISSING]
    if not values or not all(re.fullmatch(NUMBER, value) for value in values):
        return False
    labels = {label for cells in table for label in cells[:2]}
    if any(not value.isdigit() and value not in labels for value in values):
        return True
    if labels.isdisjoint(values) and not all(label.isdigit() for label in labels):
        raise InputError(
            "the third column could hold lengths of arcs or outgroups of triplets; "
            "say which with --format arcs or --format system"
        )
    return False
