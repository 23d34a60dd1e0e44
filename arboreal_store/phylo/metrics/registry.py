"""The metrics by name. This is the one place where a metric is registered.

The command line needs the names before it loads NumPy, so the metrics are imported on first use.
"""

from functools import cache
from typing import TYPE_CHECKING, Literal, get_args, overload

from ...errors import UsageError, suggestion

if TYPE_CHECKING:
    from .lengths import LengthMetric
    from .metric import Metric

CountingName = Literal["triplet", "quartet", "rf", "rooted-rf"]
LengthName = Literal["weighted-rf", "branch-score"]
MetricName = Literal[CountingName, LengthName]
COUNTING_NAMES: tuple[str, ...] = get_args(CountingName)
LENGTH_NAMES: tuple[str, ...] = get_args(LengthName)
METRIC_NAMES: tuple[str, ...] = get_args(MetricName)


@cache
def _metrics() -> "dict[str, Metric | LengthMetric]":
    from .lengths import LengthMetric
    from .quartet import Quartets
    from .sets import Clusters, Splits
    from .triplet import Triplets

    metrics: list[Metric | LengthMetric] = [
        Triplets(),
        Quartets(),
        Splits(),
        Clusters(),
        LengthMetric("weighted-rf", squared=False),
        LengthMetric("branch-score", squared=True),
    ]
    return {metric.name: metric for metric in metrics}


def check_metric(name: str) -> None:
    if name not in METRIC_NAMES:
        near = suggestion(str(name), METRIC_NAMES)
        raise UsageError(f"the metric must be one of {', '.join(METRIC_NAMES)}, not {name!r}{near}")


@overload
def metric_named(name: CountingName) -> "Metric": ...
@overload
def metric_named(name: str) -> "Metric | LengthMetric": ...
def metric_named(name: str) -> "Metric | LengthMetric":
    check_metric(name)
    return _metrics()[name]
