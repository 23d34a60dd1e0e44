"""One network on the page, which counts in points."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import FancyArrowPatch

from .. import notices
from ..phylo.arrays import Floats
from ..phylo.model.network import Network
from .colours import BLUE, DARK_GREY, GREY, INK, PALE_BLUE, VERMILION, Key
from .label_room import place_beside
from .layout import Layout
from .lettering import LONGEST_KEY, gamma_text, one_line, support_text, taxon_text
from .measures import Measures
from .pies import draw_pies, pie_radius
from .text_boxes import Box, TakenRoom, text_width
from .triangles import Triangle

ROOT = Key("root", INK, "s")
HYBRID = Key("hybrid", BLUE, "D")
FAMILIES = Key("bold: inherited gene families", BLUE)
UNMEASURED = Key("length not given", INK, line=":")

_MARKER_RADIUS = 3
_DOTS_ALONG_A_LINK = 60
_DOTS_ALONG_A_WHOLE_LINK = 150
_GAP_AFTER_TRIANGLE = 3
SHORTEST_TRIANGLE = 3  # points, so that a clade of identical taxa is still seen
BAR_THICKNESS = 0.5  # of the font's size


def bar_key(level: float) -> Key:
    return Key(f"{level:g}% HPD interval", PALE_BLUE, line="-", is_bar=True)


def mark(axes: Axes, points: Any, key: Key, size: float) -> None:
    face = key.colour if key.filled else "white"
    x, y = np.reshape(points, (-1, 2)).T
    axes.plot(x, y, key.marker, ms=size, mfc=face, mec=key.colour, mew=0.7, zorder=4, clip_on=False)


@dataclass
class Panel:
    """A panel is a network with all that is to be shown of it."""

    network: Network
    measures: Measures
    layout: Layout
    marks: dict[int, Key] = field(default_factory=dict)  # of leaves
    triangles: dict[int, Triangle] = field(default_factory=dict)  # the leaves that are clades
    bold: Set[int] = frozenset()  # the leaves that stand out
    differing: Set[int] = frozenset()  # the vertices whose branches stand out
    groups: dict[int, str] = field(default_factory=dict)  # what each mark stands for
    clade_colours: dict[int, str] = field(default_factory=dict)  # by vertex

    def __post_init__(self) -> None:
        self.labels = [taxon_text(label) for label in self.network.taxa]
        for leaf, triangle in self.triangles.items():
            self.labels[leaf] = triangle.label()
        # The farthest tip or end of a bar is at 0, even in a triangle. A bar may pass the root.
        bar_starts = [start for start, _ in self.measures.bars.values()]
        self.depth = -min([float(self.layout.x.min()), *bar_starts])

    def named_taxa(self) -> list[str]:
        """List the taxa that have a row of their own."""
        return [label for leaf, label in enumerate(self.network.taxa) if leaf not in self.triangles]

    def label_width(self, leaf: int) -> float:
        return text_width(self.labels[leaf], bold=leaf in self.bold)

    def supported_vertices(self) -> list[int]:
        """List where to write a support. The lowest come first, in case room runs out."""
        network = self.network
        supports = self.measures.supports
        tips = set(range(len(network.taxa))).difference(self.triangles)
        # The two arcs from the root of an unrooted tree are one branch, with one support.
        below_root = network.children[-1]
        is_one_branch = network.unrooted and len(below_root) == 2
        repeated = [child for child in below_root if child in supports][1:] if is_one_branch else []
        vertices = [vertex for vertex in supports if vertex not in tips and vertex not in repeated]
        return sorted(vertices, key=supports.__getitem__)


def warn_of_left_out(written: list[bool]) -> None:
    """`written` tells of each value beside a node whether it found room."""
    if left_out := written.count(False):
        notices.warn(
            f"the picture has no room for {left_out:,} of the {len(written):,} values beside "
            "its nodes, such as supports, and leaves them out; try --cladogram or a greater "
            "--width"
        )


class _Spot(NamedTuple):
    """A spot is where a value may stand, relative to the point that it belongs to."""

    ahead: float  # towards the leaves; a text at a negative distance ends there
    down: float


class Painter:
    """A painter draws one panel, and keeps track of what is where, so that no texts overlap.

    `points` has each vertex's place. `direction` is 1 if the leaves are on the right, or else -1.
    """

    def __init__(
        self, panel: Panel, axes: Axes, points: Floats, direction: int, font: float
    ) -> None:
        self._panel = panel
        self._axes = axes
        self._points = points
        self._direction = direction
        self._font = font
        self._texts = TakenRoom()
        self._lines = TakenRoom()
        self._bars = TakenRoom()
        self._bases: dict[int, float] = {}  # where each triangle ends
        self._bar_ends: dict[int, float] = {}
        self._pie_boxes: dict[int, Box] = {}
        self._pull_back_hybrids()

    def _pull_back_hybrids(self) -> None:
        """A hybrid must not hide its child, which may be at no distance from it."""
        x = self._points[:, 0]
        for tail, head in self._panel.layout.branches:
            children = self._panel.network.children[head]
            if len(children) == 1 and x[head] == x[children[0]]:
                x[head] -= self._direction * min(1.2 * self._font, abs(x[head] - x[tail]) / 2)

    def draw_arcs(self) -> None:
        """Draw the branches and the links, and mark the roots and the hybrids."""
        network = self._panel.network
        thickness = min(1, self._font / 8)
        self._draw_branches(thickness)
        for tail, head in self._panel.layout.links:
            arrow = FancyArrowPatch(
                tuple(self._points[tail]),
                tuple(self._points[head]),
                color=BLUE,
                lw=0.9 * thickness,
                zorder=3,
                arrowstyle="-|>",
                mutation_scale=0.8 * self._font,
                shrinkA=0,
                shrinkB=2.5,
            )
            self._axes.add_patch(arrow)
        roots = [] if network.unrooted else list(network.roots)
        self._mark_vertices(roots, ROOT, 0.5 * self._font + 0.5)
        self._mark_vertices(list(network.hybrids), HYBRID, 0.5 * self._font)

    def _draw_branches(self, thickness: float) -> None:
        """A branch is two lines: an upright one from its parent, and then a level one."""
        panel = self._panel
        points = self._points
        hybrids = set(panel.network.hybrids)
        lines = []
        colours = []
        widths = []
        styles = []
        for tail, head in panel.layout.branches:
            if head in hybrids:
                colours += [BLUE, BLUE]
            elif head in panel.differing:
                colours += [INK, VERMILION]
            else:
                colours += [panel.clade_colours.get(tail, INK), panel.clade_colours.get(head, INK)]
            widths += [thickness, 2 * thickness if head in panel.differing else thickness]
            corner = points[tail, 0], points[head, 1]
            lines += [(points[tail], corner), (corner, points[head])]
            styles += ["-", ":" if (tail, head) in panel.measures.unmeasured else "-"]
        self._axes.add_collection(
            LineCollection(
                lines, colors=colours, linewidths=widths, linestyles=styles, capstyle="round"
            )
        )
        for (x1, y1), (x2, y2) in lines:
            box = Box(min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2))
            self._lines.add(box.padded(0.5, 0.5))

    def _mark_vertices(self, vertices: list[int], key: Key, size: float) -> None:
        points = self._points[vertices]
        mark(self._axes, points, key, size)
        for x, y in points:
            self._lines.add(Box(x, y, x, y).padded(_MARKER_RADIUS, _MARKER_RADIUS))

    def draw_triangles(self, scale: float, row_height: float) -> None:
        """Draw the collapsed clades. `scale` is how many points one unit of the layout's x has."""
        for leaf, triangle in self._panel.triangles.items():
            apex, y = self._points[leaf]
            length = scale * (triangle.reach - self._panel.layout.x[leaf])
            base = apex + self._direction * max(length, SHORTEST_TRIANGLE)
            self._lines.add(triangle.draw(self._axes, apex, base, y, row_height))
            self._bases[leaf] = base

    def draw_bars(self, scale: float) -> None:
        """Draw the HPD intervals behind the branches. `scale` is as in `draw_triangles`."""
        if not self._panel.measures.bars:
            return
        half_thickness = BAR_THICKNESS * self._font / 2
        outlines = []
        for vertex, bar in self._panel.measures.bars.items():
            x, y = self._points[vertex]
            start, end = (x + scale * (place - self._panel.layout.x[vertex]) for place in bar)
            top = y - half_thickness
            bottom = y + half_thickness
            outlines.append([(start, top), (end, top), (end, bottom), (start, bottom)])
            self._bars.add(Box(start, top, end, bottom))
            self._bar_ends[vertex] = end
        # The edges show where each bar ends, if two overlap.
        bars = PolyCollection(outlines, fc=PALE_BLUE, ec=BLUE, lw=0.2, zorder=0.5)
        self._axes.add_collection(bars)

    def draw_pies(self, row_height: float) -> None:
        """Draw each pie on the middle of its branch, where no text may then stand."""
        shares = self._panel.measures.pies
        radius = pie_radius(self._font, row_height)
        for tail, head in self._panel.layout.branches:
            if head in shares:
                x = self._points[[tail, head], 0].mean()
                y = self._points[head, 1]
                self._pie_boxes[head] = Box(x, y, x, y).padded(radius, radius)
                self._texts.add(self._pie_boxes[head])
        if self._pie_boxes:
            draw_pies(self._axes, [(box, shares[head]) for head, box in self._pie_boxes.items()])

    def draw_leaves(self, label_column: float | None, *, italic: bool) -> None:
        """Draw the leaves' labels and marks: in one column if that is given, or at the leaves."""
        panel = self._panel
        direction = self._direction
        font = self._font
        indent = 1.0 if panel.marks else 0.35
        if panel.marks and panel.triangles:
            indent = 1.3  # or a round mark would read as a digit of the clade's size
        # The base of a triangle is as high as a mark, so the two must stand apart.
        offset = direction * _GAP_AFTER_TRIANGLE if panel.triangles else 0
        guide_lines = []
        points_by_mark = defaultdict(list)
        for leaf, label in enumerate(panel.labels):
            x, y = self._points[leaf]
            x = self._bases.get(leaf, x)
            x = max(x, self._bar_ends.get(leaf, x))
            if label_column is not None and abs(label_column - x) > 1:
                guide_lines.append([(x + 2 * direction, y), (label_column, y)])
                x = label_column
            x += offset
            if leaf in panel.marks:
                points_by_mark[panel.marks[leaf]].append((x + direction * 0.4 * font, y))
            self._write(
                x + direction * indent * font,
                y,
                label,
                font,
                direction,
                color=self._label_colour(leaf),
                weight="bold" if leaf in panel.bold else "normal",
                style="italic" if italic and leaf not in panel.triangles else "normal",
            )
        self._axes.add_collection(
            LineCollection(guide_lines, colors="#cccccc", linewidths=0.4, zorder=0)
        )
        for key, points in points_by_mark.items():
            mark(self._axes, points, key, 0.55 * font)

    def _label_colour(self, leaf: int) -> str:
        if leaf in self._panel.bold:
            return VERMILION
        key = self._panel.marks.get(leaf)
        is_faint = key and not key.filled and leaf not in self._panel.triangles
        return GREY if is_faint else INK

    def _write_families(self, bounds: Box) -> None:
        """Write the gene families beside each branch into a hybrid. None is ever left out."""
        panel = self._panel
        if not panel.measures.families:
            return
        for tail, head in panel.layout.links:
            self._take_room_of_link(tail, head, 0, 1, _DOTS_ALONG_A_WHOLE_LINK)
        size = self._font
        for (tail, head), text in panel.measures.families.items():
            path = self._points[[tail, head]]
            if (tail, head) in panel.layout.branches:
                corner = path[0, 0], path[1, 1]
                path = np.insert(path, 1, corner, axis=0)
            width = size * text_width(text, bold=True)
            place = place_beside(path, width, 1.2 * size, bounds, self._texts, self._lines)
            if place.needs_leader:
                x, y = zip(place.anchor, place.nearest_edge(), strict=True)
                self._axes.plot(x, y, color=BLUE, lw=0.4, zorder=3)
            middle = (place.box.top + place.box.bottom) / 2
            backing = {"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.9}
            style = {"color": BLUE, "weight": "bold", "bbox": backing, "zorder": 6}
            self._write(place.box.left, middle, text, size, 1, **style)

    def _take_room_of_link(self, tail: int, head: int, start: float, end: float, dots: int) -> None:
        """A slanting line has no useful box, so it takes its room as a row of dots."""
        for share in np.linspace(start, end, dots):
            x, y = self._along(tail, head, share)
            self._lines.add(Box(x, y, x + 0.1, y + 0.1))

    def draw_values(self, bounds: Box, *, supports: bool) -> None:
        """Write the roots' names, gene families, γ and supports, each in the room that is left."""
        written = self._write_root_names()
        self._write_families(bounds)
        written += self._write_gammas()
        if self._panel.triangles:
            self._keep_hybrids_clear()
        if supports:
            written += self._write_supports()
        warn_of_left_out(written)

    def _keep_hybrids_clear(self) -> None:
        """Among triangles, a hybrid is the main thing to see, so no support may cover it."""
        for x, y in self._points[list(self._panel.network.hybrids)]:
            self._texts.add(Box(x, y, x, y).padded(1, _MARKER_RADIUS))

    def _write_root_names(self) -> list[bool]:
        size = self._font * 0.8
        spots = [_Spot(-4, 0), *_usual_spots(size)]
        return [
            self._write_near(self._points[root], one_line(name, LONGEST_KEY), size, INK, spots)
            for root, name in self._panel.measures.root_names.items()
        ]

    def _write_gammas(self) -> list[bool]:
        panel = self._panel
        size = self._font * 0.7
        spots = [*_above_and_below(-4, size), *_usual_spots(size)]
        written = []
        for (tail, head), gamma in panel.measures.gammas.items():
            point = self._points[head]
            if (tail, head) in panel.layout.links:
                point = self._along(tail, head, 0.6)
                self._take_room_of_link(tail, head, 0.3, 0.9, _DOTS_ALONG_A_LINK)
            if head in panel.network.hybrids:
                written.append(self._write_near(point, gamma_text(gamma), size, BLUE, spots))
        return written

    def _along(self, tail: int, head: int, share: float) -> Floats:
        point: Floats = self._points[tail] + share * (self._points[head] - self._points[tail])
        return point

    def _write_supports(self) -> list[bool]:
        supports = self._panel.measures.supports
        size = self._font * 0.7
        usual_spots = _usual_spots(size)
        spots_at_bar = _spots_clear_of_bar(size, BAR_THICKNESS * self._font)
        written = []
        for vertex in self._panel.supported_vertices():
            text = support_text(supports[vertex])
            spots = spots_at_bar if vertex in self._bar_ends else usual_spots
            if vertex in self._pie_boxes:
                spots = [*spots, *self._spots_around_pie(vertex, size)]
            written.append(self._write_near(self._points[vertex], text, size, DARK_GREY, spots))
        return written

    def _spots_around_pie(self, vertex: int, size: float) -> list[_Spot]:
        """On a short branch, a pie covers the usual spots."""
        pie = self._pie_boxes[vertex]
        x, y = self._points[vertex]
        back, front = sorted(self._direction * (side - x) for side in (pie.left, pie.right))
        rise = y - pie.top + 0.65 * size
        behind = _above_and_below(back - 1.5, size)
        return [_Spot(max(front + 1.5, 2.5), 0), *behind, _Spot(-2, -rise), _Spot(-2, rise)]

    def _write_near(
        self, point: Floats, text: str, size: float, colour: str, spots: list[_Spot]
    ) -> bool:
        """Write in the first spot that is free, or else free of texts. Tell if there was one."""
        width = size * text_width(text)
        places = []
        for spot in spots:
            x = point[0] + self._direction * spot.ahead
            y = point[1] + spot.down
            direction = self._direction if spot.ahead > 0 else -self._direction
            places.append((x, y, direction, _text_box(x, y, width, 0.45 * size, direction)))
        # A text can be read on a bar, so such a place is only put off until the others are tried.
        places.sort(key=lambda place: self._bars.overlaps(place[-1]))
        free_of_texts = []
        for x, y, direction, box in places:
            if not self._texts.overlaps(box.padded(1, 0.15 * size)):
                if not self._lines.overlaps(box):
                    self._write(x, y, text, size, direction, color=colour, bbox=None, zorder=5)
                    return True
                free_of_texts.append((x, y, direction))
        if not free_of_texts:
            return False
        x, y, direction = free_of_texts[0]
        backing = {"fc": "white", "ec": "none", "pad": 0.2, "alpha": 0.8}
        self._write(x, y, text, size, direction, color=colour, bbox=backing, zorder=5)
        return True

    def _write(
        self, x: float, y: float, text: str, size: float, direction: int, **style: Any
    ) -> None:
        width = size * text_width(text, bold=style.get("weight") == "bold")
        self._texts.add(_text_box(x, y, width, 0.6 * size, direction))
        align = "left" if direction > 0 else "right"
        self._axes.text(
            x, y, text, size=size, ha=align, va="center_baseline", parse_math=False, **style
        )


def _above_and_below(ahead: float, size: float) -> list[_Spot]:
    return [_Spot(ahead, -0.62 * size - 0.5), _Spot(ahead, 0.62 * size + 1)]


def _usual_spots(size: float) -> list[_Spot]:
    """The best spots are along the branch into a vertex, and the next best between its children."""
    return [*_above_and_below(-2, size), _Spot(2.5, 0), *_above_and_below(2.5, size)]


def _spots_clear_of_bar(size: float, thickness: float) -> list[_Spot]:
    rise = thickness / 2 + 0.55 * size
    return [_Spot(ahead, down) for ahead in (-2, 2.5) for down in (-rise, rise + 0.5)]


def _text_box(x: float, y: float, width: float, half_height: float, direction: int) -> Box:
    """The text reaches from x in the given direction."""
    left = x if direction > 0 else x - width
    return Box(left, y - half_height, left + width, y + half_height)
