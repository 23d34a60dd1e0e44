"""A graph as a list of arcs."""

import re
from collections.abc import Iterable, Iterator

from ...phylo.graphs.graph import Graph
from ...phylo.taxa import spelled
from ..export import Named, Output, vertex_ids, without_newick_spelling
from ..newick.mentions import FIELDS, VALUE
from ..tables.cells import heading
from ..tables.headers import has_role

_VALUE = re.compile(VALUE)
_PLAIN_COLUMNS = ("network", "parent", "child", *FIELDS)  # all that the format `arcs` can hold


def _arcs(graph: Graph) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Yield each arc's parent and child, with the attributes of all three."""
    ids = vertex_ids(graph)
    taken_ids = set(ids)
    leaves = set(graph.leaves())
    seen: set[tuple[int, int]] = set()
    for index, arc in enumerate(zip(graph.tails, graph.heads, strict=True)):
        tail, head = arc
        # An inner vertex is described where it is a parent, and a leaf where it is a child.
        of_parent = {"label": graph.labels[tail]} | without_newick_spelling(graph.of_vertex(tail))
        of_child = without_newick_spelling(graph.of_vertex(head)) if head in leaves else {}
        data = {
            f"arc_{name}" if _is_reserved(name, value) else name: value
            for name, value in without_newick_spelling(graph.of_arc(index)).items()
        }
        data |= {f"parent_{name}": value for name, value in of_parent.items()}
        if arc in seen:  # a repeated line would count once, so a parallel arc takes a detour
            detour = f"{ids[tail]}.{index}"
            while detour in taken_ids:
                detour += "'"
            yield ids[tail], detour, data
            yield detour, ids[head], {}
        else:
            data |= {f"child_{name}": value for name, value in of_child.items()}
            yield ids[tail], ids[head], data
        seen.add(arc)


def _is_reserved(name: str, value: str) -> bool:
    """Tell whether a column of this name would be read back as something else."""
    if name in FIELDS:
        return not _VALUE.fullmatch(value)
    if heading(name).startswith(("parent", "child")):
        return True
    return any(has_role(name, role) for role in ("record", *FIELDS))


def arc_table(records: Iterable[Named], output: Output) -> Iterator[list[object]]:
    """Every attribute gets a column, so all the rows are gathered before the header."""
    table = []
    network_count = 0
    for name, graph in output.graphs(records):
        network_count += 1
        if graph.data:
            output.lost("comments on a network as a whole")
        table += [
            {"network": name, "parent": parent, "child": child} | data
            for parent, child, data in _arcs(graph)
        ]
    header = _header(table, network_count)
    yield list(header)
    for row in table:
        yield [
            _VerbatimNumber(row[name]) if name in FIELDS and name in row else row.get(name, "")
            for name in header
        ]


def _header(table: list[dict[str, str]], network_count: int) -> list[str]:
    used = dict.fromkeys(name for row in table for name, value in row.items() if value)
    header = ["network", "parent", "child"] if network_count > 1 else ["parent", "child"]
    header += [name for name in FIELDS if name in used]
    header += [name for name in used if name not in (*header, "network", "parent_label")]
    if any(row.get("parent_label") != row["parent"] for row in table):
        header.append("parent_label")
    return header


class _VerbatimNumber:
    """This number keeps its spelling. It is no `str`, so a minus sign gets no apostrophe."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def write_arcs(records: Iterable[Named], output: Output) -> Iterator[str]:
    """Write words with blanks between them, under a header so that they cannot pass for duets."""
    table = arc_table(records, output)
    header = list(map(str, next(table)))
    kept = [name for name in header if name in _PLAIN_COLUMNS]
    dropped = [name for name in header if name not in _PLAIN_COLUMNS]
    yield " ".join(kept) + "\n"
    for row in table:
        cells = dict(zip(header, map(str, row), strict=True))
        for name in dropped:
            if not cells[name] or cells[name] == cells["parent"]:
                continue
            if name == "parent_label":
                output.lost("supports and repeated names as inner labels")
            else:
                output.lost("annotations")
        words = [cells[name] for name in kept]
        while not words[-1]:
            words.pop()
        yield " ".join(map(spelled, words)) + "\n"
