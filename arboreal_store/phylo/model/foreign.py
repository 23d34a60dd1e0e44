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
"""Ours, or a tree of DendroPy, Biopython or ete, or a directed networkx graph."""


class _Node(NamedTuple):
    label: Any
    children: Iterable[Any]
    length: Any
    support: Any
    others: Mapping[str, Any]


def subject_of(given: object, what: str, *, or_else: str = "") -> Network | System:
    if isinstance(given, Network | System):
        return given
    if (network := converted(given)) is None:
        raise TypeError(
            f"{what} must be {or_else}a Network, a System, a tree of DendroPy, Biopython or ete, "
            f"or a networkx DiGraph, and not {type(given).__name__}"
            + "; `parse` reads text, and `read` a file"
            * isinstance(given, str | bytes | PathLike)
        )
    return network


def converted(given: Any) -> Network | None:
    """None for any other object."""
    kinds = {(own.__module__.partition(".")[0], own.__name__) for own in type(given).__mro__}
    if ("networkx", "Graph") in kinds:
        return Network.from_networkx(_without_numbers(given))
    if ("dendropy", "Tree") in kinds:
        return _network(given.seed_node, _of_dendropy, given.is_rooted, given.weight)
    if ("Bio", "Tree") in kinds:  # whose `rooted` is False unless something said otherwise
        weight = getattr(given, "weight", None)
        return _network(given.root, _of_biopython, given.rooted or None, weight)
    if ("Bio", "Clade") in kinds:
        return _network(given, _of_biopython)
    if kinds & {("ete3", "TreeNode"), ("ete4", "Tree")}:
        # ete3 gives 1.0 for every length and support that it was not told.
        nodes, absent = list(given.traverse())[1:], 1.0 if ("ete3", "TreeNode") in kinds else None
        lengths = any(own.dist != absent for own in nodes)
        supports = any(own.support != absent for own in nodes)
        return _network(given, partial(_of_ete, lengths=lengths, supports=supports))
    return None


def _without_numbers(graph: Any) -> Any:
    """As an inner vertex's label, a number would pass for a support."""
    if graph.is_directed():
        graph = graph.copy()
        for vertex, data in graph.nodes(data=True):
            if isinstance(vertex, Real) and graph.out_degree(vertex) and "name" not in data:
                data.setdefault("label", "")
    return graph


def _of_dendropy(node: Any) -> _Node:
    others = {own.name: own.value for own in (*node.annotations, *node.edge.annotations)}
    lists = [name for name, own in others.items() if isinstance(own, list | tuple)]  # as BEAST's
    comments = [f"&{name}={{{','.join(map(str, others.pop(name)))}}}" for name in lists]
    others["comment"] = "".join(f"[{own}]" for own in (*comments, *node.comments))
    label = node.taxon.label if node.taxon else node.label
    return _Node(label, node.child_nodes(), node.edge.length, None, others)


def _of_biopython(clade: Any) -> _Node:
    values = [own.value for own in getattr(clade, "confidences", ())]
    support = "/".join(map(str, values)) if values else clade.confidence
    comment = getattr(clade, "comment", None)
    others = {"comment": comment and f"[{comment}]"}
    return _Node(clade.name, clade.clades, clade.branch_length, support, others)


def _of_ete(node: Any, *, lengths: bool, supports: bool) -> _Node:
    others = getattr(node, "props", None) or {
        name: getattr(node, name) for name in sorted(getattr(node, "features", ()))
    }
    others = {name: own for name, own in others.items() if name not in ("name", "dist", "support")}
    support = node.support if supports and node.children else None
    return _Node(node.name, node.children, node.dist if lengths else None, support, others)


def _network(
    root: Any, read: Callable[[Any], _Node], rooted: bool | None = None, weight: Any = None
) -> Network:
    builder = GraphBuilder()
    note = {True: "[&R]", False: "[&U]", None: ""}[rooted]
    builder.data = {"note": note + ("" if weight in (None, 1) else f"[&W {weight}]")}
    waiting: list[tuple[int | None, Any]] = [(None, root)]
    while waiting:
        parent, given = waiting.pop()
        node, vertex = read(given), len(builder.numbers)
        data = dict(node.others, label=node.label)
        arc = {"length": node.length, "support": node.support}
        if node.label in (None, "") and parent is not None:  # where Newick has a support
            data["label"] = arc.pop("support")
        if parent is None and node.length:
            data["stem"] = f":{node.length}"
        builder.vertex(vertex, _texts(data))
        if parent is not None:
            builder.arc(parent, vertex, _texts(arc))
        waiting += ((vertex, child) for child in reversed(list(node.children)))
    return network_of(builder.build())


def _texts(data: Mapping[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in data.items() if value is not None}
