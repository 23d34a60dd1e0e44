"""GraphML, through networkx."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from warnings import catch_warnings
from xml.etree.ElementTree import tostring

from ...errors import InputError
from ...phylo.graphs.graph import Columns, Graph, check_cells
from ...phylo.model.network import graph_from_networkx
from ..entry import Entry, parsed_weight
from ..export import Named, Output, meaningful, vertex_ids
from ..text.decoding import Text
from .xml_elements import elements

# XML cannot hold most control characters. They are written as _xHHHH_, as office formats do.
_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-F]{4})")
_ESCAPE = re.compile("_x(00[0-9A-F]{2}|FFF[EF])_")
# networkx lets these out on damaged input, beside its own error.
NETWORKX_FAULTS = (AttributeError, LookupError, RecursionError, TypeError, ValueError)


def read_graphml(text: Text) -> Iterator[Entry]:
    keys = []
    number = 0
    for element in elements(text, "key", "graph"):
        if element.tag == "key":
            element.set("attr.type", "string")  # numbers come back as they were written
            element.attrib.setdefault("attr.name", element.get("id", ""))
            keys.append(element)
        else:
            number += 1
            name = _unescaped(element.get("id", ""))
            parse = partial(_graphml, [*keys, element])
            yield Entry(name, f"graph {number}", parse, weight=parsed_weight(parse))


def _graphml(parts: list[Any]) -> Graph:
    import networkx as nx

    *keys, element = parts
    if any(node.find("graph") is not None and not _is_group(node) for node in element.iter("node")):
        raise InputError("a graph within a vertex cannot be read; write one flat graph")
    try:
        body = "".join(tostring(part, encoding="unicode") for part in parts)
        with catch_warnings(action="ignore"):
            parsed = nx.parse_graphml(
                f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{body}</graphml>',
                force_multigraph=True,
            )
    except (nx.NetworkXException, *NETWORKX_FAULTS) as error:
        raise InputError(f"this is not valid GraphML: {error}") from None
    holders = {
        "node": [data for _, data in parsed.nodes(data=True)],
        "edge": [data for *_, data in parsed.edges(data=True)],
        "graph": [parsed.graph],
    }
    for kind, every in holders.items():
        parsed.graph.pop(f"{kind}_default", None)  # networkx's lack those that are for all
        defaults = {
            key.get("attr.name"): key.findtext("default")
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.findtext("default")
        }
        check_cells(len(every), len(defaults))
        for data in every:
            data.update(defaults | data)
    for node in element.iter("node"):
        if drawn := node.findtext("data//NodeLabel", "").strip():  # as yEd writes it
            parsed.nodes.get(node.get("id"), {}).setdefault("label", drawn)
    # An empty <data> is how an inner vertex says that its id is not a label.
    graph = graph_from_networkx(parsed)

    def restored(table: Columns) -> Columns:
        return {_unescaped(name): list(map(_unescaped, texts)) for name, texts in table.items()}

    return replace(
        graph,
        labels=list(map(_unescaped, graph.labels)),
        vertex_data=restored(graph.vertex_data),
        arc_data=restored(graph.arc_data),
        data={_unescaped(name): _unescaped(value) for name, value in graph.data.items()},
    )


def _is_group(node: Any) -> bool:
    return bool(node.get("yfiles.foldertype") == "group")


def write_graphml(records: Iterable[Named], output: Output) -> Iterator[str]:
    import networkx as nx

    def escaped(data: dict[str, str]) -> dict[str, str]:
        return {_escaped(name): _escaped(value) for name, value in meaningful(data).items()}

    writer = nx.GraphMLWriter(prettyprint=True, encoding="utf-8")
    for name, graph in output.graphs(records):
        ids = list(map(_escaped, vertex_ids(graph)))
        written = nx.MultiDiGraph()
        written.graph.update(escaped(graph.data), id=_escaped(name))
        written.add_nodes_from(
            (ids[vertex], escaped(graph.of_vertex(vertex) | {"label": label}))
            for vertex, label in enumerate(graph.labels)
        )
        written.add_edges_from(
            (ids[tail], ids[head], f"e{at}", escaped(graph.of_arc(at)))
            for at, (tail, head) in enumerate(zip(graph.tails, graph.heads, strict=True))
        )
        writer.add_graph_element(written)
        writer.attributes.clear()  # or networkx would write them again for each later graph
    writer.indent(writer.xml)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield tostring(writer.xml, encoding="unicode")


def _escaped(text: str) -> str:
    return _UNSAFE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
