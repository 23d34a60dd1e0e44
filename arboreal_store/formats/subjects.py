"""Networks and systems as JSON. What arrives is checked, since kernels trust their arrays."""

from base64 import b64decode, b64encode
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits, notices
from ..errors import InputError
from ..phylo.graphs.graph import Graph, check_cells
from ..phylo.model.network import Network, network_of
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import NO_LEAF, System, decode, system_of

# Every array travels as one of these two types.
_FLOATS = "<f8"
_INTEGERS = "<i8"


def of_array(array: np.ndarray[Any, Any]) -> dict[str, Any]:
    dtype = _FLOATS if array.dtype.kind == "f" else _INTEGERS
    data = b64encode(array.astype(dtype).tobytes()).decode()
    return {"kind": dtype, "shape": list(array.shape), "base64": data}


def array_of(sent: dict[str, Any]) -> np.ndarray[Any, Any]:
    dtype = _FLOATS if sent["kind"] == _FLOATS else _INTEGERS
    data = bytearray(b64decode(sent["base64"]))  # so that the array can be written to
    return np.frombuffer(data, dtype).reshape(sent["shape"])


def of_subject(subject: Network | System) -> dict[str, Any]:
    if isinstance(subject, Network):
        return _of_network(subject)
    if isinstance(subject, DistanceTable):
        return _of_table(subject)
    weights = None if subject._weights is None else of_array(subject._weights)
    return {"$": "System", "taxa": subject.taxa, "weights": weights, **of_array(subject._codes)}


def _of_network(network: Network) -> dict[str, Any]:
    encoded = {"$": "Network", "graph": _of_graph(network._graph)}
    if network._accepted is not network._graph:
        encoded["accepted"] = _of_graph(network._accepted)
    return encoded


def _of_table(table: DistanceTable) -> dict[str, Any]:
    distances = table.distances
    if table.uncompared is not None:  # as in the store, NaN marks only the uncompared pairs
        distances = np.where(table.uncompared, np.nan, distances)
    return {
        "$": "DistanceTable",
        "taxa": table.taxa,
        "unrelated_above": table.unrelated_above,
        "tie": table.tie,
        **of_array(distances),
    }


def network_from(sent: dict[str, Any]) -> Network:
    """Build the network from its `graph`. The `accepted` graph may only rename the tips."""
    graph = _checked_graph(**sent["graph"])
    as_written = network_of(graph)
    if "accepted" not in sent:
        return as_written
    accepted = _checked_graph(**sent["accepted"])
    if (accepted.tails, accepted.heads) != (graph.tails, graph.heads):
        notices.warn("the `accepted` graph has other branches than the `graph`, and was ignored")
        return as_written
    labels = list(graph.labels)
    for tip in graph.leaves():
        labels[tip] = accepted.labels[tip]
    network = network_of(replace(graph, labels=labels))
    network._graph = graph
    return network


def table_from(sent: dict[str, Any]) -> DistanceTable:
    distances = array_of(sent)
    return DistanceTable(
        sent["taxa"],
        distances,
        uncompared=np.isnan(distances),
        unrelated_above=sent["unrelated_above"],
        tie=sent["tie"],
    )


def system_from(sent: dict[str, Any]) -> System:
    taxa = sent["taxa"]
    codes = array_of(sent).astype(np.int64).ravel()
    weights = sent["weights"]
    if weights:
        weights = array_of(weights).astype(float).reshape(codes.shape)
    first, second, third = decode(codes)
    pair_is_unknown = (first < 0) | (np.maximum(first, second) >= len(taxa))
    third_is_unknown = (third >= len(taxa)) & (third != NO_LEAF)  # a duet has no third taxon
    if (pair_is_unknown | third_is_unknown).any():
        raise InputError("a triplet or duet refers to a taxon that is not in the list of taxa")
    return system_of(taxa, codes, weights)


def _of_graph(graph: Graph) -> dict[str, Any]:
    return {name: getattr(graph, name) for name in Graph.__dataclass_fields__}


def _checked_graph(**fields: Any) -> Graph:
    graph = Graph(**fields)
    limits.check(len(graph.tails), limits.ARCS, "arcs")
    check_cells(len(graph.labels), len(graph.vertex_data) + len(graph.arc_data))
    if not (_has_sound_columns(graph) and _has_sound_arcs(graph)):
        raise InputError("the graph's labels, branches and attributes do not fit together")
    return graph


def _has_sound_columns(graph: Graph) -> bool:
    vertex_columns = [graph.labels, *graph.vertex_data.values()]
    return (
        all(_is_text_column(column, len(graph.labels)) for column in vertex_columns)
        and all(_is_text_column(column, len(graph.tails)) for column in graph.arc_data.values())
        and _is_text_column(list(graph.data.values()), len(graph.data))
    )


def _is_text_column(column: Any, length: int) -> bool:
    return type(column) is list and len(column) == length and set(map(type, column)) <= {str}


def _has_sound_arcs(graph: Graph) -> bool:
    ends = [*graph.tails, *graph.heads]
    if len(graph.tails) != len(graph.heads) or set(map(type, ends)) != {int}:
        return False
    return min(ends) >= 0 and max(ends) < len(graph.labels)
