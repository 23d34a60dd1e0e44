"""Whether a tree is drawn against time, and where its vertices and bars then lie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import notices
from ..errors import UsageError
from ..phylo.arrays import Floats
from ..phylo.graphs.attributes import Attributes
from ..phylo.model.network import Network
from .dates import year_of_youngest_tip
from .stated_ages import StatedAges, has_intervals, stated_ages
from .style import Style

# Beyond these, the ticks of an axis could not be told apart or would overflow.
_LEAST_DEPTH = 1e-12
_GREATEST_DEPTH = 1e15
_LEAST_YEARS = 1e-6


@dataclass(frozen=True)
class Timeline:
    """As in a layout, x rises with time, and is 0 at the last vertex or end of a bar."""

    x: Floats  # of each vertex of the whole tree
    bars: dict[int, tuple[float, float]]  # by vertex: the x of the older and of the younger end
    level: float  # of the bars' intervals, in per cent
    end: float  # the age, or the year, at which x is 0
    is_calendar: bool

    def bounds(self, duration: float) -> tuple[float, float]:
        """Give the least and the greatest time of an axis that covers `duration`."""
        if self.is_calendar:
            return self.end - duration, self.end
        return self.end, self.end + duration

    def renumbered(self, new_numbers: Mapping[int, int]) -> "Timeline":
        """Keep the bars of the vertices that a collapsed tree still shows."""
        bars = {new_numbers[old]: bar for old, bar in self.bars.items() if old in new_numbers}
        return replace(self, bars=bars)


def timeline_of(networks: Sequence[Network], style: Style) -> Timeline | None:
    """Give a timeline to a tree that has intervals of ages, or a date for its youngest tip."""
    is_tanglegram = len(networks) == 2
    is_asked_for = style.youngest_tip is not None
    is_cladogram = is_tanglegram if style.cladogram is None else style.cladogram
    is_annotated = any(has_intervals(network._accepted) for network in networks)
    if not is_asked_for and (is_cladogram or not is_annotated):
        return None
    if is_tanglegram:
        _decline("a tanglegram has no time axis; draw the two trees one at a time", style)
        return None
    (tree,) = networks
    if tree.hybrids:
        _decline("only a tree can have a time axis, and this network has hybrids", style)
        return None
    attributes = Attributes(tree._accepted)
    ages = _ages(tree, attributes)
    if ages is None:
        _decline("a time axis needs a length for every branch, and some are missing", style)
        return None
    least_depth = _LEAST_YEARS if is_asked_for else _LEAST_DEPTH
    if not least_depth < ages.max() <= np.ptp(ages) < _GREATEST_DEPTH:
        _decline("the branch lengths are too small or too large for a time axis", style)
        return None

    youngest_tip = int(ages[: len(tree.taxa)].argmin())
    stated = _trusted(stated_ages(attributes.annotations(), ages, youngest_tip))
    if stated is None and not is_asked_for:
        return None
    if stated is None and tree.unrooted:
        notices.warn(
            "the tree is unrooted, so the time axis starts at the node that it happens to be "
            "written from. If that is not its root, use --outgroup"
        )
    _warn_of_backward_branches(tree, ages)
    return _timeline(ages, stated, style)


def _decline(reason: str, style: Style) -> None:
    if style.youngest_tip is not None:
        raise UsageError(f"--youngest-tip cannot be used here: {reason}")
    notices.warn(f"the HPD intervals of the ages are not drawn: {reason}")


def _ages(tree: Network, attributes: Attributes) -> Floats | None:
    """Count back from the youngest tip to each vertex, or give None if a length is missing."""
    lengths = {head: values.get("length") for _, head, values in attributes.arcs()}
    depths = [0.0] * len(tree.children)
    # The root is the last vertex, and every other comes before its parent.
    for vertex in reversed(range(len(depths) - 1)):
        length = lengths[vertex]
        if length is None or not np.isfinite(length):
            return None
        (parent,) = tree.parents[vertex]
        depths[vertex] = depths[parent] + length
    ages: Floats = max(depths[: len(tree.taxa)]) - np.array(depths)
    return ages


def _trusted(stated: StatedAges | None) -> StatedAges | None:
    """Drop intervals that do not belong to these lengths, and warn of lesser faults."""
    if stated is None:
        return None
    count = len(stated.intervals)
    if stated.unreadable:
        notices.warn(
            f"HPD intervals that are not two numbers ({stated.unreadable:,} of "
            f"{count + stated.unreadable:,}) are not drawn"
        )
    if not count:
        return None
    if not stated.has_root or 2 * stated.outside > count:
        problem = "most nodes lie outside them" if stated.has_root else "the root has no age"
        notices.warn(
            f"the HPD intervals of the ages are not drawn, because {problem}. The tree may have "
            "been rerooted or rescaled since it was dated"
        )
        return None
    if stated.outside:
        notices.warn(
            f"the branch lengths put some nodes outside their HPD intervals ({stated.outside:,} "
            f"of {count:,}), so their bars do not touch them"
        )
    return stated


def _warn_of_backward_branches(tree: Network, ages: Floats) -> None:
    """Drawing a negative length as 0, as other figures do, would misdate all that is below it."""
    parents = [parent for (parent,) in tree.parents[:-1]]
    backward = np.count_nonzero(ages[:-1] > ages[parents])
    if backward:
        notices.warn(
            f"branches of negative length ({backward:,} of {len(parents):,}) are drawn backwards, "
            "so that every node stays at its age"
        )


def _timeline(ages: Floats, stated: StatedAges | None, style: Style) -> Timeline:
    youngest_age = stated.youngest_age if stated else 0.0
    ages = ages + youngest_age
    # A tip of known date has an interval as wide as the noise of rounding, which needs no bar.
    least_width = 1e-6 * np.ptp(ages)
    intervals = {
        vertex: (least, greatest)
        for vertex, (least, greatest) in (stated.intervals.items() if stated else ())
        if greatest - least > least_width
    }
    last_age = min([float(ages.min()), *(least for least, _ in intervals.values())])
    bars = {
        vertex: (last_age - greatest, last_age - least)
        for vertex, (least, greatest) in intervals.items()
    }
    end = last_age
    if style.youngest_tip is not None:
        end = year_of_youngest_tip(style.youngest_tip) + youngest_age - last_age
        if youngest_age:
            notices.warn(
                f"the annotations give the youngest tip an age of {youngest_age:.4g}, as if "
                "younger tips had been pruned. --youngest-tip was taken as the date of the "
                "youngest tip that is left"
            )
    level = stated.level if stated else 0
    return Timeline(last_age - ages, bars, level, end, is_calendar=style.youngest_tip is not None)
