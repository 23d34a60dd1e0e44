"""Gives each network a point in space, so that similar networks lie close together.

A distance that counts differing items is a squared Euclidean distance, so classical scaling of its
square root loses nothing. The same holds for the two distances that use lengths.
"""

from typing import TYPE_CHECKING

import numpy as np

from .. import notices
from ..errors import InputError
from ..phylo.arrays import Floats, Ints
from ..progress import Progress
from .measured_set import MeasuredSet
from .sample import NetworkSet

if TYPE_CHECKING:
    from ..search.by_lengths import AllLengthPairs

ANCHORS = 250
"""A network outside the sample is placed by its distances to this many networks of the sample."""

_AXES = 40
_PLACED_AT_ONCE = 20_000


class Scaling:
    """The `distances` between some members of a set of networks, and their `points`.

    The first axes have most of the weighted variation, and `explained` has the shares of two.
    """

    def __init__(
        self, networks: NetworkSet, members: Ints, weights: Floats, progress: Progress
    ) -> None:
        self._networks = networks
        self._members = members
        self._weights = weights
        self.distances = _distances(networks, members, members, progress)
        self._mean_distance = _fill_unknown_with_mean(self.distances)
        np.fill_diagonal(self.distances, 0)
        progress("grouping", 0)
        self.points, self.explained = _classical_scaling(self.distances, weights)

    def points_of_all(self, random: np.random.Generator, progress: Progress) -> Floats:
        """Give a point to every network, also to those that were not scaled.

        A point is a linear function of the distances to a few anchors. That function is fitted on
        the scaled members, and then applied to the others.
        """
        points = np.zeros((len(self._networks), self.points.shape[1]))
        points[self._members] = self.points
        others = np.setdiff1d(np.arange(len(self._networks)), self._members)
        if not len(others):
            return points
        anchors = random.permutation(len(self._members))[:ANCHORS]
        predictors = np.column_stack((self.distances[:, anchors], np.ones(len(self._members))))
        coefficients = np.linalg.lstsq(predictors, self.points, rcond=1e-8)[0]
        slopes = coefficients[:-1]
        intercept = coefficients[-1]
        for batch in np.array_split(others, 1 + len(others) // _PLACED_AT_ONCE):
            to_anchors = _distances(self._networks, self._members[anchors], batch, progress)
            to_anchors[np.isnan(to_anchors)] = self._mean_distance
            points[batch] = to_anchors.T @ slopes + intercept
        return points

    def correlation(self) -> float | None:
        """Correlate the distances on the first two axes with the roots of the true distances."""
        from scipy.spatial.distance import pdist

        pairs = np.triu_indices(len(self.points), 1)
        true = np.sqrt(self.distances[pairs])
        on_map = pdist(self.points[:, :2])
        if len(true) < 2 or not np.ptp(true) or not np.ptp(on_map):
            return None
        pair_weights = np.outer(self._weights, self._weights)[pairs]
        covariances = np.cov(true, on_map, aweights=pair_weights, ddof=0)
        (true_variance, covariance), (_, map_variance) = covariances
        return round(float(covariance / np.sqrt(true_variance * map_variance)), 6)


def _distances(networks: NetworkSet, rows: Ints, columns: Ints, progress: Progress) -> Floats:
    """If the taxa differ, distances are normalized over shared taxa, and NaN if too few are."""
    from ..search.matrix import AllPairs

    shared_only = normalized = networks.patchy
    pairs: AllPairs | AllLengthPairs
    if isinstance(networks, MeasuredSet):
        pairs = networks.pairs(rows, columns, common_only=shared_only, normalized=normalized)
    else:
        row_pack = networks.pack.select(rows)
        column_pack = networks.pack.select(columns)
        pairs = AllPairs(networks.metric, row_pack, column_pack, shared_only, normalized)
    return np.concatenate([pairs.tile(band, progress) for band in pairs.tiles()], dtype=float)


def _fill_unknown_with_mean(distances: Floats) -> float:
    """Replace each NaN of a square matrix by the mean of the rest, and give that mean."""
    unknown = np.isnan(distances)
    if unknown.all():
        raise InputError("no two of the networks share enough taxa to be compared")
    mean = float(np.nanmean(distances))
    unknown_pairs = int(np.triu(unknown, 1).sum())
    if unknown_pairs:
        all_pairs = len(distances) * (len(distances) - 1) // 2
        notices.warn(
            f"{unknown_pairs:,} of {all_pairs:,} pairs share too few taxa to be compared, and "
            "were given the mean distance"
        )
    distances[unknown] = mean
    return mean


def _classical_scaling(distances: Floats, weights: Floats) -> tuple[Floats, list[float]]:
    from sklearn.manifold import ClassicalMDS

    if not distances.any():
        return np.zeros((len(distances), 2)), [0.0, 0.0]
    with np.errstate(invalid="ignore"):  # over shared taxa, some axes are not real
        scaling = ClassicalMDS(min(_AXES, len(distances)), metric="precomputed")
        points = np.nan_to_num(scaling.fit_transform(np.sqrt(distances)))

    # That scaling knows no weights, so the points are turned to their weighted principal axes.
    shares = weights / weights.sum()
    points -= shares @ points
    variances, axes = np.linalg.eigh(points.T * shares @ points)  # smallest first
    points = points @ axes[:, ::-1]

    # The direction of an axis is arbitrary. To fix it, the farthest point goes on the plus side.
    farthest = points[np.abs(points).argmax(axis=0), range(len(axes))]
    points *= np.where(farthest < 0, -1, 1)

    total_variance = shares @ distances @ shares / 2
    two_largest = variances[::-1][:2]
    return points, [round(min(1, float(part / total_variance)), 6) for part in two_largest]
