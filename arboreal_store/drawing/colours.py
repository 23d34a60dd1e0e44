"""Okabe and Ito's colours, which colour-blind readers tell apart. Shapes differ too."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..phylo.graphs.annotations import NUMBER
from ..phylo.taxa import natural_order

INK = "#222222"
DARK_GREY = "#555555"
GREY = "#999999"
PALE_GREY = "#DDDDDD"
BLUE = "#0072B2"
VERMILION = "#D55E00"
YELLOW = "#F0E442"
PALE_BLUE = "#56B4E980"  # translucent, so that it hides nothing

_HUES = BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK
# A clade has no shape to tell it from another of its hue, so Paul Tol's hues are added.
_CLADE_HUES = *_HUES[:-1], "#882255", "#999933", "#332288", "#DDCC77", "#44AA99"
_MARKERS = "o^svPXp<>h"  # matplotlib's codes
_GRADIENT = "#440154", "#3b528b", "#21918c", "#5ec962", "#c8c020"  # after viridis
_MOST_KEYS = 28


class Key(NamedTuple):
    """An entry of a legend. `marker` and `line` are matplotlib's codes."""

    text: str
    colour: str
    marker: str = ""
    line: str = ""
    filled: bool = True
    is_bar: bool = False  # whether the line is as thick as the bar of an interval


RARE = Key("others", GREY, "o")


def keys_for(values: Collection[str], *, for_clades: bool = False) -> dict[str, Key]:
    """Give each value its key, in the order of the legend.

    For clades, the values come in the order of the tree. If the hues must repeat, they are dealt
    out in that order, so that related groups differ.
    """
    counts = Counter(values)
    if len(counts) > len(_HUES) and all(re.fullmatch(NUMBER, value) for value in counts):
        return _keys_for_ranges(values)
    commonest = sorted((value for value, _ in counts.most_common(_MOST_KEYS)), key=natural_order)
    hues = _CLADE_HUES if for_clades else _HUES
    dealt = commonest
    if for_clades and len(commonest) > len(hues):
        dealt = [value for value in counts if value in commonest]
    keys = {}
    for value in commonest:
        index = dealt.index(value)
        keys[value] = Key(value, hues[index % len(hues)], _MARKERS[index % len(_MARKERS)])
    rare = counts.keys() - keys.keys()
    return keys | dict.fromkeys(rare, RARE)


def _keys_for_ranges(values: Collection[str]) -> dict[str, Key]:
    """Divide numbers into ranges that are equally common, one for each colour of the gradient."""
    numbers = [float(value) for value in values]
    bounds = np.quantile(numbers, np.linspace(0, 1, len(_GRADIENT) + 1))
    keys = [
        Key(f"{low:.4g} to {high:.4g}", colour, "o")
        for (low, high), colour in zip(pairwise(bounds), _GRADIENT, strict=True)
    ]
    inner_bounds = bounds[1:-1]
    ascending = sorted(dict.fromkeys(values), key=float)
    return {value: keys[inner_bounds.searchsorted(float(value))] for value in ascending}
