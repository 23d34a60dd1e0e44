"""NeXML trees and networks."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from ...errors import InputError
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry
from ..text.decoding import Text
from .xml_elements import add_attribute, elements
from .xml_properties import TAG_PREFIX, attributes_of, is_ours, repeats_support
from .xml_text import unescaped

SUPPORT_PROPERTY = "cdao:has_Support_Value"


def read_nexml(text: Text) -> Iterator[Entry]:
    otus: dict[str, dict[str, str]] = {}  # by id, the label and the tags of each
    for element in elements(text, "otu", "tree", "network"):
        element_id = element.get("id", "")
        label = unescaped(element.get("label", "")) or element_id
        if element.tag == "otu":
            annotations = _annotations(element).items()
            tags = {name: value for name, value in annotations if name.startswith(TAG_PREFIX)}
            otus[element_id] = tags | {"label": label}
        else:
            place = f"{element.tag} {element_id!r}"
            parse = partial(_graph, element, otus)
            yield Entry(label, place, parse, ancestors=partial(_ancestors, element))


def _ancestors(tree: Element, graph: Graph) -> list[int]:
    """List the inner vertices that are OTUs, unless a leaf has the same label."""
    otus = {node.get("id"): node.get("otu") for node in tree.findall("node")}
    inner_vertices = set(graph.tails)
    leaf_labels = {graph.labels[leaf] for leaf in graph.leaves()}
    return [
        vertex
        for vertex, otu in enumerate(otus.values())
        if otu and vertex in inner_vertices and graph.labels[vertex] not in leaf_labels
    ]


def _annotations(element: Element) -> dict[str, str]:
    data: dict[str, str] = {}
    repeats: Counter[str] = Counter()
    for outermost in element.findall("meta"):
        for meta in outermost.iter("meta"):
            name = meta.get("property") or meta.get("rel") or "meta"
            value = meta.get("content") or meta.get("href") or meta.text
            if is_ours(name):
                data |= attributes_of([(name, value or "")])
            else:
                add_attribute(data, repeats, name, value)
    return data


def _graph(tree: Element, otus: dict[str, dict[str, str]]) -> Graph:
    builder = GraphBuilder()
    builder.data = _annotations(tree)
    nodes = {}
    for node in tree.findall("node"):
        nodes[node.get("id")] = _node_attributes(node, otus)
        builder.vertex(node.get("id"), nodes[node.get("id")])
    for edge in tree.findall("edge"):
        source = _end_of(edge, "source", builder)
        target = _end_of(edge, "target", builder)
        builder.arc(source, target, _edge_attributes(edge, nodes[target]))
    for edge in tree.findall("rootedge"):
        root = _end_of(edge, "target", builder)
        if length := edge.get("length"):
            builder.vertex(root, {"stem": f":{length}"})
    return builder.build()


def _edge_attributes(edge: Element, target: dict[str, str]) -> dict[str, str]:
    data = _annotations(edge)
    support = data.pop(SUPPORT_PROPERTY, "")
    if support and not repeats_support(support, target["label"], target, data):
        data[SUPPORT_PROPERTY] = support
    return data | {"length": edge.get("length") or data.get("length", "")}


def _node_attributes(node: Element, otus: dict[str, dict[str, str]]) -> dict[str, str]:
    """A node takes the label of its OTU, if it has one, and keeps any other as `node_label`."""
    data = _annotations(node)
    label = unescaped(node.get("label", ""))
    otu = node.get("otu")
    if otu is None:
        return data | {"label": label}
    if otu not in otus:
        raise InputError(f"node {node.get('id')!r} names the OTU {otu!r}, which is not declared")
    if label not in ("", otus[otu]["label"]):
        data["node_label"] = label
    return data | otus[otu]


def _end_of(edge: Element, end: str, builder: GraphBuilder) -> str | None:
    node_id = edge.get(end)
    if node_id not in builder.numbers:
        raise InputError(f"edge {edge.get('id')!r} names {node_id!r}, which is not a node")
    return node_id
