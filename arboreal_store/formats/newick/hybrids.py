"""Joins the mentions of each hybrid in extended Newick, where they share a tag such as `#H1`."""

import re

from ...phylo.graphs.graph import VertexError
from .mentions import Mention

_HYBRID_TAG = re.compile(r"#(H|LGT|R)\d+")


def resolve_hybrids(mentions: list[Mention], inner: set[int]) -> dict[int, int]:
    """Map the index of each mention of a hybrid to that of the mention that defines it.

    `inner` holds the indexes of the mentions with children. The list is changed in place: a tag
    that turns out to name no hybrid becomes a mark, or a part of its label.
    """
    groups: dict[str, list[int]] = {}
    for index, mention in enumerate(mentions):
        if mention.tag:
            groups.setdefault("#" + mention.tag.lstrip("#"), []).append(index)
    definition_of = {}
    for tag, group in groups.items():
        definition = _definition(tag, group, mentions, inner)
        if definition is None:
            for index in group:
                mentions[index] = _untagged(mentions[index], is_inner=index in inner)
            continue
        name = next((mentions[index].label for index in group if mentions[index].label), "")
        mentions[definition] = mentions[definition]._replace(label=name)
        mentions[definition].vertex["tag"] = tag
        definition_of.update(dict.fromkeys(group, definition))
    return definition_of


def _definition(tag: str, group: list[int], mentions: list[Mention], inner: set[int]) -> int | None:
    """Choose the defining one among the mentions with one tag, or None if they are no hybrid."""
    with_children = [index for index in group if index in inner]
    with_label = [index for index in group if mentions[index].label]
    if not with_children and not with_label:
        raise VertexError(
            f"the hybrid {tag} is not defined in this record. If it is defined in another, note "
            "that the roots of one network are separated by commas, not semicolons"
        ).at(group[0])

    names = {mentions[index].label for index in with_label}
    # PAML marks branches with #1, on a clade and on an unrelated leaf alike.
    has_unnamed_clade = any(not mentions[index].label for index in with_children)
    is_paml_mark = tag[1:].isdigit() and names and has_unnamed_clade
    is_contradictory = len(with_children) > 1 or len(names) > 1 or is_paml_mark
    has_bare_tag = any(index not in inner and not mentions[index].label for index in group)
    is_surely_hybrid = has_bare_tag or _HYBRID_TAG.fullmatch(tag)
    if is_contradictory and is_surely_hybrid:
        raise VertexError(
            f"the hybrid {tag} is defined twice; give it one name and one list of children"
        ).at((with_children or group)[-1])
    if is_contradictory or (len(group) == 1 and not is_surely_hybrid):
        return None
    return (with_children or with_label)[0]


def _untagged(mention: Mention, *, is_inner: bool) -> Mention:
    """Take a tag as a mark if it is a number on an unnamed clade, or else as part of the label."""
    if is_inner and not mention.label and mention.tag[1:].isdigit():
        mention.vertex["mark"] = f"{mention.tag} {mention.vertex.get('mark', '')}".strip()
        return mention
    return mention._replace(label=mention.label + mention.tag)
