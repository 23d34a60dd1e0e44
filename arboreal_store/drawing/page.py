"""The size of a network's picture, and how its room is shared out. All counts in points."""

import math
from dataclasses import dataclass

from ..errors import UsageError
from .colours import Key
from .contents import Contents
from .lettering import LONGEST_KEY, one_line
from .panel import Panel
from .style import Style
from .text_boxes import text_width

POINTS_PER_INCH = 72
MARGIN = 8.0
TITLE_FONT = 10
SMALL_FONT = 8.0  # of the caption, the legend and the scale
CAPTION_HEIGHT = 14
SYMBOL_WIDTH = 14  # of the marker or the line before a text in the legend

USUAL_FONT = 9.0
_SMALLEST_FONT = 1
_USUAL_ROW_HEIGHT = 13.0
_ROOM_FOR_PIES = 1.3  # by this factor, rows and levels move apart
TITLE_HEIGHT = 18
_TITLE_GAP = 6.0
SCALE_BAR_HEIGHT = 22
_TIME_AXIS_HEIGHT = 30
_LEGEND_LINE_HEIGHT = 12
_LEGEND_GAP = 8  # between entries
_LEAST_WIDTH = 150
# A picture of this size fits both A4 and letter paper, with margins.
PRINTED_WIDTH = 7 * POINTS_PER_INCH
_PRINTED_HEIGHT = 9.5 * POINTS_PER_INCH
_PRINTED_FONT = 8.0
_LEAST_PRINTED_ROW_HEIGHT = 7.5  # which leaves a font of 6 points
_LEAST_PRINTED_SPAN = 200
_TALLEST = 14_000  # PDF readers stop at 200 inches


@dataclass(frozen=True)
class Page:
    """y grows downwards. The networks lie between a head and a foot."""

    width: float
    height: float
    head_height: float  # for titles and the caption
    foot_height: float  # for scale bars and the legend
    scale_bar_height: float  # or that of a time axis
    last_row: float  # of the taller network, counted from 0
    row_height: float
    font: float  # of the leaves' labels
    spans: list[float]  # the width of each network, from its roots to its leaves
    legend_places: list[tuple[float, float]]  # y counts from the legend's first line


def page_for(contents: Contents, titles: list[str], style: Style) -> Page:
    panels = contents.panels
    last_row = max(float(panel.layout.y.max()) for panel in panels)
    row_count = last_row + 1
    head_height = MARGIN
    if titles:
        head_height += TITLE_HEIGHT
    if contents.caption:
        head_height += CAPTION_HEIGHT
    is_to_scale = any(panel.measures.x is not None for panel in panels)
    scale_bar_height = SCALE_BAR_HEIGHT if is_to_scale else 0
    if panels[0].measures.timeline:
        scale_bar_height = _TIME_AXIS_HEIGHT

    is_collapsed = bool(panels[0].triangles)
    font = min(_PRINTED_FONT if is_collapsed else USUAL_FONT, _TALLEST / row_count / 1.3)
    for _ in range(2):  # the font follows the height, which depends on how the legend wraps
        width, font = _width_and_font(contents, titles, font, style)
        spans = _spans(panels, width - _fixed_width(panels, font, style))
        legend_places = wrapped(contents.legend, width)
        foot_height = MARGIN + scale_bar_height + legend_height(legend_places)
        if style.height:
            row_height = (POINTS_PER_INCH * style.height - head_height - foot_height) / row_count
        else:
            usual_height = min(_USUAL_ROW_HEIGHT, 1.45 * font) * _stretch(panels)
            row_height = min(usual_height, _TALLEST / row_count)
            if is_collapsed and (style.rows is None or style.collapse_by):
                # Hybrids or groups may need more rows than usual, which then move closer together.
                fitting = (_PRINTED_HEIGHT - head_height - foot_height) / row_count
                row_height = min(row_height, max(fitting, _LEAST_PRINTED_ROW_HEIGHT))
        font = min(font, row_height / 1.25)
        if font < _SMALLEST_FONT:
            raise UsageError(f"the picture's {row_count:,.0f} rows do not fit in this --height")
    return Page(
        width=width,
        height=head_height + row_count * row_height + foot_height,
        head_height=head_height,
        foot_height=foot_height,
        scale_bar_height=scale_bar_height,
        last_row=last_row,
        row_height=row_height,
        font=font,
        spans=spans,
        legend_places=legend_places,
    )


def _stretch(panels: list[Panel]) -> float:
    return _ROOM_FOR_PIES if any(panel.measures.pies for panel in panels) else 1


def room_before_roots(panel: Panel, font: float) -> float:
    """Leave room for a root's name, or for a value on a short arc."""
    measures = panel.measures
    for_value = 1.7 if measures.supports or measures.gammas else 0
    names = measures.root_names.values()
    for_names = [0.8 * text_width(one_line(name, LONGEST_KEY)) for name in names]
    return 5 + font * max([for_value, *for_names])


def room_for_label(panel: Panel, leaf: int, font: float) -> float:
    """The room includes a mark before the label, and a gap after it."""
    return font * (1.5 + panel.label_width(leaf))


def room_after_leaves(panel: Panel, font: float) -> float:
    return max(room_for_label(panel, leaf, font) for leaf in range(len(panel.labels)))


def _width_and_font(
    contents: Contents, titles: list[str], font: float, style: Style
) -> tuple[float, float]:
    """Give the page's width, and shrink the font if the user has chosen a narrow one."""
    panels = contents.panels
    for_titles = sum(TITLE_FONT * text_width(title) + _TITLE_GAP for title in titles)
    for_caption = SMALL_FONT * text_width(contents.caption)
    least_width = 2 * MARGIN + max(_LEAST_WIDTH, for_titles, for_caption)
    if style.width:
        width = POINTS_PER_INCH * style.width
        while _fixed_width(panels, font, style) > 0.7 * width and font >= _SMALLEST_FONT:
            font *= 0.95
    else:
        fixed_width = _fixed_width(panels, font, style)
        width = fixed_width + sum(_usual_spans(panels))
        if panels[0].triangles:
            width = min(width, max(PRINTED_WIDTH, fixed_width + _LEAST_PRINTED_SPAN))
        width = max(width, least_width)
    has_headings = any(titles) or contents.caption
    if font < _SMALLEST_FONT or (width < least_width and has_headings):
        raise UsageError("the labels do not fit in this --width")
    return width, font


def _fixed_width(panels: list[Panel], font: float, style: Style) -> float:
    """Add up all but the networks themselves: margins, labels, and the middle of a tanglegram."""
    around = sum(
        room_before_roots(panel, font) + room_after_leaves(panel, font) for panel in panels
    )
    middle = 7 * font if len(panels) > 1 else 0
    if style.width:
        middle = min(middle, POINTS_PER_INCH * style.width / 4)
    return 2 * MARGIN + around + middle


def _usual_spans(panels: list[Panel]) -> list[float]:
    """A level of a network gets 30 points, but as few as 9 if the network would be too wide."""
    spans = []
    comfortable = 340 / len(panels) ** 0.5
    for panel in panels:
        # Lengths have no levels, so those of a usual tree with so many leaves are taken.
        levels = panel.depth if panel.measures.x is None else 2 * math.log2(len(panel.labels)) + 2
        cramped = min(levels * 9, 900)
        span = min(levels * 30, max(comfortable, cramped)) * _stretch(panels)
        # A label of gene families needs room on one side of its branch.
        families = panel.measures.families.values()
        for_families = [2 * USUAL_FONT * text_width(text, bold=True) for text in families]
        spans.append(max([span, *for_families]))
    return spans


def _spans(panels: list[Panel], room: float) -> list[float]:
    usual = _usual_spans(panels)
    return [span * room / sum(usual) for span in usual]


def legend_text(key: Key) -> str:
    return one_line(key.text, LONGEST_KEY)


def wrapped(legend: list[Key], width: float) -> list[tuple[float, float]]:
    """Place the legend's entries in lines. A title, which ends in a colon, starts a new line."""
    places = []
    x = MARGIN
    y = 0.0
    for key in legend:
        symbol_width = SYMBOL_WIDTH if key.marker or key.line else 0
        entry_width = symbol_width + SMALL_FONT * text_width(legend_text(key)) + _LEGEND_GAP
        if x > MARGIN and (x + entry_width > width or key.text.endswith(":")):
            x = MARGIN
            y += _LEGEND_LINE_HEIGHT
        places.append((x, y))
        x += entry_width
    return places


def legend_height(places: list[tuple[float, float]]) -> float:
    if not places:
        return 0
    _, last_line = places[-1]
    return last_line + _LEGEND_LINE_HEIGHT + 4
