"""The circular picture of a tree. The axes count in points."""

import math
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .circle_page import CirclePage, circle_page_for
from .circle_painter import CirclePainter
from .colours import DARK_GREY, INK
from .contents import Contents
from .furniture import blank_figure, draw_legend, draw_scale_bar
from .page import MARGIN, TITLE_FONT
from .style import Style
from .time_axis import GRID
from .time_ticks import Tick, ticks_between
from .timeline import Timeline

_TICK_FONT = 6.5
_TOP = -math.pi / 2


def circle_figure(contents: Contents, title: str, style: Style) -> Figure:
    (panel,) = contents.panels
    page = circle_page_for(contents, style, has_title=bool(title))
    figure, axes, footer = blank_figure(page.width, page.height)
    painter = CirclePainter(panel, axes, page)
    painter.draw_branches()
    painter.draw_triangles()
    painter.draw_bars()
    painter.draw_pies()
    if page.names_rows:
        painter.draw_labels(italic=style.italic)
    else:
        painter.draw_ring()
    if style.supports:
        painter.draw_supports()
    if title:
        axes.text(MARGIN, MARGIN, title, size=TITLE_FONT, va="top", parse_math=False)
    if panel.measures.timeline:
        _draw_time_axis(axes, painter, page, panel.measures.timeline, panel.depth)
    elif panel.measures.x is not None:
        draw_scale_bar(footer, MARGIN, page.foot_top, panel.depth, painter.scale)
    draw_legend(footer, contents.legend, page.legend_places, page.legend_top)
    return figure


def _draw_time_axis(
    axes: Axes, painter: CirclePainter, page: CirclePage, timeline: Timeline, duration: float
) -> None:
    """Each tick is a circle, whose text stands in the gap at the top."""

    def radius_of(tick: Tick) -> float:
        return page.radius - painter.scale * abs(tick.time - timeline.end)

    def has_room(ticks: list[Tick]) -> bool:
        radii = map(radius_of, ticks)
        return all(abs(one - other) >= 2.5 * _TICK_FONT for one, other in pairwise(radii))

    title, ticks = ticks_between(
        *timeline.bounds(duration), has_room, is_calendar=timeline.is_calendar
    )
    circles = [painter.arc(radius_of(tick), 0, math.tau) for tick in ticks]
    axes.add_collection(LineCollection(circles, colors=GRID, linewidths=0.5, zorder=0))
    backing = {"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.8}
    for tick in ticks:
        x, y = painter.points(radius_of(tick), _TOP)
        axes.text(
            x, y, tick.text, size=_TICK_FONT, ha="center", va="center", c=DARK_GREY, bbox=backing
        )
    x, y = painter.points(page.radius + _TICK_FONT, _TOP)
    axes.text(x, y, title, size=_TICK_FONT, ha="center", va="bottom", color=INK)
