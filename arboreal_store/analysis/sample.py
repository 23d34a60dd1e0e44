"""The networks that are being asked about."""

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
    """The arrays have an entry for each member of `pack`, which is in the form of `metric`."""

    metric: Metric
    rooted: bool  # whether they are to be taken so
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
        arrays = {
            name: getattr(self, name)[members] for name in ("ids", "weights", "roots", "hybrids")
        }
        names = [self.names[member] for member in members.tolist()]
        return replace(self, pack=self.pack.select(members), names=names, **arrays)

    @cached_property
    def coverage(self) -> tuple[Ints, Ints]:
        """The ids of the taxa that any member has, and of those that all have."""
        _, examples = np.unique(self.pack.taxon_set, return_index=True)
        every = np.concatenate([self.pack.taxa_of(member) for member in examples.tolist()])
        taxa, counts = np.unique(every, return_counts=True)
        return taxa, taxa[counts == len(examples)]

    @property
    def patchy(self) -> bool:
        return len(self.coverage[0]) > len(self.coverage[1])

    @property
    def trees(self) -> bool:
        """Whether all are trees in this form. The metric `rf` takes their underlying trees."""
        return self.metric.name == "rf" or not self.hybrids.any()

    def drawn(self, most: int, draws: int, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Members and weights that stand for them all: all of `most` or fewer, or so many draws."""
        if np.count_nonzero(self.weights) <= most:
            return (members := np.flatnonzero(self.weights)), self.weights[members]
        # At equal steps through the weights in random order, which repeats only the heavy ones.
        order = random.permutation(len(self))
        ends = np.cumsum(self.weights[order])
        picks = order[ends.searchsorted((np.arange(draws) + random.random()) * ends[-1] / draws)]
        members, counts = np.unique(picks, return_counts=True)
        return members, counts.astype(float)


class Graphs(Protocol):
    """The members of a sample as their files wrote them."""

    def __iter__(self) -> Iterator[Graph]: ...

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        """Those of them that have lengths."""
