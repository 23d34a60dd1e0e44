"""One division of the records into groups, and the checks of whether its groups are real."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any
from warnings import catch_warnings

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.fit.objective import tidy
from ..phylo.model.network import Network, network_from_clusters
from ..phylo.systems.blocks import Blocks
from ..progress import silent
from .sample import NetworkSet
from .support import ReferenceEdges, counts

_LEAST_SILHOUETTE = 0.25  # below which Kaufman and Rousseeuw see no structure
_LEAST_OWN = 0.1  # of each group, below which it is only the fringe of another
_PLAIN_SILHOUETTE = 0.9  # from which one clade is enough to part two groups
_FEWEST_TREES = 3  # of each group
_APART = 0.6  # by how much a clade's frequencies differ, where it parts two groups


class Division:
    """Of the sampled members into `count` groups, heaviest first."""

    def __init__(
        self, points: Floats, distances: Floats, sample: NetworkSet, count: int, seed: int
    ) -> None:
        from sklearn.cluster import KMeans

        with catch_warnings(action="ignore"):  # of groups that stay empty, which are dropped
            means: Any = KMeans(count, n_init=10, random_state=seed).fit(
                points, None, sample.weights
            )
        masses = np.bincount(means.labels_, sample.weights, count)
        order = np.argsort(-masses, kind="stable")
        self.count, self.sample = int(np.count_nonzero(masses)), sample
        self.labels, self._centres = (
            order.argsort()[means.labels_],
            means.cluster_centers_[order][: self.count],
        )
        member = self.labels[:, None] == np.arange(self.count)
        sums = distances @ (member * sample.weights[:, None])
        self.medoids = np.where(member, sums, np.inf).argmin(axis=0).tolist()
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
        loose = [group for group in groups if self.width(group) < _LEAST_OWN and group not in tiny]
        if loose:
            faults.append(
                f"the silhouette of {_named(loose)} is below {_LEAST_OWN}, as for the mere fringe "
                "of another group"
            )
        return faults or self._faults_of_clades()

    def _faults_of_clades(self) -> list[str]:
        """In any cloud, the trees with some one interchange lie a little apart from the rest."""
        groups = range(self.count)
        kind = "clade" if self.sample.rooted else "split"
        clearly = f"at least {100 * _APART:.0f} percentage points more frequent"
        close = [
            f"{one + 1} and {other + 1}"
            for one, other in combinations(groups, 2)
            if not (self._parting(one, other) or self._parting(other, one))
        ]
        if close:
            likewise = f" (likewise {'; '.join(close[1:])})" if close[1:] else ""
            return [
                f"groups {close[0]} differ too little{likewise}: neither has more than one {kind} "
                f"that is {clearly} than in the other. One uncertain branch is enough to part "
                "trees in this way, and gives a high silhouette if it moves many taxa"
            ]
        for group in groups:
            if self._parting(group, *(other for other in groups if other != group)):
                return []
        return [f"no group has two {kind}s that are {clearly} than in all the others together"]

    def width(self, group: int) -> float:
        own = self.labels == group
        return tidy(np.average(self._widths[own], weights=self.sample.weights[own]))

    def _parting(self, group: int, *others: int) -> bool:
        inside, outside = self.frequencies(group, others)
        return bool(np.count_nonzero(inside - outside >= _APART) >= 2)

    def frequencies(self, group: int, others: Sequence[int]) -> tuple[Floats, Floats]:
        """Of its medoid's clades: in it, and in the others."""
        _, concordant, decisive = self.clades(group)
        with np.errstate(invalid="ignore"):
            outside = concordant[list(others)].sum(axis=0) / decisive[list(others)].sum(axis=0)
            return concordant[group] / decisive[group], outside

    def clades(self, group: int) -> tuple[ReferenceEdges, Floats, Floats]:
        """Those of its medoid, and in each group the weight that has them and that could."""
        if group not in self._counted:
            sample = self.sample
            edges = ReferenceEdges(_network(sample, self.medoids[group]), rooted=sample.rooted)
            edges.edges[:, 1:5] = -1
            members = (sample.select(np.flatnonzero(self.labels == at)) for at in range(self.count))
            sums = np.array([counts(own, edges, silent) for own in members])
            self._counted[group] = edges, sums[:, :, 2], sums[:, :, 1:].sum(axis=2)
        return self._counted[group]


def _named(groups: list[int]) -> str:
    *first, last = (str(group + 1) for group in groups)
    return f"each of groups {', '.join(first)} and {last}" if first else f"group {last}"


def _network(sample: NetworkSet, member: int) -> Network:
    labels = [sample.labels[id] for id in sample.pack.taxa_of(member).tolist()]
    return network_from_clusters(
        labels, list(Blocks((), sample.pack.stream_of(member), 0).clusters())
    )
