"""The metrics. Each counts the items that only one of two networks has."""

from typing import Literal

from ...errors import UsageError, suggestion
from .metric import Metric
from .quartet import Quartets
from .sets import Clusters, Splits
from .triplet import Triplets

MetricName = Literal["triplet", "quartet", "rf", "rooted-rf"]
METRICS: dict[str, Metric] = {
    own.name: own for own in (Triplets(), Quartets(), Splits(), Clusters())
}
TRIPLET = METRICS["triplet"]


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        near = suggestion(str(name), METRICS)
        raise UsageError(f"the metric is one of {', '.join(METRICS)}, not {name!r}{near}")
    return METRICS[name]
