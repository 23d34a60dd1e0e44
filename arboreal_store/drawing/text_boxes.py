"""How much room a text takes on the page, and which room is already taken."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple
from warnings import catch_warnings

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_MEASURED_WHOLE = 40  # characters
_BAND_HEIGHT = 20  # points, which is more than any text is high


def text_width(text: str, *, bold: bool = False) -> float:
    """Measure a text at a size of one point. A long one is far quicker to add up by characters."""
    if len(text) <= _MEASURED_WHOLE:
        return _measured_width(text, bold)
    # Each is measured between two bars, since a width leaves out the space at either end.
    bars = _measured_width("||", bold)
    return sum(_measured_width(f"|{character}|", bold) - bars for character in text)


@lru_cache(maxsize=1 << 13)
def _measured_width(text: str, bold: bool) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    with catch_warnings(action="ignore"):  # a missing glyph is reported when the file is saved
        width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return float(width) / 97  # not 100, so that there is a little to spare


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def padded(self, across: float, down: float) -> "Box":
        return Box(self.left - across, self.top - down, self.right + across, self.bottom + down)


class TakenRoom:
    """Boxes on the page are filed in horizontal bands, so that few need be looked at."""

    def __init__(self) -> None:
        self._bands: dict[int, list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for band in range(_band(box.top), _band(box.bottom) + 1):
            self._bands[band].append(box)

    def overlaps(self, text_box: Box) -> bool:
        """A text is so low that it lies in at most two bands."""
        left, top, right, bottom = text_box
        return any(
            box.left < right and left < box.right and box.top < bottom and top < box.bottom
            for band in (_band(top), _band(bottom))
            for box in self._bands[band]
        )


def _band(y: float) -> int:
    return int(y // _BAND_HEIGHT)
