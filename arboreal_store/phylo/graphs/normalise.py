"""From a graph as written to the topology of a network, refusing what is not one."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ... import limits
from ...errors import InputError, LimitError
from ..taxa import spelled, spelled_set, taxon_key
from .graph import Graph, VertexError

_MOST_NAMED_IN_CYCLE = 10
_MOST_PIECES_SHOWN = 3


class Normalised(NamedTuple):
    taxa: list[str]  # in the order of their keys
    inner: list[list[int]]  # the children of each inner vertex
    image: list[int]  # for each written vertex, where an arc into it now leads
    parents: list[int]  # for each written vertex, how many parents it has left


def normalise(graph: Graph) -> Normalised:
    """Number the leaves first and then the inner vertices, with children before parents.

    A root with one child is dropped, a vertex with one parent and one child is suppressed, and
    every vertex with several parents becomes a hybrid with one child.
    """
    below: list[list[int]] = [[] for _ in graph.labels]
    parent_counts = [0] * len(below)
    for tail, head in zip(graph.tails, graph.heads, strict=True):
        below[tail].append(head)
        parent_counts[head] += 1
    order = _top_down(graph, below, parent_counts)
    leaves = _sorted_leaves(graph, below)
    roots = order[: parent_counts.count(0)]
    if len(roots) > 1:
        _check_connected(graph, leaves)
    if any(len(below[root]) == 1 for root in roots):
        _drop_stems(order, below, parent_counts)

    image = [0] * len(below)
    for number, leaf in enumerate(leaves):
        image[leaf] = number
    inner: list[list[int]] = []
    next_number = len(leaves)
    for vertex in reversed(order):
        children = below[vertex]
        if len(children) > 1:
            for position, child in enumerate(children):
                children[position] = image[child]
            inner.append(children)
            image[vertex] = next_number
            next_number += 1
        elif children:
            image[vertex] = image[children[0]]
        if parent_counts[vertex] > 1:
            inner.append([image[vertex]])
            image[vertex] = next_number
            next_number += 1
    return Normalised([graph.labels[leaf] for leaf in leaves], inner, image, parent_counts)


def pieces(size: int, edges: Iterable[tuple[int, int]]) -> list[int]:
    """Return for each vertex the least vertex of its connected piece."""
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


def _drop_stems(order: list[int], below: list[list[int]], parent_counts: list[int]) -> None:
    """Detach each root that has one child. That child may then be such a root in its turn."""
    for vertex in order:
        if not parent_counts[vertex] and len(below[vertex]) == 1:
            child = below[vertex].pop()
            parent_counts[child] -= 1


def _top_down(graph: Graph, below: list[list[int]], parent_counts: list[int]) -> list[int]:
    """Order the vertices with the roots first, and with parents before their children."""
    order = [vertex for vertex, count in enumerate(parent_counts) if not count]
    if max(parent_counts, default=0) <= 1:  # no child has to wait for a second parent
        for vertex in order:
            order += below[vertex]
    else:
        waiting = parent_counts.copy()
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
    cycle = [tail for tail, _ in arcs]
    labels = [graph.labels[vertex] + graph.of_vertex(vertex).get("tag", "") for vertex in cycle]
    names = [label for label in labels if label]
    through = " → ".join(names[:_MOST_NAMED_IN_CYCLE]) or "unlabelled nodes"
    cause = f"there is a directed cycle through {through}; remove one of its branches"
    return VertexError(cause).at(cycle[0])


def _sorted_leaves(graph: Graph, below: list[list[int]]) -> list[int]:
    labels = graph.labels
    leaves = [vertex for vertex, children in enumerate(below) if not children]
    if len(leaves) > limits.LEAVES:
        raise LimitError(f"{len(leaves):,} tips are past the limit of {limits.LEAVES:,}")
    if len(leaves) < 2:
        raise InputError("a tree or network needs at least two tips, and this one has fewer")
    # All labels are checked at once, and only after a fault is the culprit sought.
    with suppress(InputError):
        keys = map(taxon_key, map(labels.__getitem__, leaves))
        leaf_of_key = dict(zip(keys, leaves, strict=True))
        if len(leaf_of_key) == len(leaves) and "" not in leaf_of_key:
            return list(map(leaf_of_key.__getitem__, sorted(leaf_of_key)))
    raise _bad_label(labels, leaves)


def _bad_label(labels: list[str], leaves: list[int]) -> InputError:
    seen = set()
    for leaf in leaves:
        try:
            key = taxon_key(labels[leaf])
        except InputError as error:
            return VertexError(error.cause).at(leaf)
        if not key:
            return VertexError("a tip has no label; name it, or remove the stray comma").at(leaf)
        if key in seen:
            break
        seen.add(key)
    return VertexError(
        f"the tip {spelled(labels[leaf])} appears twice; make the repeated labels distinct, or "
        "read the file with `--copies`"
    ).at(leaf)


def _check_connected(graph: Graph, leaves: list[int]) -> None:
    piece_of = pieces(len(graph.labels), zip(graph.tails, graph.heads, strict=True))
    taxa_by_piece: dict[int, list[str]] = {}
    for leaf in leaves:
        taxa_by_piece.setdefault(piece_of[leaf], []).append(graph.labels[leaf])
    groups = list(taxa_by_piece.values())
    if len(groups) > 1:
        count = "two" if len(groups) == 2 else len(groups)
        shown = " and ".join(map(spelled_set, groups[:_MOST_PIECES_SHOWN]))
        raise InputError(
            f"the network is in {count} pieces that no hybrid joins: {shown}; "
            "write separate trees as separate records"
        )
