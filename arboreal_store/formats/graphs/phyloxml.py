"""phyloXML trees."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from ...errors import InputError
from ...phylo.edit.draft import add_transfers
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry
from ..text.decoding import Text
from .xml_elements import add_attribute, elements

# Where a leaf without a <name> gets its label, in order of preference.
_NAMES = (
    "taxonomy.scientific_name",
    "taxonomy.code",
    "taxonomy.common_name",
    "sequence.name",
    "sequence.symbol",
    "sequence.accession",
    "taxonomy.id",
)


def read_phyloxml(text: Text) -> Iterator[Entry]:
    for number, element in enumerate(elements(text, "phylogeny"), 1):
        name = element.findtext("name", "").strip()
        yield Entry(name, f"phylogeny {number}", partial(_graph, element, text))


def _flattened(element: Element) -> dict[str, str]:
    """Its attributes and all that it holds apart from clades, under dotted paths."""
    data: dict[str, str] = {}
    repeats: Counter[str] = Counter()
    stack = [("", element)]
    while stack:
        path, inner = stack.pop()
        add_attribute(data, repeats, path.rstrip(".") or "text", inner.text)
        for name, value in inner.attrib.items():
            add_attribute(data, repeats, path + name.rpartition("}")[2], value)
        below = [c for c in reversed(inner) if c.tag != "clade" and not _is_connection(c)]
        stack += [(f"{path[-200:]}{child.tag}.", child) for child in below]
    return data


def _is_connection(element: Element) -> bool:
    return element.tag == "clade_relation" and element.get("type") == "network_connection"


def _graph(phylogeny: Element, text: Text) -> Graph:
    _one_kind_of_confidence(phylogeny, text)
    tree = _tree(phylogeny)
    if not (connections := list(filter(_is_connection, phylogeny))):
        return tree
    text.warn(
        "a network_connection has no direction, and was read as an arc from id_ref_0 to id_ref_1"
    )
    vertex_of = {
        id: vertex for vertex, id in enumerate(tree.vertex_data.get("id_source", ())) if id
    }
    transfers = []
    for connection in connections:
        data = _flattened(connection)
        ends = [data.pop(name, "") for name in ("id_ref_0", "id_ref_1")]
        for end in set(ends) - vertex_of.keys():
            raise InputError(f"a network_connection names {end!r}, which is no clade's id_source")
        del data["type"]
        data["length"] = data.pop("distance", "")
        transfers.append((vertex_of[ends[0]], vertex_of[ends[1]], data))
    return add_transfers(tree, transfers)


def _one_kind_of_confidence(phylogeny: Element, text: Text) -> None:
    """The commonest kind is the support throughout. The others stay, as attributes."""
    every = [own for clade in phylogeny.iter("clade") for own in clade.findall("confidence")]
    if len(kinds := Counter(own.get("type", "") for own in every)) > 1:
        main = kinds.most_common(1)[0][0]
        text.warn(f"it has several kinds of confidence, of which {main[:40]!r} is the support")
        for own in every:
            own.tag = "confidence" if own.get("type", "") == main else "other.confidence"


def _tree(phylogeny: Element) -> Graph:
    builder = GraphBuilder()
    builder.data = _flattened(phylogeny)
    builder.data.pop("name", None)
    if rooted := builder.data.pop("rooted", ""):
        builder.data["note"] = "[&R]" if rooted in ("true", "1") else "[&U]"
    stack: list[tuple[Element | None, Element]] = [(None, c) for c in phylogeny.findall("clade")]
    while stack:
        parent, clade = stack.pop()
        data, children = _flattened(clade), clade.findall("clade")
        label, length = data.pop("name", ""), data.pop("branch_length", "")
        if not label and not children:
            label = next((data[name] for name in _NAMES if name in data), "")
        # Most programs look for a support in the label.
        if not label and children:
            label = data.pop("confidence", "")
        if parent is None:
            data["stem"] = length and f":{length}"
        else:
            builder.arc(parent, clade, {"length": length})
        builder.vertex(clade, data | {"label": label})
        stack += [(clade, child) for child in reversed(children)]
    return builder.build()
