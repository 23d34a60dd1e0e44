"""The size of a circular picture, and how its room is shared out. All counts in points."""

import math
from dataclasses import dataclass

from .. import notices
from ..errors import UsageError
from .contents import Contents
from .lettering import LONGEST_KEY, one_line
from .page import (
    MARGIN,
    POINTS_PER_INCH,
    PRINTED_WIDTH,
    SCALE_BAR_HEIGHT,
    TITLE_HEIGHT,
    USUAL_FONT,
    legend_height,
    wrapped,
)
from .panel import Panel
from .style import Style
from .text_boxes import text_width

GROUP_FONT = 6.5  # of the names around a ring of colours
RING_ROOM = 11.0  # between the tips and those names
LABEL_INDENT = 1.5  # of the font's size, for a mark before the label

_LEAST_READABLE_FONT = 4.5
_SMALLEST_FONT = 1
_LINE_SPACING = 1.15  # of the font's size
_LEAST_USUAL_RADIUS = 130
_MOST_FOR_LABELS = 0.5  # of the radius
_GAP = math.radians(4)  # between the last row and the first
_GAP_FOR_TIME_AXIS = math.radians(16)


@dataclass(frozen=True)
class CirclePage:
    """y grows downwards, so angles run clockwise. The rows start and end at the top."""

    width: float
    height: float
    centre: tuple[float, float]
    radius: float  # of the farthest tip
    first_angle: float
    step: float  # the angle between two rows
    font: float
    names_rows: bool  # whether there is room for the label of each row
    foot_top: float
    legend_top: float
    legend_places: list[tuple[float, float]]


def circle_page_for(contents: Contents, style: Style, *, has_title: bool) -> CirclePage:
    (panel,) = contents.panels
    gap = _GAP_FOR_TIME_AXIS if panel.measures.timeline else _GAP
    step = (math.tau - gap) / len(panel.labels)
    label_room = LABEL_INDENT + max(map(panel.label_width, range(len(panel.labels))))

    # A triangle says nothing without its label, so the page grows until those can be read.
    readable = _diameter_for(_LEAST_READABLE_FONT, step, label_room)
    largest = max(PRINTED_WIDTH, readable) if panel.triangles else PRINTED_WIDTH
    roomy = 2 * (MARGIN + USUAL_FONT * label_room + _LEAST_USUAL_RADIUS)
    usual = min(largest, max(roomy, _diameter_for(USUAL_FONT, step, label_room)))
    width = POINTS_PER_INCH * (style.width or style.height or 0) or usual

    head_height = TITLE_HEIGHT if has_title else 0
    has_scale_bar = panel.measures.x is not None and not panel.measures.timeline
    scale_bar_height = SCALE_BAR_HEIGHT if has_scale_bar else 0
    legend_places = wrapped(contents.legend, width)
    foot_height = scale_bar_height + legend_height(legend_places) + MARGIN
    around = head_height + foot_height
    height = POINTS_PER_INCH * style.height if style.height else width + around
    outer_radius = min(width, height - around) / 2 - MARGIN

    font = min(USUAL_FONT, outer_radius / _radius_per_font(step, label_room))
    names_rows = font >= _LEAST_READABLE_FONT or bool(panel.triangles)
    if not names_rows:
        font = GROUP_FONT
    radius = outer_radius - (font * label_room if names_rows else _room_for_ring(panel))
    if font < _SMALLEST_FONT or radius < RING_ROOM:
        raise UsageError("the circle and its labels do not fit in this --width and --height")
    if not names_rows:
        notices.warn(
            f"the names of the {len(panel.labels):,} tips are left out, since they would be too "
            f"small to read; they need a circle of {math.ceil(readable / POINTS_PER_INCH)} inches, "
            "which --width chooses"
        )
    return CirclePage(
        width=width,
        height=height,
        centre=(width / 2, head_height + (height - around) / 2),
        radius=radius,
        first_angle=(gap + step - math.pi) / 2,
        step=step,
        font=font,
        names_rows=names_rows,
        foot_top=height - foot_height,
        legend_top=height - foot_height + scale_bar_height,
        legend_places=legend_places,
    )


def _radius_per_font(step: float, label_room: float) -> float:
    """The labels must stand a line apart where they start, and must leave room for the tree."""
    return max(_LINE_SPACING / step + label_room, label_room / _MOST_FOR_LABELS)


def _diameter_for(font: float, step: float, label_room: float) -> float:
    return 2 * (MARGIN + font * _radius_per_font(step, label_room))


def _room_for_ring(panel: Panel) -> float:
    widths = [text_width(one_line(name, LONGEST_KEY)) for name in set(panel.groups.values())]
    return RING_ROOM + GROUP_FONT * max(widths, default=0)
