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
from .xml_properties import attributes_of, is_ours, repeats_support
from .xml_text import unescaped

UNKNOWN_KIND = "unknown"  # of a confidence

# Where a leaf without a <name> gets its label, in order of preference.
_LABEL_SOURCES = (
    "taxonomy.scientific_name",
    "taxonomy.code",
    "taxonomy.common_name",
    "sequence.name",
    "sequence.symbol",
    "sequence.accession",
    "taxonomy.id",
)
_LONGEST_PATH = 200  # characters, so that deep nesting cannot make huge names


def read_phyloxml(text: Text) -> Iterator[Entry]:
    for number, element in enumerate(elements(text, "phylogeny"), 1):
        name = unescaped(element.findtext("name", "").strip())
        yield Entry(name, f"phylogeny {number}", partial(_graph, element, text))


def _flattened(element: Element) -> dict[str, str]:
    """Gather all that an element holds apart from clades, under paths like `taxonomy.code`."""
    data: dict[str, str] = {}
    repeats: Counter[str] = Counter()
    stack = [("", element)]
    while stack:
        path, inner = stack.pop()
        add_attribute(data, repeats, path.rstrip(".") or "text", inner.text)
        for name, value in inner.attrib.items():
            without_namespace = name.rpartition("}")[2]
            add_attribute(data, repeats, path + without_namespace, value)
        stack += [
            (f"{path[-_LONGEST_PATH:]}{child.tag}.", child)
            for child in reversed(inner)
            if child.tag != "clade" and not _is_connection(child) and not _is_our_property(child)
        ]
    return data


def _is_our_property(element: Element) -> bool:
    return element.tag == "property" and is_ours(element.get("ref", ""))


def _our_attributes(element: Element, *, of_branch: bool = False) -> dict[str, str]:
    """Read the properties that our writer gave to a clade or a tree, or else to the branch."""
    return attributes_of(
        (child.get("ref", ""), child.text or "")
        for child in filter(_is_our_property, element)
        if (child.get("applies_to") == "parent_branch") == of_branch
    )


def _is_connection(element: Element) -> bool:
    return element.tag == "clade_relation" and element.get("type") == "network_connection"


def _graph(phylogeny: Element, text: Text) -> Graph:
    _keep_one_kind_of_confidence(phylogeny, text)
    tree = _tree(phylogeny)
    connections = list(filter(_is_connection, phylogeny))
    if not connections:
        return tree
    text.warn(
        "a network_connection has no direction, and was read as a branch from id_ref_0 to id_ref_1"
    )
    clade_ids = tree.vertex_data.get("id_source", ())
    vertex_of = {clade_id: vertex for vertex, clade_id in enumerate(clade_ids) if clade_id}
    return add_transfers(tree, [_transfer(connection, vertex_of) for connection in connections])


def _transfer(connection: Element, vertex_of: dict[str, int]) -> tuple[int, int, dict[str, str]]:
    """Give the donor, the recipient and the attributes of a network_connection."""
    data = _flattened(connection)
    donor = data.pop("id_ref_0", "")
    recipient = data.pop("id_ref_1", "")
    for clade_id in donor, recipient:
        if clade_id not in vertex_of:
            raise InputError(
                f"a network_connection names {clade_id!r}, which is no clade's id_source"
            )
    del data["type"]
    data["length"] = data.pop("distance", "")
    return vertex_of[donor], vertex_of[recipient], data


def _keep_one_kind_of_confidence(phylogeny: Element, text: Text) -> None:
    """The commonest kind is the support throughout. The others stay, as attributes."""
    confidences = [
        element for clade in phylogeny.iter("clade") for element in clade.findall("confidence")
    ]
    kinds = Counter(confidence.get("type", "") for confidence in confidences)
    if len(kinds) <= 1:
        return
    commonest, _ = kinds.most_common(1)[0]
    text.warn(
        f"the tree has several kinds of confidence, of which {commonest[:40]!r} is the support"
    )
    for confidence in confidences:
        if confidence.get("type", "") != commonest:
            confidence.tag = "other.confidence"


def _tree(phylogeny: Element) -> Graph:
    builder = GraphBuilder()
    builder.data = _flattened(phylogeny)
    builder.data.pop("name", None)
    if rooted := builder.data.pop("rooted", ""):
        builder.data["note"] = "[&R]" if rooted in ("true", "1") else "[&U]"
    ours = _our_attributes(phylogeny)
    builder.data |= ours | {"note": builder.data.get("note", "") + ours.get("note", "")}
    stack: list[tuple[Element | None, Element]] = [
        (None, root) for root in phylogeny.findall("clade")
    ]
    while stack:
        parent, clade = stack.pop()
        data = _flattened(clade)
        children = clade.findall("clade")
        of_node = _our_attributes(clade)
        of_branch = _our_attributes(clade, of_branch=True)
        name = unescaped(data.pop("name", ""))
        label = of_node.pop("label", name)
        length = data.pop("branch_length", "")
        if data.get("confidence.type") == UNKNOWN_KIND:
            del data["confidence.type"]
            if repeats_support(data.get("confidence", ""), label, of_node, of_branch):
                data = {key: text for key, text in data.items() if not key.startswith("confidence")}
        if not label and children:
            label = data.pop("confidence", "")  # most programs look for a support in the label
        elif not label:
            label = next((data[source] for source in _LABEL_SOURCES if source in data), "")
        if parent is None:
            data["stem"] = f":{length}" if length else ""
        else:
            builder.arc(parent, clade, {"length": length} | of_branch)
        builder.vertex(clade, data | of_node | {"label": label})
        stack += [(clade, child) for child in reversed(children)]
    return builder.build()
