"""The search for the best species tree: independent restarts, and then the best of their parts."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ..arrays import Floats
from ..kernels.species.sketch import neighbour_joins, path_sums
from ..kernels.species.steps import Steps
from .counting import FourSets, QuartetCounter
from .fusing import all_nodes, best_of
from .regrafting import Reach, climb
from .unrooted_tree import Divisions, UnrootedTree

EXACT_UP_TO = 9  # species

_REACH_OF_A_RESTART = Reach(nodes=1, kept_share=0.8)
_REACH_AT_THE_END = Reach(nodes=3, kept_share=0.6)


class _OutOfTime(Exception):
    pass


class SearchResult(NamedTuple):
    divisions: Divisions
    is_cut_short: bool = False  # by the time limit


@dataclass(frozen=True)
class Search:
    """What all restarts share. It can be sent to another machine."""

    steps: Steps
    species_count: int
    sampled_twice: int  # the set of the species that have several tips in some gene tree
    seed: int
    restarts: int
    deadline: float = math.inf  # by the clock on the wall, which other machines have too
    # Restarts that run in one process meet many of the same questions.
    _memory: dict[FourSets, float] = field(default_factory=dict, repr=False)

    @property
    def restart_numbers(self) -> range:
        return range(0 if self.species_count <= EXACT_UP_TO else self.restarts)

    def _counter(self, pause: Callable[[], None]) -> QuartetCounter:
        return QuartetCounter(self.steps, self.species_count, pause, self._memory)

    def restart(self, number: int, progress: Progress) -> SearchResult | None:
        """Climb from a first guess. After the first, each guess is from a resample of the genes."""
        weights = self.steps.weights
        if number > 0:
            if time.time() > self.deadline:
                return None
            random = np.random.default_rng([self.seed, number])
            weights = weights * random.exponential(size=len(weights))  # a Bayesian bootstrap
        done = number / (self.restarts + 1)
        progress("searching", done)
        return self._climbed(self._first_guess(weights), _REACH_OF_A_RESTART, progress, done)

    def finish(self, restarts: Sequence[SearchResult | None], progress: Progress) -> SearchResult:
        """Put the best parts of the restarts together, and climb once more, with a longer reach."""
        done = self.restarts / (self.restarts + 1)
        counter = self._counter(lambda: progress("searching", done))
        if self.species_count <= EXACT_UP_TO:
            return SearchResult(best_of(all_nodes(self.species_count), counter, self.sampled_twice))
        nodes = [node for found in restarts if found for node in found.divisions.values()]
        fused = best_of(nodes, counter, self.sampled_twice)
        tree = UnrootedTree.of(self.species_count, fused)
        divisions, is_cut_short = self._climbed(tree, _REACH_AT_THE_END, progress, done)
        all_finished = all(found and not found.is_cut_short for found in restarts)
        return SearchResult(divisions, is_cut_short or not all_finished)

    def _first_guess(self, weights: Floats) -> UnrootedTree:
        sums = path_sums(self.steps, weights, self.species_count)
        lengths, paths = (sums[..., part] + sums[..., part].T for part in range(2))
        # Two species that share no tree are taken to be as far apart as the average pair.
        distances = np.full(paths.shape, lengths.sum() / paths.sum())
        np.divide(lengths, paths, out=distances, where=paths > 0)
        np.fill_diagonal(distances, 0)
        return UnrootedTree(self.species_count, neighbour_joins(distances).tolist())

    def _climbed(
        self, tree: UnrootedTree, reach: Reach, progress: Progress, done: float
    ) -> SearchResult:
        def pause() -> None:
            progress("searching", done)
            if time.time() > self.deadline:
                raise _OutOfTime

        with suppress(_OutOfTime):
            climb(tree, self._counter(pause), reach)
            return SearchResult(tree.divisions())
        return SearchResult(tree.divisions(), is_cut_short=True)
