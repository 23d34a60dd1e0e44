"""Why a related pair is missing: it is beyond the limit of detection, or it was lost by chance."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernels.paths.curve import chances, improve
from ..kernels.paths.pairs import bin_middles

_LOG_PATHS = np.log(bin_middles())
_LOG_WIDTHS = math.log(0.002), math.log(0.5)  # from a sharp cut-off to a very slow fading
_FIRST_WIDTHS = 0.01, 0.15


class Detection(NamedTuple):
    """The chance that a related pair has a distance, as it is estimated from one table."""

    cost: float  # minus the log-likelihood of which pairs are seen, with the price of a limit
    curve: Floats

    @property
    def loss(self) -> float:
        return 1 / (1 + math.exp(-self.curve[0]))

    @property
    def limit(self) -> float | None:
        return math.exp(self.curve[1]) if self.curve[1] < math.inf else None

    def chances(self) -> Floats:
        """Give the chance of being seen for each bin of path lengths."""
        return chances(self.curve, _LOG_PATHS)


def fit_detection(seen: Floats, missing: Floats, known_limit: float | None) -> Detection:
    """Fit the curve to the counts of related pairs in each bin of path lengths.

    A limit that must be estimated has to pay for itself, as a parameter does in the BIC. A known
    limit is free, but the table may still show a lower one.
    """
    is_used = seen + missing > 0
    counts = _LOG_PATHS[is_used], seen[is_used], missing[is_used]
    pairs = seen.sum() + missing.sum()
    highest = math.log(max(known_limit, 1e-9)) if known_limit is not None else math.inf
    loss, sharp_limit = _best_sharp_curve(*counts)

    def fitted(loss: float, lowest: float, limit: float, width: float, price: float) -> Detection:
        most_odds = math.log(2 * pairs)  # no rate is taken to be 0 or 1
        odds = math.log(loss / (1 - loss))
        bounds = np.array([(-most_odds, most_odds), (lowest, highest), _LOG_WIDTHS])
        curve = np.array([odds, limit, math.log(width)])
        return Detection(improve(curve, bounds, *counts) + price, curve)

    overall_loss = (missing.sum() + 0.5) / (pairs + 1)
    candidates = [fitted(overall_loss, highest, highest, _FIRST_WIDTHS[0], 0)]
    if missing.any():
        price = math.log(pairs) / 2
        for width in _FIRST_WIDTHS:
            candidates.append(fitted(loss, -math.inf, min(sharp_limit, highest), width, price))
            if known_limit is not None:
                candidates.append(fitted(loss, highest, highest, width, 0))
    return min(candidates, key=lambda candidate: candidate.cost)


def _best_sharp_curve(log_paths: Floats, seen: Floats, missing: Floats) -> tuple[float, float]:
    """Find a start: the rate of loss and the limit of the best step from one rate to a lower."""
    near = np.cumsum([seen, missing], axis=1) + 0.5
    far = near[:, -1:] - near + 0.5
    likelihoods = sum((side * np.log(side / side.sum(axis=0))).sum(axis=0) for side in (near, far))
    losses = near[1] / near.sum(axis=0)
    falls = losses < far[1] / far.sum(axis=0)
    step = int(np.where(falls, likelihoods, -np.inf).argmax())
    return float(losses[step]), float(log_paths[step : step + 2].mean())
