"""The trees of DendroPy, Biopython and ete, and networkx graphs, without importing any of them."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any, NamedTuple

from ..graphs.graph import GraphBuilder
from ..systems.system import System
from .network import Network, network_of

Subject = Network | System | Any
"""A network, a system, a tree of DendroPy, Biopython or ete, or a directed networkx graph."""

_ETE3_DEFAULT = 1.0  # for every length and support that ete3 was not told
_ROOTING_MARKS = {True: "[&R]", False: "[&U]", None: ""}


class _Node(NamedTuple):
    """What another library says of one node, in a form that is the same for all libraries."""

    label: Any
    children: Iterable[Any]
    length: Any
    support: Any
    attributes: Mapping[str, Any]


def subject_of(given: object, what: str, *, or_else: str = "") -> Network | System:
    """Convert an argument, which an error calls `what`. `or_else` names further types allowed."""
    if isinstance(given, Network | System):
        return given
    network = converted(given)
    if network is not None:
        return network
    message = (
        f"{what} must be {or_else}a Network, a System, a tree of DendroPy, Biopython or ete, "
        f"or a networkx DiGraph, and not {type(given).__name__}"
    )
    if isinstance(given, str | bytes | PathLike):
        message += "; `parse` reads text, and `read` a file"
    raise TypeError(message)


def converted(tree: Any) -> Network | None:
    """Convert a tree or graph of another library. Return None for any other object."""
    classes = {(base.__module__.partition(".")[0], base.__name__) for base in type(tree).__mro__}
    if ("networkx", "Graph") in classes:
        return Network.from_networkx(_without_inner_numbers(tree))
    if ("dendropy", "Tree") in classes:
        return _network(tree.seed_node, _dendropy_node, tree.is_rooted, tree.weight)
    if ("Bio", "Tree") in classes:
        rooted = tree.rooted or None  # Biopython has False also where the file said nothing
        return _network(tree.root, _biopython_node, rooted, getattr(tree, "weight", None))
    if ("Bio", "Clade") in classes:
        return _network(tree, _biopython_node)
    if ("ete3", "TreeNode") in classes:
        return _ete_network(tree, absent=_ETE3_DEFAULT)
    if ("ete4", "Tree") in classes:
        return _ete_network(tree, absent=None)
    return None


def _without_inner_numbers(graph: Any) -> Any:
    """Keep the numbers of inner vertices from becoming labels, which would pass for supports."""
    if graph.is_directed():
        graph = graph.copy()
        for vertex, data in graph.nodes(data=True):
            if isinstance(vertex, Real) and graph.out_degree(vertex) and "name" not in data:
                data.setdefault("label", "")
    return graph


def _dendropy_node(node: Any) -> _Node:
    annotations = (*node.annotations, *node.edge.annotations)
    attributes = {annotation.name: annotation.value for annotation in annotations}
    comments = []
    for name, value in list(attributes.items()):
        if isinstance(value, list | tuple):  # written back as BEAST does: [&name={1,2}]
            del attributes[name]
            members = ",".join(map(str, value))
            comments.append(f"&{name}={{{members}}}")
    attributes["comment"] = "".join(f"[{comment}]" for comment in (*comments, *node.comments))
    label = node.taxon.label if node.taxon else node.label
    return _Node(label, node.child_nodes(), node.edge.length, None, attributes)


def _biopython_node(clade: Any) -> _Node:
    values = [confidence.value for confidence in getattr(clade, "confidences", ())]
    support = "/".join(map(str, values)) if values else clade.confidence
    comment = getattr(clade, "comment", None)
    attributes = {"comment": comment and f"[{comment}]"}
    return _Node(clade.name, clade.clades, clade.branch_length, support, attributes)


def _ete_network(root: Any, absent: float | None) -> Network:
    """Convert a tree of ete, in which `absent` stands for a missing length or support."""
    _, *descendants = root.traverse()
    has_lengths = any(node.dist != absent for node in descendants)
    has_supports = any(node.support != absent for node in descendants)
    return _network(root, partial(_ete_node, has_lengths=has_lengths, has_supports=has_supports))


def _ete_node(node: Any, *, has_lengths: bool, has_supports: bool) -> _Node:
    properties = getattr(node, "props", None)
    if not properties:  # ete3 calls them features
        properties = {name: getattr(node, name) for name in sorted(getattr(node, "features", ()))}
    attributes = {
        name: value for name, value in properties.items() if name not in ("name", "dist", "support")
    }
    length = node.dist if has_lengths else None
    support = node.support if has_supports and node.children else None
    return _Node(node.name, node.children, length, support, attributes)


def _network(
    root: Any, read_node: Callable[[Any], _Node], rooted: bool | None = None, weight: Any = None
) -> Network:
    note = _ROOTING_MARKS[rooted]
    if weight not in (None, 1):
        note += f"[&W {weight}]"
    builder = GraphBuilder()
    builder.data = {"note": note}
    waiting: list[tuple[int | None, Any]] = [(None, root)]
    while waiting:
        parent, foreign_node = waiting.pop()
        node = read_node(foreign_node)
        vertex = len(builder.numbers)
        vertex_data = dict(node.attributes, label=node.label)
        arc_data = {"length": node.length, "support": node.support}
        if node.label in (None, "") and parent is not None:  # where Newick has a support
            vertex_data["label"] = arc_data.pop("support")
        if parent is None and node.length:
            vertex_data["stem"] = f":{node.length}"
        builder.vertex(vertex, _texts(vertex_data))
        if parent is not None:
            builder.arc(parent, vertex, _texts(arc_data))
        waiting += ((vertex, child) for child in reversed(list(node.children)))
    return network_of(builder.build())


def _texts(data: Mapping[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in data.items() if value is not None}
