"""The header of a table of arcs or of triplets, and what each column means."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from ...errors import InputError
from ..text.scanner import QUOTED
from .cells import TITLE_ROWS, delimiter_of, heading, rows, with_row_names

_LABEL = rf"(?:{QUOTED}|[^\s|,;:()\[\]#>][^\s|,;:()\[\]]*)"
SYSTEM_TEXT = re.compile(rf"(?:#[^\n]*\n|\s)*+{_LABEL} {_LABEL} \|(?: {_LABEL})?(?: : \S+)?\n")
"""Starts with an item in the form that we write, and so has no header."""

COLUMNS_NEEDED = "arcs need parent and child, and a system needs first, second and outgroup"

_ARC_ENDS = (
    ("parent", "child"),
    ("source", "target"),
    ("from", "to"),
    ("tail", "head"),
    ("ancestor", "descendant"),
    ("parent", "node"),
    ("node1", "node2"),
)
_ROLES = {
    "length": ("length", "branchlength", "edgelength", "brlen"),
    "support": ("support", "bootstrap"),
    "gamma": ("gamma", "inheritance", "inheritanceprobability"),
    "record": ("network", "system", "tree", "record"),
    "weight": ("weight", "support", "count", "frequency", "score", "probability"),
}
_MEMBER = re.compile(
    r"(taxon|taxa|leaf|tip|species|sp|ingroup|in|sister|pair|cherry|t)?[12abxy]|first|second|sister"
)
_OUTGROUP = re.compile(r"(taxon|taxa|leaf|tip|species|sp|t)?[3cz]|third|out|outgroup")


@dataclass(frozen=True)
class Header:
    """`ends` are the columns of parent and child, or of x, y and perhaps z."""

    kind: Literal["arcs", "system"]
    delimiter: str | None  # None for blanks
    row: int  # among the rows that hold anything
    names: list[str]
    ends: list[int]

    def column(self, role: str) -> int | None:
        for at, name in enumerate(self.names):
            if at not in self.ends and heading(name) in _ROLES[role]:
                return at
        return None


def find_header(head: str, suffix: str) -> Header | None:
    if SYSTEM_TEXT.match(head):
        return None
    lines = head.split("\n")[:2000]
    for delimiter in dict.fromkeys((delimiter_of(head), None)):
        table = [cells for _, cells in rows(lines, delimiter, whole=False)]
        for row, cells in enumerate(islice(table, TITLE_ROWS)):
            if row and len(table[row - 1]) >= len(cells) and not table[row - 1][0].startswith("#"):
                continue  # a title is narrower than the table, so the data has begun
            body = table[row + 1 :]
            if head.startswith('"'):
                cells = with_row_names(cells, body)
            names = [heading(cell).removesuffix("id") for cell in cells]
            for pair in _ARC_ENDS:
                if set(pair) <= set(names):
                    return Header("arcs", delimiter, row, cells, list(map(names.index, pair)))
            # x, y, z could be taxa, but those would come up again, and not in a plain list.
            unique = bool(body) and not any(set(cells) & set(later) - {""} for later in body)
            tabular = delimiter and (suffix in (".csv", ".tsv") or delimiter != "\t")
            plainly = tabular or head.startswith('"') or "taxon1" in names
            ends = _system_columns(names)
            if ends and ("outgroup" in names or "weight" in names or (plainly and unique)):
                return Header("system", delimiter, row, cells, ends)
            if (
                delimiter
                and unique
                and len(cells) > 1
                and {"outgroup", "parent", "child"} & set(names)
            ):
                raise InputError(f"the header {', '.join(cells)} lacks a column: {COLUMNS_NEEDED}")
    return None


def _system_columns(names: list[str]) -> list[int]:
    members = [at for at, name in enumerate(names) if _MEMBER.fullmatch(name)]
    outgroups = [at for at, name in enumerate(names) if _OUTGROUP.fullmatch(name)]
    return members + outgroups if (len(members), len(outgroups)) == (2, 1) else []
