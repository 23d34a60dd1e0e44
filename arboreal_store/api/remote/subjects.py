"""Networks and systems as JSON. What arrives is checked, since kernels trust their arrays."""

from base64 import b64decode, b64encode
from dataclasses import replace
from typing import Any

import numpy as np

from ... import limits, notices
from ...errors import InputError
from ...phylo.graphs.graph import Graph, check_cells
from ...phylo.model.network import Network, network_of
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import NO_LEAF, System, decode, system_of


def of_array(array: np.ndarray[Any, Any]) -> dict[str, Any]:
    kind = "<f8" if array.dtype.kind == "f" else "<i8"
    data = b64encode(array.astype(kind).tobytes()).decode()
    return {"kind": kind, "shape": list(array.shape), "base64": data}


def array_of(given: dict[str, Any]) -> np.ndarray[Any, Any]:
    kind = "<f8" if given["kind"] == "<f8" else "<i8"
    return np.frombuffer(bytearray(b64decode(given["base64"])), kind).reshape(given["shape"])


def of_subject(subject: Network | System) -> dict[str, Any]:
    if isinstance(subject, Network):
        graph, accepted = subject._graph, subject._accepted
        labels = {} if accepted is graph else {"accepted": _of_graph(accepted)}
        return {"$": "Network", "graph": _of_graph(graph), **labels}
    if isinstance(subject, DistanceTable):
        cut = {"unrelated_above": subject.unrelated_above, "tie": subject.tie}
        distances = subject.distances
        if subject.uncompared is not None:  # as in the store, NaN is for these alone
            distances = np.where(subject.uncompared, np.nan, distances)
        return {"$": "DistanceTable", "taxa": subject.taxa, **cut, **of_array(distances)}
    weights = None if subject._weights is None else of_array(subject._weights)
    return {"$": "System", "taxa": subject.taxa, "weights": weights, **of_array(subject._codes)}


def network_from(given: dict[str, Any]) -> Network:
    """The `graph` is the network. Its `accepted` form may only give the tips other names."""
    graph = _graph(**given["graph"])
    as_written = network_of(graph)
    if "accepted" not in given:
        return as_written
    accepted = _graph(**given["accepted"])
    if (accepted.tails, accepted.heads) != (graph.tails, graph.heads):
        notices.warn("the `accepted` graph has other arcs than the `graph`, and was ignored")
        return as_written
    labels = list(graph.labels)
    for tip in graph.leaves():
        labels[tip] = accepted.labels[tip]
    network = network_of(replace(graph, labels=labels))
    network._graph = graph
    return network


def table_from(given: dict[str, Any]) -> DistanceTable:
    cut = {name: given[name] for name in ("unrelated_above", "tie")}
    distances = array_of(given)
    return DistanceTable(given["taxa"], distances, uncompared=np.isnan(distances), **cut)


def system_from(given: dict[str, Any]) -> System:
    taxa, codes = given["taxa"], array_of(given).astype(np.int64).ravel()
    weights = given["weights"] and array_of(given["weights"]).astype(float).reshape(codes.shape)
    x, y, z = decode(codes)
    if ((x < 0) | (np.maximum(x, y) >= len(taxa)) | ((z >= len(taxa)) & (z != NO_LEAF))).any():
        raise InputError("an item of the system names no taxon")
    return system_of(taxa, codes, weights)


def _of_graph(graph: Graph) -> dict[str, Any]:
    return {name: getattr(graph, name) for name in Graph.__dataclass_fields__}


def _graph(**fields: Any) -> Graph:
    graph = Graph(**fields)
    vertices, ends = len(graph.labels), [*graph.tails, *graph.heads]
    limits.check(len(graph.tails), limits.ARCS, "arcs")
    check_cells(vertices, len(graph.vertex_data) + len(graph.arc_data))
    columns = [(vertices, own) for own in (graph.labels, *graph.vertex_data.values())]
    columns += [(len(graph.tails), own) for own in graph.arc_data.values()]
    columns += [(len(graph.data), list(graph.data.values()))]
    texts = all(
        type(own) is list and len(own) == n and {*map(type, own)} <= {str} for n, own in columns
    )
    arcs = len(graph.tails) == len(graph.heads) and {*map(type, ends)} == {int}
    if not (texts and arcs and 0 <= min(ends) <= max(ends) < vertices):
        raise InputError("the graph's labels, arcs and attributes do not fit together")
    return graph
