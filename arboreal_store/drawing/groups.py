"""The values by which tips are coloured and clades are collapsed: from tags, or from a sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .. import notices
from ..phylo.model.network import Network
from ..phylo.taxa import spelled_set
from .colours import INK, RARE, Key, keys_for
from .style import Style


class Colouring(NamedTuple):
    """Both tables go by a taxon's key, and lack the taxa that have no value."""

    keys: dict[str, Key]
    groups: dict[str, str]  # the name of a key, or the value itself if it is too rare to have one
    legend: list[Key]


def colouring_of(networks: Sequence[Network], style: Style) -> Colouring:
    if style.colours is None and not style.colour_by:
        return Colouring({}, {}, [])
    title, values = _values(networks, style, style.colour_by or style.collapse_by)
    key_of = keys_for(list(values.values()), for_clades=len(networks) == 1)
    legend = list(dict.fromkeys(key_of.values()))
    if legend and (title or style.pies):  # or the tips' colours would read as further slices
        legend.insert(0, Key(f"{title or 'tips'}:", INK))
    keys = {taxon: key_of[value] for taxon, value in values.items()}
    groups = {taxon: values[taxon] if key == RARE else key.text for taxon, key in keys.items()}
    return Colouring(keys, groups, legend)


def groups_to_collapse(network: Network, style: Style) -> list[str | None]:
    """Give each tip its value of the style's `collapse_by`."""
    is_coloured_alike = style.colour_by == style.collapse_by or (
        style.colours is not None and not style.colour_by
    )
    _, values = _values([network], style, style.collapse_by, warns=not is_coloured_alike)
    return [values.get(taxon) for taxon in network._keys]


def _values(
    networks: Sequence[Network], style: Style, key: str | None, *, warns: bool = True
) -> tuple[str, dict[str, str]]:
    """Give a title and each taxon's value. `key` is a column of the sheet, or else a tag."""
    labels = {
        network._keys[tip]: network.taxa[tip]
        for network in networks
        for tip in _tips_in_order(network)
    }
    title, values = replace(style, colour_by=key).values(list(labels.values()))
    lacking = [label for taxon, label in labels.items() if taxon not in values]
    if lacking and warns:
        source = f"the taxon tag {key!r}" if style.colours is None else "--colours"
        notices.warn(f"{source} has no value for {spelled_set(sorted(lacking))}")
    return title, {taxon: values[taxon] for taxon in labels if taxon in values}


def _tips_in_order(network: Network) -> list[int]:
    """List the tips so that those of each clade stand together."""
    seen: dict[int, None] = {}
    stack = list(network.roots)
    while stack:
        vertex = stack.pop()
        if vertex not in seen:
            seen[vertex] = None
            stack += network.children[vertex]
    return [vertex for vertex in seen if vertex < len(network.taxa)]


def clade_colours(network: Network, marks: Mapping[int, Key]) -> dict[int, str]:
    """Colour each vertex whose leaves all have one key. Rare values share a key, and get none."""
    if network.hybrids:  # there, a coloured branch is one that leads into a hybrid
        return {}
    keys = [marks.get(leaf) for leaf in range(len(network.taxa))]
    for children in network.children[len(keys) :]:
        below = {keys[child] for child in children}
        keys.append(below.pop() if len(below) == 1 else None)
    return {
        vertex: key.colour for vertex, key in enumerate(keys) if key and key.filled and key != RARE
    }
