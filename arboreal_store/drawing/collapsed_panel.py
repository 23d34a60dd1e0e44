"""The panel of a network in which some clades are collapsed into triangles."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from .. import notices
from ..phylo.model.network import Network
from .collapsing import choose_rows, fewest_rows, group_rows
from .colours import Key
from .group_labels import group_labels, note_divided_groups
from .groups import groups_to_collapse
from .layout import Layout, lay_out
from .measures import Measures
from .outline import Outline, outline_of
from .panel import Panel
from .pie_shares import pies_of
from .size_limits import check_rows
from .style import Style
from .timeline import timeline_of
from .triangles import Triangle

_MOST_TIPS_IN_FULL = 100  # of a network with several roots, unless the style has `rows`
_USUAL_ROWS = 50
_SPARE_ROWS = 12  # beyond what the hybrids need, so that the largest clades can still be opened
_ROWS_OF_A_FULL_PAGE = 75
_ROWS_AROUND_A_HYBRID = 3  # which may be left empty for its labels


def row_limit(network: Network, style: Style) -> int | None:
    """Give the rows that a network should be collapsed to, or None if it is drawn in full."""
    if style.collapse_by:
        return min(style.rows or len(network.taxa), len(network.taxa))
    if style.rows is not None:
        return style.rows if style.rows < len(network.taxa) else None
    if len(network.roots) == 1 or len(network.taxa) <= _MOST_TIPS_IN_FULL:
        return None
    needed = len(fewest_rows(network))
    if needed == len(network.taxa):
        return None
    fitting = _ROWS_OF_A_FULL_PAGE - _ROWS_AROUND_A_HYBRID * len(network.hybrids)
    return max(_USUAL_ROWS, min(needed + _SPARE_ROWS, fitting))


def fitted_panel(
    network: Network, most_rows: int, keys: Sequence[Key | None], style: Style
) -> Panel:
    """Collapse a network to `most_rows` rows, and tell the user what they did not ask for."""
    needed = len(fewest_rows(network))
    check_rows(needed if style.collapse_by else max(needed, most_rows))
    if needed > most_rows:
        notices.warn(
            f"the picture has {needed:,} rows in place of {most_rows:,}, since the paths from "
            "the roots to the hybrids need so many; for fewer rows, draw fewer taxa"
        )
    if style.collapse_by:
        return _panel_of_groups(network, most_rows, keys, style)
    rows = choose_rows(network, most_rows, keys)
    if style.rows is None:
        notices.note(
            f"the {len(network.taxa):,} taxa are drawn in {len(rows):,} rows, with clades "
            "collapsed into triangles; --rows chooses another number"
        )
    return collapsed_panel(network, outline_of(network, rows), keys, style)


def _panel_of_groups(
    network: Network, most_rows: int, keys: Sequence[Key | None], style: Style
) -> Panel:
    key = style.collapse_by or ""
    groups = groups_to_collapse(network, style)
    rows = group_rows(network, most_rows, groups)
    check_rows(len(rows))
    note_divided_groups(network, groups, key)
    outline = outline_of(network, rows)
    panel = collapsed_panel(network, outline, keys, style)
    panel.labels = group_labels(network, outline, groups, key)
    return panel


def collapsed_panel(
    network: Network, outline: Outline, keys: Sequence[Key | None], style: Style
) -> Panel:
    """Draw each row of several tips as a triangle. `keys` has the colour of each tip."""
    # The whole network is measured, so that a triangle ends where its farthest tip would.
    timeline = timeline_of([network], style)
    whole = Measures(network, with_lengths=not style.cladogram, timeline=timeline)
    (whole.pies,) = pies_of([network], style.pies)
    measures = whole.of_outline(outline)
    triangles = {}
    marks = {}
    for leaf, tips in enumerate(outline.tips):
        key = keys[tips[0]]
        if len(tips) > 1:
            triangles[leaf] = Triangle(
                keys=Counter(keys[tip] for tip in tips),
                branch_count=len(outline.rows[leaf].members),
                reach=0 if whole.x is None else float(whole.x[tips].max()),
            )
            key = triangles[leaf].mark
        if key:
            marks[leaf] = key
    layout = _layout(outline, measures, triangles, ladderize=style.ladderize)
    return Panel(outline.network, measures, layout, marks, triangles)


def _layout(
    outline: Outline, measures: Measures, triangles: dict[int, Triangle], *, ladderize: bool
) -> Layout:
    x = outline.levels() if measures.x is None else measures.x
    # The search takes a triangle for a branch out to its base, and so keeps links from crossing it.
    far_x = x.copy()
    for leaf, triangle in triangles.items():
        far_x[leaf] = triangle.reach
    sizes = [len(tips) for tips in outline.tips]
    layout = lay_out(
        outline.network, None, far_x, measures.major, ladderize=ladderize, tip_counts=sizes
    )
    return replace(layout, x=x).with_room_at(measures.labelled_hybrids)
