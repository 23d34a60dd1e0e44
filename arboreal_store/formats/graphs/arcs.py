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
from ..tables.headers import NO_ROW, Header, find_header
from ..text.decoding import Text

_VALUE = re.compile(VALUE)
# The length in the dictionary that networkx writes after an arc: {'weight': 0.5}.
_NETWORKX_LENGTH = re.compile(rf"(?:weight|length)\W*: ({VALUE})")


def read_arcs(text: Text) -> Iterator[Entry]:
    header = find_header(text.head, text.source.suffix)
    if not header or header.kind != "arcs":
        names = ["parent", "child", *FIELDS]
        header = Header("arcs", bare_delimiter(text.head), NO_ROW, names, [0, 1])
    table = rows(text.lines(), header.delimiter)
    rows_by_network: dict[str, list[Row]] = {}
    name_column = header.column("record")
    for line, cells in islice(table, header.row + 1, None):
        if len(cells) == 1 and cells[0].startswith("#"):
            continue
        name = cells[name_column] if name_column is not None and name_column < len(cells) else ""
        rows_by_network.setdefault(name, []).append((line, cells))
    for name, network_rows in rows_by_network.items():
        arcs = _ArcList(header, network_rows, text)
        place = f"network {name!r}" if name else ""
        yield Entry(name, place, arcs.parse, arcs.locate)


class _ArcList:
    """These are the rows of one network, which are parsed only when it is wanted."""

    def __init__(self, header: Header, table: list[Row], text: Text) -> None:
        self._header = header
        self._table = table
        self._text = text
        self._first_lines: dict[int, int] = {}  # for each vertex
        self._number_columns = {header.column(field): field for field in FIELDS}
        self._skipped_columns = {*header.ends, header.column("record")}
        if not header.names[0]:
            self._skipped_columns.add(0)  # row names
        # Where the child is headed "node", each row describes a vertex, even the root.
        self._row_per_vertex = heading(header.names[header.ends[1]]) in ("node", "nodeid")

    def locate(self, vertex: int) -> str:
        return f"line {self._first_lines[vertex]}"

    def parse(self) -> Graph:
        header = self._header
        parent_column, child_column = header.ends
        builder = GraphBuilder()
        seen = set()
        for line, cells in self._table:
            if header.row == NO_ROW:
                cells = _bare_cells(cells)
            check_width((line, cells), header.names)
            cells = cells + [""] * (len(header.names) - len(cells))
            parent = cells[parent_column]
            child = cells[child_column]
            if self._row_per_vertex and parent in ("", "NA"):
                parent = child  # the row of the root
            if not (parent and child):
                raise InputError("an arc needs a parent and a child", f"line {line}")
            key = tuple(cells)
            if key in seen:
                self._text.warn("an arc is listed twice, and was counted once")
                continue
            seen.add(key)
            for vertex in parent, child:
                self._first_lines.setdefault(builder.vertex(vertex), line)
            data = self._read_attributes(builder, {"parent": parent, "child": child}, line, cells)
            if not self._row_per_vertex or parent != child:
                builder.arc(parent, child, data)
        return builder.build(ids_are_labels=True)

    def _read_attributes(
        self, builder: GraphBuilder, ends: dict[str, str], line: int, cells: list[str]
    ) -> dict[str, str]:
        """Give the builder the attributes of the arc's ends, and return those of the arc."""
        data = {}
        for column, (name, cell) in enumerate(zip(self._header.names, cells, strict=True)):
            if column in self._number_columns:
                field = self._number_columns[column]
                data[field] = _number(field, number_cell(cell, self._text), line)
            elif self._row_per_vertex and heading(name) == "label":
                builder.vertex(ends["child"], {"label": "" if cell == "NA" else cell})
            elif column not in self._skipped_columns:
                end, attribute = _attribute_of_end(name)
                if end not in ends or not attribute:
                    data[name or f"column{column + 1}"] = cell
                # An empty parent_label says that the parent's id is not a label.
                elif cell or (end == "parent" and attribute == "label"):
                    builder.vertex(ends[end], {attribute: cell})
        return data


def _bare_cells(cells: list[str]) -> list[str]:
    """Drop an arrow, or all but the length from the dictionary that networkx writes."""
    rest = " ".join(cells[2:])
    if rest.startswith("{"):
        return [*cells[:2], *_NETWORKX_LENGTH.findall(rest)[:1]]
    return [cell for cell in cells if cell != "->"]


def _attribute_of_end(column: str) -> tuple[str, str]:
    """`parent_label` or `Parent Label` is the attribute `label` of an arc's parent."""
    end, *rest = re.split("[_ ]", column, maxsplit=1)
    attribute = "".join(rest)
    if attribute.lower() in ("label", "tag", "comment", "stem"):
        attribute = attribute.lower()
    return end.lower(), attribute


def _number(field: str, cell: str, line: int) -> str:
    if cell in MISSING:
        return ""
    if not _VALUE.fullmatch(cell):
        raise InputError(
            f"the {field} {cell[:40]!r} is not a number; a label with blanks must be in quotes",
            f"line {line}",
        )
    return cell
