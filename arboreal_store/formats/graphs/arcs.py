"""Lists of arcs: two or three words a line, or a table with a header."""

import re
from collections.abc import Iterator
from itertools import islice

from ...errors import InputError
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry
from ..newick.mentions import FIELDS, VALUE
from ..tables.cells import (
    MISSING,
    Row,
    bare_delimiter,
    check_width,
    heading,
    number_cell,
    rows,
)
from ..tables.headers import Header, find_header
from ..text.decoding import Text

_VALUE = re.compile(VALUE)


def read_arcs(text: Text) -> Iterator[Entry]:
    header = find_header(text.head, text.source.suffix)
    if not header or header.kind != "arcs":
        header = Header("arcs", bare_delimiter(text.head), -1, ["parent", "child", *FIELDS], [0, 1])
    table = rows(text.lines(), header.delimiter)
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
        if not header.names[0]:
            skipped.add(0)  # row names
        by_node = heading(header.names[header.ends[1]]) in ("node", "nodeid")  # a row a vertex
        seen = set()
        for line, cells in self._table:
            if header.row < 0:
                cells = _bare_cells(cells)
            check_width((line, cells), header.names)
            cells = cells + [""] * (len(header.names) - len(cells))
            ends = {"parent": cells[header.ends[0]], "child": cells[header.ends[1]]}
            if by_node and ends["parent"] in ("", "NA"):
                ends["parent"] = ends["child"]  # the root's own row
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
                end, attribute = _attribute_of_end(name)
                if at in roles:
                    data[roles[at]] = _number(roles[at], number_cell(cell, self._text), line)
                elif by_node and heading(name) == "label":
                    builder.vertex(ends["child"], {"label": "" if cell == "NA" else cell})
                elif at not in skipped and end in ends and attribute:
                    if cell or (attribute == "label" and end == "parent"):
                        builder.vertex(ends[end], {attribute: cell})
                elif at not in skipped:
                    data[name or f"column{at + 1}"] = cell
            if not by_node or ends["parent"] != ends["child"]:
                builder.arc(ends["parent"], ends["child"], data)
        return builder.build(ids_are_labels=True)


def _bare_cells(cells: list[str]) -> list[str]:
    """Without an arrow, or the dictionary that networkx writes, of which the length is kept."""
    if (rest := " ".join(cells[2:])).startswith("{"):
        return [*cells[:2], *re.findall(rf"(?:weight|length)\W*: ({VALUE})", rest)[:1]]
    return [cell for cell in cells if cell != "->"]


def _attribute_of_end(column: str) -> tuple[str, str]:
    """`parent_label` or `Parent Label` is the attribute `label` of an arc's parent."""
    end, attribute = [*re.split("[_ ]", column, maxsplit=1), ""][:2]
    known = attribute.lower() in ("label", "tag", "comment", "stem")
    return end.lower(), attribute.lower() if known else attribute


def _number(name: str, cell: str, line: int) -> str:
    if cell in MISSING:
        return ""
    if cell and not _VALUE.fullmatch(cell):
        raise InputError(
            f"the {name} {cell[:40]!r} is not a number; a label with blanks must be in quotes",
            f"line {line}",
        )
    return cell
