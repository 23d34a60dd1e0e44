"""A directed graph of networkx as a `Graph`."""

from typing import TYPE_CHECKING, Any

from ...errors import InputError
from .graph import Graph, GraphBuilder

if TYPE_CHECKING:
    import networkx as nx


def graph_from_networkx(graph: "nx.DiGraph[Any]") -> Graph:
    """Copy the graph, with its attributes as text."""
    if not graph.is_directed():
        raise InputError(
            "the graph is undirected; a network needs branches that point from parent to child"
        )
    builder = GraphBuilder()
    builder.data = _texts(graph.graph)
    for vertex, data in graph.nodes(data=True):
        builder.vertex(vertex, _texts(data))
    for tail, head, data in graph.edges(data=True):
        builder.arc(tail, head, _texts(data))
    return builder.build(ids_are_labels=True)


def _texts(data: dict[Any, Any]) -> dict[str, str]:
    return {str(name): str(value) for name, value in data.items() if value not in ({}, None)}
