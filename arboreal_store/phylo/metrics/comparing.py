"""Two networks or systems, compared by any metric."""

from contextlib import AbstractContextManager

from ... import notices
from ..model.foreign import Subject, subject_of
from ..model.network import Network
from ..systems.system import System
from ..taxa import TaxaMode, is_shared
from .distance import Distance
from .explain import Explanation
from .metric import Metric
from .registry import MetricName, metric_named

ROOT_ADVICE = (
    "compare them with `--metric quartet`, or root them (by `arboreal derive`, once stored) with "
    "`--root-like`, `--outgroup` or `--midpoint`"
)


def distance(
    first: Subject,
    second: Subject,
    taxa: TaxaMode = "all",
    *,
    metric: MetricName = "triplet",
) -> Distance:
    """The number of items that only one of the two has. Weights play no part.

    The items are triplets and duets, the resolved `quartet`s or the splits (`rf`) of the underlying
    tree, or the clusters (`rooted-rf`). Over `all` taxa this is a metric on those sets of items.
    Over `shared` taxa it counts only what lies on the taxa that both sides have, and is not.
    """
    measure, pair = _checked(metric, first, second)
    return measure.distance(*pair, is_shared(taxa))


def explain(
    first: Subject,
    second: Subject,
    taxa: TaxaMode = "all",
    most: int = 20,
    *,
    metric: MetricName = "triplet",
) -> Explanation:
    """List up to `most` items from each side of the difference, and rank the taxa."""
    measure, pair = _checked(metric, first, second)
    return measure.explain(*pair, is_shared(taxa), most)


def _checked(
    name: str, first: Subject, second: Subject
) -> tuple[Metric, tuple[Network | System, Network | System]]:
    metric, pair = metric_named(name), (subject_of(first, "first"), subject_of(second, "second"))
    metric.check(pair[0], "the first")
    metric.check(pair[1], "the second")
    return metric, pair


def without_root_advice() -> AbstractContextManager[None]:
    """For reading what is then compared, since only the metric knows if the root matters."""
    return notices.once(unless=ROOT_ADVICE)


def warn_of_pair(metric: Metric, taxa: TaxaMode, *pair: Network | System) -> None:
    warn_of_weights(*pair)
    warn_of_roots(metric, any(isinstance(own, Network) and own.unrooted for own in pair))
    warn_of_taxa(metric, taxa == "all" and pair[0]._keys != pair[1]._keys)


def warn_of_weights(*subjects: Network | System) -> None:
    if any(isinstance(subject, System) and subject.weighted for subject in subjects):
        notices.warn(
            "a distance ignores weights, so every listed item counts in full; "
            "compare the system's best fit, or that of `arboreal pool --min-support`"
        )


def warn_of_roots(metric: Metric, any_unrooted: bool) -> None:
    if metric.rooted and any_unrooted:
        notices.warn(
            f"unrooted trees were taken as rooted where they are written, and {metric.items} "
            f"depend on that; {ROOT_ADVICE}"
        )


def warn_of_taxa(metric: Metric, all_of_different_taxa: bool) -> None:
    if metric.name == "rf" and all_of_different_taxa:
        notices.warn("networks on different taxa share no split at all; use --taxa shared")
