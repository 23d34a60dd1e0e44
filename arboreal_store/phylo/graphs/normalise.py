"""From a graph as written to the topology of a network, refusing what is not one."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ... import limits
from ...errors import InputError, LimitError
from ..taxa import spelled, spelled_set, taxon_key
from .graph import Graph, VertexError


class Normalised(NamedTuple):
    taxa: list[str]  # in the order of their keys
    inner: list[list[int]]  # the children of each inner vertex
    image: list[int]  # for each written vertex, where an arc into it now leads
    parents: list[int]  # how many it has left


def normalise(graph: Graph) -> Normalised:
    """Leaves are numbered first, then inner vertices, children before parents.

    A root with one child is dropped, a vertex with one parent and one child is suppressed, and
    every vertex with several parents becomes a hybrid with one child.
    """
    below: list[list[int]] = [[] for _ in graph.labels]
    parents = [0] * len(below)
    for tail, head in zip(graph.tails, graph.heads, strict=True):
        below[tail].append(head)
        parents[head] += 1
    order = _top_down(graph, below, parents)
    leaves = _sorted_leaves(graph, below)
    if parents.count(0) > 1:
        _check_connected(graph, leaves)

    image = [0] * len(below)
    for number, leaf in enumerate(leaves):
        image[leaf] = number
    if any(len(below[v]) == 1 for v in order[: parents.count(0)]):
        for vertex in order:
            if not parents[vertex] and len(below[vertex]) == 1:
                parents[below[vertex].pop()] -= 1

    inner: list[list[int]] = []
    last = len(leaves) - 1
    for vertex in reversed(order):
        children = below[vertex]
        if len(children) > 1:
            for at, child in enumerate(children):
                children[at] = image[child]
            inner.append(children)
            image[vertex] = last = last + 1
        elif children:
            image[vertex] = image[children[0]]
        if parents[vertex] > 1:
            inner.append([image[vertex]])
            image[vertex] = last = last + 1
    return Normalised([graph.labels[leaf] for leaf in leaves], inner, image, parents)


def pieces(size: int, edges: Iterable[tuple[int, int]]) -> list[int]:
    """For each vertex, the least vertex of its connected piece."""
    leader = list(range(size))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for one, other in edges:
        one, other = find(one), find(other)
        leader[max(one, other)] = min(one, other)
    return [find(vertex) for vertex in range(size)]


def _top_down(graph: Graph, below: list[list[int]], parents: list[int]) -> list[int]:
    order = [vertex for vertex, count in enumerate(parents) if not count]
    if max(parents, default=0) <= 1:
        for vertex in order:
            order += below[vertex]
    else:
        waiting = parents.copy()
        for vertex in order:
            for child in below[vertex]:
                waiting[child] -= 1
                if not waiting[child]:
                    order.append(child)
    if len(order) < len(below):
        raise _directed_cycle(graph)
    return order


def _directed_cycle(graph: Graph) -> InputError:
    import networkx as nx

    arcs = nx.find_cycle(nx.DiGraph(zip(graph.tails, graph.heads, strict=True)))
    names = [graph.labels[v] + graph.of_vertex(v).get("tag", "") for v, _ in arcs]
    through = " → ".join([name for name in names if name][:10]) or "unlabelled vertices"
    return VertexError(f"there is a directed cycle through {through}; remove one of its arcs").at(
        arcs[0][0]
    )


def _sorted_leaves(graph: Graph, below: list[list[int]]) -> list[int]:
    labels = graph.labels
    leaves = [vertex for vertex, children in enumerate(below) if not children]
    if len(leaves) > limits.LEAVES:
        raise LimitError(f"{len(leaves):,} leaves are past the limit of {limits.LEAVES:,}")
    if len(leaves) < 2:
        raise InputError("a network needs at least two leaves, and this has fewer")
    with suppress(InputError):
        by_key = dict(zip(map(taxon_key, map(labels.__getitem__, leaves)), leaves, strict=True))
        if len(by_key) == len(leaves) and "" not in by_key:
            return list(map(by_key.__getitem__, sorted(by_key)))
    raise _bad_label(labels, leaves)


def _bad_label(labels: list[str], leaves: list[int]) -> InputError:
    seen = set()
    for leaf in leaves:
        try:
            key = taxon_key(labels[leaf])
        except InputError as error:
            return VertexError(error.cause).at(leaf)
        if not key:
            return VertexError("a leaf has no label; name it, or remove the stray comma").at(leaf)
        if key in seen:
            break
        seen.add(key)
    return VertexError(
        f"the leaf {spelled(labels[leaf])} stands twice; repeated leaf labels must be made "
        "distinct, or read with `--copies`"
    ).at(leaf)


def _check_connected(graph: Graph, leaves: list[int]) -> None:
    piece = pieces(len(graph.labels), zip(graph.tails, graph.heads, strict=True))
    taxa: dict[int, list[str]] = {}
    for leaf in leaves:
        taxa.setdefault(piece[leaf], []).append(graph.labels[leaf])
    if len(taxa) > 1:
        count = "two" if len(taxa) == 2 else len(taxa)
        shown = " and ".join(spelled_set(labels) for labels in list(taxa.values())[:3])
        raise InputError(
            f"the network is in {count} pieces that no hybrid joins: {shown}; "
            "write separate trees as separate records"
        )
