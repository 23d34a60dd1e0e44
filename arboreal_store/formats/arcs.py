"""Lists of arcs: two or three words a line, or a table with a header."""

import re
from collections.abc import Iterator
from itertools import islice

from ..errors import InputError
from ..phylo.graph import Graph, GraphBuilder
from .headers import Header, find_header
from .newick_parser import FIELDS, VALUE
from .tables import Row, check_width, decimal, delimiter_of, rows
from .text import Entry, Text
from .words import split_words

_VALUE = re.compile(VALUE)


def read_arcs(text: Text) -> Iterator[Entry]:
    header = find_header(text.head, text.source.suffix)
    if not header or header.kind != "arcs":
        header = Header("arcs", bare_delimiter(text.head), -1, ["parent", "child", *FIELDS], [0, 1])
    if header.delimiter:
        table = rows(text.lines(), header.delimiter)
    else:
        table = (row for row in enumerate(map(split_words, text.lines()), 1) if row[1])
    networks: dict[str, list[Row]] = {}
    column = header.column("record")
    for line, cells in islice(table, header.row + 1, None):
        if len(cells) == 1 and cells[0].startswith("#"):
            continue
        name = cells[column] if column is not None and column < len(cells) else ""
        networks.setdefault(name, []).append((line, cells))
    for name, own in networks.items():
        network = _Network(header, own, text)
        yield Entry(name, f"network {name!r}" if name else "", network.parse, network.locate)


def bare_delimiter(head: str) -> str | None:
    """What separates the columns of a list without a header, or None for blanks."""
    lines = [line for line in head.split("\n")[:200] if split_words(line)]
    delimiter = delimiter_of("\n".join(lines))
    unquoted = [re.sub("'[^']*'", "", line).strip() for line in lines]
    return (
        delimiter if delimiter and 2 * sum(delimiter in x for x in unquoted) > len(lines) else None
    )


class _Network:
    def __init__(self, header: Header, table: list[Row], text: Text) -> None:
        self._header, self._table, self._text = header, table, text
        self._lines: dict[int, int] = {}

    def locate(self, vertex: int) -> str:
        return f"line {self._lines[vertex]}"

    def parse(self) -> Graph:
        header, builder = self._header, GraphBuilder()
        roles = {header.column(role): role for role in FIELDS}
        skipped = {*header.ends, header.column("record")}
        seen = set()
        for line, cells in self._table:
            if header.row < 0:
                cells = [cell for cell in cells if cell not in ("->", "{}")]
            check_width((line, cells), header.names)
            cells = cells + [""] * (len(header.names) - len(cells))
            ends = {"parent": cells[header.ends[0]], "child": cells[header.ends[1]]}
            if not all(ends.values()):
                raise InputError("an arc needs a parent and a child", f"line {line}")
            if (key := tuple(cells)) in seen:
                self._text.warn("an arc that is listed twice counts once")
                continue
            seen.add(key)
            for vertex in ends.values():
                self._lines.setdefault(builder.vertex(vertex), line)
            data = {}
            for at, (name, cell) in enumerate(zip(header.names, cells, strict=True)):
                end, _, attribute = name.partition("_")
                if at in roles:
                    data[roles[at]] = _number(roles[at], cell, line)
                elif at not in skipped and end in ends and attribute:
                    if cell or (attribute == "label" and end == "parent"):
                        builder.vertex(ends[end], {attribute: cell})
                elif at not in skipped:
                    data[name or f"column{at + 1}"] = cell
            builder.arc(ends["parent"], ends["child"], data)
        return builder.build(ids_are_labels=True)


def _number(name: str, cell: str, line: int) -> str:
    if cell and not _VALUE.fullmatch(decimal(cell)):
        raise InputError(
            f"the {name} {cell[:40]!r} is not a number; a label with blanks must be in quotes",
            f"line {line}",
        )
    return decimal(cell)
