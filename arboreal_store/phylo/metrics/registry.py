"""The metrics by name. This is the one place where a metric is registered.

The command line needs the names before it loads NumPy, so the metrics are imported on first use.
"""

from functools import cache
from typing import TYPE_CHECKING, Literal, get_args

from ...errors import UsageError, suggestion

if TYPE_CHECKING:
    from .metric import Metric

MetricName = Literal["triplet", "quartet", "rf", "rooted-rf"]
METRIC_NAMES: tuple[str, ...] = get_args(MetricName)


@cache
def _metrics() -> "dict[str, Metric]":
    from .quartet import Quartets
    from .sets import Clusters, Splits
    from .triplet import Triplets

    return {metric.name: metric for metric in (Triplets(), Quartets(), Splits(), Clusters())}


def check_metric(name: str) -> None:
    if name not in METRIC_NAMES:
        near = suggestion(str(name), METRIC_NAMES)
        raise UsageError(f"the metric must be one of {', '.join(METRIC_NAMES)}, not {name!r}{near}")


def metric_named(name: str) -> "Metric":
    check_metric(name)
    return _metrics()[name]
