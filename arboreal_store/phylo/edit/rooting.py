"""Moving the root of a tree, or of a network as far as its hybrids allow."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ...errors import InputError, suggestion
from ..graphs.annotations import VERTEX_ID, is_unrooted, with_rooting
from ..graphs.graph import Graph
from ..taxa import spelled_set, taxon_key
from . import edge_notes
from .draft import Arc, Draft
from .edge_notes import EdgeNotes
from .midpoint import midpoint


class Rerooting:
    """One move of the root. Supports stay with their edge, and other annotations with their vertex.

    Afterwards, `lost_names` has the names of the clades that the move broke up. `unplaced` says
    whether a vertex with annotations has a new parent, and `lost_root` whether the old root had
    annotations and no longer exists.
    """

    def __init__(self, graph: Graph, option: str) -> None:
        self._graph = graph
        self._draft = Draft(graph)
        self.order, self.above = self._spanning_tree(option)
        self.lost_names: list[str] = []
        self.unplaced = False
        self.lost_root = False

    def result(self) -> Graph:
        return with_rooting(self._draft.graph(), rooted=True)

    def at_outgroup(self, outgroup: Sequence[str]) -> list[str]:
        """Root on the arc that parts the outgroup from the rest.

        Taxa that are absent are passed over. If no arc parts all the others from the rest, as many
        of the first ones as possible are used, and returned. Otherwise the list is empty.
        """
        labels = self._graph.labels
        leaf_of = {taxon_key(labels[leaf]): leaf for leaf in self._graph.leaves()}
        keys = dict.fromkeys(map(taxon_key, outgroup))
        present = [leaf_of[key] for key in keys if key in leaf_of]
        if not present:
            advice = suggestion(outgroup[0], (labels[leaf] for leaf in leaf_of.values()))
            raise InputError(
                f"none of the outgroup {spelled_set(outgroup)} is in this tree"
                + (advice or "; name further taxa")
            )
        sizes = self._counts_below(list(leaf_of.values()))
        most_usable = min(len(present), len(leaf_of) - 1)
        for used in range(most_usable, 0, -1):
            outgroup_below = self._counts_below(present[:used])
            for vertex in self.order[1:]:
                is_outgroup = outgroup_below[vertex] == sizes[vertex] == used
                is_ingroup = outgroup_below[vertex] == 0 and sizes[vertex] == len(leaf_of) - used
                if is_outgroup or is_ingroup:
                    self.above_vertex(vertex)
                    return [] if used == len(present) else [labels[leaf] for leaf in present[:used]]
        raise AssertionError("one leaf always lies on a side of its own arc")

    def above_vertex(self, vertex: int) -> None:
        """Root halfway along the edge above the vertex. A root that is on that edge stays there."""
        arc = self.above[vertex]
        at_top = [other for other in self._draft.arcs if other.tail == self.order[0]]
        if arc not in at_top or len(at_top) > 2:
            self._reroot(arc, arc.length and arc.length / 2)
        elif is_unrooted(self._graph):
            self._centre_root(*at_top)

    def at_midpoint(self) -> None:
        """Root halfway along the longest path between two leaves."""
        draft = self._draft
        if len(self.above) < len(draft.arcs) or any(arc.length is None for arc in draft.arcs):
            raise InputError(
                "--midpoint needs a tree with a length on every branch; try --outgroup"
            )
        tips = sorted(self._graph.leaves(), key=lambda tip: taxon_key(draft.labels[tip]))
        halves = self._reroot(*midpoint(self.order, self.above, tips))
        for half, other in halves, halves[::-1]:
            if half.length == 0 and not draft.is_tip(half.head):
                self._root_at_head(half, other)
                return

    def _centre_root(self, first: Arc, second: Arc) -> None:
        """Where an unrooted tree was written from says nothing, so both halves become equal."""
        lengths = [arc.length for arc in (first, second) if arc.length is not None]
        if lengths and first.length != second.length:
            first.data["length"] = second.data["length"] = str(sum(lengths, Decimal(0)) / 2)
        edge_notes.level_halves(self._draft, first, second)

    def _root_at_head(self, empty: Arc, other: Arc) -> None:
        """The midpoint is a vertex, and an arc of length 0 above it would make up a clade."""
        draft = self._draft
        edge_notes.take_notes(draft, empty)
        edge_notes.keep_comments_at_root(draft, empty)
        draft.arcs.remove(empty)
        other.tail = empty.head

    def _counts_below(self, leaves: Sequence[int]) -> list[int]:
        """Count for each vertex how many of these leaves lie below it in the spanning tree."""
        counts = [0] * len(self._graph.labels)
        for leaf in leaves:
            counts[leaf] = 1
        for vertex in reversed(self.order[1:]):
            counts[self.above[vertex].tail] += counts[vertex]
        return counts

    def _spanning_tree(self, option: str) -> tuple[list[int], dict[int, Arc]]:
        """Return the vertices from the root down, and an arc into each. A stem is dropped."""
        roots = self._graph.roots()
        if len(roots) > 1:
            raise InputError(
                f"{option} moves a single root, and this network has {len(roots)} roots"
            )
        arcs = self._draft.arcs
        arcs_out = self._graph.arcs_out()
        top = roots[0]
        stem = set()
        while len(arcs_out[top]) == 1:
            arc = arcs[arcs_out[top][0]]
            stem.add(arc)
            top = arc.head
        self._draft.arcs = [arc for arc in arcs if arc not in stem]
        order = [top]
        above: dict[int, Arc] = {}
        for vertex in order:
            for number in arcs_out[vertex]:
                arc = arcs[number]
                if arc.head not in above:
                    above[arc.head] = arc
                    order.append(arc.head)
        return order, above

    def _reroot(self, arc: Arc, height: Decimal | None) -> tuple[Arc, Arc]:
        """Put the root on `arc`, at `height` above its head, and turn the arcs up to the old root.

        Returns the two arcs that leave the new root.
        """
        draft = self._draft
        upper_arcs = self._arcs_above(arc)
        upper_part = self._subdivide(arc, height)
        turned = [upper_part, *upper_arcs]
        old_root = turned[-1].tail

        # Each turned arc gets a new head, so what is written there is taken off and put back.
        notes = [edge_notes.copy_notes(draft, arc)]
        notes += [edge_notes.take_notes(draft, step) for step in upper_arcs]
        comments = [edge_notes.take_vertex_comments(step) for step in upper_arcs]
        comments.append(self._comments_of_old_root(old_root))
        for step in turned:
            step.tail, step.head = step.head, step.tail

        # An old root that is left with one child was only a mark on an edge.
        leaving = [step for step in draft.arcs if step.tail == old_root]
        if len(leaving) == 1:
            self.lost_root = bool(comments.pop() or self._has_annotations(old_root))
            self._drop_clade_name(old_root)
            self._join(turned.pop(), notes.pop(), leaving[0])
        for step, edge_note, vertex_comments in zip(turned, notes, comments, strict=True):
            self._drop_clade_name(step.head)
            self.unplaced |= bool(vertex_comments) or self._has_annotations(step.head)
            edge_notes.add_attributes(step.data, vertex_comments)
            edge_notes.put_notes(draft, step, edge_note)
        other_half = upper_part if turned else leaving[0]
        edge_notes.level_halves(draft, arc, other_half)
        return arc, other_half

    def _subdivide(self, arc: Arc, height: Decimal | None) -> Arc:
        """Put a vertex on the arc, which keeps its notes, and return the new arc above that."""
        draft = self._draft
        upper_part = Arc(arc.tail, draft.new_vertex(), dict(arc.data))
        edge_notes.take_notes(draft, upper_part)
        edge_notes.take_vertex_comments(upper_part)
        if height is not None and arc.length is not None:
            upper_part.data["length"] = str(arc.length - height)
            arc.data["length"] = str(height)
        arc.tail = upper_part.head
        draft.arcs.append(upper_part)
        return upper_part

    def _arcs_above(self, arc: Arc) -> list[Arc]:
        """Return the arcs from this arc's tail up to the root."""
        path = [arc]
        while path[-1].tail in self.above:
            path.append(self.above[path[-1].tail])
        arcs_in = self._graph.arcs_in()
        if any(len(arcs_in[step.head]) > 1 for step in path):
            raise InputError(
                "the outgroup lies below a hybrid, so the root cannot be put there; "
                "name another outgroup"
            )
        return path[1:]

    def _comments_of_old_root(self, root: int) -> dict[str, str]:
        """Take the comments after the root's length. Notes on an edge above it are dropped."""
        draft = self._draft
        stem = Arc(root, root, {})
        if written := re.search(r"\[.*\]", draft.vertices[root].pop("stem", ""), re.DOTALL):
            stem.data["comment"] = written[0]
        elif draft.vertices[root].get("comment", "").startswith("[&&NHX"):
            # It is about to get a length, and NHX has its comment after that.
            stem.data["comment"] = draft.vertices[root].pop("comment")
        edge_notes.take_notes(draft, stem)
        return edge_notes.take_vertex_comments(stem)

    def _join(self, entering: Arc, notes: EdgeNotes, kept: Arc) -> None:
        """Make one arc of the two at the old root. `notes` are those of the entering arc."""
        draft = self._draft
        draft.arcs.remove(entering)
        kept.lengthen(entering.length)
        kept.tail = entering.tail
        kept.data = entering.data | kept.data
        edge_notes.put_joined_notes(draft, kept, notes)

    def _drop_clade_name(self, vertex: int) -> None:
        """A turned vertex has another clade below it. An id such as Node3 names no clade."""
        self._draft.vertices[vertex].pop("quoted", None)
        name = self._draft.labels[vertex]
        if name and not VERTEX_ID.fullmatch(name):
            self.lost_names.append(name)
            self._draft.labels[vertex] = ""

    def _has_annotations(self, vertex: int) -> bool:
        return bool(self._draft.vertices[vertex].keys() - {"quoted"})
