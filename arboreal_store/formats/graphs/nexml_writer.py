"""Trees and networks as NeXML."""

import re
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from ...phylo.graphs.annotations import is_unrooted
from ...phylo.graphs.graph import Graph
from ..export import Named, Output
from ..taxon_tags import tags_of
from .nexml import SUPPORT_PROPERTY
from .xml_properties import (
    ATTRIBUTE_PREFIX,
    TAG_PREFIX,
    Branch,
    Node,
    merge_tags,
    nodes_and_branches,
    properties,
)
from .xml_text import markup

_START = """\
<?xml version="1.0" encoding="UTF-8"?>
<nex:nexml version="0.9" generator="Arboreal Store"
  xmlns="http://www.nexml.org/2009"
  xmlns:nex="http://www.nexml.org/2009"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xmlns:xsd="http://www.w3.org/2001/XMLSchema#"
  xmlns:cdao="http://purl.obolibrary.org/obo/cdao.owl#"
  xmlns:arboreal="urn:arboreal-store:attribute:"
  xmlns:taxon="urn:arboreal-store:taxon-tag:">
"""
# Every id that is made up starts with an underscore, and so never equals one of these.
_LABEL_AS_ID = re.compile("[A-Za-z][A-Za-z0-9_.-]*")
_PIECE = 1 << 20  # characters


def write_nexml(records: Iterable[Named], output: Output) -> Iterator[str]:
    otus = _Otus(output)
    # The taxa of all trees come first, so the trees wait in a file until those are known.
    with SpooledTemporaryFile(8 * _PIECE, "w+", encoding="utf-8", newline="") as trees:
        for number, (name, graph) in enumerate(output.graphs(records), 1):
            trees.write("".join(_tree(f"_t{number}", name, graph, otus, output)))
        yield _START
        yield from otus.elements()
        yield '  <trees id="_trees" otus="_otus">\n'
        trees.seek(0)
        while piece := trees.read(_PIECE):
            yield piece
    yield "  </trees>\n</nex:nexml>\n"


class _Otus:
    """The labels of all tips so far, each with its id and the tags that came with its trees."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._ids: dict[str, str] = {}
        self._used_ids: set[str] = set()
        self._tags: dict[str, dict[str, str]] = {}

    def id_of(self, tip: Node) -> str:
        if tip.label not in self._ids:
            # Biopython names a tip by this id, so it is as like the label as an id can be.
            id = tip.label.replace(" ", "_")
            if not _LABEL_AS_ID.fullmatch(id) or id in self._used_ids:
                id = f"_otu{len(self._ids) + 1}"
            self._ids[tip.label] = id
            self._used_ids.add(id)
        merge_tags(self._tags.setdefault(tip.label, {}), tip.tags, self._output)
        return self._ids[tip.label]

    def elements(self) -> Iterator[str]:
        yield '  <otus id="_otus">\n'
        for label, tags in tags_of(self._output.taxon_tags, self._ids).items():
            merge_tags(tags, self._tags[label], self._output)
            attributes = f'id="{self._ids[label]}"{_label(label)}'
            yield _element("    ", "otu", attributes, _metas(TAG_PREFIX, tags))
        yield "  </otus>\n"


def _tree(id: str, name: str, graph: Graph, otus: _Otus, output: Output) -> Iterator[str]:
    tag = "tree" if graph.is_tree() else "network"
    yield f'    <{tag} id="{id}"{_label(name)} xsi:type="nex:Float{tag.title()}">\n'
    if tag == "tree":
        yield from (f"      {meta}\n" for meta in _metas(ATTRIBUTE_PREFIX, graph.data))
    elif graph.data not in ({}, {"note": "[&R]"}):
        output.lost("comments on a whole network")

    nodes, branches = nodes_and_branches(graph)
    tips = set(graph.leaves())
    roots = set() if is_unrooted(graph) else set(graph.roots())
    for vertex, node in enumerate(nodes):
        attributes = f'id="{id}n{vertex}"{_label(node.label)}'
        if vertex in tips:
            attributes += f' otu="{otus.id_of(node)}"'
        if vertex in roots:
            attributes += ' root="true"'
        yield _element("      ", "node", attributes, _metas(ATTRIBUTE_PREFIX, node.attributes))
    for vertex, node in enumerate(nodes):
        if node.stem:
            yield f'      <rootedge id="{id}stem" target="{id}n{vertex}" length="{node.stem}"/>\n'
    for arc, branch in enumerate(branches):
        ends = f'source="{id}n{graph.tails[arc]}" target="{id}n{graph.heads[arc]}"'
        yield _edge(f'id="{id}e{arc}" {ends}', branch)
    yield f"    </{tag}>\n"


def _edge(attributes: str, branch: Branch) -> str:
    if branch.length:
        attributes += f' length="{branch.length}"'
    metas = [_meta(SUPPORT_PROPERTY, support, "double") for support in branch.supports[:1]]
    metas += _metas(ATTRIBUTE_PREFIX, branch.attributes)
    return _element("      ", "edge", attributes, metas)


def _label(text: str) -> str:
    return f' label="{markup(text)}"' if text else ""


def _element(indent: str, tag: str, attributes: str, metas: list[str]) -> str:
    if not metas:
        return f"{indent}<{tag} {attributes}/>\n"
    inner = "".join(f"{indent}  {meta}\n" for meta in metas)
    return f"{indent}<{tag} {attributes}>\n{inner}{indent}</{tag}>\n"


def _metas(prefix: str, values: dict[str, str]) -> list[str]:
    return [_meta(name, value, "string") for name, value in properties(prefix, values)]


def _meta(name: str, value: str, datatype: str) -> str:
    """DendroPy reads the value from `content`, and Biopython from the text."""
    attributes = f'property="{name}" datatype="xsd:{datatype}" content="{value}"'
    return f'<meta xsi:type="nex:LiteralMeta" {attributes}>{value}</meta>'
