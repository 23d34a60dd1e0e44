"""Moving the root of a tree, or of a network as far as its hybrids allow."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ..errors import InputError, suggestion
from .annotations import VERTEX_ID, inner_label, is_support, with_rooting
from .editing import Arc, Draft
from .graph import Graph
from .taxa import spelled_set, taxon_key


class Rerooting:
    """One move of the root. What is written at a vertex but rates the arc above follows that arc.

    Afterwards `lost_names` are those of the clades that the move broke up, and `unplaced` says
    whether a turned vertex had an annotation that we cannot tell to be the arc's or its own.
    """

    def __init__(self, graph: Graph, option: str) -> None:
        self._graph, self._draft = graph, Draft(graph)
        self._inner = set(graph.tails)
        self.order, self.above = self._spanning_tree(option)
        self.lost_names: list[str] = []
        self.unplaced = False

    def result(self) -> Graph:
        return with_rooting(self._draft.graph(), rooted=True)

    def at_outgroup(self, outgroup: Sequence[str]) -> list[str]:
        """Root on the arc that parts the outgroup from the rest.

        Taxa that are absent are passed over. Where the others lie on no one side of an arc, the
        first ones that do are used, and returned.
        """
        labels = self._graph.labels
        leaf_of = {taxon_key(labels[leaf]): leaf for leaf in self._graph.leaves()}
        present = [leaf_of[k] for k in dict.fromkeys(map(taxon_key, outgroup)) if k in leaf_of]
        if not present:
            near = suggestion(outgroup[0], (labels[leaf] for leaf in leaf_of.values()))
            raise InputError(
                f"none of the outgroup {spelled_set(outgroup)} is here"
                + (near or "; name further taxa")
            )
        sizes = self._below(list(leaf_of.values()))
        for used in range(min(len(present), len(leaf_of) - 1), 0, -1):
            hits = self._below(present[:used])
            for vertex in self.order[1:]:
                if (hits[vertex], sizes[vertex]) in ((used, used), (0, len(leaf_of) - used)):
                    self.above_vertex(vertex)
                    return [labels[leaf] for leaf in present[:used]] * (used < len(present))
        raise AssertionError("one leaf always lies on a side of its own arc")

    def above_vertex(self, vertex: int) -> None:
        """Root halfway along the arc into it, unless the root is on that arc already."""
        arc = self.above[vertex]
        if arc.tail != self.order[0] or self._graph.tails.count(arc.tail) > 2:
            self._reroot(arc, arc.length and arc.length / 2)

    def at_midpoint(self) -> None:
        """Root halfway along the longest path between two leaves."""
        arcs, above = self._draft.arcs, self.above
        length = {arc.head: arc.length for arc in arcs if arc.length is not None}
        if len(above) < len(arcs) or len(length) < len(above):
            raise InputError("--midpoint needs a tree with a length on every arc; try --outgroup")
        deepest: dict[int, tuple[Decimal, int]] = {}  # the way down to the farthest leaf
        paths = []
        for vertex in reversed(self.order[1:]):
            depth, leaf = deepest.get(vertex, (Decimal(0), vertex))
            way, parent = (depth + length[vertex], leaf), above[vertex].tail
            if parent in deepest:
                paths.append((way[0] + deepest[parent][0], max(way, deepest[parent])[1], parent))
            deepest[parent] = max(way, deepest.get(parent, way))
        span, vertex, top = max(paths)
        left = span / 2
        while left > length[vertex] and above[vertex].tail != top:
            left, vertex = left - length[vertex], above[vertex].tail
        rest = self._reroot(above[vertex], left)
        if rest.length == 0 and rest in arcs:  # the midpoint is a vertex, so no clade is made up
            arcs.remove(rest)
            for arc in arcs:
                arc.tail = rest.tail if arc.tail == rest.head else arc.tail

    def _below(self, leaves: Sequence[int]) -> list[int]:
        counts = [0] * len(self._graph.labels)
        for leaf in leaves:
            counts[leaf] = 1
        for vertex in reversed(self.order[1:]):
            counts[self.above[vertex].tail] += counts[vertex]
        return counts

    def _spanning_tree(self, option: str) -> tuple[list[int], dict[int, Arc]]:
        """The vertices from the root down, and an arc into each. A root with one child goes."""
        order, arcs_out = self._graph.roots(), self._graph.arcs_out()
        if len(order) > 1:
            raise InputError(f"{option} moves a single root, and this network has {len(order)}")
        arcs, stems = self._draft.arcs, set()
        while len(arcs_out[order[0]]) == 1:
            stems.add(stem := arcs[arcs_out[order[0]][0]])
            order = [stem.head]
        self._draft.arcs = [arc for arc in arcs if arc not in stems]
        above: dict[int, Arc] = {}
        for vertex in order:
            for arc in (arcs[at] for at in arcs_out[vertex]):
                if above.setdefault(arc.head, arc) is arc:
                    order.append(arc.head)
        return order, above

    def _reroot(self, arc: Arc, height: Decimal | None) -> Arc:
        """Put the root on `arc`, at `height` above its head, and turn the arcs up to the old root.

        Returns the new root's other arc.
        """
        draft, path = self._draft, [arc]
        while path[-1].tail in self.above:
            path.append(self.above[path[-1].tail])
        arcs_in = self._graph.arcs_in()
        if any(len(arcs_in[step.head]) > 1 for step in path):
            raise InputError(
                "the outgroup lies below a hybrid, so the root cannot be put there; name another"
            )
        root, old_root = draft.new_vertex(), path[-1].tail
        rest = Arc(root, arc.tail, dict(arc.data))
        if height is not None and arc.length is not None:
            rest.data["length"], arc.data["length"] = str(arc.length - height), str(height)

        carried = [self._of_arc(arc.head)] + [self._turn(step.head) for step in path[1:]]
        draft.vertices[old_root].pop("stem", None)
        self._turn(old_root)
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
        for step, own in zip(turned, carried, strict=True):
            self._give(step.head, own)
        return rest

    def _of_arc(self, vertex: int) -> dict[str, str]:
        """What is written at the vertex about the arc above it."""
        data = self._draft.vertices[vertex]
        if vertex not in self._inner:
            return {"mark": data["mark"]} if "mark" in data else {}
        own = {
            name: text for name, text in data.items() if name == "mark" or is_support(name, text)
        }
        return own | {"label": inner_label(self._draft.labels[vertex]).support}

    def _turn(self, vertex: int) -> dict[str, str]:
        """Take from the vertex what no longer holds once another arc enters it."""
        taken, data = self._of_arc(vertex), self._draft.vertices[vertex]
        for name in *taken, "quoted":
            data.pop(name, None)
        name = inner_label(self._draft.labels[vertex]).name
        if re.fullmatch(r"[#$]\d+", name):  # PAML's mark, without a blank before it
            taken["label"], name = name, ""
        elif name and not VERTEX_ID.fullmatch(name):
            self.lost_names.append(name)
            name = ""
        self._draft.labels[vertex] = name
        self.unplaced |= bool(data)
        return taken

    def _give(self, vertex: int, carried: dict[str, str]) -> None:
        """A vertex that rates the arc already keeps its own values."""
        data, own = self._draft.vertices[vertex], self._of_arc(vertex)
        for name, text in carried.items():
            if own.get(name) or not text or (vertex not in self._inner and name != "mark"):
                continue
            if name != "label":
                data[name] = data.get(name, "") + text
            elif not (label := self._draft.labels[vertex]):
                self._draft.labels[vertex] = text
            elif inner_label(f"{label}/{text}") == (text, label):
                self._draft.labels[vertex] = f"{label}/{text}"
            else:
                data.setdefault("confidence", text)
