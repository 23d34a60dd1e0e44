"""The triangle that stands for a collapsed clade: its label, its bands of colour and its shape."""

import math
from collections import Counter
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.transforms import IdentityTransform, Transform

from .colours import INK, PALE_GREY, RARE, Key
from .lettering import one_line
from .text_boxes import Box

TRIANGLE = Key("collapsed clade", INK, "<", filled=False)
MIXED = Key("mixed clade", INK, "o", filled=False)

_LONGEST_VALUE = 24  # characters
_TALLEST_FROM = 100  # taxa


@dataclass(frozen=True)
class Triangle:
    keys: Counter[Key | None]  # how many tips have each key, or none
    branch_count: int  # more than 1 for several children of a polytomy
    reach: float  # the x of its farthest tip, as in a layout

    @property
    def size(self) -> int:
        return self.keys.total()

    @property
    def mark(self) -> Key | None:
        """A thin band is easily missed, so a mixed clade has a mark of its own."""
        return next(iter(self.keys)) if len(self.keys) == 1 else MIXED

    def label(self) -> str:
        """Give the size and the make-up, as in "57 taxa: 40 Circo, 17 others"."""
        label = f"{self.size:,} taxa"
        if self.branch_count > 1:
            label += f" on {self.branch_count:,} branches"
        named = [(key, count) for key, count in self.keys.most_common() if key and key != RARE]
        if not named:
            return label
        if len(self.keys) == 1:
            key, _ = named[0]
            return f"{label}: all {one_line(key.text, _LONGEST_VALUE)}"
        # A second value is named only if it takes the place of "others".
        named = named if len(self.keys) == 2 else named[:1]
        parts = [_counted(key, count) for key, count in named]
        if rest := self.size - sum(count for _, count in named):
            parts.append("1 other" if rest == 1 else f"{rest:,} others")
        return f"{label}: {', '.join(parts)}"

    def draw(
        self,
        axes: Axes,
        apex: float,
        base: float,
        y: float,
        row_height: float,
        turn: Transform | None = None,
    ) -> Box:
        """Draw it between two places across the page, and give the room that it takes.

        In a circle, it is drawn level and then put in its place by `turn`.
        """
        place = (turn or IdentityTransform()).transform
        growth = min(1, math.log(self.size, _TALLEST_FROM))
        height = row_height * (0.5 + 0.42 * growth)
        top = y - height / 2
        bottom = y + height / 2
        # Each band runs from the apex to its share of the base, so it has that share of the area.
        upper = top
        for key, count in self.keys.most_common():
            lower = upper + height * count / self.size
            corners = place([(apex, y), (base, upper), (base, lower)])
            axes.add_patch(Polygon(corners, fc=key.colour if key else PALE_GREY, ec="none"))
            upper = lower
        corners = place([(apex, y), (base, top), (base, bottom)])
        axes.add_patch(Polygon(corners, fill=False, ec=INK, lw=0.4, joinstyle="round", zorder=2))
        return Box(min(apex, base), top, max(apex, base), bottom)


def _counted(key: Key, count: int) -> str:
    value = one_line(key.text, _LONGEST_VALUE)
    # A value such as 2019 would run together with its count.
    joint = " " if value[:1].isalpha() else " × "
    return f"{count:,}{joint}{value}"
