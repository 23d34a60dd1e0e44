"""Telling time trees from trees whose lengths are numbers of substitutions.

Time trees are ultrametric, or else their tips are dated. A dated tip has the same height in every
tree, although the length of its branch varies. Without a clock, nothing would hold it there.
"""

from typing import Literal

import numpy as np

from ..phylo.arrays import Floats, Mask
from .heights import Heights

Tips = Literal["level", "dated"]

# Files round their lengths, so heights are equal if they differ by less than a tolerance.
_SHARE_OF_ROOT = 1e-3
_SHARE_OF_TIP_BRANCH = 0.05  # so that one very long branch cannot hide all other differences
_LEAST_SHARE_OF_ROOT = 1e-5
_FLOAT_NOISE = 1e-10  # as a share of the root's height
_FAR_MORE = 10  # times
_FEWEST_DATED_TIPS = 3


class TipHeights:
    """The heights of the tips, in those trees that have all their lengths. There must be one."""

    def __init__(self, measured: Heights) -> None:
        is_measured = measured.is_measured
        rows = slice(None) if is_measured.all() else is_measured  # a slice makes no copy
        self._branches = measured.tip_branches[rows]
        self._heights = measured.heights[rows, : self._branches.shape[1]]
        root_heights = measured.heights[rows, -1]
        tolerances = np.clip(
            _SHARE_OF_TIP_BRANCH * np.median(self._branches, axis=1),
            _LEAST_SHARE_OF_ROOT * root_heights,
            _SHARE_OF_ROOT * root_heights,
        )
        self._tolerance = float(np.median(tolerances))
        self._float_noise = _FLOAT_NOISE * float(np.median(root_heights))
        self._spreads: Floats = np.ptp(self._heights, axis=0)
        self.is_level: Mask = self._heights.max(axis=1) < tolerances  # of each tree

    def kind(self) -> Tips | None:
        """Say which kind of time trees these are, if any."""
        is_held = self._is_held()
        all_are_dated = self._is_fixed().all() and is_held.any()
        if self.is_level.all():
            # Dates may differ by less than the tolerance, and yet by far more than rounding does.
            lowest = self._heights.min(axis=0)
            return "dated" if all_are_dated and (lowest > self._noise()).any() else "level"
        # A program may estimate the dates of some tips, such as fossils.
        most_are_dated = is_held.mean() > 0.5 and is_held.sum() >= _FEWEST_DATED_TIPS
        return "dated" if all_are_dated or most_are_dated else None

    def might_be_timed(self) -> bool:
        """Tell whether further trees could show these to be time trees, or most of them."""
        return bool(self.is_level.mean() > 0.5 or self._is_fixed().mean() > 0.5)

    def fixed_heights(self) -> dict[int, float]:
        """Give the heights of the tips that differ from tree to tree only through rounding."""
        if self.kind() == "level" and self._is_held().any():
            return dict.fromkeys(range(len(self._spreads)), 0.0)
        noise = self._noise()
        means = self._heights.mean(axis=0)
        means[means <= noise] = 0
        tips = np.flatnonzero(self._spreads <= noise)
        return dict(zip(tips.tolist(), means[tips].tolist(), strict=True))

    def _is_fixed(self) -> Mask:
        return self._spreads < self._tolerance

    def _is_held(self) -> Mask:
        """Find the tips that keep their height, although the length of their branch varies."""
        varies = np.ptp(self._branches, axis=0) > _FAR_MORE * self._noise()
        is_held: Mask = self._is_fixed() & varies
        return is_held

    def _noise(self) -> float:
        """Give a difference in height that rounding does not exceed, judging by a typical tip."""
        typical_spread = float(np.median(self._spreads))
        return max(min(_FAR_MORE * typical_spread, self._tolerance), self._float_noise)
