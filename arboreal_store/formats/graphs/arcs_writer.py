"""A graph as a list of arcs."""

import re
from collections.abc import Iterable, Iterator

from ...phylo.graphs.graph import Graph
from ...phylo.taxa import spelled
from ..export import Named, Output, meaningful, vertex_ids
from ..newick.mentions import FIELDS, VALUE
from ..tables.cells import heading
from ..tables.headers import Header

_VALUE = re.compile(VALUE)


def _arcs(graph: Graph) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Each arc with its attributes and those of its ends."""
    ids, leaves = vertex_ids(graph), set(graph.leaves())
    seen: set[tuple[int, int]] = set()
    taken = set(ids)
    for at, arc in enumerate(zip(graph.tails, graph.heads, strict=True)):
        tail, head = arc
        # An inner vertex is described where it is a parent, and a leaf where it is a child.
        parent = {"label": graph.labels[tail]} | meaningful(graph.of_vertex(tail))
        child = meaningful(graph.of_vertex(head)) if head in leaves else {}
        data = {
            f"arc_{name}" if _is_reserved(name, value) else name: value
            for name, value in meaningful(graph.of_arc(at)).items()
        }
        data |= {f"parent_{name}": value for name, value in parent.items()}
        data |= {f"child_{name}": value for name, value in child.items()}
        if arc in seen:  # a repeated line would count once, so a parallel arc takes a detour
            detour = f"{ids[tail]}.{at}"
            while detour in taken:
                detour += "'"
            yield ids[tail], detour, {n: v for n, v in data.items() if not n.startswith("child_")}
            yield detour, ids[head], {}
        else:
            yield ids[tail], ids[head], data
        seen.add(arc)


def _is_reserved(name: str, value: str) -> bool:
    if name in FIELDS:
        return not _VALUE.fullmatch(value)
    probe = Header("arcs", None, 0, [name], [])
    return heading(name).startswith(("parent", "child")) or any(
        probe.column(role) is not None for role in ("record", *FIELDS)
    )


def arc_table(records: Iterable[Named], output: Output) -> Iterator[list[object]]:
    """Every attribute gets a column, so all the rows are gathered before the header."""
    table = []
    names = []
    for name, graph in output.graphs(records):
        names.append(name)
        if graph.data:
            output.lost("comments on a network as a whole")
        table += [{"network": name, "parent": a, "child": b} | data for a, b, data in _arcs(graph)]
    used = dict.fromkeys(name for row in table for name, value in row.items() if value)
    header = ["network"] * (len(names) > 1) + ["parent", "child"]
    header += [name for name in FIELDS if name in used]
    header += [name for name in used if name not in (*header, "network", "parent_label")]
    if any(row.get("parent_label") != row["parent"] for row in table):
        header.append("parent_label")
    yield list(header)
    for row in table:
        yield [_Verbatim(row[n]) if n in FIELDS and n in row else row.get(n, "") for n in header]


class _Verbatim:
    """A number, which keeps its spelling and needs no guard even if it is negative."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def write_arcs(records: Iterable[Named], output: Output) -> Iterator[str]:
    """Words with blanks between them, under a header so that they cannot be taken for duets."""
    table = arc_table(records, output)
    header = list(map(str, next(table)))
    kept = [at for at, name in enumerate(header) if name in ("network", "parent", "child", *FIELDS)]
    yield " ".join(header[at] for at in kept) + "\n"
    for row in table:
        cells = dict(zip(header, map(str, row), strict=True))
        for name in set(header) - {header[at] for at in kept}:
            if cells[name] and cells[name] != cells["parent"]:
                inner = name == "parent_label"
                output.lost(
                    "supports and repeated names as inner labels" if inner else "annotations"
                )
        words = [cells[header[at]] for at in kept]
        while not words[-1]:
            words.pop()
        yield " ".join(map(spelled, words)) + "\n"
