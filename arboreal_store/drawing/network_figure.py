"""The picture of a network, or the tanglegram of two. The axes count in points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..phylo.arrays import Floats
from ..phylo.model.network import Network
from .circle_figure import circle_figure
from .colours import DARK_GREY, GREY, VERMILION
from .contents import contents_of
from .furniture import blank_figure, draw_legend, draw_scale_bar
from .lettering import one_line, warn_of_long
from .page import (
    CAPTION_HEIGHT,
    MARGIN,
    SMALL_FONT,
    TITLE_FONT,
    Page,
    page_for,
    room_after_leaves,
    room_before_roots,
    room_for_label,
)
from .panel import Painter, Panel
from .style import Style
from .text_boxes import Box
from .time_axis import TimeAxis


def network_figure(networks: Sequence[Network], titles: Sequence[str], style: Style) -> Figure:
    contents = contents_of(networks, style)
    warn_of_long({*titles, *(label for panel in contents.panels for label in panel.named_taxa())})
    titles = [one_line(title) for title in titles[: len(networks)]]
    if style.circular:
        return circle_figure(contents, titles[0] if titles else "", style)
    page = page_for(contents, titles, style)
    figure, axes, footer = blank_figure(page.width, page.height)

    sides = [_Side(page, panel, index) for index, panel in enumerate(contents.panels)]
    for index, side in enumerate(sides):
        side.draw(axes, style)
        if index < len(titles):
            side.draw_title(axes, titles[index])
        side.draw_scale(axes, footer)
    if len(sides) == 2:
        _draw_caption(axes, page, contents.caption)
        _join_taxa(axes, *sides)
    legend_top = page.height - page.foot_height + page.scale_bar_height
    draw_legend(footer, contents.legend, page.legend_places, legend_top)
    return figure


class _Side:
    """A side is a panel with its place on the page. The second is drawn from right to left."""

    def __init__(self, page: Page, panel: Panel, index: int) -> None:
        self.panel = panel
        self._page = page
        self._direction = -1 if index else 1
        self._edge = page.width - MARGIN if index else MARGIN
        self._root_x = self._edge + self._direction * room_before_roots(panel, page.font)
        self._span = page.spans[index]
        self._y = self._heights()

    def _x_at(self, distance_from_root: float) -> float:
        return self._root_x + self._direction * distance_from_root

    def _heights(self) -> Floats:
        """Stretch the shorter side to the other's height, or centre it if it has less than half."""
        page = self._page
        rows = self.panel.layout.y
        stretch = page.last_row / rows.max() if 2 * rows.max() > page.last_row else 1
        spare_rows = page.last_row - rows.max() * stretch
        heights: Floats = page.head_height + page.row_height * (
            0.5 + rows * stretch + spare_rows / 2
        )
        return heights

    def draw(self, axes: Axes, style: Style) -> None:
        panel = self.panel
        share_of_depth = 1 + panel.layout.x / panel.depth
        x = self._root_x + self._direction * self._span * share_of_depth
        aligns_labels = len(self._page.spans) > 1 or panel.network.hybrids
        label_column = self._x_at(self._span) if aligns_labels else None
        points = np.column_stack((x, self._y))
        painter = Painter(panel, axes, points, self._direction, self._page.font)
        painter.draw_arcs()
        painter.draw_triangles(self._span / panel.depth, self._page.row_height)
        painter.draw_bars(self._span / panel.depth)
        painter.draw_pies(self._page.row_height)
        painter.draw_leaves(label_column, italic=style.italic)
        painter.draw_values(self._bounds(), supports=style.supports)

    def _bounds(self) -> Box:
        """Give the part of the page in which a branch's label may stand."""
        page = self._page
        return Box(MARGIN, page.head_height, page.width - MARGIN, page.height - page.foot_height)

    def draw_title(self, axes: Axes, title: str) -> None:
        align = "left" if self._direction > 0 else "right"
        axes.text(self._edge, MARGIN, title, size=TITLE_FONT, ha=align, va="top", parse_math=False)

    def draw_scale(self, axes: Axes, footer: Axes) -> None:
        measures = self.panel.measures
        if measures.timeline:
            axis = TimeAxis(measures.timeline, self.panel.depth, self._root_x, self._page)
            axis.draw(axes, footer)
        elif measures.x is not None:
            depth = self.panel.depth
            top = self._page.height - self._page.foot_height
            draw_scale_bar(footer, self._root_x, top, depth, self._direction * self._span / depth)

    def line_ends(self) -> dict[str, list[tuple[float, float]]]:
        """Give each taxon's key a line from the end of its label to the end of the longest."""
        font = self._page.font
        outer_x = self._x_at(self._span + room_after_leaves(self.panel, font))
        ends = {}
        for leaf, taxon in enumerate(self.panel.network._keys):
            label_end = self._x_at(self._span + room_for_label(self.panel, leaf, font))
            ends[taxon] = [(label_end, self._y[leaf]), (outer_x, self._y[leaf])]
        return ends


def _draw_caption(axes: Axes, page: Page, caption: str) -> None:
    y = page.head_height - CAPTION_HEIGHT
    axes.text(page.width / 2, y, caption, size=SMALL_FONT, ha="center", va="top", color=DARK_GREY)


def _join_taxa(axes: Axes, left: _Side, right: _Side) -> None:
    left_ends = left.line_ends()
    right_ends = right.line_ends()
    blamed = {left.panel.network._keys[leaf] for leaf in left.panel.bold}
    shared = [taxon for taxon in left_ends if taxon in right_ends]
    colours = [VERMILION if taxon in blamed else GREY for taxon in shared]
    lines = [left_ends[taxon] + right_ends[taxon][::-1] for taxon in shared]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.5))
