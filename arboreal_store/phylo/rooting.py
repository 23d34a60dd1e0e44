"""Moving the root of a tree, or of a network as far as its hybrids allow."""

import re
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches

from ..errors import InputError
from .editing import Arc, Draft, support_in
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
        near = get_close_matches(outgroup[0], [graph.labels[v] for v in leaf_of.values()], 1)
        remedy = f"did you mean {near[0]!r}?" if near else "name further taxa, or use --skip-bad"
        raise InputError(f"none of the outgroup {spelled_set(outgroup)} is here; {remedy}")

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
    rest = _reroot(graph, draft, above, above[vertex], left)
    if rest.length == 0 and rest in draft.arcs:  # the midpoint is a vertex, so no clade is made up
        draft.arcs.remove(rest)
        for arc in draft.arcs:
            arc.tail = rest.tail if arc.tail == rest.head else arc.tail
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
) -> Arc:
    """Put the root on `arc`, at `height` above its head, and turn the arcs up to the old root.

    Returns the new root's other arc.
    """
    path = [arc]
    while path[-1].tail in above:
        path.append(above[path[-1].tail])
    arcs_in, inner = graph.arcs_in(), set(graph.tails)
    if any(len(arcs_in[step.head]) > 1 for step in path):
        raise InputError(
            "the outgroup lies below a hybrid, so the root cannot be put there; "
            "name another, or leave such networks out with --skip-bad"
        )
    root, old_root = draft.new_vertex(), path[-1].tail
    rest = Arc(root, arc.tail, dict(arc.data))
    if height is not None and arc.length is not None:
        rest.data["length"], arc.data["length"] = str(arc.length - height), str(height)

    # A support that is written at a vertex belongs to the arc above, and must follow that arc.
    supports = [_take_support(draft, step.head) if step.head in inner else {} for step in path]
    _take_support(draft, old_root)
    draft.vertices[old_root].pop("stem", None)
    for step in path[1:]:
        step.tail, step.head = step.head, step.tail
    arc.tail, turned = root, [rest, *path[1:]]
    draft.arcs.append(rest)

    # An old root that is left with one child was only a mark on an arc.
    leaving = [step for step in draft.arcs if step.tail == old_root]
    if len(leaving) == 1:
        (kept,), entering = leaving, turned[-1]
        kept.lengthen(entering.length)
        kept.tail, kept.data = entering.tail, entering.data | kept.data
        draft.arcs.remove(entering)
        turned[-1] = kept
    for step, support in zip([arc, *turned], [supports[0], *supports], strict=True):
        if step.head in inner:
            _give_support(draft, step, support)
    draft.data["note"] = re.sub(r"\[&[Uu]\]", "[&R]", draft.data.get("note", ""))
    draft.data = {name: value for name, value in draft.data.items() if value}
    return rest


def _take_support(draft: Draft, vertex: int) -> dict[str, str]:
    data = draft.vertices[vertex]
    taken = {
        name: data.pop(name) for name in ("comment", "confidence") if support_in(data.get(name, ""))
    }
    if support_in(draft.labels[vertex]):
        taken["label"], draft.labels[vertex] = draft.labels[vertex], ""
    return taken


def _give_support(draft: Draft, arc: Arc, support: dict[str, str]) -> None:
    data, label = draft.vertices[arc.head], draft.labels[arc.head]
    for name, text in support.items():
        if name == "comment" and not support_in(data.get(name, "")):
            data[name] = data.get(name, "") + text
        elif name == "label" and not label:
            draft.labels[arc.head] = text
        elif name != "comment" and not support_in(label):  # the vertex has a name of its own
            data.setdefault("confidence", text)
