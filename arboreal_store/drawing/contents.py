"""What the picture of a network or a tanglegram shows, before it is fitted to a page."""

from collections.abc import Sequence
from typing import NamedTuple

from ..errors import UsageError
from ..phylo.model.network import Network
from .collapsed_panel import fitted_panel, row_limit
from .colours import GREY, PALE_GREY, VERMILION, Key
from .facing import Contrast, contrast, turned_alike
from .groups import clade_colours, colouring_of
from .layout import Layout, lay_out
from .measures import Measures
from .panel import FAMILIES, HYBRID, ROOT, UNMEASURED, Panel, bar_key
from .pie_shares import KINDS, pies_of
from .size_limits import check_labels, check_reticulations, check_tips
from .style import Style
from .timeline import timeline_of
from .triangles import MIXED, TRIANGLE

_UNTANGLING_ROUNDS = 4
_UNSHARED = Key("taxon only on this side", GREY, "o", filled=False)
_NO_VALUE = Key("no value", PALE_GREY, "<")


class Contents(NamedTuple):
    panels: list[Panel]
    legend: list[Key]
    caption: str  # only a tanglegram has one


def contents_of(networks: Sequence[Network], style: Style) -> Contents:
    is_tanglegram = len(networks) == 2
    _check_style(networks, style)
    most_rows = None if is_tanglegram else row_limit(networks[0], style)
    if most_rows is None:
        return _in_full(networks, style)
    return _collapsed(networks[0], most_rows, style)


def _check_style(networks: Sequence[Network], style: Style) -> None:
    for_one = {
        "--rows": style.rows,
        "--collapse-by": style.collapse_by,
        "--circular": style.circular,
    }
    for flag, value in for_one.items():
        if value and len(networks) == 2:
            raise UsageError(
                f"{flag} cannot be used in a tanglegram, which joins each taxon to itself; draw "
                "the two networks one at a time"
            )
    if style.circular and networks[0].hybrids:
        raise UsageError(
            "--circular draws only trees, and this network has hybrids; to fit it on a page, use "
            "--rows or --collapse-by"
        )


def _collapsed(network: Network, most_rows: int, style: Style) -> Contents:
    check_reticulations(network)
    key_of, _, colour_legend = colouring_of([network], style)
    keys = [key_of.get(taxon) for taxon in network._keys]
    panel = fitted_panel(network, most_rows, keys, style)
    panel.clade_colours = clade_colours(panel.network, panel.marks)
    check_labels(panel.labels)
    if key_of and any(None in triangle.keys for triangle in panel.triangles.values()):
        colour_legend.append(_NO_VALUE)
    if MIXED in panel.marks.values():
        colour_legend.append(MIXED)
    return Contents([panel], _structure_legend([panel]) + _pie_legend(style) + colour_legend, "")


def _in_full(networks: Sequence[Network], style: Style) -> Contents:
    for network in networks:
        check_tips(network)
        check_reticulations(network)
        check_labels(network.taxa)
    is_tanglegram = len(networks) == 2
    if is_tanglegram:
        networks = networks[0], turned_alike(*networks)
    is_cladogram = is_tanglegram if style.cladogram is None else style.cladogram
    pies = pies_of(networks, style.pies)
    timeline = timeline_of(networks, style)
    measures = [
        Measures(network, with_lengths=not is_cladogram, timeline=timeline) for network in networks
    ]
    for measured, of_network in zip(measures, pies, strict=True):
        measured.pies = of_network
    layouts = _layouts(networks, measures, ladderize=style.ladderize)
    panels = []
    for network, measured, layout in zip(networks, measures, layouts, strict=True):
        panels.append(Panel(network, measured, layout.with_room_at(measured.labelled_hybrids)))

    legend = _structure_legend(panels)
    key_of, group_of, colour_legend = colouring_of(networks, style)
    for panel in panels:
        leaves = enumerate(panel.network._keys)
        panel.marks = {leaf: key_of[taxon] for leaf, taxon in leaves if taxon in key_of}
        panel.groups = {leaf: group_of[panel.network._keys[leaf]] for leaf in panel.marks}
    caption = ""
    if is_tanglegram:
        differences = contrast(*networks)
        legend += _mark_differences(panels, differences)
        caption = differences.caption
    else:  # in a tanglegram, the colour of a branch says that the other side lacks it
        panels[0].clade_colours = clade_colours(networks[0], panels[0].marks)
    return Contents(panels, legend + _pie_legend(style) + colour_legend, caption)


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
    if any(panel.measures.families for panel in panels):
        legend.append(FAMILIES)
    if any(panel.triangles for panel in panels):
        legend.append(TRIANGLE)
    if any(panel.measures.unmeasured.intersection(panel.layout.branches) for panel in panels):
        legend.append(UNMEASURED)
    timeline = panels[0].measures.timeline
    if timeline and timeline.bars:
        legend.append(bar_key(timeline.level))
    return legend


def _pie_legend(style: Style) -> list[Key]:
    return KINDS[style.pies].legend() if style.pies else []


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
