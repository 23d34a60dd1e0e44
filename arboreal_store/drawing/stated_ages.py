"""The ages and HPD intervals that a tree's annotations state, checked against its lengths."""

import math
import re
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from ..phylo.arrays import Floats
from ..phylo.graphs.annotations import NUMBER
from ..phylo.graphs.attributes import Attributes
from ..phylo.graphs.graph import Graph

Annotations = Mapping[int, Mapping[str, str]]  # by vertex, and then by key

# As TreeAnnotator's height_95%_HPD, height_95.0%_HPD and CAheight_95%_HPD, MrBayes's height_95%HPD
# and age_95%HPD, and MCMCtree's 95%HPD. The quantity is what the program calls an age.
_INTERVAL_KEY = re.compile(
    r"(?:(?P<quantity>height|CAheight|age)_)?(?P<level>\d\d(?:\.\d+)?)%_?HPD"
)
_INTERVAL = re.compile(rf" *({NUMBER}) *, *({NUMBER}) *")
_SUMMARIES = "", "_mean", "_median"  # the endings of the keys that may have given the lengths
_ROUNDING = 1e-3  # of the tree's depth, since files have few digits


class StatedAges(NamedTuple):
    level: float  # of the intervals, in per cent
    intervals: dict[int, tuple[float, float]]  # by vertex: the least and the greatest age
    youngest_age: float  # of the youngest tip, which is 0 unless younger ones were pruned
    is_exact: bool  # whether the lengths put every vertex at its stated age
    outside: int  # how many vertices the lengths put outside their intervals
    has_root: bool  # whether the root has an age or an interval
    unreadable: int  # how many intervals are not two finite numbers


def has_intervals(graph: Graph) -> bool:
    columns = *graph.vertex_data.items(), *graph.arc_data.items()
    # This quick test saves parsing the comments of most trees.
    if not any("HPD" in text for name, column in columns for text in (name, *column)):
        return False
    return bool(_interval_keys(Attributes(graph).annotations()))


def _interval_keys(annotations: Annotations) -> list[re.Match[str]]:
    keys = dict.fromkeys(key for values in annotations.values() for key in values)
    return list(filter(None, map(_INTERVAL_KEY.fullmatch, keys)))


def stated_ages(annotations: Annotations, ages: Floats, youngest_tip: int) -> StatedAges | None:
    """Give the intervals of ages, if there are any. `ages` count back from the youngest tip.

    A file may have several kinds, even in different units. That which fits the lengths is taken.
    """
    keys = _interval_keys(annotations)
    candidates = [_of_one_kind(key, annotations, ages, youngest_tip) for key in keys]
    return min(candidates, key=_misfit, default=None)


def _misfit(stated: StatedAges) -> tuple[bool, bool, float]:
    share_outside = stated.outside / max(1, len(stated.intervals))
    return not stated.intervals, not stated.is_exact, share_outside


def _of_one_kind(
    key: re.Match[str], annotations: Annotations, ages: Floats, youngest_tip: int
) -> StatedAges:
    intervals = _intervals(annotations, key[0])
    quantity = key["quantity"] or "age"
    summaries = [_numbers(annotations, quantity + ending) for ending in _SUMMARIES]
    tolerance = _ROUNDING * float(ages.max())

    shifts = [_common_shift(summary, ages, tolerance) for summary in summaries]
    exact_shifts = [shift for shift in shifts if shift is not None]
    of_youngest_tip = [summary[youngest_tip] for summary in summaries if youngest_tip in summary]
    youngest_age = min(exact_shifts or of_youngest_tip, key=abs, default=0.0)
    if abs(youngest_age) <= tolerance:
        youngest_age = 0.0

    outside = sum(
        not least - tolerance <= ages[vertex] + youngest_age <= greatest + tolerance
        for vertex, (least, greatest) in intervals.items()
    )
    root = len(ages) - 1
    return StatedAges(
        level=float(key["level"]),
        intervals=intervals,
        youngest_age=youngest_age,
        is_exact=bool(exact_shifts),
        outside=outside,
        has_root=root in intervals or any(root in summary for summary in summaries),
        unreadable=sum(key[0] in values for values in annotations.values()) - len(intervals),
    )


def _common_shift(stated: dict[int, float], ages: Floats, tolerance: float) -> float | None:
    """Give the amount by which the stated ages exceed `ages`, if several agree on one."""
    shifts = [age - float(ages[vertex]) for vertex, age in stated.items()]
    if len(shifts) < 2 or max(shifts) - min(shifts) > tolerance:
        return None
    return median(shifts)


def _numbers(annotations: Annotations, key: str) -> dict[int, float]:
    return {
        vertex: float(values[key])
        for vertex, values in annotations.items()
        if re.fullmatch(NUMBER, values.get(key, "")) and math.isfinite(float(values[key]))
    }


def _intervals(annotations: Annotations, key: str) -> dict[int, tuple[float, float]]:
    """Read the intervals under this key. One that is not two finite numbers is left out."""
    intervals = {}
    for vertex, values in annotations.items():
        match = _INTERVAL.fullmatch(values.get(key, "").strip("{}"))
        if match:
            least, greatest = sorted(map(float, match.groups()))
            if math.isfinite(greatest - least):
                intervals[vertex] = least, greatest
    return intervals
