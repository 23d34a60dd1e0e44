"""What the picture of a network or a tanglegram shows, before it is fitted to a page."""

from collections.abc import Sequence
from typing import NamedTuple

from .. import notices
from ..phylo.model.network import Network
from ..phylo.taxa import spelled_set
from .colours import GREY, INK, VERMILION, Key, keys_for
from .facing import Contrast, contrast, turned_alike
from .layout import Layout, lay_out
from .measures import Measures
from .panel import HYBRID, ROOT, UNMEASURED, Panel
from .style import Style

_UNTANGLING_ROUNDS = 4
_UNSHARED = Key("taxon only on this side", GREY, "o", filled=False)


class Contents(NamedTuple):
    panels: list[Panel]
    legend: list[Key]
    caption: str  # only a tanglegram has one


def contents_of(networks: Sequence[Network], style: Style) -> Contents:
    is_tanglegram = len(networks) == 2
    if is_tanglegram:
        networks = networks[0], turned_alike(*networks)
    is_cladogram = is_tanglegram if style.cladogram is None else style.cladogram
    measures = [Measures(network, with_lengths=not is_cladogram) for network in networks]
    layouts = _layouts(networks, measures, ladderize=style.ladderize)
    panels = list(map(Panel, networks, measures, layouts))

    legend = _structure_legend(panels)
    colour_legend = _colour_leaves(panels, style)
    caption = ""
    if is_tanglegram:
        differences = contrast(*networks)
        legend += _mark_differences(panels, differences)
        caption = differences.caption
    return Contents(panels, legend + colour_legend, caption)


def _layouts(
    networks: Sequence[Network], measures: list[Measures], *, ladderize: bool
) -> list[Layout]:
    def facing(side: int, other: Layout) -> Layout:
        """Lay one side out with its leaves as near as can be to the other side's rows."""
        rows = dict(zip(networks[1 - side]._keys, other.y.tolist(), strict=False))
        return lay_out(networks[side], rows, measures[side].x, measures[side].major)

    left = lay_out(networks[0], None, measures[0].x, measures[0].major, ladderize=ladderize)
    if len(networks) == 1:
        return [left]
    right = facing(1, left)
    # Further rounds would undo the ladder, and with hybrids each would need another search.
    if not ladderize and not any(network.hybrids for network in networks):
        for _ in range(_UNTANGLING_ROUNDS):
            left = facing(0, right)
            right = facing(1, left)
    return [left, right]


def _structure_legend(panels: list[Panel]) -> list[Key]:
    legend = []
    if any(panel.network.hybrids for panel in panels):
        if not all(panel.network.unrooted for panel in panels):
            legend.append(ROOT)
        legend.append(HYBRID)
    if any(panel.measures.unmeasured.intersection(panel.layout.branches) for panel in panels):
        legend.append(UNMEASURED)
    return legend


def _colour_leaves(panels: list[Panel], style: Style) -> list[Key]:
    """Mark each leaf by its value in the style's colours, and give the entries for the legend."""
    networks = [panel.network for panel in panels]
    title, values = style.values([label for network in networks for label in network.taxa])
    labels = {
        taxon: label
        for network in networks
        for taxon, label in zip(network._keys, network.taxa, strict=True)
    }
    uncoloured = [label for taxon, label in labels.items() if taxon not in values]
    if style.colours is not None and uncoloured:
        notices.warn(f"--colours has no value for {spelled_set(uncoloured)}")
    key_of = keys_for([values[taxon] for taxon in labels if taxon in values])
    for panel in panels:
        for leaf, taxon in enumerate(panel.network._keys):
            if taxon in values:
                panel.marks[leaf] = key_of[values[taxon]]
    legend = list(dict.fromkeys(key_of.values()))
    if title and legend:
        legend.insert(0, Key(f"{title}:", INK))
    return legend


def _mark_differences(panels: list[Panel], differences: Contrast) -> list[Key]:
    """Mark where the sides of a tanglegram differ, and give the entries for the legend."""
    for side, panel in enumerate(panels):
        on_other_side = set(panels[1 - side].network._keys)
        leaves = list(enumerate(panel.network._keys))
        panel.marks |= {leaf: _UNSHARED for leaf, taxon in leaves if taxon not in on_other_side}
        panel.bold = {leaf for leaf, taxon in leaves if taxon in differences.blamed}
        panel.differing = differences.differing[side]
    legend = []
    if any(differences.differing):
        kind = "split" if differences.by_splits else "clade"
        legend.append(Key(f"{kind} that the other side lacks", VERMILION, line="-"))
    if differences.blamed:
        legend.append(Key("bold: taxa adding most to the distance", VERMILION))
    if any(_UNSHARED in panel.marks.values() for panel in panels):
        legend.append(_UNSHARED)
    return legend
