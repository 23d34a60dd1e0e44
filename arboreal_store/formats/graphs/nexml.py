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


def read_nexml(text: Text) -> Iterator[Entry]:
    taxa: dict[str, str] = {}
    for element in elements(text, "otu", "tree", "network"):
        id = element.get("id", "")
        if element.tag == "otu":
            taxa[id] = element.get("label") or id
        else:
            name = element.get("label") or id
            place, parse = f"{element.tag} {id!r}", partial(_graph, element, taxa)
            yield Entry(name, place, parse, ancestors=partial(_ancestors, element))


def _ancestors(tree: Element, graph: Graph) -> list[int]:
    """The inner nodes that are OTUs."""
    otus = {node.get("id"): node.get("otu") for node in tree.findall("node")}
    inner, leaves = set(graph.tails), {graph.labels[leaf] for leaf in graph.leaves()}
    named = [vertex for vertex, otu in enumerate(otus.values()) if otu and vertex in inner]
    return [vertex for vertex in named if graph.labels[vertex] not in leaves]


def _annotations(element: Element) -> dict[str, str]:
    data: dict[str, str] = {}
    repeats: Counter[str] = Counter()
    for meta in (inner for outer in element.findall("meta") for inner in outer.iter("meta")):
        name = meta.get("property") or meta.get("rel") or "meta"
        add_attribute(data, repeats, name, meta.get("content") or meta.get("href") or meta.text)
    return data


def _graph(tree: Element, taxa: dict[str, str]) -> Graph:
    builder = GraphBuilder()
    builder.data = _annotations(tree)
    for node in tree.findall("node"):
        otu, label, data = node.get("otu"), node.get("label", ""), _annotations(node)
        if otu is not None and otu not in taxa:
            raise InputError(
                f"node {node.get('id')!r} names the OTU {otu!r}, which is not declared"
            )
        if otu is not None and label not in ("", taxa[otu]):
            data["node_label"] = label
        builder.vertex(node.get("id"), data | {"label": label if otu is None else taxa[otu]})
    for edge in [*tree.findall("edge"), *tree.findall("rootedge")]:
        length, target = edge.get("length", ""), edge.get("target")
        for end in (edge.get("source"), target) if edge.tag == "edge" else (target,):
            if end not in builder.numbers:
                raise InputError(f"edge {edge.get('id')!r} names {end!r}, which is not a node")
        if edge.tag == "edge":
            builder.arc(edge.get("source"), target, _annotations(edge) | {"length": length})
        elif length:
            builder.vertex(target, {"stem": f":{length}"})
    return builder.build()
