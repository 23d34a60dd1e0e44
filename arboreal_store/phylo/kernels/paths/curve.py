"""Fitting the chance that a related pair is seen, as a curve that falls with its path's length.

A curve is (the logit of the rate of loss, the log of the limit, the log of the width). The chance
is (1 − loss) / (1 + (path / limit)^(1 / width)), so half of the pairs that are not lost by chance
are seen at the limit.
"""

import numpy as np

from ...arrays import Floats
from ..runtime.compiler import kernel

_FIRST_STEPS = (1.0, 0.1, 0.5)
_LAST_STEP = 0.004  # as a share of the first
_LEAST_CHANCE = 1e-9


@kernel
def chances(curve: Floats, log_paths: Floats) -> Floats:
    kept = 1 / (1 + np.exp(curve[0]))
    steepness = np.exp(-curve[2])
    seen = np.empty(len(log_paths))
    for position in range(len(seen)):
        beyond = min((log_paths[position] - curve[1]) * steepness, 50.0)
        seen[position] = max(kept / (1 + np.exp(beyond)), _LEAST_CHANCE)
    return seen


@kernel
def _cost(curve: Floats, log_paths: Floats, seen: Floats, missing: Floats) -> float:
    cost = 0.0
    for position, chance in enumerate(chances(curve, log_paths)):
        if seen[position]:
            cost -= seen[position] * np.log(chance)
        if missing[position]:
            cost -= missing[position] * np.log1p(-chance)
    return cost


@kernel
def improve(
    curve: Floats, bounds: Floats, log_paths: Floats, seen: Floats, missing: Floats
) -> float:
    """Change the curve by a compass search, and return minus its log-likelihood."""
    cost = _cost(curve, log_paths, seen, missing)
    scale = 1.0
    while scale > _LAST_STEP:
        before = cost
        for part in range(3):
            for sign in 1, -1:
                old = curve[part]
                new = old + sign * scale * _FIRST_STEPS[part]
                curve[part] = min(max(new, bounds[part, 0]), bounds[part, 1])
                new_cost = _cost(curve, log_paths, seen, missing) if curve[part] != old else cost
                if new_cost < cost:
                    cost = new_cost
                    break
                curve[part] = old
        if cost > before - 0.01:
            scale /= 2
    return cost
