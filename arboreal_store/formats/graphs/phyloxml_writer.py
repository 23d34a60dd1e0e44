"""Trees as phyloXML."""

import re
from collections.abc import Iterable, Iterator

from ...errors import UsageError
from ...phylo.graphs.annotations import inner_label, is_unrooted
from ...phylo.graphs.graph import Graph
from ..export import Named, Output
from ..taxon_tags import tags_of
from .phyloxml import UNKNOWN_KIND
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

_START = '<?xml version="1.0" encoding="UTF-8"?>\n<phyloxml xmlns="http://www.phyloxml.org">\n'
_DEEPEST_INDENT = 30  # or the text of a ladder would grow with the square of its tips


def write_phyloxml(records: Iterable[Named], output: Output) -> Iterator[str]:
    known_tags: dict[str, dict[str, str]] = {}
    start = _START  # it waits for the first tree, which may be refused
    for name, graph in output.graphs(records):
        if not graph.is_tree():
            raise UsageError(
                f"{name or 'this record'} has hybrids, and phyloxml is written only for trees; "
                "write it as nexml, newick or json"
            )
        labels = [graph.labels[tip] for tip in graph.leaves()]
        if new_labels := [label for label in labels if label not in known_tags]:
            known_tags |= tags_of(output.taxon_tags, new_labels)
        yield start + "".join(_phylogeny(name, graph, known_tags, output))
        start = ""
    yield "</phyloxml>\n"


def _phylogeny(
    name: str, graph: Graph, known_tags: dict[str, dict[str, str]], output: Output
) -> Iterator[str]:
    yield f'<phylogeny rooted="{"false" if is_unrooted(graph) else "true"}">\n'
    if name:
        yield f" <name>{markup(name)}</name>\n"
    nodes, branches = nodes_and_branches(graph)
    arcs_out = graph.arcs_out()
    (root,) = graph.roots()
    # An entry is an end tag, or a vertex with the branch above it and its depth.
    stack: list[str | tuple[int, Branch, int]] = [(root, Branch(nodes[root].stem, [], {}), 1)]
    while stack:
        entry = stack.pop()
        if isinstance(entry, str):
            yield entry
            continue
        vertex, branch, depth = entry
        node = nodes[vertex]
        is_tip = not arcs_out[vertex]
        tags = dict(known_tags[node.label]) if is_tip else {}
        merge_tags(tags, node.tags, output)
        indent = " " * min(depth, _DEEPEST_INDENT)
        yield f"{indent}<clade>\n"
        yield from (f"{indent} {line}\n" for line in _contents(node, branch, tags, is_tip=is_tip))
        stack.append(f"{indent}</clade>\n")
        stack += [(graph.heads[arc], branches[arc], depth + 1) for arc in arcs_out[vertex][::-1]]
    yield from (f" {line}\n" for line in _properties(ATTRIBUTE_PREFIX, _data(graph), "phylogeny"))
    yield "</phylogeny>\n"


def _data(graph: Graph) -> dict[str, str]:
    """Give the attributes of the whole tree, apart from its rooting, which has a place."""
    data = graph.data | {"note": re.sub(r"\[&[RrUu]\]", "", graph.data.get("note", ""))}
    return {name: value for name, value in data.items() if value}


def _contents(node: Node, branch: Branch, tags: dict[str, str], *, is_tip: bool) -> Iterator[str]:
    """Yield the elements of a clade, in the order that the schema demands."""
    name = node.label if is_tip else inner_label(node.label).name
    if name:
        yield f"<name>{markup(name)}</name>"
    if branch.length:
        yield f"<branch_length>{branch.length}</branch_length>"
    for support in branch.supports:
        yield f'<confidence type="{UNKNOWN_KIND}">{support}</confidence>'
    # A label such as 95/100 or Node3/95 was taken apart, so it is also kept as it was written.
    is_plain = node.label == name or [node.label] == branch.supports
    attributes = node.attributes if is_plain else node.attributes | {"label": node.label}
    yield from _properties(TAG_PREFIX, tags, "clade")
    yield from _properties(ATTRIBUTE_PREFIX, attributes, "node")
    yield from _properties(ATTRIBUTE_PREFIX, branch.attributes, "parent_branch")


def _properties(prefix: str, values: dict[str, str], holder: str) -> Iterator[str]:
    for name, value in properties(prefix, values):
        attributes = f'ref="{name}" datatype="xsd:string" applies_to="{holder}"'
        yield f"<property {attributes}>{value}</property>"
