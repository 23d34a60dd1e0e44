"""A table of distances beside the tree that is being fitted to it, and the steps of that fit."""

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...progress import Progress, silent
from ..arrays import Floats, Ints
from ..kernels.paths import pairs
from ..kernels.paths.interchanges import interchange
from ..kernels.paths.marked_tree import (
    NONE,
    MarkedTree,
    depth_first,
    empty_tree,
    link,
    measure_paths,
    other_ports,
)
from ..kernels.paths.parabolas import empty_sums
from ..kernels.paths.placing import add_leaves, empty_survey, move_subtrees
from .detection import Detection, fit_detection

_ROUNDING = 0.002  # the relative error that a table may have from being written down
_FIRST_DEVIATION = 0.1
_FAR = 4  # times the greatest distance
_PAST_THE_LIMIT = 1.2  # the guess at a missing distance, in multiples of the limit
_ERROR_OF_THE_GUESS = 0.2  # relative
_LEAST_DEVIATION = 0.005  # below this, the 32-bit sums would drown the costs of missing pairs
_STEPS_AT_ONCE = 1_000_000  # between two looks at the clock: some hundredths of a second
_MOST_SWEEPS = 12
_SETTLED = 0.002  # the gain in log-likelihood for each taxon, below which a sweep is the last
_LEAST_COST_OF_MISSING = 0.25  # so that the search tries every large block of missing pairs


@dataclass(frozen=True)
class Effort:
    """What bounds a search, and who is told of its progress."""

    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    restarts: int = 1
    deadline: float = math.inf  # on the monotonic clock
    progress: Progress = silent

    @property
    def is_spent(self) -> bool:
        return time.monotonic() > self.deadline


class Rating(NamedTuple):
    """How well a marked tree explains the table."""

    cost: float  # minus the log-likelihood, without any penalty for roots
    error: float  # the standard deviation of the relative errors
    tally: pairs.Tally
    detection: Detection

    @property
    def is_exact(self) -> bool:
        """Whether just the related pairs have a distance, and each is the length of its path."""
        tally = self.tally
        return not (tally.greatest_error > _ROUNDING or tally.false_hits or tally.missing.any())


class Workbench:
    """A workbench holds the large arrays of one fit. Its lengths are in multiples of `unit`."""

    def __init__(self, distances: Floats, known_limit: float | None, effort: Effort) -> None:
        """A missing distance is infinite. So is one beyond the `known_limit`."""
        self.leaves = len(distances)
        self.effort = effort
        self.unit = typical_distance(distances)
        self.distances = (distances / self.unit).astype(np.float32)
        if known_limit is not None:
            self.distances[distances > known_limit] = np.inf
        self.known_limit = None if known_limit is None else known_limit / self.unit
        self.is_seen = self.distances < np.inf
        self.deviation = _FIRST_DEVIATION
        self.paths = np.zeros_like(self.distances)
        self.related = np.ones_like(self.is_seen)
        self.meeting = np.zeros(distances.shape, np.int16)
        self._greatest = float(self.distances.max(where=self.is_seen, initial=1))
        self._sums = empty_sums(self.leaves)
        self._survey = empty_survey(self.leaves)

    def weigh_by_distances(self) -> None:
        """Give the pairs their first weights, before there is a tree."""
        self._write_parabolas(self.distances, np.zeros(pairs.BINS), np.zeros(pairs.BINS), None)

    def weigh_by_paths(self, rating: Rating) -> None:
        """Give the pairs their weights and costs under the tree that was rated last."""
        chances = rating.detection.chances()
        seen_costs = np.minimum(-np.log(chances), pairs.FALSE_HIT / 2)
        missing_costs = np.maximum(-np.log1p(-chances), _LEAST_COST_OF_MISSING)
        self._write_parabolas(self.paths, seen_costs, missing_costs, rating.detection.limit)

    def _write_parabolas(
        self, paths: Floats, seen_costs: Floats, missing_costs: Floats, limit: float | None
    ) -> None:
        """Without a limit, missing pairs only break ties, and do so by lying far apart."""
        gaps = pairs.Gaps(seen_costs, missing_costs, _FAR * self._greatest, np.zeros(self.leaves))
        if limit is not None and limit < _FAR * self._greatest:
            # The missing pairs of one taxon err together, so each of many counts for less.
            missing = np.maximum(self.leaves - self.is_seen.sum(axis=1), 1)
            pulls = missing**-0.25 / _ERROR_OF_THE_GUESS
            gaps = gaps._replace(guess=_PAST_THE_LIMIT * max(limit, 1.0), pulls=pulls)
        pairs.write_parabolas(self.distances, paths, self.deviation, gaps, self._sums.rows)
        self._sums.facing[:] = NONE

    def learn_deviation(self, rating: Rating) -> None:
        self.deviation = max(rating.error, _LEAST_DEVIATION)

    def rate(self, tree: MarkedTree) -> Rating:
        """Rate a tree, and leave its pairs in `paths`, `related` and `meeting`."""
        _raise_parents(tree)
        measure_paths(tree, self.paths, self.related, self.meeting)
        tally = pairs.tally(self.distances, self.paths, self.related, self.deviation)
        detection = fit_detection(tally.seen, tally.missing, self.known_limit)
        cost = tally.loss + detection.cost + pairs.FALSE_HIT * tally.false_hits
        # A normal error is on average √(2/π) deviations, and each length takes up one distance.
        seen = tally.seen.sum()
        spare = max(seen - (2 * self.leaves - 3), 1)
        error = tally.absolute_error * math.sqrt(math.pi / 2 / (max(seen, 1) * spare))
        return Rating(cost, error, tally, detection)

    def loss_among(self, tree: MarkedTree, leaves: Ints) -> float:
        """Give the loss of a tree that has only these leaves so far, of which 0 must be one."""
        measure_paths(tree, self.paths, self.related, self.meeting)
        cells = np.ix_(leaves, leaves)
        squares = self.distances[cells], self.paths[cells], self.related[cells]
        return pairs.tally(*squares, self.deviation).loss

    def seedling(self, first: int, second: int) -> MarkedTree:
        tree = empty_tree(self.leaves)
        link(tree, 3 * first, 3 * second, min(float(self.distances[first, second]), self._greatest))
        return tree

    def add(self, tree: MarkedTree, order: Ints, placed: int) -> None:
        """Add the leaves of `order` after the first `placed`. No time limit can spare this step."""
        batch = 1 + _STEPS_AT_ONCE // len(order)
        for start in range(placed, len(order), batch):
            self.effort.progress("building a tree", start / self.leaves)
            add_leaves(tree, self._sums, self._survey, order[: start + batch], start)

    def settle(self, tree: MarkedTree, sweeps: int = _MOST_SWEEPS) -> None:
        """Fit the lengths, and swap neighbours, until that gains little."""
        self._sums.facing[:] = NONE
        for _ in range(sweeps):
            if self.effort.is_spent:
                return
            ports = depth_first(tree, 0)
            if interchange(tree, self._sums, ports) < _SETTLED * len(ports):
                return

    def move(self, tree: MarkedTree, step: str, penalty: float = math.inf) -> int:
        """Try every subtree at every other place once, and count the moves."""
        self._sums.facing[:] = NONE
        vertices = depth_first(tree, 0) // 3
        joints = (3 * vertices[vertices >= self.leaves, None] + np.arange(3)).ravel()
        batch = 1 + _STEPS_AT_ONCE // len(vertices)
        moves = 0
        for start in range(0, len(joints), batch):
            self.effort.progress(step, start / len(joints))
            if self.effort.is_spent:
                break
            some = joints[start : start + batch]
            moves += move_subtrees(tree, self._sums, self._survey, some, penalty)
        return moves


def hybrids_of(tree: MarkedTree) -> list[int]:
    return [int(vertex) for vertex in np.flatnonzero(tree.child_port != NONE)]


def typical_distance(distances: Floats) -> float:
    """Give the median of the positive distances, from a few hundred rows."""
    rows = distances[:: 1 + len(distances) // 300]
    positive = rows[(rows > 0) & (rows < np.inf)]
    return float(np.median(positive)) if len(positive) else 1.0


def _raise_parents(tree: MarkedTree) -> None:
    """Move the length of each hybrid's child edge to its parents' edges.

    No related pair notices that. The unrelated pairs get as far apart as they can be.
    """
    waiting = hybrids_of(tree)
    while waiting:
        port = int(tree.child_port[waiting.pop()])
        length = tree.length[port]
        link(tree, port, tree.across[port], 0.0)
        for parent_port in other_ports(port):
            above = tree.across[parent_port]
            link(tree, parent_port, above, tree.length[parent_port] + length)
            if length and tree.child_port[above // 3] == above:
                waiting.append(above // 3)
