"""A set of trees that an analysis compares by their branch lengths."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from ..phylo.arrays import Floats, Ints
from ..phylo.metrics.lengths import LengthMetric
from .sample import NetworkSet

if TYPE_CHECKING:
    from ..phylo.kernels.splits.measured_trees import MeasuredTrees
    from ..search.by_lengths import AllLengthPairs


@dataclass(frozen=True)
class MeasuredSet(NetworkSet):
    """Trees as their splits, which describe them, and with their lengths, which compare them."""

    length_metric: LengthMetric
    measured: "MeasuredTrees"
    store_ids: Ints  # for each taxon id of `measured`, the id that `labels` has it under

    @classmethod
    def of(
        cls, splits: NetworkSet, metric: LengthMetric, trees: "MeasuredTrees", store_ids: Ints
    ) -> "MeasuredSet":
        """Add the lengths to a set that has the same members."""
        inherited = {field.name: getattr(splits, field.name) for field in fields(NetworkSet)}
        return cls(**inherited, length_metric=metric, measured=trees, store_ids=store_ids)

    def select(self, members: Ints) -> "MeasuredSet":
        selected = super().select(members)
        assert isinstance(selected, MeasuredSet)
        return replace(selected, measured=self.measured.select(members))

    def pairs(
        self, rows: Ints, columns: Ints, *, common_only: bool, normalized: bool = False
    ) -> "AllLengthPairs":
        """Give the work of comparing some members with some others."""
        from ..search.by_lengths import AllLengthPairs

        row_trees = self.measured.select(rows)
        column_trees = row_trees if columns is rows else self.measured.select(columns)
        return AllLengthPairs(
            self.length_metric, row_trees, column_trees, self._taxa, common_only, normalized
        )

    def differences_by_taxon(self, first: int, second: int) -> tuple[Ints, Floats]:
        """Give the taxa that two members share, and the part of each in the normalized distance."""
        from ..phylo.metrics.tree_pair import TreePair

        first_tree = self.measured.select(slice(first, first + 1))
        second_tree = self.measured.select(slice(second, second + 1))
        squared = self.length_metric.squared
        pair = TreePair(first_tree, second_tree, self._taxa, squared, common_only=True)
        parts = pair.parts_of_normalized()
        if parts is None:
            return self.store_ids[:0], np.zeros(0)
        return self.store_ids[pair.counted], parts[pair.counted]

    @property
    def _taxa(self) -> int:
        return len(self.store_ids) - 1
