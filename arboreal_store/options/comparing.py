"""The options of a distance, a search and a matrix."""

import math
from dataclasses import dataclass

from ..errors import UsageError
from ..phylo.metrics.registry import MetricName, check_metric
from ..phylo.taxa import TaxaMode, is_shared
from .checks import check_at_least, check_share


@dataclass(frozen=True, kw_only=True)
class DistanceOptions:
    """How two networks are compared.

    Parameters
    ----------
    taxa : {"all", "shared"}, default "all"
        Whether to count over all taxa, or only over the taxa that both networks have.
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}
        What is counted: rooted triplets and duets, quartets, splits or clades. For unrooted
        trees, choose "quartet" or "rf". "weighted-rf" and "branch-score" compare the branch
        lengths of unrooted trees instead. Default: "triplet".
    """

    taxa: TaxaMode = "all"
    metric: MetricName = "triplet"

    def __post_init__(self) -> None:
        is_shared(self.taxa)
        check_metric(self.metric)


@dataclass(frozen=True, kw_only=True)
class NearestOptions:
    """Which stored networks a search returns.

    Parameters
    ----------
    k : int, optional
        How many networks to return for each query. Default: 10, or all networks that meet
        `within` or `within_normalized`.
    within : int or float, optional
        Return only networks at this distance or less.
    within_normalized : float, optional
        Return only networks at this normalized distance or less, from 0 to 1.
    farthest : bool, default False
        Return the farthest networks instead of the nearest.
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}
        The distance. For unrooted trees, choose "quartet" or "rf", or to compare their branch
        lengths "weighted-rf" or "branch-score". Default: "triplet".
    taxa : {"all", "shared"}, default "all"
        Whether to count over all taxa, or only over the taxa that both networks have. With
        "shared", networks are ranked by their normalized distance.
    min_shared : int, optional
        Leave out networks that have fewer of the query's taxa than this. Default: 2, or half of
        the query's taxa if `taxa` is "shared".
    """

    k: int | None = None
    within: int | float | None = None
    within_normalized: float | None = None
    farthest: bool = False
    metric: MetricName = "triplet"
    taxa: TaxaMode = "all"
    min_shared: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.k, str):
            raise TypeError(f"k must be a number; to search a collection, give where={self.k!r}")
        check_at_least("-k", self.k, 1)
        check_at_least("--within", self.within, 0)
        if isinstance(self.within, float) and not math.isfinite(self.within):
            raise UsageError(f"--within must be a finite number, not {self.within}")
        check_at_least("--min-shared", self.min_shared, 0)
        check_share("--within-normalized", self.within_normalized)
        is_shared(self.taxa)
        check_metric(self.metric)

    @property
    def has_radius(self) -> bool:
        """Whether the search is bounded by a distance."""
        return self.within is not None or self.within_normalized is not None


@dataclass(frozen=True, kw_only=True)
class MatrixOptions:
    """What the cells of a distance matrix hold.

    Parameters
    ----------
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}
        The distance. For unrooted trees, choose "quartet" or "rf", or to compare their branch
        lengths "weighted-rf" or "branch-score". Default: "triplet".
    taxa : {"all", "shared"}, default "all"
        Whether to count over all taxa, or only over the taxa that both networks of a pair have.
    normalized : bool, default False
        Give distances from 0 to 1 instead of counts or lengths.
    """

    metric: MetricName = "triplet"
    taxa: TaxaMode = "all"
    normalized: bool = False

    def __post_init__(self) -> None:
        is_shared(self.taxa)
        check_metric(self.metric)
