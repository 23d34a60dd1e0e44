"""Moving the root of a tree, or of a network as far as its hybrids allow."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ..errors import InputError
from .editing import SUPPORT, Arc, Draft
from .graph import Graph
from .taxa import spelled_set, taxon_key


def root_at_outgroup(graph: Graph, outgroup: Sequence[str]) -> tuple[Graph, bool]:
    """Root on the arc that parts the outgroup from the rest, and say if it held all those present.

    Taxa that are absent are passed over. Where the others lie on no one side of an arc, the
    first ones that do are used.
    """
    draft = Draft(graph)
    order, above = _spanning_tree(graph, draft, "--outgroup")
    leaf_of = {taxon_key(graph.labels[leaf]): leaf for leaf in graph.leaves()}
    present = [leaf_of[key] for key in dict.fromkeys(map(taxon_key, outgroup)) if key in leaf_of]
    if not present:
        raise InputError(
            f"none of the outgroup {spelled_set(outgroup)} is here; "
            "name further taxa to fall back on, or use --skip-bad"
        )

    def below(leaves: Sequence[int]) -> list[int]:
        counts = [0] * len(graph.labels)
        for leaf in leaves:
            counts[leaf] = 1
        for vertex in reversed(order[1:]):
            counts[above[vertex].tail] += counts[vertex]
        return counts

    sizes = below(list(leaf_of.values()))
    for used in range(min(len(present), len(leaf_of) - 1), 0, -1):
        hits = below(present[:used])
        for vertex in order[1:]:
            if (hits[vertex], sizes[vertex]) in ((used, used), (0, len(leaf_of) - used)):
                arc = above[vertex]
                if arc.tail != order[0] or graph.tails.count(arc.tail) > 2:
                    _reroot(graph, draft, above, arc, arc.length and arc.length / 2)
                return draft.graph(), used == len(present)
    raise AssertionError("one leaf always lies on a side of its own arc")


def root_at_midpoint(graph: Graph) -> Graph:
    """Root halfway along the longest path between two leaves."""
    draft = Draft(graph)
    order, above = _spanning_tree(graph, draft, "--midpoint")
    length = {arc.head: arc.length for arc in draft.arcs if arc.length is not None}
    if len(above) < len(draft.arcs) or len(length) < len(above):
        raise InputError("--midpoint needs a tree with a length on every arc; try --outgroup")
    deepest: dict[int, tuple[Decimal, int]] = {}  # the way down to the farthest leaf
    paths = []
    for vertex in reversed(order[1:]):
        depth, leaf = deepest.get(vertex, (Decimal(0), vertex))
        way, parent = (depth + length[vertex], leaf), above[vertex].tail
        if parent in deepest:
            paths.append((way[0] + deepest[parent][0], max(way, deepest[parent])[1], parent))
        deepest[parent] = max(way, deepest.get(parent, way))
    span, vertex, top = max(paths)
    left = span / 2
    while left > length[vertex] and above[vertex].tail != top:
        left, vertex = left - length[vertex], above[vertex].tail
    _reroot(graph, draft, above, above[vertex], left)
    return draft.graph()


def _spanning_tree(graph: Graph, draft: Draft, option: str) -> tuple[list[int], dict[int, Arc]]:
    """The vertices from the root down, and an arc into each. Roots with one child are left out."""
    order, arcs_out = graph.roots(), graph.arcs_out()
    if len(order) > 1:
        raise InputError(f"{option} moves a single root, and this network has {len(order)}")
    arcs = list(draft.arcs)
    while len(arcs_out[order[0]]) == 1:
        draft.arcs.remove(stem := arcs[arcs_out[order[0]][0]])
        order = [stem.head]
    above: dict[int, Arc] = {}
    for vertex in order:
        for arc in (arcs[at] for at in arcs_out[vertex]):
            if above.setdefault(arc.head, arc) is arc:
                order.append(arc.head)
    return order, above


def _reroot(
    graph: Graph, draft: Draft, above: dict[int, Arc], arc: Arc, height: Decimal | None
) -> None:
    """Put the root on `arc`, at `height` above its head, and turn the arcs up to the old root."""
    path = [arc]
    while path[-1].tail in above:
        path.append(above[path[-1].tail])
    arcs_in = graph.arcs_in()
    if any(len(arcs_in[step.head]) > 1 for step in path):
        raise InputError("the outgroup lies below a hybrid, so the root cannot be put there")
    _move_supports(draft, path, head_is_leaf=arc.head not in graph.tails)
    root, old_root = draft.new_vertex(), path[-1].tail
    draft.vertices[old_root].pop("stem", None)
    rest = Arc(root, arc.tail, dict(arc.data))
    if height is not None and arc.length is not None:
        rest.data["length"], arc.data["length"] = str(arc.length - height), str(height)
    for step in path[1:]:
        step.tail, step.head = step.head, step.tail
    arc.tail = root
    draft.arcs.append(rest)
    # An old root that is left with one child was only a mark on an arc.
    leaving = [step for step in draft.arcs if step.tail == old_root]
    if len(leaving) == 1:
        entering = path[-1] if len(path) > 1 else rest
        leaving[0].tail = entering.tail
        leaving[0].lengthen(entering.length)
        draft.arcs.remove(entering)
    draft.data["note"] = re.sub(r"\[&[Uu]\]", "[&R]", draft.data.get("note", ""))
    draft.data = {name: value for name, value in draft.data.items() if value}


def _move_supports(draft: Draft, path: list[Arc], *, head_is_leaf: bool) -> None:
    """A support written as a label belongs to the arc above, and must follow when that turns."""
    labels = ["" if head_is_leaf else draft.labels[path[0].head]]
    labels += [draft.labels[step.tail] for step in path]
    if all(not label or SUPPORT.fullmatch(label) for label in labels):
        for step, label in zip(path, labels, strict=False):
            draft.labels[step.tail] = label
