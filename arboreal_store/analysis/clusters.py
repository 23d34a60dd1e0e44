"""Groups of similar networks, and a map of them.

The networks are scaled to points, k-means divides the points, and the true distances judge the
division.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .. import notices
from ..errors import UsageError
from ..phylo.arrays import Ints
from ..progress import Progress
from .division import Division
from .measured_set import MeasuredSet
from .sample import NetworkSet
from .scaling import ANCHORS, Scaling
from .shares import rounded_share, share_text

_SAMPLED = 2_000  # records, of a collection that has more
_MOST_GROUPS = 10
_MOST_MARKS = 10
_LEAST_CONTRAST = 1 / 3  # between the frequencies of a mark inside and outside its group


@dataclass(frozen=True)
class Placed:
    """The group of one record, and its place on the map.

    Attributes
    ----------
    name : str
        The name of the record.
    cluster : int
        The number of its group, counted from 1.
    x : float
        Its place on the first axis of the map.
    y : float
        Its place on the second axis.
    rejected_cluster : int or None
        The number of its group in the rejected division, if the result has one.
    """

    name: str
    cluster: int
    x: float
    y: float
    rejected_cluster: int | None = None


@dataclass(frozen=True)
class Mark:
    """A clade or split that sets a group of trees apart from the other groups.

    Attributes
    ----------
    taxa : list of str
        The taxa of the clade. For a split, these are the taxa of its smaller side.
    inside : float
        Its frequency in the group, from 0 to 1.
    outside : float
        Its frequency in all other groups together, from 0 to 1.
    """

    taxa: list[str]
    inside: float
    outside: float


@dataclass(frozen=True)
class Group:
    """One group of similar trees or networks.

    Attributes
    ----------
    cluster : int
        The number of the group, counted from 1. The heaviest group comes first.
    size : int
        The number of records in the group.
    weight : float
        The group's share of the weight of all records, from 0 to 1.
    medoid : str
        The name of the record with the smallest total distance to the rest of the group.
    silhouette : float or None
        The mean silhouette of its records, from -1 to 1. A high value means that they are much
        closer to each other than to any other group. It is None if there is only one group.
    clades : list of Mark
        Up to 10 clades of the medoid that set the group apart, clearest first.
    """

    cluster: int
    size: int
    weight: float
    medoid: str
    silhouette: float | None
    clades: list[Mark]


@dataclass(frozen=True)
class Clustering:
    """The groups in a collection and a map of its records, as `Store.clusters` gives them.

    Attributes
    ----------
    metric : str
        The distance by which the records were compared.
    taxa : str
        "all" if the records have the same taxa. If they do not, this is "shared", and each
        distance was normalized over the taxa that the pair shares.
    structure : bool
        Whether a division passed the checks for real groups. If none did, there is a single
        group, unless you asked for a number of groups.
    silhouette : float or None
        How well the groups are separated, from -1 to 1. If there is a single group, this is the
        best silhouette of any division that was tried, or None if none was tried.
    silhouettes : dict of str to float
        The silhouette for each number of groups that was tried.
    explained : list of float
        The share of the variation that each of the map's two axes shows, from 0 to 1.
    correlation : float or None
        The correlation between the distances on the map and the square roots of the distances
        between the trees. It is None if the distances do not vary.
    sampled : int or None
        If the collection was too large, the number of records from which the groups and the map
        were found. The other records were placed afterwards.
    groups : list of Group
        The groups, heaviest first.
    records : list of Placed
        The group of each record, and its place on the map.
    reason : str or None
        Why the division with the best silhouette failed the checks for real groups, or why no
        division was tried.
    rejected : list of Group
        The groups of the division that failed. This is empty if you asked for that number of
        groups, because they are then in `groups`.

    References
    ----------
    Rousseeuw, P. J. (1987). Silhouettes: a graphical aid to the interpretation and validation of
    cluster analysis. *Journal of Computational and Applied Mathematics*, 20, 53-65.

    Examples
    --------
    >>> store = arb.Store("clustering.db")
    >>> ingested = store.ingest("examples/genes.nwk", "genes")
    >>> clustering = store.clusters("genes", groups=2)
    >>> sum(group.size for group in clustering.groups)
    30
    """

    metric: str
    taxa: str
    structure: bool
    silhouette: float | None
    silhouettes: dict[str, float]
    explained: list[float]
    correlation: float | None
    sampled: int | None
    groups: list[Group]
    records: list[Placed] = field(repr=False)
    reason: str | None = None
    rejected: list[Group] = field(default_factory=list)


def clusters(
    sample: NetworkSet, sets: NetworkSet, k: int | None, seed: int, progress: Progress
) -> Clustering:
    """Divide networks into `k` groups, or else into as many as they show.

    `sets` has the same members as `sample`, in the form in which their clades are counted.
    """
    from threadpoolctl import threadpool_limits

    random = np.random.default_rng(seed)
    members, weights = sample.drawn(_SAMPLED, _SAMPLED, random)
    is_sampled = len(members) < np.count_nonzero(sample.weights)
    if is_sampled:
        notices.warn(
            f"the groups, medoids and map are from a sample of {len(members):,} of the "
            f"{len(sample):,} records. The other records were placed by their distances to "
            f"{ANCHORS} records of that sample"
        )
    scaling = Scaling(sample, members, weights, progress)
    distinct = len(np.unique(scaling.distances, axis=0))
    member_sets = replace(sets.select(members), weights=weights)

    def divide(count: int) -> Division:
        return Division(scaling.points, scaling.distances, member_sets, count, seed)

    tried = {}
    for count in _counts_to_try(k, distinct, len(members)):
        progress("grouping", count / max(count, _MOST_GROUPS))
        with threadpool_limits(1, "openmp"):  # so that a seed gives the same on any machine
            tried[count] = divide(count)
    ranked = sorted(tried.values(), key=lambda division: -division.silhouette)
    sharpest = ranked[0] if ranked else None
    real = next((division for division in ranked if not division.faults()), None)
    failed = sharpest if sharpest and sharpest is not real and sharpest.count > 1 else None
    answer = real or (tried[k] if k else divide(1))
    if real is None:
        _warn_of_one_cloud(k)

    points = scaling.points_of_all(random, progress)
    labels = answer.labels_of(points, members)
    rejected_groups: list[Group] = []
    rejected_numbers: list[int | None] = [None] * len(sample)
    if failed and failed is not answer:
        rejected_labels = failed.labels_of(points, members)
        rejected_groups = _groups(failed, sample, rejected_labels)
        rejected_numbers = (rejected_labels + 1).tolist()
    on_map = points[:, :2].round(6).tolist()
    rows = zip(sample.names, labels.tolist(), on_map, rejected_numbers, strict=True)
    scored = answer if answer.count > 1 else sharpest
    metric = sample.length_metric if isinstance(sample, MeasuredSet) else sample.metric
    return Clustering(
        metric=metric.name,
        taxa="shared" if sample.patchy else "all",
        structure=real is not None,
        silhouette=scored.silhouette if scored and scored.count > 1 else None,
        silhouettes={str(count): tried[count].silhouette for count in tried if count > 1},
        explained=scaling.explained,
        correlation=scaling.correlation(),
        sampled=len(members) if is_sampled else None,
        groups=_groups(answer, sample, labels),
        records=[Placed(name, label + 1, x, y, rejected) for name, label, (x, y), rejected in rows],
        reason=_reason(real, failed, k, distinct),
        rejected=rejected_groups,
    )


def _counts_to_try(wanted: int | None, distinct: int, members: int) -> list[int]:
    if wanted is None:
        return list(range(2, min(_MOST_GROUPS, distinct, members // 2) + 1))
    if not 1 <= wanted <= distinct:
        raise UsageError(
            f"--groups must be from 1 to {distinct:,}, which is the number of distinct networks"
        )
    return [wanted]


def _warn_of_one_cloud(wanted: int | None) -> None:
    if wanted is None:
        notices.warn("no distinct groups were found, so the records are one cloud")
    elif wanted > 1:
        notices.warn("these groups may not be real: they cut through one cloud of records")


def _reason(
    real: Division | None, failed: Division | None, wanted: int | None, distinct: int
) -> str | None:
    if failed is None:
        if real:
            return None
        if wanted == 1:
            return "One group was asked for, so no division was tried."
        if distinct == 1:
            return "The networks do not differ by this metric, so there is nothing to divide."
        return "There are too few networks to divide: a search for groups needs at least four."
    faults = "; ".join(failed.faults())
    if wanted:
        return f"These {failed.count} groups were asked for, but they may not be real: {faults}."
    return (
        f"The division with the best silhouette ({share_text(failed.silhouette, 4)}) has "
        f"{failed.count} groups. It was rejected because {faults}. "
        f"To get these groups all the same, use --groups {failed.count}."
    )


def _groups(division: Division, collection: NetworkSet, labels: Ints) -> list[Group]:
    """Describe the groups. `labels` has the group of every record, sampled or not."""
    groups = []
    for group in range(division.count):
        is_member = labels == group
        share = float(collection.weights[is_member].sum() / collection.weights.sum())
        groups.append(
            Group(
                cluster=group + 1,
                size=int(np.count_nonzero(is_member)),
                weight=rounded_share(share, 6),
                medoid=division.sample.names[division.medoids[group]],
                silhouette=division.silhouette_of(group) if division.count > 1 else None,
                clades=_marks(division, group),
            )
        )
    return groups


def _marks(division: Division, group: int) -> list[Mark]:
    edges = division.medoid_clades(group).edges
    inside, outside = division.frequencies(group, division.other_groups(group))
    clearest = np.argsort(outside - inside, kind="stable")[:_MOST_MARKS].tolist()
    return [
        Mark(
            taxa=list(edges.taxa(edge)),
            inside=rounded_share(inside[edge], 6),
            outside=rounded_share(outside[edge], 6),
        )
        for edge in clearest
        if inside[edge] - outside[edge] >= _LEAST_CONTRAST
    ]
