"""Where to put a label that belongs to a branch, and must not be left out."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats
from .text_boxes import Box, TakenRoom

# Near the hybrid, both parents' branches meet, and a label there could belong to either.
_SHARES_OF_THE_WAY = 0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.0
_GAPS = 3, 6, 12, 20, 32, 48, 70, 100  # points between the branch and the label
_WIDEST_PLAIN_GAP = 3
_SIDES = (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)


class Place(NamedTuple):
    box: Box
    anchor: tuple[float, float]  # the point of the branch that the label belongs to
    needs_leader: bool  # whether it is so far off that a line must join the two

    def nearest_edge(self) -> tuple[float, float]:
        x, y = self.anchor
        box = self.box
        return min(max(x, box.left), box.right), min(max(y, box.top), box.bottom)


def place_beside(
    path: Floats, width: float, height: float, bounds: Box, texts: TakenRoom, lines: TakenRoom
) -> Place:
    """Find the nearest free place beside a path. Failing that, cover lines rather than texts."""
    places = []
    for place in _places(path, width, height, bounds):
        if not texts.overlaps(place.box.padded(1, 1)) and not lines.overlaps(place.box):
            return place
        places.append(place)
    return min(places, key=lambda place: texts.overlaps(place.box.padded(1, 1)))


def _places(path: Floats, width: float, height: float, bounds: Box) -> Iterator[Place]:
    anchors = _points_along(path)
    for gap, (x, y), (across, down) in product(_GAPS, anchors, _SIDES):
        left = x - width / 2 + across * (gap + width / 2)
        top = y - height / 2 + down * (gap + height / 2)
        # A label that would leave the page is pushed back onto it.
        left = max(bounds.left, min(left, bounds.right - width))
        top = max(bounds.top, min(top, bounds.bottom - height))
        yield Place(Box(left, top, left + width, top + height), (x, y), gap > _WIDEST_PLAIN_GAP)


def _points_along(path: Floats) -> list[tuple[float, float]]:
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    travelled = np.concatenate(([0], steps.cumsum()))
    wanted = travelled[-1] * np.array(_SHARES_OF_THE_WAY)
    x = np.interp(wanted, travelled, path[:, 0])
    y = np.interp(wanted, travelled, path[:, 1])
    return list(zip(x.tolist(), y.tolist(), strict=True))
