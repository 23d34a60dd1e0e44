"""The header of a table of arcs or of triplets, and what each column means."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from ...errors import InputError
from ..text.scanner import QUOTED
from .cells import TITLE_ROWS, delimiter_of, heading, rows, with_row_names

# A quoted label, or a bare one that could not start a comment or a FASTA record.
_LABEL = rf"(?:{QUOTED}|[^\s|,;:()\[\]#>][^\s|,;:()\[\]]*)"
SYSTEM_TEXT = re.compile(rf"(?:#[^\n]*\n|\s)*+{_LABEL} {_LABEL} \|(?: {_LABEL})?(?: : \S+)?\n")
"""Matches text that starts, after any comments, with `a b | c : 0.5` or `a b |`, as we write it.

Such text has no header.
"""

COLUMNS_NEEDED = (
    "arcs need the columns parent and child, and triplets need first, second and outgroup"
)
NO_ROW = -1  # the row of a header that the file only implies

_SAMPLED_LINES = 2000
_ARC_ENDS = (
    ("parent", "child"),
    ("source", "target"),
    ("from", "to"),
    ("tail", "head"),
    ("ancestor", "descendant"),
    ("parent", "node"),
    ("node1", "node2"),
)
_HEADINGS_BY_ROLE = {
    "length": ("length", "branchlength", "edgelength", "brlen"),
    "support": ("support", "bootstrap"),
    "gamma": ("gamma", "inheritance", "inheritanceprobability"),
    "record": ("network", "system", "tree", "record"),
    "weight": ("weight", "support", "count", "frequency", "score", "probability"),
}
# The heading of one of a triplet's two sisters, such as taxon1, leafb, y or second.
_SISTER = re.compile(
    r"(taxon|taxa|leaf|tip|species|sp|ingroup|in|sister|pair|cherry|t)?[12abxy]|first|second|sister"
)
# The heading of its outgroup, such as taxon3, leafc, z or outgroup.
_OUTGROUP = re.compile(r"(taxon|taxa|leaf|tip|species|sp|t)?[3cz]|third|out|outgroup")


@dataclass(frozen=True)
class Header:
    kind: Literal["arcs", "system"]
    delimiter: str | None  # None for blanks
    row: int  # counted among the rows that hold anything, or NO_ROW
    names: list[str]
    ends: list[int]  # the columns of parent and child, or of two sisters and their outgroup

    def column(self, role: str) -> int | None:
        for column, name in enumerate(self.names):
            if column not in self.ends and has_role(name, role):
                return column
        return None


def has_role(name: str, role: str) -> bool:
    """Tell whether a column of this name has this role, as "Branch length" has "length"."""
    return heading(name) in _HEADINGS_BY_ROLE[role]


def find_header(head: str, suffix: str) -> Header | None:
    if SYSTEM_TEXT.match(head):
        return None
    lines = head.split("\n")[:_SAMPLED_LINES]
    from_r = head.startswith('"')
    for delimiter in dict.fromkeys((delimiter_of(head), None)):
        table = [cells for _, cells in rows(lines, delimiter, whole=False)]
        # Tabs also separate the words of a plain list, so they need the file's ending as a sign.
        is_sheet = from_r or bool(delimiter and (suffix in (".csv", ".tsv") or delimiter != "\t"))
        for row, cells in enumerate(islice(table, TITLE_ROWS)):
            if row and not _could_be_title(table[row - 1], cells):
                continue
            body = table[row + 1 :]
            if from_r:
                cells = with_row_names(cells, body)
            if header := _as_header(cells, body, delimiter, row, is_sheet=is_sheet):
                return header
    return None


def _could_be_title(above: list[str], header: list[str]) -> bool:
    """What stands above a header is narrower than the table, or is a comment."""
    return len(above) < len(header) or above[0].startswith("#")


def _as_header(
    cells: list[str], body: list[list[str]], delimiter: str | None, row: int, *, is_sheet: bool
) -> Header | None:
    names = [heading(cell).removesuffix("id") for cell in cells]
    for pair in _ARC_ENDS:
        if set(pair) <= set(names):
            return Header("arcs", delimiter, row, cells, list(map(names.index, pair)))

    # x, y and z could be taxa. But taxa would come again below, and are likelier in a plain list.
    filled = set(cells) - {""}
    is_unique = bool(body) and all(filled.isdisjoint(later) for later in body)
    is_header = (is_sheet or "taxon1" in names) and is_unique
    ends = _triplet_columns(names)
    if ends and ("outgroup" in names or "weight" in names or is_header):
        return Header("system", delimiter, row, cells, ends)
    has_known_name = not {"outgroup", "parent", "child"}.isdisjoint(names)
    if delimiter and is_unique and len(cells) > 1 and has_known_name:
        raise InputError(f"the header {', '.join(cells)} lacks a column: {COLUMNS_NEEDED}")
    return None


def _triplet_columns(names: list[str]) -> list[int]:
    sisters = [column for column, name in enumerate(names) if _SISTER.fullmatch(name)]
    outgroups = [column for column, name in enumerate(names) if _OUTGROUP.fullmatch(name)]
    return sisters + outgroups if len(sisters) == 2 and len(outgroups) == 1 else []
