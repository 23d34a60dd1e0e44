"""Small pies on the branches of a picture, which counts in points."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Patch, Wedge

from .. import notices
from .colours import INK
from .pie_shares import SLICE_COLOURS, Shares
from .text_boxes import Box, TakenRoom

_RADIUS = 0.68  # of the font's size
# In a binary tree, an inner node is at least 0.75 rows from its parent, so their pies never meet.
_GREATEST_RADIUS = 0.37  # rows
_TWELVE_O_CLOCK = -90  # y grows downwards, so angles run clockwise
_HARMLESS_OVERLAP = 0.25  # of the radius


def pie_radius(font: float, row_height: float) -> float:
    return min(_RADIUS * font, _GREATEST_RADIUS * row_height)


def draw_pies(axes: Axes, pies: Sequence[tuple[Box, Shares]]) -> None:
    """Draw each pie into its box. The first slice starts at the top, and runs clockwise."""
    patches = [patch for box, shares in pies for patch in _patches(box, shares)]
    axes.add_collection(PatchCollection(patches, match_original=True, zorder=4.5))
    _warn_of_overlaps([box for box, _ in pies])


def _patches(box: Box, shares: Shares) -> list[Patch]:
    radius = (box.right - box.left) / 2
    centre = box.left + radius, box.top + radius
    patches: list[Patch] = []
    start: float = _TWELVE_O_CLOCK
    for share, colour in zip(shares, SLICE_COLOURS, strict=False):
        end = start + 360 * share
        if end > start:
            patches.append(Wedge(centre, radius, start, end, fc=colour, lw=0))
        start = end
    return [*patches, Circle(centre, radius, fill=False, ec=INK, lw=radius / 20)]


def _warn_of_overlaps(boxes: list[Box]) -> None:
    room = TakenRoom()
    overlapping = 0
    for box in boxes:
        rim = _HARMLESS_OVERLAP * (box.right - box.left) / 2
        core = box.padded(-rim, -rim)
        overlapping += room.overlaps(core)
        room.add(core)
    if overlapping:
        notices.warn(
            f"some pies ({overlapping:,} of {len(boxes):,}) cover part of another; try --cladogram "
            "or a greater --width"
        )
