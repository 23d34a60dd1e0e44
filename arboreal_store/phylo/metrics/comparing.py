"""Two networks or systems, compared by any metric."""

from contextlib import AbstractContextManager

from ... import notices
from ..model.foreign import Subject, subject_of
from ..model.network import Network
from ..systems.system import System
from ..taxa import TaxaMode, is_shared
from .distance import Distance
from .explain import Explanation
from .lengths import LengthMetric
from .metric import Metric
from .registry import LENGTH_NAMES, MetricName, metric_named

ROOT_ADVICE = (
    "compare the trees with `--metric quartet`, or root them with `--root-like`, `--outgroup` or "
    "`--midpoint` (for stored trees, give these options to `arboreal derive`)"
)


def distance(
    first: Subject,
    second: Subject,
    taxa: TaxaMode = "all",
    *,
    metric: MetricName = "triplet",
) -> Distance:
    """Count the triplets, quartets, splits or clades that only one of two networks has.

    The metrics "weighted-rf" and "branch-score" compare branch lengths instead. To the others,
    lengths make no difference, and the weights of triplets make none to any.

    Parameters
    ----------
    first, second : Network or System
        The two sides. A tree of DendroPy, Biopython or ete, or a networkx DiGraph, will also do.
    taxa : {"all", "shared"}, default "all"
        Whether to count over all taxa, or only over the taxa that both sides have. Over all taxa,
        the distance is a metric on the sets that are counted. Over shared taxa it is not.
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}
        What is counted: rooted triplets and duets, resolved quartets, splits or clades. Quartets
        and splits are those of the unrooted tree that underlies a network, so choose "quartet" or
        "rf" for unrooted trees. "weighted-rf" sums the differences in length over all splits of
        two unrooted trees, and "branch-score" is the root of their summed squares. Default:
        "triplet".

    Returns
    -------
    Distance
        The distance, also on a scale from 0 to 1, and the counts behind it.

    Raises
    ------
    InputError
        If the metric has no meaning for one side. Only "triplet" takes a `System`, and only
        "triplet" and "rooted-rf" take a network with cycles. "weighted-rf" and "branch-score" take
        only trees with a length on every branch.
    LimitError
        If one side is too large for the metric.
    UsageError
        If `taxa` or `metric` is none of the values above.

    References
    ----------
    Katharina T. Huber and Katherine St. John, *Efficient Reconstruction of Arboreal Networks*.

    D. F. Robinson and L. R. Foulds (1981), Comparison of phylogenetic trees, *Mathematical
    Biosciences* 53, 131–147.

    M. K. Kuhner and J. Felsenstein (1994), A simulation comparison of phylogeny algorithms under
    equal and unequal evolutionary rates, *Molecular Biology and Evolution* 11, 459–468.

    Examples
    --------
    >>> first = arb.parse("(((Human,Chimp),Gorilla),Orangutan);")
    >>> second = arb.parse("(((Human,Gorilla),Chimp),Orangutan);")
    >>> result = arb.distance(first, second)
    >>> result.distance, result.normalized
    (2, 0.25)
    >>> arb.distance(first, second, metric="rf").normalized
    1.0
    >>> short = arb.parse("(Human:1,Chimp:1,Gorilla:2);")
    >>> long = arb.parse("(Human:4,Chimp:5,Gorilla:2);")
    >>> arb.distance(short, long, metric="branch-score").distance
    5.0
    """
    chosen = metric_named(metric)
    pair = _checked_pair(chosen, first, second)
    return chosen.distance(*pair, is_shared(taxa))


def explain(
    first: Subject,
    second: Subject,
    taxa: TaxaMode = "all",
    most: int = 20,
    *,
    metric: MetricName = "triplet",
) -> Explanation:
    """List what two networks disagree on, and which taxa account for their distance.

    Parameters
    ----------
    first, second : Network or System
        The two sides. A tree of DendroPy, Biopython or ete, or a networkx DiGraph, will also do.
    taxa : {"all", "shared"}, default "all"
        Whether to count over all taxa, or only over the taxa that both sides have.
    most : int, default 20
        How many differences to list for each side.
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}
        The distance to explain, as in `distance`. Default: "triplet".

    Returns
    -------
    Explanation
        The differences, and each taxon's part in them.

    Raises
    ------
    InputError
        If the metric has no meaning for one side.
    LimitError
        If one side is too large for the metric or, for quartets, has too large a polytomy.
    UsageError
        If `taxa` or `metric` is none of the values above.

    Examples
    --------
    >>> first = arb.parse("(((Human,Chimp),Gorilla),Orangutan);")
    >>> second = arb.parse("(((Human,Gorilla),Chimp),Orangutan);")
    >>> explanation = arb.explain(first, second)
    >>> explanation.only_first
    ['Chimp Human | Gorilla']
    >>> explanation.taxa
    {'Chimp': 2, 'Gorilla': 2, 'Human': 2}
    """
    chosen = metric_named(metric)
    pair = _checked_pair(chosen, first, second)
    return chosen.explain(*pair, is_shared(taxa), most)


def _checked_pair(
    metric: Metric | LengthMetric, first: Subject, second: Subject
) -> tuple[Network | System, Network | System]:
    """Convert both sides to our types, and check that the metric has a meaning for them."""
    first = subject_of(first, "first")
    second = subject_of(second, "second")
    metric.check(first, "the first")
    metric.check(second, "the second")
    return first, second


def without_root_advice() -> AbstractContextManager[None]:
    """Hold back a reader's warning of unrooted trees, as only the metric knows if roots matter."""
    return notices.once(unless=ROOT_ADVICE)


def warn_of_pair(metric: Metric | LengthMetric, taxa: TaxaMode, *pair: Network | System) -> None:
    """Warn of anything that could make the distance of this pair misleading."""
    first, second = pair
    warn_of_weights(first, second)
    warn_of_roots(metric, any(isinstance(side, Network) and side.unrooted for side in pair))
    warn_of_taxa(metric, taxa == "all" and first._keys != second._keys)


def warn_of_weights(*subjects: Network | System) -> None:
    if any(isinstance(subject, System) and subject.weighted for subject in subjects):
        notices.warn(
            "a distance ignores weights, so every listed triplet and duet counts in full. "
            "Compare the network that fits them best instead, or keep only the well-supported "
            "ones with `arboreal pool --min-support`"
        )


def warn_of_roots(metric: Metric | LengthMetric, any_unrooted: bool) -> None:
    if metric.rooted and any_unrooted:
        notices.warn(
            f"unrooted trees were taken as rooted at their outermost node, and {metric.items} "
            f"depend on the root. To avoid that, {ROOT_ADVICE}"
        )


def warn_of_taxa(metric: Metric | LengthMetric, all_of_different_taxa: bool) -> None:
    if metric.name in ("rf", *LENGTH_NAMES) and all_of_different_taxa:
        notices.warn("networks on different taxa share no split at all; use --taxa shared")
