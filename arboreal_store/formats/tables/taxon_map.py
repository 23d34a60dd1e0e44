"""Files that say which taxon a gene or a sample belongs to.

There are three forms: lines like `species:a,b`, lines like `species 2 a b`, and columns.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import InputError
from ...phylo.taxa import check_text, spelled, taxon_key
from ..text.decoding import Text
from ..text.missing import NO_VALUE
from ..text.words import split_words
from .cells import SAMPLED_LINES, TITLE_ROWS, Row, bare_delimiter, heading, rows, with_row_names

_Assignment = tuple[int, str, str]  # a line, a label and its taxon

# ASTRAL's form: a taxon, a colon, and labels with commas between them.
_WITH_COLON = re.compile(r"(?P<taxon>[^:\t,]+):\s*(?P<labels>[^\s,:]+(?:\s*,\s*[^\s,:]+)*)[\s,]*")
# The ending that makes no difference to a heading such as sample_id or species_names.
_HEADING_ENDING = re.compile(r"(?<=.)(id|name|label)s?$")
# Where a header has several of these, the first counts.
_LABEL_HEADINGS = (
    "tip leaf label gene sample individual ind haplotype sequence seq accession from old id"
)
_TAXON_HEADINGS = "species taxon taxa population pop group sp organism to new"


class _Columns(NamedTuple):
    """The defaults describe a file without a header."""

    first_row: int = 0
    width: int = 2
    label: int = 0
    taxon: int = 1


def read_taxon_map(text: Text) -> dict[str, str]:
    """Give the taxon of each label, or of each pattern with `*`."""
    by_key: dict[str, tuple[str, str]] = {}  # a label as first written, and its taxon
    for line, label, taxon in _assignments(text):
        if NO_VALUE.fullmatch(taxon):  # as a failed look-up in a spreadsheet leaves it
            text.warn(
                "some labels have a cell such as #N/A or NaN in place of a taxon, and were given "
                "none"
            )
            continue
        try:
            key = taxon_key(label)
            checked_taxon = check_text(taxon, "taxon")
        except InputError as error:
            raise InputError(error.cause, f"line {line}") from None
        _, first_taxon = by_key.setdefault(key, (label, checked_taxon))
        if taxon_key(first_taxon) != taxon_key(taxon):
            raise InputError(
                f"{spelled(label)} is given both {spelled(first_taxon)} and {spelled(taxon)}; "
                "without a header, labels come first and their taxa second",
                f"line {line}",
            )
    if not by_key:
        raise InputError("this file gives no label a taxon")
    return dict(by_key.values())


def _assignments(text: Text) -> Iterator[_Assignment]:
    lines = ["" if line.lstrip().startswith("#") else line for line in text.lines()]
    filled = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    with_colons = None if text.source.suffix == ".csv" else _with_colons(filled)
    if with_colons is not None:
        return iter(with_colons)
    word_rows = [(number, split_words(line)) for number, line in filled]
    if all(len(words) > 2 and words[1].isdecimal() for _, words in word_rows):
        return _with_counts(word_rows)
    delimiter = bare_delimiter("\n".join(lines[:SAMPLED_LINES]))
    return _in_columns(list(rows(lines, delimiter)))


def _with_colons(lines: list[tuple[int, str]]) -> list[_Assignment] | None:
    """Read `species:a,b`, or give None if some line has another form."""
    assignments = []
    for number, line in lines:
        # PhyloNet writes ASTRAL's form in one line, as <a:a1,a2;b:b1>.
        for part in line.strip("<>;").split(";"):
            match = _WITH_COLON.fullmatch(part.strip())
            if not match:
                return None
            taxon = match["taxon"].strip()
            assignments += [(number, label.strip(), taxon) for label in match["labels"].split(",")]
    return assignments


def _with_counts(word_rows: list[Row]) -> Iterator[_Assignment]:
    for line, (taxon, count, *labels) in word_rows:
        if count.lstrip("0") != str(len(labels)):
            raise InputError(
                f"this line promises {count} labels, and has {len(labels)}", f"line {line}"
            )
        for label in labels:
            yield line, label, taxon


def _in_columns(table: list[Row]) -> Iterator[_Assignment]:
    used = sorted({column for _, cells in table for column, cell in enumerate(cells) if cell})
    table = [
        (line, [cells[column] for column in used if column < len(cells)]) for line, cells in table
    ]
    columns = _columns_by_header(table) or _Columns()
    for line, cells in table[columns.first_row :]:
        fits = max(columns.label, columns.taxon) < len(cells) <= columns.width
        if not (fits and cells[columns.label] and cells[columns.taxon]):
            raise InputError(
                "a label and its taxon are needed: as two columns, as columns named sample and "
                "species, as `species:a,b` or as `species 2 a b`",
                f"line {line}",
            )
        yield line, cells[columns.label], cells[columns.taxon]


def _columns_by_header(table: list[Row]) -> _Columns | None:
    """Only the first row of more than one cell can be the header."""
    for index, (_, cells) in enumerate(table[:TITLE_ROWS]):
        if len(cells) > 1:
            header = with_row_names(cells, [below for _, below in table[index + 1 :]])
            return _named_columns(header, first_row=index + 1)
    return None


def _named_columns(header: list[str], first_row: int) -> _Columns | None:
    names = [_HEADING_ENDING.sub("", heading(cell)) for cell in header]
    label = _first_column(names, _LABEL_HEADINGS)
    taxon = _first_column(names, _TAXON_HEADINGS)
    if taxon is None:
        return None
    if label is None:
        others = [column for column, name in enumerate(names) if name and column != taxon]
        if len(others) != 1:
            return None
        label = others[0]
    return _Columns(first_row, len(header), label, taxon)


def _first_column(names: list[str], known_headings: str) -> int | None:
    return next((names.index(word) for word in known_headings.split() if word in names), None)
