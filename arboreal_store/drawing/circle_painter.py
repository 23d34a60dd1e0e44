"""A tree around a centre. A place is a radius in points and an angle, which runs clockwise."""

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Wedge
from matplotlib.transforms import Affine2D

from ..phylo.arrays import Floats
from .circle_page import GROUP_FONT, LABEL_INDENT, RING_ROOM, CirclePage
from .colours import DARK_GREY, INK, PALE_BLUE
from .lettering import LONGEST_KEY, one_line, support_text
from .panel import BAR_THICKNESS, ROOT, SHORTEST_TRIANGLE, Panel, mark, warn_of_left_out
from .pies import draw_pies, pie_radius
from .text_boxes import Box, TakenRoom, text_width

_HOLE = 0.06  # of the radius, so that the first branches do not all meet in one point
_ARC_STEP = math.radians(1.5)
_WIDEST_ROW = 16  # points, for a triangle or a pie
_PIE_SCALE = 0.7  # since the branches lie closer together than the rows at the rim
_RING_THICKNESS = 6
_LEAST_NAMED_ARC = 2.5  # points; beside a shorter one, a name could belong to its neighbour


class CirclePainter:
    def __init__(self, panel: Panel, axes: Axes, page: CirclePage) -> None:
        self._panel = panel
        self._axes = axes
        self._page = page
        self.scale = (1 - _HOLE) * page.radius / panel.depth  # points for one unit of x
        self._radii = page.radius + self.scale * panel.layout.x
        self._angles = page.first_angle + page.step * panel.layout.y
        self._row_width = min(page.radius * page.step, _WIDEST_ROW)
        self._ends = self._radii.copy()  # where each triangle or bar ends
        self._taken = TakenRoom()

    def points(self, radius: Any, angle: Any) -> Floats:
        """Give the x and y of one place, or of many."""
        x, y = self._page.centre
        return np.stack((x + radius * np.cos(angle), y + radius * np.sin(angle)), axis=-1)

    def arc(self, radius: float, start: float, end: float) -> Floats:
        corners = 2 + int(abs(end - start) / _ARC_STEP)
        return self.points(radius, np.linspace(start, end, corners))

    def _ray(self, start: float, end: float, vertex: int) -> Floats:
        return self.points(np.array([start, end]), self._angles[vertex])

    def draw_branches(self) -> None:
        """A branch is two lines: an arc from its parent, and then a ray."""
        panel = self._panel
        radii = self._radii
        lines = []
        colours = []
        styles = []
        for tail, head in panel.layout.branches:
            lines.append(self.arc(radii[tail], self._angles[tail], self._angles[head]))
            lines.append(self._ray(radii[tail], radii[head], head))
            colours += [panel.clade_colours.get(tail, INK), panel.clade_colours.get(head, INK)]
            styles += ["-", ":" if (tail, head) in panel.measures.unmeasured else "-"]
        thickness = min(1, max(0.25, self._row_width / 3))
        self._axes.add_collection(
            LineCollection(
                lines, colors=colours, linewidths=thickness, linestyles=styles, capstyle="round"
            )
        )
        if not panel.network.unrooted:
            mark(self._axes, self.points(radii[-1], self._angles[-1]), ROOT, 3)

    def draw_triangles(self) -> None:
        for leaf, triangle in self._panel.triangles.items():
            apex = self._radii[leaf]
            base = max(self._page.radius + self.scale * triangle.reach, apex + SHORTEST_TRIANGLE)
            row_width = min(base * self._page.step, _WIDEST_ROW)
            turn = Affine2D().rotate(self._angles[leaf]).translate(*self._page.centre)
            triangle.draw(self._axes, apex, base, 0, row_width, turn)
            self._ends[leaf] = base

    def draw_bars(self) -> None:
        lines = []
        for vertex, bar in self._panel.measures.bars.items():
            start, end = (self._page.radius + self.scale * place for place in bar)
            lines.append(self._ray(start, end, vertex))
            self._ends[vertex] = max(self._ends[vertex], end)
        thickness = min(BAR_THICKNESS * self._page.font, self._row_width)
        self._axes.add_collection(
            LineCollection(lines, colors=PALE_BLUE, linewidths=thickness, zorder=0.5)
        )

    def draw_pies(self) -> None:
        shares = self._panel.measures.pies
        radius = _PIE_SCALE * pie_radius(self._page.font, self._row_width)
        pies = []
        for tail, head in self._panel.layout.branches:
            if head in shares:
                x, y = self.points(self._radii[[tail, head]].mean(), self._angles[head])
                box = Box(x, y, x, y).padded(radius, radius)
                self._taken.add(box)
                pies.append((box, shares[head]))
        if pies:
            draw_pies(self._axes, pies)

    def draw_labels(self, *, italic: bool) -> None:
        """Write the label of each row at the rim, after its mark."""
        panel = self._panel
        rim = self._page.radius
        font = self._page.font
        indent = font * (LABEL_INDENT if panel.marks else 0.6)
        guide_lines = []
        points_by_mark = defaultdict(list)
        for leaf, label in enumerate(panel.labels):
            if rim - self._ends[leaf] > 2:
                guide_lines.append(self._ray(self._ends[leaf] + 2, rim, leaf))
            if leaf in panel.marks:
                point = self.points(rim + 0.8 * font, self._angles[leaf])
                points_by_mark[panel.marks[leaf]].append(point)
            slant = "italic" if italic and leaf not in panel.triangles else "normal"
            self._write(rim + indent, self._angles[leaf], label, font, color=INK, style=slant)
        self._axes.add_collection(
            LineCollection(guide_lines, colors="#cccccc", linewidths=0.4, zorder=0)
        )
        for key, points in points_by_mark.items():
            mark(self._axes, points, key, 0.55 * font)

    def draw_ring(self) -> None:
        """Give each run of tips with one value an arc, and name the longest arcs first."""
        panel = self._panel
        page = self._page
        leaves = sorted(range(len(panel.labels)), key=lambda leaf: self._angles[leaf])
        runs = [list(run) for name, run in groupby(leaves, panel.groups.get) if name is not None]
        name_radius = page.radius + RING_ROOM
        named_angles: list[float] = []
        for run in sorted(runs, key=len, reverse=True):
            # An arc is a little shorter than its rows, so that two of one hue stay apart.
            start = self._angles[run[0]] - 0.3 * page.step
            end = self._angles[run[-1]] + 0.3 * page.step
            degrees = math.degrees(start), math.degrees(end)
            colour = panel.marks[run[0]].colour
            arc = Wedge(page.centre, name_radius - 3, *degrees, width=_RING_THICKNESS, fc=colour)
            self._axes.add_artist(arc)
            middle = (start + end) / 2
            nearest = min((abs(middle - angle) for angle in named_angles), default=math.pi)
            is_long = (end - start) * name_radius >= _LEAST_NAMED_ARC
            if is_long and nearest * name_radius >= GROUP_FONT:
                name = one_line(panel.groups[run[0]], LONGEST_KEY)
                self._write(name_radius, middle, name, GROUP_FONT, color=INK)
                named_angles.append(middle)

    def draw_supports(self) -> None:
        panel = self._panel
        written = [self._write_support(vertex) for vertex in panel.supported_vertices()]
        warn_of_left_out(written)

    def _write_support(self, vertex: int) -> bool:
        """Write beside the branch, or else between the children. Tell if there was room."""
        text = support_text(self._panel.measures.supports[vertex])
        size = 0.7 * self._page.font
        length = size * text_width(text)
        radius = self._radii[vertex]
        behind = radius - 1.5 - length
        for start, aside in (behind, -0.7 * size), (behind, 0.7 * size), (radius + 2, 0):
            if start < size or start + length > self._page.radius:
                continue
            angle = self._angles[vertex] + aside / (start + length / 2)
            # A slanting text has no useful box, so it takes its room as a row of squares.
            along = np.linspace(start + size / 3, start + length - size / 3, 1 + len(text))
            half = 0.45 * size
            boxes = [Box(x, y, x, y).padded(half, half) for x, y in self.points(along, angle)]
            if not any(map(self._taken.overlaps, boxes)):
                for box in boxes:
                    self._taken.add(box)
                backing = {"fc": "white", "ec": "none", "pad": 0, "alpha": 0.6}
                self._write(start, angle, text, size, color=DARK_GREY, bbox=backing, zorder=5)
                return True
        return False

    def _write(self, radius: float, angle: float, text: str, size: float, **style: Any) -> None:
        """Write outwards from a place. On the left, the text is turned so that it is upright."""
        x, y = self.points(radius, angle)
        is_on_left = math.cos(angle) < 0
        self._axes.text(
            x,
            y,
            text,
            size=size,
            rotation=(180 if is_on_left else 0) - math.degrees(angle),
            rotation_mode="anchor",
            ha="right" if is_on_left else "left",
            va="center_baseline",
            parse_math=False,
            **style,
        )
