"""The named values that NeXML and phyloXML hold beside a tree, as we write and read them.

Each name has a prefix: one for the attributes of a node, a branch or a tree, and one for the tags
of a taxon. A tag that is read becomes an attribute of its tip, and keeps its prefix.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...phylo.graphs.annotations import NUMBER, b_is_length, supports, without_b
from ...phylo.graphs.comments import divide, values_in
from ...phylo.graphs.graph import Graph
from ..export import Output, without_newick_spelling
from ..text.scanner import COMMENT
from .xml_text import escaped_name, markup, unescaped, unescaped_name

ATTRIBUTE_PREFIX = "arboreal:"
TAG_PREFIX = "taxon:"

_COMMENTS = "comment", "lead_comment", "reference_comment"
_RESERVED = (
    "",
    "label",
    "length",
    "stem",
    *_COMMENTS,
)  # an entry of such a name stays in its comment


@dataclass
class Node:
    label: str
    attributes: dict[str, str]
    tags: dict[str, str] = field(default_factory=dict)  # those that an earlier XML file gave a tip
    stem: str = ""  # the length above a root


@dataclass
class Branch:
    length: str
    supports: list[str]
    attributes: dict[str, str]


def nodes_and_branches(graph: Graph) -> tuple[list[Node], list[Branch]]:
    """Sort out what a graph says. Each entry of a Newick comment becomes an attribute."""
    tips = set(graph.leaves())
    is_tree = graph.is_tree()
    nodes = [
        _node(graph, vertex, is_tip=vertex in tips, may_have_stem=is_tree)
        for vertex in range(len(graph.labels))
    ]
    parent_counts = Counter(graph.heads)
    ignores_b = b_is_length(graph)
    branches = []
    for arc, head in enumerate(graph.heads):
        attributes = without_newick_spelling(graph.of_arc(arc))
        length = attributes.pop("length") if _is_number(attributes.get("length", "")) else ""
        # Newick's programs differ on which side of the length a node's comment stands.
        holder = nodes[head].attributes if parent_counts[head] == 1 else attributes
        _open_comments(attributes, holder)
        stated = graph.of_vertex(head), graph.of_arc(arc)
        values = supports(graph.labels[head], *(map(without_b, stated) if ignores_b else stated))
        branches.append(Branch(length, [] if head in tips else _support_texts(values), attributes))
    return nodes, branches


def _node(graph: Graph, vertex: int, *, is_tip: bool, may_have_stem: bool) -> Node:
    attributes = without_newick_spelling(graph.of_vertex(vertex))
    node = Node(graph.labels[vertex], attributes)
    stem = attributes.get("stem", "")
    length = re.sub(COMMENT, "", stem).removeprefix(":")
    if may_have_stem and _is_number(length):
        node.stem = length
        del attributes["stem"]
        if comments := "".join(match[0] for match in re.finditer(COMMENT, stem)):
            attributes["comment"] = attributes.get("comment", "") + comments
    _open_comments(attributes, attributes)
    for name in list(attributes) if is_tip else ():
        if name.startswith(TAG_PREFIX) and name != TAG_PREFIX:
            node.tags[name.removeprefix(TAG_PREFIX)] = attributes.pop(name)
    return node


def _open_comments(attributes: dict[str, str], holder: dict[str, str]) -> None:
    """Move each entry such as `rate=1` into `holder`. The rest of a comment stays a comment."""

    def take(entry: str) -> bool:
        if entry.startswith("["):  # free text
            return False
        values = values_in(f"[&{entry}]")
        # The first value of a name moves. Asking again about an entry gives the same answer.
        return all(
            name not in _RESERVED and text and holder.setdefault(name, text) == text
            for name, text in values.items()
        )

    for name in _COMMENTS:
        _, rest = divide(attributes.pop(name, ""), take)
        if rest:
            attributes[name] = rest


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(NUMBER, text))


def _support_texts(values: list[float]) -> list[str]:
    """Stop at a part that is missing, or a later one would be taken for it."""
    texts = []
    for value in values:
        if not math.isfinite(value):
            break
        texts.append(repr(value).removesuffix(".0"))
    return texts


def merge_tags(known: dict[str, str], further: dict[str, str], output: Output) -> None:
    """Add tags to those that a taxon has. A taxon has one value for a key, so the first stays."""
    for key, value in further.items():
        if known.setdefault(key, value) != value:
            output.lost("a second value for one tag of a taxon")


def properties(prefix: str, values: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Yield each name and value as it stands in the file."""
    for name, value in values.items():
        yield prefix + (escaped_name(name) or "_"), markup(value)


def is_ours(name: str) -> bool:
    return name.startswith((ATTRIBUTE_PREFIX, TAG_PREFIX))


def attributes_of(written: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Undo `properties`, for names that are ours."""
    return {
        unescaped_name(name.removeprefix(ATTRIBUTE_PREFIX)): unescaped(value.strip())
        for name, value in written
    }


def repeats_support(text: str, label: str, vertex: dict[str, str], arc: dict[str, str]) -> bool:
    """Tell whether a support was only copied out, for other programs, from a label or attribute."""
    return _support_texts(supports(label, vertex, arc))[:1] == [text]
