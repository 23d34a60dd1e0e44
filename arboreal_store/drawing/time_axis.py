"""The time axis below a dated tree, and its grid. All counts in points."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .colours import INK
from .page import SMALL_FONT, Page
from .text_boxes import text_width
from .time_ticks import Tick, ticks_between
from .timeline import Timeline

GRID = "#E8E8E8"
_GAP_ABOVE = 4
_TICK_LENGTH = 3
_GAP_BETWEEN_TEXTS = 8


class TimeAxis:
    """The axis starts at `left` on the page, and covers `duration` in the width of the tree."""

    def __init__(self, timeline: Timeline, duration: float, left: float, page: Page) -> None:
        self._timeline = timeline
        self._page = page
        self._left = left
        self._right = left + page.spans[0]
        self._scale = page.spans[0] / duration
        self._title, self._ticks = ticks_between(
            *timeline.bounds(duration), self._has_room, is_calendar=timeline.is_calendar
        )

    def _x_of(self, tick: Tick) -> float:
        return self._right - self._scale * abs(tick.time - self._timeline.end)

    def _has_room(self, ticks: list[Tick]) -> bool:
        return all(
            abs(self._x_of(one) - self._x_of(other))
            >= _half_width(one) + _half_width(other) + _GAP_BETWEEN_TEXTS
            for one, other in pairwise(ticks)
        )

    def draw(self, tree_axes: Axes, footer: Axes) -> None:
        page = self._page
        y = page.height - page.foot_height + _GAP_ABOVE
        places = [self._x_of(tick) for tick in self._ticks]
        grid = [((x, page.head_height), (x, y)) for x in places]
        tree_axes.add_collection(LineCollection(grid, colors=GRID, linewidths=0.5, zorder=0))

        lines = [((self._left, y), (self._right, y))]
        lines += [((x, y), (x, y + _TICK_LENGTH)) for x in places]
        footer.add_collection(
            LineCollection(lines, colors=INK, linewidths=0.7, capstyle="projecting")
        )
        text_top = y + _TICK_LENGTH + 2
        for x, tick in zip(places, self._ticks, strict=True):
            # A text that would leave the page is left out, and its neighbours explain its tick.
            if _half_width(tick) <= x <= page.width - _half_width(tick):
                _write(footer, x, text_top, tick.text)
        _write(footer, (self._left + self._right) / 2, text_top + 1.5 * SMALL_FONT, self._title)


def _half_width(tick: Tick) -> float:
    return SMALL_FONT * text_width(tick.text) / 2


def _write(axes: Axes, x: float, top: float, text: str) -> None:
    axes.text(x, top, text, size=SMALL_FONT, ha="center", va="top", color=INK, parse_math=False)
