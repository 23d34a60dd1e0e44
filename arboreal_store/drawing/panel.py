"""One network on the page, which counts in points."""

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from warnings import catch_warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch
from matplotlib.textpath import text_to_path

from .. import notices
from ..phylo.arrays import Floats
from ..phylo.model.network import Network
from .colours import BLUE, GREY, INK, VERMILION, Key
from .layout import Layout
from .lettering import LONGEST_KEY, gamma_text, one_line, support_text, taxon_text
from .measures import Measures

ROOT, HYBRID = Key("root", INK, "s"), Key("hybrid", BLUE, "D")
UNMEASURED = Key("length not given", INK, line=":")
GAP = 6.0
_MEASURED_WHOLE = 40  # characters

Box = tuple[float, float, float, float]  # left, top, right, bottom


def text_width(text: str, *, bold: bool = False) -> float:
    """At a size of one point. A long text is added up from its characters, which is far quicker."""
    if len(text) <= _MEASURED_WHOLE:
        return _measured_width(text, bold)
    # Each is measured between two bars, since a width leaves out the space at either end.
    bars = _measured_width("||", bold)
    return sum(_measured_width(f"|{character}|", bold) - bars for character in text)


@lru_cache(maxsize=1 << 13)
def _measured_width(text: str, bold: bool) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    with catch_warnings(action="ignore"):  # a missing glyph is reported when the file is saved
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]) / 97


def mark(axes: Axes, points: Any, key: Key, size: float) -> None:
    face = key.colour if key.filled else "white"
    x, y = np.reshape(points, (-1, 2)).T
    axes.plot(x, y, key.marker, ms=size, mfc=face, mec=key.colour, mew=0.7, zorder=4, clip_on=False)


class _Taken:
    """Boxes on the page, filed by their height so that few need be looked at."""

    def __init__(self) -> None:
        self._bands: dict[int, list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for band in range(int(box[1] // 20), int(box[3] // 20) + 1):
            self._bands[band].append(box)

    def meets(self, box: Box) -> bool:
        near = (own for band in (box[1], box[3]) for own in self._bands[int(band // 20)])
        return any(a < box[2] and box[0] < c and b < box[3] and box[1] < d for a, b, c, d in near)


@dataclass
class Panel:
    """`keys` mark leaves, `bold` ones stand out, and the arcs into `differing` vertices do too."""

    network: Network
    measures: Measures
    layout: Layout
    keys: Mapping[int, Key] = field(default_factory=dict)
    bold: Set[int] = frozenset()
    differing: Set[int] = frozenset()

    def __post_init__(self) -> None:
        self.labels = [taxon_text(label) for label in self.network.taxa]
        self.depth = float(np.ptp(self.layout.x))
        self._texts, self._lines = _Taken(), _Taken()

    def label_width(self, leaf: int) -> float:
        return text_width(self.labels[leaf], bold=leaf in self.bold)

    def draw(
        self, axes: Axes, at: Floats, column: float | None, way: int, font: float, italic: bool
    ) -> None:
        """`at` has each vertex's place. Labels stand in the `column`, or else at their leaves."""
        self._axes, self._at, self._way, self._font = axes, at, way, font
        for tail, head in self.layout.branches:  # a hybrid must not hide the vertex below it
            if len(below := self.network.children[head]) == 1 and at[head, 0] == at[below[0], 0]:
                at[head, 0] -= way * min(1.2 * font, abs(at[head, 0] - at[tail, 0]) / 2)
        self._arcs()
        leaders, ends = [], defaultdict(list)
        for leaf, label in enumerate(self.labels):
            x, y = at[leaf]
            if column is not None and abs(column - x) > 1:
                leaders.append([(x + 2 * way, y), (x := column, y)])
            key = self.keys.get(leaf)
            ends[key].append((x + way * 0.4 * font, y))
            x += way * (0.35 + 0.65 * bool(self.keys)) * font
            colour = VERMILION if leaf in self.bold else GREY if key and not key.filled else INK
            style = {
                "weight": "bold" if leaf in self.bold else "normal",
                "style": "italic" if italic else "normal",
            }
            self._text(x, y, label, font, way, color=colour, **style)
        axes.add_collection(LineCollection(leaders, colors="#cccccc", linewidths=0.4, zorder=0))
        for key, points in ends.items():
            if key:
                mark(axes, points, key, 0.55 * font)

    def _arcs(self) -> None:
        axes, at, network, measures = self._axes, self._at, self.network, self.measures
        hybrids, thickness = set(network.hybrids), min(1, self._font / 8)
        lines, colours, styles = [], [], []
        for tail, head in self.layout.branches:
            colour = BLUE if head in hybrids else VERMILION if head in self.differing else INK
            corner = at[tail, 0], at[head, 1]
            lines += [(at[tail], corner), (corner, at[head])]
            colours += [BLUE if head in hybrids else INK, colour]
            styles += ["-", ":" if (tail, head) in measures.unmeasured else "-"]
        widths = [thickness * (2 if colour == VERMILION else 1) for colour in colours]
        axes.add_collection(
            LineCollection(
                lines, colors=colours, linewidths=widths, linestyles=styles, capstyle="round"
            )
        )
        for (a, b), (c, d) in lines:
            self._lines.add((min(a, c) - 0.5, min(b, d) - 0.5, max(a, c) + 0.5, max(b, d) + 0.5))
        for tail, head in self.layout.links:
            shape: dict[str, Any] = {
                "arrowstyle": "-|>",
                "mutation_scale": 0.8 * self._font,
                "shrinkA": 0,
                "shrinkB": 2.5,
            }
            axes.add_patch(
                FancyArrowPatch(
                    at[tail], at[head], color=BLUE, lw=0.9 * thickness, zorder=3, **shape
                )
            )
        for vertices, key in (
            (network.roots * (not network.unrooted), ROOT),
            (network.hybrids, HYBRID),
        ):
            mark(axes, at[list(vertices)], key, 0.5 * self._font + 0.5 * (key is ROOT))
            for x, y in at[list(vertices)]:
                self._lines.add((x - 3, y - 3, x + 3, y + 3))

    def annotate(self, *, supports: bool) -> None:
        """Names of roots, inheritance probabilities and supports, each where there is room."""
        at, measures, crowded = self._at, self.measures, 0
        for root, name in measures.root_names.items():
            crowded += not self._near(at[root], one_line(name, LONGEST_KEY), INK, level=True)
        for (tail, head), gamma in measures.gammas.items():
            link = (tail, head) in self.layout.links
            point = at[tail] + 0.6 * (at[head] - at[tail]) if link else at[head]
            for share in np.linspace(0.3, 0.9, 60 * link):
                x, y = at[tail] + share * (at[head] - at[tail])
                self._lines.add((x, y, x + 0.1, y + 0.1))
            if head in self.network.hybrids:
                crowded += not self._near(point, gamma_text(gamma), BLUE)
        shown = measures.supports if supports else {}
        halves = [own for own in self.network.children[-1] if own in shown]
        once = halves[1:] if len(self.network.children[-1]) == 2 and self.network.unrooted else []
        for vertex, value in sorted(shown.items(), key=lambda own: own[1]):
            if vertex >= len(self.labels) and vertex not in once:
                crowded += not self._near(at[vertex], support_text(value), "#555555")
        if crowded:
            notices.warn(
                f"{crowded:,} values have no room, and are left out; try --cladogram or --width"
            )

    def _near(self, point: Floats, text: str, colour: str, *, level: bool = False) -> bool:
        size = self._font * (0.8 if level else 0.7)
        width, (x, y), way = size * text_width(text), point, self._way
        rises = [-0.62 * size - 0.5, 0.62 * size + 1]
        spots = [(-2, rise, -way) for rise in rises] + [(2.5, own, way) for own in (0, *rises)]
        spots = (
            [(-4, 0, -way)] * level
            + [(-4, rise, -way) for rise in rises] * (colour == BLUE)
            + spots
        )
        free = []
        for shift, rise, grows in spots:
            left = x + way * shift - width * (grows < 0)
            box = left, y + rise - 0.45 * size, left + width, y + rise + 0.45 * size
            if not self._texts.meets(
                (box[0] - 1, box[1] - 0.15 * size, box[2] + 1, box[3] + 0.15 * size)
            ):
                free.append((self._lines.meets(box), x + way * shift, y + rise, grows))
        if free:
            crossed, x, y, grows = min(free, key=lambda own: own[0])
            backing = {"fc": "white", "ec": "none", "pad": 0.2, "alpha": 0.8} if crossed else None
            self._text(x, y, text, size, grows, color=colour, bbox=backing, zorder=5)
        return bool(free)

    def _text(self, x: float, y: float, text: str, size: float, grows: int, **style: Any) -> None:
        width = size * text_width(text, bold=style.get("weight") == "bold")
        left = x - width * (grows < 0)
        self._texts.add((left, y - 0.6 * size, left + width, y + 0.6 * size))
        align = "left" if grows > 0 else "right"
        self._axes.text(
            x, y, text, size=size, ha=align, va="center_baseline", parse_math=False, **style
        )
