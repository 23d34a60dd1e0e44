"""What is written at the lower end of an arc, but describes the edge and not the vertex there.

Newick has one place for both. A support may stand in the vertex's label, or in a comment before or
after the length, even in the same comment as the vertex's species or date. An edit that turns or
joins arcs must move the first kind with the edge, and leave the second kind at its vertex.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..graphs import comments
from ..graphs.annotations import (
    SUPPORT,
    inner_label,
    is_branch_measure,
    is_support,
    is_support_entry,
    supports,
    with_label_support,
)
from .draft import Arc, Draft

_COMMENTS = ("lead_comment", "comment")  # before and after the length
_PAML_MARK = re.compile(r"[#$]\d+")


@dataclass(frozen=True)
class EdgeNotes:
    """The notes of one edge, by the place in which they were written."""

    label: str = ""
    at_vertex: dict[str, str] = field(default_factory=dict)
    on_arc: dict[str, str] = field(default_factory=dict)

    def supports(self) -> list[float]:
        return supports(self.label, self.at_vertex, self.on_arc)


class _DividedNotes(NamedTuple):
    supports: EdgeNotes
    others: EdgeNotes


def take_supports(draft: Draft, arc: Arc) -> EdgeNotes:
    """Remove the supports of an arc from the draft, and return them."""
    return _take(draft, arc, everything=False)


def take_notes(draft: Draft, arc: Arc) -> EdgeNotes:
    """Remove the supports, marks and branch measures of an arc from the draft, and return them."""
    return _take(draft, arc, everything=True)


def copy_notes(draft: Draft, arc: Arc) -> EdgeNotes:
    """Return what `take_notes` would, and leave the draft as it is."""
    label = draft.labels[arc.head]
    attributes = draft.vertices[arc.head]
    draft.vertices[arc.head] = dict(attributes)
    notes = take_notes(draft, replace(arc, data=dict(arc.data)))
    draft.labels[arc.head] = label
    draft.vertices[arc.head] = attributes
    return notes


def copy_supports(draft: Draft, arc: Arc) -> EdgeNotes:
    """Return what `take_supports` would, and leave the draft as it is."""
    return _divided(draft, copy_notes(draft, arc)).supports


def put_notes(draft: Draft, arc: Arc, notes: EdgeNotes) -> None:
    """Write notes at an arc. Where the arc has a value of the same name, that value stays."""
    if draft.is_tip(arc.head):  # the edge of a tip is certain, and its label is its taxon
        notes = replace(_divided(draft, notes).others, label="")
    add_attributes(draft.vertices[arc.head], notes.at_vertex)
    add_attributes(arc.data, notes.on_arc)
    if not notes.label:
        return
    label = with_label_support(draft.labels[arc.head], notes.label)
    if label is None:
        draft.vertices[arc.head].setdefault("confidence", notes.label)
    else:
        draft.labels[arc.head] = label


def put_joined_notes(draft: Draft, arc: Arc, notes: EdgeNotes) -> None:
    """Write at an arc the notes of another arc that has become a part of it."""
    added = _divided(draft, notes)
    _weaken(draft, arc, added.supports)
    present = _divided(draft, copy_notes(draft, arc))
    if present.others == EdgeNotes():
        put_notes(draft, arc, added.others)


def join_supports(draft: Draft, other: Arc, kept: Arc) -> None:
    """Give `kept` the smaller support of two arcs that are parts of one edge."""
    _weaken(draft, kept, copy_supports(draft, other))


def level_halves(draft: Draft, first: Arc, second: Arc) -> None:
    """Give one support to the two halves of an edge at the top. The edge of a tip needs none."""
    for half, other in (first, second), (second, first):
        if not draft.is_tip(other.head):
            join_supports(draft, other, half)
        elif not draft.is_tip(half.head):
            take_supports(draft, half)


def keep_comments_at_root(draft: Draft, arc: Arc) -> None:
    """Move the comments of an arc that is about to go to its head, which becomes a root."""
    root = draft.vertices[arc.head]
    for text in take_vertex_comments(arc).values():
        if "stem" in root:
            root["stem"] += text
        else:
            add_attributes(root, {"comment": text})


def _weaken(draft: Draft, arc: Arc, other: EdgeNotes) -> None:
    """Lower the arc's support to that of `other`, where the latter is smaller."""
    if draft.is_tip(arc.head) or not other.supports():
        return
    present = copy_supports(draft, arc)
    weakest = _weakest_of((present, other))
    if weakest == present:
        return
    label = draft.labels[arc.head]
    take_supports(draft, arc)
    if weakest.label:  # so that the new value stands where the old one did
        draft.labels[arc.head] = label
    put_notes(draft, arc, weakest)


def _weakest_of(candidates: Iterable[EdgeNotes]) -> EdgeNotes:
    """Pick the notes with the smallest support. Supports such as 95/100 are taken part by part."""
    rated = [notes for notes in candidates if notes.supports()]
    if not rated:
        return EdgeNotes()
    weakest = min(rated, key=_strength)
    if all(SUPPORT.fullmatch(notes.label) for notes in rated):
        parts = [notes.label.split("/") for notes in rated]
        if len({len(values) for values in parts}) == 1:
            smallest = [min(values, key=float) for values in zip(*parts, strict=True)]
            return replace(weakest, label="/".join(smallest))
    return weakest


def take_vertex_comments(arc: Arc) -> dict[str, str]:
    """Remove the comments that are left beside an arc's length once its notes are taken."""
    names = [name for name in _COMMENTS if arc.data.get(name, "").startswith("[")]
    return {name: arc.data.pop(name) for name in names}


def add_attributes(attributes: dict[str, str], added: dict[str, str]) -> None:
    """Add attributes to a vertex or an arc. Comments are combined, and other old values stay."""
    for name, text in added.items():
        if name in _COMMENTS:
            attributes[name] = comments.combine(attributes.get(name, ""), text)
        else:
            attributes.setdefault(name, text)


def _strength(notes: EdgeNotes) -> list[float]:
    return [math.inf if math.isnan(value) else value for value in notes.supports()]


def _take(draft: Draft, arc: Arc, *, everything: bool) -> EdgeNotes:
    """Remove an arc's supports, and with `everything` its marks and branch measures too."""
    label = ""
    if not draft.is_tip(arc.head):
        label, name = inner_label(draft.labels[arc.head])
        if everything and _PAML_MARK.fullmatch(name):
            label = name
            name = ""
        draft.labels[arc.head] = name
    at_vertex = _take_attributes(draft, draft.vertices[arc.head], everything=everything)
    on_arc = _take_attributes(draft, arc.data, everything=everything)
    return EdgeNotes(label, at_vertex, on_arc)


def _take_attributes(
    draft: Draft, attributes: dict[str, str], *, everything: bool
) -> dict[str, str]:
    def is_wanted(entry: str) -> bool:
        if draft.b_is_length and entry.startswith("B="):
            return False  # the draft keeps it equal to the length, wherever it stands
        return is_support_entry(entry) or (everything and is_branch_measure(entry))

    taken = {}
    for name, text in list(attributes.items()):
        if name in _COMMENTS:
            wanted, rest = comments.divide(text, is_wanted)
        elif is_support(name, text) or (everything and name == "mark"):
            wanted = text
            rest = ""
        else:
            continue
        if wanted:
            taken[name] = wanted
            attributes[name] = rest
        if not rest:
            del attributes[name]
    return taken


def _divided(draft: Draft, notes: EdgeNotes) -> _DividedNotes:
    """Divide notes into the supports and all others."""
    at_vertex = dict(notes.at_vertex)
    on_arc = dict(notes.on_arc)
    label_support = inner_label(notes.label).support
    support_notes = EdgeNotes(
        label_support,
        _take_attributes(draft, at_vertex, everything=False),
        _take_attributes(draft, on_arc, everything=False),
    )
    other_label = "" if label_support else notes.label
    return _DividedNotes(support_notes, EdgeNotes(other_label, at_vertex, on_arc))
