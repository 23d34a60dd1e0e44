"""Groups of similar networks, and a map of them.

A distance that counts differing items is a squared Euclidean one, so classical scaling of its
square root loses nothing. k-means divides the scaled points, and the true distances judge it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any
from warnings import catch_warnings

import numpy as np

from .. import notices
from ..errors import InputError, UsageError
from ..phylo.arrays import Floats, Ints
from ..phylo.blocks import Blocks
from ..phylo.fit.objective import tidy
from ..phylo.network import Network, network_from_clusters
from ..progress import Progress, silent
from .sample import Sample, seeded
from .shares import rounded_share, share_text
from .support import ReferenceEdges, counts

_SAMPLED = 2_000
_ANCHORS = 250  # of those, from which the others' places are found
_AXES = 40
_MOST_GROUPS = 10
_LEAST_SILHOUETTE = 0.25  # below which Kaufman and Rousseeuw see no structure
_LEAST_OWN = 0.1  # of each group, below which it is only the fringe of another
_PLAIN_SILHOUETTE = 0.9  # from which one clade is enough to part two groups
_FEWEST_TREES = 3  # of each group
_APART = 0.6  # by how much a clade's frequencies differ, where it parts two groups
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
    sample: Sample, sets: Sample, k: int | None, seed: int, progress: Progress
) -> Clustering:
    """`sets` has the same members, in the form in which their clades are counted."""
    from threadpoolctl import threadpool_limits

    chosen, weights = sample.drawn(_SAMPLED, _SAMPLED, random := seeded(seed))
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
            tried[count] = _Division(points, distances, few, count, seed)
    ranked = sorted(tried.values(), key=lambda own: -own.silhouette)
    best = next((candidate for candidate in ranked if not candidate.faults()), None)
    division = best or (tried[k] if k else _Division(points, distances, few, 1, seed))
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
        rejected_groups = rejected.groups(sample, rejected_labels)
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
        division.groups(sample, labels),
        [Placed(name, label + 1, x, y, other) for name, label, (x, y), other in rows],
        _reason(best, failed, k, distinct),
        rejected_groups,
    )


def _reason(
    best: "_Division | None", failed: "_Division | None", asked: int | None, distinct: int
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
    sample: Sample, rows: Ints, columns: Ints, fill: float | None, progress: Progress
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


class _Division:
    """Of the sampled members into `count` groups, heaviest first."""

    def __init__(
        self, points: Floats, distances: Floats, sample: Sample, count: int, seed: int
    ) -> None:
        from sklearn.cluster import KMeans

        with catch_warnings(action="ignore"):  # of groups that stay empty, which are dropped
            means: Any = KMeans(count, n_init=10, random_state=seed).fit(
                points, None, sample.weights
            )
        masses = np.bincount(means.labels_, sample.weights, count)
        order = np.argsort(-masses, kind="stable")
        self.count, self._sample = int(np.count_nonzero(masses)), sample
        self.labels, self._centres = (
            order.argsort()[means.labels_],
            means.cluster_centers_[order][: self.count],
        )
        member = self.labels[:, None] == np.arange(self.count)
        sums = distances @ (member * sample.weights[:, None])
        self._medoids = np.where(member, sums, np.inf).argmin(axis=0).tolist()
        # A weight stands for copies of the tree, and the least for a single one.
        mates = masses[order][self.labels] - sample.weights.min()
        inside = sums[member] / np.maximum(mates, 1e-300)
        beside = np.where(member, np.inf, sums / masses[order][: self.count]).min(axis=1)
        with np.errstate(invalid="ignore"):
            widths = np.nan_to_num((beside - inside) / np.maximum(inside, beside))
        self._widths = widths * (mates > 0)
        self.silhouette = round(float(np.average(self._widths, weights=sample.weights)), 6)
        self._copies = masses[order][: self.count] / sample.weights.min()
        self._counted: dict[int, tuple[ReferenceEdges, Floats, Floats]] = {}

    def labels_of(self, places: Floats, sampled: Ints) -> Ints:
        """For all records. One that was not sampled joins the nearest centre."""
        labels = ((self._centres**2).sum(axis=1) - 2 * places @ self._centres.T).argmin(axis=1)
        labels[sampled] = self.labels
        return np.asarray(labels)

    def faults(self) -> list[str]:
        """Why these are not real groups, in words. Real ones have no faults."""
        if self.count < 2:
            return ["it has only one group"]
        if self.silhouette < _LEAST_SILHOUETTE:
            return [f"the silhouette is below {_LEAST_SILHOUETTE}, so the groups overlap widely"]
        if self.silhouette >= _PLAIN_SILHOUETTE and self.count <= 3:
            return []
        groups = range(self.count)
        faults = []
        if tiny := [group for group in groups if self._copies[group] < _FEWEST_TREES]:
            faults.append(f"fewer than {_FEWEST_TREES} trees are in {_named(tiny)}")
        loose = [group for group in groups if self._width(group) < _LEAST_OWN and group not in tiny]
        if loose:
            faults.append(
                f"the silhouette of {_named(loose)} is below {_LEAST_OWN}, as for the mere fringe "
                "of another group"
            )
        return faults or self._faults_of_clades()

    def _faults_of_clades(self) -> list[str]:
        """In any cloud, the trees with some one interchange lie a little apart from the rest."""
        groups = range(self.count)
        sets = "clades" if self._sample.rooted else "splits"
        clearly = f"{sets} that are at least {100 * _APART:.0f} percentage points more frequent"
        close = [
            f"{one + 1} and {other + 1}"
            for one, other in combinations(groups, 2)
            if not (self._parting(one, other) or self._parting(other, one))
        ]
        if close:
            pairs = ", and between groups ".join(close[:3])
            pairs += f" (and {len(close) - 3} more pairs)" if len(close) > 3 else ""
            return [
                f"there is too little difference between groups {pairs}: neither has two "
                f"{clearly} than in the other. A single uncertain branch divides any sample of "
                "trees like this, and can give a high silhouette"
            ]
        for group in groups:
            if self._parting(group, *(other for other in groups if other != group)):
                return []
        return [f"no group has two {clearly} than in all the others together"]

    def _width(self, group: int) -> float:
        own = self.labels == group
        return tidy(np.average(self._widths[own], weights=self._sample.weights[own]))

    def _parting(self, group: int, *others: int) -> bool:
        inside, outside = self._frequencies(group, others)
        return bool(np.count_nonzero(inside - outside >= _APART) >= 2)

    def _frequencies(self, group: int, others: Sequence[int]) -> tuple[Floats, Floats]:
        """Of its medoid's clades: in it, and in the others."""
        _, concordant, decisive = self._clades(group)
        with np.errstate(invalid="ignore"):
            outside = concordant[list(others)].sum(axis=0) / decisive[list(others)].sum(axis=0)
            return concordant[group] / decisive[group], outside

    def _clades(self, group: int) -> tuple[ReferenceEdges, Floats, Floats]:
        """Those of its medoid, and in each group the weight that has them and that could."""
        if group not in self._counted:
            sample = self._sample
            edges = ReferenceEdges(_network(sample, self._medoids[group]), rooted=sample.rooted)
            edges.edges[:, 1:5] = -1
            members = (sample.select(np.flatnonzero(self.labels == at)) for at in range(self.count))
            sums = np.array([counts(own, edges, silent) for own in members])
            self._counted[group] = edges, sums[:, :, 2], sums[:, :, 1:].sum(axis=2)
        return self._counted[group]

    def groups(self, whole: Sample, labels: Ints) -> list[Group]:
        """`labels` has the group of each member of the `whole` collection."""
        found = []
        for group in range(self.count):
            members = labels == group
            share = float(whole.weights[members].sum() / whole.weights.sum())
            found.append(
                Group(
                    cluster=group + 1,
                    size=int(np.count_nonzero(members)),
                    weight=rounded_share(share, 6),
                    medoid=self._sample.names[self._medoids[group]],
                    silhouette=self._width(group) if self.count > 1 else None,
                    clades=self._marks(group),
                )
            )
        return found

    def _marks(self, group: int) -> list[Mark]:
        edges = self._clades(group)[0]
        others = [other for other in range(self.count) if other != group]
        inside, outside = self._frequencies(group, others)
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


def _named(groups: list[int]) -> str:
    *first, last = (str(group + 1) for group in groups)
    return f"each of groups {', '.join(first)} and {last}" if first else f"group {last}"


def _network(sample: Sample, member: int) -> Network:
    labels = [sample.labels[id] for id in sample.pack.taxa_of(member).tolist()]
    return network_from_clusters(
        labels, list(Blocks((), sample.pack.stream_of(member), 0).clusters())
    )
