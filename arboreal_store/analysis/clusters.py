"""Groups of similar networks, and a map of them.

A distance that counts differing items is a squared Euclidean one, so classical scaling of its
square root loses nothing. k-means divides the scaled points, and the true distances judge it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .. import notices
from ..errors import InputError, UsageError
from ..phylo.arrays import Floats, Ints
from ..progress import Progress
from .division import Division
from .sample import NetworkSet
from .shares import rounded_share, share_text

_SAMPLED = 2_000
_ANCHORS = 250  # of those, from which the others' places are found
_AXES = 40
_MOST_GROUPS = 10
_MOST_CLADES = 10


@dataclass(frozen=True)
class Placed:
    """A record's group, counted from 1, and its place on the map.

    `rejected_cluster` is its group in the division that was rejected, if there is one.
    """

    name: str
    cluster: int
    x: float
    y: float
    rejected_cluster: int | None = None


@dataclass(frozen=True)
class Mark:
    """A clade or a side of a split, with its frequency `inside` a group and `outside` it."""

    taxa: list[str]
    inside: float
    outside: float


@dataclass(frozen=True)
class Group:
    """`weight` is its share of the whole, and `clades` are those that set it apart."""

    cluster: int
    size: int
    weight: float
    medoid: str
    silhouette: float | None
    clades: list[Mark]


@dataclass(frozen=True)
class Clustering:
    """Without `structure` there is one group, unless a number was given.

    `silhouette` is that of the groups, or else the best that any division had; `silhouettes` has
    each number of groups that was tried. The map's axes show the shares `explained` of the
    variation, and its distances have this `correlation` with the true ones. Where `sampled` is
    a number, groups and map were found from so many records, and the others were then placed.

    Where a division failed the checks for real groups, `reason` says which and why. `rejected`
    has its groups, unless they were asked for by their number and so are the `groups`.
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
    """`sets` has the same members, in the form in which their clades are counted."""
    from threadpoolctl import threadpool_limits

    chosen, weights = sample.drawn(_SAMPLED, _SAMPLED, random := np.random.default_rng(seed))
    if sampled := len(chosen) if len(chosen) < np.count_nonzero(sample.weights) else None:
        notices.warn(
            f"groups, medoids and the map are from a sample of {sampled:,} of the {len(sample):,} "
            f"records; the others were placed by their distances to {_ANCHORS} of those"
        )
    distances, fill = _distances(sample, chosen, chosen, None, progress)
    np.fill_diagonal(distances, 0)
    distinct = len(np.unique(distances, axis=0))
    if k is not None and not 1 <= k <= distinct:
        raise UsageError(f"--groups is from 1 to {distinct:,}, the number of distinct networks")
    progress("grouping", 0)
    points, explained = _scaled(distances, weights)
    tried, few = {}, replace(sets.select(chosen), weights=weights)
    for count in [k] if k else range(2, min(_MOST_GROUPS, distinct, len(chosen) // 2) + 1):
        progress("grouping", count / max(count, _MOST_GROUPS))
        with threadpool_limits(1, "openmp"):  # so that a seed gives the same on any machine
            tried[count] = Division(points, distances, few, count, seed)
    ranked = sorted(tried.values(), key=lambda own: -own.silhouette)
    best = next((candidate for candidate in ranked if not candidate.faults()), None)
    division = best or (tried[k] if k else Division(points, distances, few, 1, seed))
    failed = ranked[0] if ranked and ranked[0] is not best and ranked[0].count > 1 else None
    rejected = None if failed is division else failed
    if best is None and k != 1:
        notices.warn("these groups cut through one cloud" if k else "the records are one cloud")
    places = np.zeros((len(sample), points.shape[1]))
    if len(rest := np.setdiff1d(np.arange(len(sample)), chosen)):
        anchors = random.permutation(len(chosen))[:_ANCHORS]
        known = np.column_stack((distances[:, anchors], np.ones(len(chosen))))
        slopes = np.linalg.lstsq(known, points, rcond=1e-8)[0]
        for some in np.array_split(rest, 1 + len(rest) // 20_000):
            own = _distances(sample, chosen[anchors], some, fill, progress)[0].T
            places[some] = own @ slopes[:-1] + slopes[-1]
    places[chosen] = points
    labels = division.labels_of(places, chosen)
    rejected_groups: list[Group] = []
    rejected_numbers: list[int | None] = [None] * len(sample)
    if rejected:
        rejected_labels = rejected.labels_of(places, chosen)
        rejected_groups = _groups(rejected, sample, rejected_labels)
        rejected_numbers = (rejected_labels + 1).tolist()
    shown = division if division.count > 1 else next(iter(ranked), division)
    on_map = places[:, :2].round(6).tolist()
    rows = zip(sample.names, labels.tolist(), on_map, rejected_numbers, strict=True)
    return Clustering(
        sample.metric.name,
        "shared" if sample.patchy else "all",
        best is not None,
        shown.silhouette if shown.count > 1 else None,
        {str(count): own.silhouette for count, own in tried.items() if count > 1},
        explained,
        _correlation(points[:, :2], distances, weights),
        sampled,
        _groups(division, sample, labels),
        [Placed(name, label + 1, x, y, other) for name, label, (x, y), other in rows],
        _reason(best, failed, k, distinct),
        rejected_groups,
    )


def _reason(
    best: Division | None, failed: Division | None, asked: int | None, distinct: int
) -> str | None:
    if failed is None:
        if best:
            return None
        if asked == 1:
            return "One group was asked for, so no division was tried."
        if distinct == 1:
            return "The networks do not differ by this metric, so there is nothing to divide."
        return "There are too few networks to divide: a search for groups needs at least four."
    faults = "; ".join(failed.faults())
    if asked:
        return f"These {failed.count} groups were asked for, but they may not be real: {faults}."
    return (
        f"The division with the best silhouette ({share_text(failed.silhouette, 4)}) has "
        f"{failed.count} groups. It was rejected because {faults}. "
        f"To get these groups all the same, use --groups {failed.count}."
    )


def _distances(
    sample: NetworkSet, rows: Ints, columns: Ints, fill: float | None, progress: Progress
) -> tuple[Floats, float]:
    """Normalized over shared taxa if taxa differ. A pair with too few gets `fill`, or the mean."""
    from ..search.matrix import AllPairs

    packs = sample.pack.select(rows), sample.pack.select(columns)
    pairs = AllPairs(sample.metric, *packs, sample.patchy, sample.patchy)
    found = np.concatenate([pairs.tile(own, progress) for own in pairs.tiles()], dtype=float)
    unknown = np.isnan(found)
    if fill is None:
        if unknown.all():
            raise InputError("no two of the networks share enough taxa to be compared")
        fill = float(np.nanmean(found))
        if count := int(np.triu(unknown, 1).sum()):
            notices.warn(f"{count:,} pairs share too few taxa, and were given the mean distance")
    found[unknown] = fill
    return found, fill


def _scaled(distances: Floats, weights: Floats) -> tuple[Floats, list[float]]:
    """Points, whose first axes have most of the weighted variation; and the shares of two."""
    from sklearn.manifold import ClassicalMDS

    if not distances.any():
        return np.zeros((len(distances), 2)), [0.0, 0.0]
    with np.errstate(invalid="ignore"):  # over shared taxa, some axes are not real
        scaling = ClassicalMDS(min(_AXES, len(distances)), metric="precomputed")
        points = np.nan_to_num(scaling.fit_transform(np.sqrt(distances)))
    shares = weights / weights.sum()
    points -= shares @ points
    variances, axes = np.linalg.eigh(points.T * shares @ points)
    points = points @ axes[:, ::-1]
    points *= np.where(points[np.abs(points).argmax(axis=0), range(len(axes))] < 0, -1, 1)
    total = shares @ distances @ shares / 2
    return points, [round(min(1, float(part / total)), 6) for part in variances[:-3:-1]]


def _correlation(points: Floats, distances: Floats, weights: Floats) -> float | None:
    from scipy.spatial.distance import pdist

    upper = np.triu_indices(len(points), 1)
    true, drawn = np.sqrt(distances[upper]), pdist(points)
    if len(true) < 2 or not np.ptp(true) or not np.ptp(drawn):
        return None
    (a, both), (_, b) = np.cov(true, drawn, aweights=np.outer(weights, weights)[upper], ddof=0)
    return round(float(both / np.sqrt(a * b)), 6)


def _groups(division: Division, whole: NetworkSet, labels: Ints) -> list[Group]:
    """`labels` has the group of each member of the `whole` collection."""
    found = []
    for group in range(division.count):
        members = labels == group
        share = float(whole.weights[members].sum() / whole.weights.sum())
        found.append(
            Group(
                cluster=group + 1,
                size=int(np.count_nonzero(members)),
                weight=rounded_share(share, 6),
                medoid=division.sample.names[division.medoids[group]],
                silhouette=division.width(group) if division.count > 1 else None,
                clades=_marks(division, group),
            )
        )
    return found


def _marks(division: Division, group: int) -> list[Mark]:
    edges = division.clades(group)[0]
    others = [other for other in range(division.count) if other != group]
    inside, outside = division.frequencies(group, others)
    clearest = np.argsort(outside - inside, kind="stable")[:_MOST_CLADES].tolist()
    return [
        Mark(
            list(edges.taxa(edge)),
            rounded_share(inside[edge], 6),
            rounded_share(outside[edge], 6),
        )
        for edge in clearest
        if inside[edge] - outside[edge] >= 1 / 3
    ]
