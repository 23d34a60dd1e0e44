"""Okabe and Ito's colours, which colour-blind readers tell apart. Shapes differ too."""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..phylo.graphs.annotations import NUMBER
from ..phylo.taxa import natural_order

INK, GREY, BLUE, VERMILION = "#222222", "#999999", "#0072B2", "#D55E00"
_HUES = BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK
_SHAPES = "o^svPXp<>h"
_STEPS = "#440154", "#3b528b", "#21918c", "#5ec962", "#c8c020"  # after viridis
_MOST_KEYS = 28


class Key(NamedTuple):
    """An entry of a legend."""

    text: str
    colour: str
    marker: str = ""
    line: str = ""
    filled: bool = True


def keys_for(values: Collection[str]) -> dict[str, Key]:
    """By value, in the legend's order. Many numbers make five classes, and rare words one."""
    counts = Counter(values)
    if len(counts) > len(_HUES) and all(re.fullmatch(NUMBER, own) for own in counts):
        bounds = np.quantile([float(own) for own in values], np.linspace(0, 1, len(_STEPS) + 1))
        keys = [
            Key(f"{low:.4g} to {high:.4g}", colour, "o")
            for low, high, colour in zip(bounds, bounds[1:], _STEPS, strict=False)
        ]
        return {
            own: keys[bounds[1:-1].searchsorted(float(own))] for own in sorted(counts, key=float)
        }
    named = sorted((own for own, _ in counts.most_common(_MOST_KEYS)), key=natural_order)
    return {
        own: Key(own, _HUES[at % len(_HUES)], _SHAPES[at % len(_SHAPES)])
        for at, own in enumerate(named)
    } | dict.fromkeys(counts.keys() - set(named), Key("others", GREY, "o"))
