"""GraphML, through networkx."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from warnings import catch_warnings
from xml.etree.ElementTree import Element, tostring

from ...errors import InputError
from ...phylo.graphs.graph import Columns, Graph, check_cells
from ...phylo.model.network import graph_from_networkx
from ..entry import Entry, parsed_weight
from ..export import Named, Output, vertex_ids, without_newick_spelling
from ..text.decoding import Text
from .xml_elements import elements
from .xml_text import escaped, unescaped

# On damaged input, networkx raises these as well as its own error.
NETWORKX_FAULTS = (AttributeError, LookupError, RecursionError, TypeError, ValueError)


def read_graphml(text: Text) -> Iterator[Entry]:
    keys = []  # the declarations of attributes
    number = 0
    for element in elements(text, "key", "graph"):
        if element.tag == "key":
            element.set("attr.type", "string")  # so numbers come back as they were written
            element.attrib.setdefault("attr.name", element.get("id", ""))
            keys.append(element)
        else:
            number += 1
            name = unescaped(element.get("id", ""))
            parse = partial(_graph, list(keys), element)
            yield Entry(name, f"graph {number}", parse, weight=parsed_weight(parse))


def _graph(keys: list[Element], element: Element) -> Graph:
    if any(node.find("graph") is not None and not _is_group(node) for node in element.iter("node")):
        raise InputError("a graph within a node cannot be read; write one flat graph")
    parsed = _parsed_by_networkx([*keys, element])
    _apply_defaults(parsed, keys)
    for node in element.iter("node"):
        if yed_label := node.findtext("data//NodeLabel", "").strip():
            parsed.nodes.get(node.get("id"), {}).setdefault("label", yed_label)
    # An empty <data> is how an inner vertex says that its id is not a label.
    graph = graph_from_networkx(parsed)
    return replace(
        graph,
        labels=list(map(unescaped, graph.labels)),
        vertex_data=_unescaped_columns(graph.vertex_data),
        arc_data=_unescaped_columns(graph.arc_data),
        data={unescaped(name): unescaped(value) for name, value in graph.data.items()},
    )


def _is_group(node: Element) -> bool:
    """yEd writes a box around some nodes as a node with a graph in it."""
    return node.get("yfiles.foldertype") == "group"


def _parsed_by_networkx(parts: list[Element]) -> Any:
    import networkx as nx

    try:
        body = "".join(tostring(part, encoding="unicode") for part in parts)
        with catch_warnings(action="ignore"):
            return nx.parse_graphml(
                f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{body}</graphml>',
                force_multigraph=True,
            )
    except (nx.NetworkXException, *NETWORKX_FAULTS) as error:
        raise InputError(f"this is not valid GraphML: {error}") from None


def _apply_defaults(parsed: Any, keys: list[Element]) -> None:
    """Give each node and edge, and the graph, the default of every attribute that it lacks."""
    attributes_by_kind = {
        "node": [data for _, data in parsed.nodes(data=True)],
        "edge": [data for *_, data in parsed.edges(data=True)],
        "graph": [parsed.graph],
    }
    for kind, attribute_sets in attributes_by_kind.items():
        # The defaults that networkx has gathered lack those of keys with for="all".
        parsed.graph.pop(f"{kind}_default", None)
        defaults = {
            key.get("attr.name"): key.findtext("default")
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.findtext("default")
        }
        check_cells(len(attribute_sets), len(defaults))
        for data in attribute_sets:
            data.update(defaults | data)


def write_graphml(records: Iterable[Named], output: Output) -> Iterator[str]:
    import networkx as nx

    writer = nx.GraphMLWriter(prettyprint=True, encoding="utf-8")
    for name, graph in output.graphs(records):
        ids = list(map(escaped, vertex_ids(graph)))
        digraph = nx.MultiDiGraph()
        digraph.graph.update(_escaped_attributes(graph.data), id=escaped(name))
        digraph.add_nodes_from(
            (ids[vertex], _escaped_attributes(graph.of_vertex(vertex) | {"label": label}))
            for vertex, label in enumerate(graph.labels)
        )
        digraph.add_edges_from(
            (ids[tail], ids[head], f"e{arc}", _escaped_attributes(graph.of_arc(arc)))
            for arc, (tail, head) in enumerate(zip(graph.tails, graph.heads, strict=True))
        )
        writer.add_graph_element(digraph)
        writer.attributes.clear()  # or networkx would write them again for each later graph
    writer.indent(writer.xml)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield tostring(writer.xml, encoding="unicode")


def _escaped_attributes(data: dict[str, str]) -> dict[str, str]:
    return {escaped(name): escaped(value) for name, value in without_newick_spelling(data).items()}


def _unescaped_columns(columns: Columns) -> Columns:
    return {unescaped(name): list(map(unescaped, texts)) for name, texts in columns.items()}
