"""One division of the records into groups, and the checks of whether its groups are real."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.fit.objective import tidy
from ..phylo.model.network import Network, network_from_clusters
from ..phylo.systems.blocks import Blocks
from ..progress import silent
from .measured_set import MeasuredSet
from .reference_edges import CONCORDANT, DECISIVE, ReferenceEdges, verdict_weights
from .sample import NetworkSet

_LEAST_SILHOUETTE = 0.25  # below which Kaufman and Rousseeuw see no structure
_LEAST_GROUP_SILHOUETTE = 0.1  # below which a group is only the fringe of another
_SHARP_SILHOUETTE = 0.9  # from which a few groups need no further check
_STRONG_SILHOUETTE = 0.7  # above which Kaufman and Rousseeuw see a strong structure
_MOST_SHARP_GROUPS = 3
_FEWEST_TREES = 3  # in each group
_PARTING_CONTRAST = 0.6  # by how much the frequencies of a clade differ if it parts two groups
_FEWEST_PARTING_CLADES = 2
_TINY = 1e-300  # in place of a divisor of 0


class MedoidClades(NamedTuple):
    """The clades of one medoid. The arrays have a row for each group, and a column per clade."""

    edges: ReferenceEdges
    concordant: Floats  # the weight of the trees that have the clade
    decisive: Floats  # the weight of the trees that have the taxa to test it


class Division:
    """A division of the sampled members into groups, which are numbered from 0, heaviest first."""

    def __init__(
        self, points: Floats, distances: Floats, sample: NetworkSet, count: int, seed: int
    ) -> None:
        from sklearn.cluster import KMeans

        k_means: Any = KMeans(count, n_init=10, random_state=seed)
        with catch_warnings(action="ignore"):  # about groups that stay empty, which are dropped
            k_means.fit(points, sample_weight=sample.weights)
        masses = np.bincount(k_means.labels_, sample.weights, count)
        by_mass = np.argsort(-masses, kind="stable")
        self.sample = sample
        self.count = int(np.count_nonzero(masses))
        self.labels = by_mass.argsort()[k_means.labels_]
        self._centres = k_means.cluster_centers_[by_mass][: self.count]
        self._masses = masses[by_mass][: self.count]
        # A weight stands for copies of a tree, and the least weight for a single copy.
        self._weight_of_a_copy = sample.weights.min()

        # These have a row for each member and a column for each group.
        is_in_group = self.labels[:, None] == np.arange(self.count)
        summed_distances = distances @ (is_in_group * sample.weights[:, None])
        self.medoids = np.where(is_in_group, summed_distances, np.inf).argmin(axis=0).tolist()
        self._silhouettes = self._member_silhouettes(is_in_group, summed_distances)
        self.silhouette = round(float(np.average(self._silhouettes, weights=sample.weights)), 6)
        self._medoid_clades: dict[int, MedoidClades] = {}

    def _member_silhouettes(self, is_in_group: Ints, summed_distances: Floats) -> Floats:
        """Compare each member's mean distance within its group with that to the next group."""
        companions = self._masses[self.labels] - self._weight_of_a_copy
        within = summed_distances[is_in_group] / np.maximum(companions, _TINY)
        to_next = np.where(is_in_group, np.inf, summed_distances / self._masses).min(axis=1)
        with np.errstate(invalid="ignore"):
            silhouettes = np.nan_to_num((to_next - within) / np.maximum(within, to_next))
        return np.asarray(silhouettes * (companions > 0))  # a tree that is alone has 0

    def labels_of(self, points: Floats, sampled: Ints) -> Ints:
        """Give the group of every record. One that was not sampled joins the nearest centre."""
        # This is the squared distance less the point's squared length, which no centre changes.
        remoteness = (self._centres**2).sum(axis=1) - 2 * points @ self._centres.T
        labels = remoteness.argmin(axis=1)
        labels[sampled] = self.labels
        return np.asarray(labels)

    def silhouette_of(self, group: int) -> float:
        in_group = self.labels == group
        return tidy(np.average(self._silhouettes[in_group], weights=self.sample.weights[in_group]))

    def other_groups(self, group: int) -> list[int]:
        return [other for other in range(self.count) if other != group]

    def faults(self) -> list[str]:
        """Say in words why these are not real groups. Real groups have no faults."""
        if self.count < 2:
            return ["it has only one group"]
        if self.silhouette < _LEAST_SILHOUETTE:
            return [f"the silhouette is below {_LEAST_SILHOUETTE}, so the groups overlap widely"]
        if self.silhouette >= _SHARP_SILHOUETTE and self.count <= _MOST_SHARP_GROUPS:
            return []
        if isinstance(self.sample, MeasuredSet):
            return self._faults_of_single_groups() or self._faults_of_lengths()
        return self._faults_of_single_groups() or self._faults_of_clades()

    def _faults_of_lengths(self) -> list[str]:
        """Groups may differ in lengths alone, but any spread of rates can be cut in two."""
        weak = [
            group for group in range(self.count) if self.silhouette_of(group) < _STRONG_SILHOUETTE
        ]
        if not weak or not self._faults_of_clades():
            return []
        return [
            f"the silhouette of {_groups_text(weak)} is below {_STRONG_SILHOUETTE}, and too few "
            "splits set the groups apart. Trees whose lengths vary gradually can always be "
            "divided in this way"
        ]

    def _faults_of_single_groups(self) -> list[str]:
        tiny = []
        loose = []
        for group in range(self.count):
            if self._masses[group] / self._weight_of_a_copy < _FEWEST_TREES:
                tiny.append(group)
            elif self.silhouette_of(group) < _LEAST_GROUP_SILHOUETTE:
                loose.append(group)
        faults = []
        if tiny:
            faults.append(f"fewer than {_FEWEST_TREES} trees are in {_groups_text(tiny)}")
        if loose:
            faults.append(
                f"the silhouette of {_groups_text(loose)} is below {_LEAST_GROUP_SILHOUETTE}, "
                "which suggests the fringe of another group"
            )
        return faults

    def _faults_of_clades(self) -> list[str]:
        """Ask for two clades between groups, since in any cloud one clade parts the trees a bit."""
        groups = range(self.count)
        kind = "clade" if self.sample.rooted else "split"
        clearly = f"at least {100 * _PARTING_CONTRAST:.0f} percentage points more frequent"
        close_pairs = [
            f"{one + 1} and {other + 1}"
            for one, other in combinations(groups, 2)
            if not (self._stands_apart(one, [other]) or self._stands_apart(other, [one]))
        ]
        if close_pairs:
            first_pair, *further_pairs = close_pairs
            likewise = f" (likewise {'; '.join(further_pairs)})" if further_pairs else ""
            return [
                f"groups {first_pair} differ too little{likewise}: neither has more than one "
                f"{kind} that is {clearly} than in the other. One uncertain branch is enough to "
                "separate trees in this way, and gives a high silhouette if it moves many taxa"
            ]
        if any(self._stands_apart(group, self.other_groups(group)) for group in groups):
            return []
        return [f"no group has two {kind}s that are {clearly} than in all the others together"]

    def _stands_apart(self, group: int, others: Sequence[int]) -> bool:
        inside, outside = self.frequencies(group, others)
        parting_clades = np.count_nonzero(inside - outside >= _PARTING_CONTRAST)
        return bool(parting_clades >= _FEWEST_PARTING_CLADES)

    def frequencies(self, group: int, others: Sequence[int]) -> tuple[Floats, Floats]:
        """Give the frequencies of the clades of a group's medoid, in it and in the other groups."""
        _, concordant, decisive = self.medoid_clades(group)
        rows = list(others)
        with np.errstate(invalid="ignore"):
            inside = concordant[group] / decisive[group]
            outside = concordant[rows].sum(axis=0) / decisive[rows].sum(axis=0)
        return inside, outside

    def medoid_clades(self, group: int) -> MedoidClades:
        if group not in self._medoid_clades:
            self._medoid_clades[group] = self._count_clades_of(self.medoids[group])
        return self._medoid_clades[group]

    def _count_clades_of(self, member: int) -> MedoidClades:
        edges = ReferenceEdges(_network_of(self.sample, member), rooted=self.sample.rooted)
        edges.ignore_surroundings()
        by_group = []
        for group in range(self.count):
            trees = self.sample.select(np.flatnonzero(self.labels == group))
            by_group.append(verdict_weights(trees, edges, silent))
        weights = np.array(by_group)
        return MedoidClades(edges, weights[:, :, CONCORDANT], weights[:, :, DECISIVE].sum(axis=2))


def _groups_text(groups: list[int]) -> str:
    *others, last = (str(group + 1) for group in groups)
    return f"each of groups {', '.join(others)} and {last}" if others else f"group {last}"


def _network_of(sample: NetworkSet, member: int) -> Network:
    labels = [sample.labels[id] for id in sample.pack.taxa_of(member).tolist()]
    blocks = Blocks((), sample.pack.stream_of(member), 0)
    return network_from_clusters(labels, list(blocks.clusters()))
