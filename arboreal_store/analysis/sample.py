"""The set of networks that an analysis is about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.graphs.graph import Graph
from ..phylo.metrics.metric import Metric
from ..phylo.systems.pack import Pack

if TYPE_CHECKING:
    from ..phylo.kernels.splits.tree_batch import TreeBatch


@dataclass(frozen=True)
class NetworkSet:
    """Networks in the form that `metric` takes. The arrays have an entry for each member."""

    metric: Metric
    rooted: bool  # whether their roots count
    pack: Pack
    ids: Ints
    names: list[str]
    weights: Floats
    roots: Ints
    hybrids: Ints
    labels: dict[int, str]  # by taxon id

    def __len__(self) -> int:
        return len(self.names)

    def select(self, members: Ints) -> "NetworkSet":
        return replace(
            self,
            pack=self.pack.select(members),
            ids=self.ids[members],
            names=[self.names[member] for member in members.tolist()],
            weights=self.weights[members],
            roots=self.roots[members],
            hybrids=self.hybrids[members],
        )

    @property
    def all_taxa(self) -> Ints:
        """The ids of the taxa that any member has."""
        all_taxa, _ = self._all_and_shared_taxa
        return all_taxa

    @property
    def shared_taxa(self) -> Ints:
        """The ids of the taxa that every member has."""
        _, shared_taxa = self._all_and_shared_taxa
        return shared_taxa

    @cached_property
    def _all_and_shared_taxa(self) -> tuple[Ints, Ints]:
        # One member is enough for each distinct set of taxa.
        _, examples = np.unique(self.pack.taxon_set, return_index=True)
        occurrences = np.concatenate([self.pack.taxa_of(member) for member in examples.tolist()])
        taxa, counts = np.unique(occurrences, return_counts=True)
        return taxa, taxa[counts == len(examples)]

    @property
    def patchy(self) -> bool:
        """Whether the members differ in their taxa."""
        return len(self.all_taxa) > len(self.shared_taxa)

    @property
    def trees(self) -> bool:
        """Whether all are trees in this form. The metric `rf` takes their underlying trees."""
        return self.metric.name == "rf" or not self.hybrids.any()

    @property
    def names_with_hybrids(self) -> list[str]:
        return [self.names[member] for member in np.flatnonzero(self.hybrids).tolist()]

    def drawn(self, all_up_to: int, draws: int, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Give members and weights that stand for the set: all if they are few, or a sample."""
        if np.count_nonzero(self.weights) <= all_up_to:
            members = np.flatnonzero(self.weights)
            return members, self.weights[members]
        # The weights are laid end to end in random order, and sampled at equal steps. So only a
        # member that is heavier than a step can be drawn twice.
        order = random.permutation(len(self))
        ends = np.cumsum(self.weights[order])
        points = (np.arange(draws) + random.random()) * ends[-1] / draws
        members, counts = np.unique(order[ends.searchsorted(points)], return_counts=True)
        return members, counts.astype(float)


class Graphs(Protocol):
    """The members of a `NetworkSet` as their files wrote them."""

    def __iter__(self) -> Iterator[Graph]: ...

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        """Give those of these members that have lengths."""
