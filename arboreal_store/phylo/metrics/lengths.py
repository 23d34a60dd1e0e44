"""The distances that use branch lengths: weighted Robinson-Foulds, and the branch score."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...errors import InputError
from ..arrays import Floats
from ..graphs.packed import pack_graph
from ..model.network import Network
from ..systems.system import System
from .distance import Distance
from .explain import Explanation

if TYPE_CHECKING:
    from ..kernels.splits.measured_trees import MeasuredTrees, TaxonIds
    from .tree_pair import TreePair

_STEPS_PER_NUMBER = 200  # of a stream, most of which goes into reading the lengths
_NORMALIZED_DIGITS = 12


@dataclass(frozen=True)
class LengthMetric:
    """A distance between the lengths that two unrooted trees give to each split.

    It counts no items, and trees with one topology differ by it. So it is no `Metric`, and has no
    part in the packs and indexes, which know only topologies.
    """

    name: str
    squared: bool  # whether the differences are squared, and the root of their sum is taken

    items: ClassVar[str] = "branch lengths"
    rooted: ClassVar[bool] = False

    def check(self, subject: Network | System, name: str) -> None:
        """Raise an error, which calls the subject `name`, unless the metric can measure it."""
        self.measured(subject, name, {})

    def measured(self, subject: Network | System, name: str, ids: "TaxonIds") -> "MeasuredTrees":
        """Read the lengths of one tree, or refuse it. Its new taxa are added to `ids`."""
        from ..kernels.splits.measured_trees import USABLE, measured_trees
        from ..kernels.splits.tree_batch import read_tree_batch

        if isinstance(subject, System):
            raise InputError(
                f"{name} is a set of triplets or a table of distances, so it has no branch "
                f"lengths for {self.name}. Reconstruct its network, or use the metric triplet"
            )
        # Stored records are read in the same way, so a file and its record agree in every bit.
        batch = read_tree_batch([pack_graph(subject._accepted)])
        tree, (verdict,) = measured_trees(batch, 1, ids)
        if verdict != USABLE:
            raise InputError(
                f"{name} is a record {self.reason(verdict)}. To compare topologies alone, use "
                f"the metric {'rf' if subject.arboreal else 'rooted-rf'}"
            )
        return tree

    def reason(self, verdict: int) -> str:
        """Say why a record cannot be measured, in a phrase that can follow "3 records"."""
        from ..kernels.splits import measured_trees as verdicts

        reasons = {
            verdicts.NO_LENGTHS: f"without branch lengths, which {self.name} needs",
            verdicts.SOME_LENGTHS: f"with a branch that has no length, which {self.name} needs",
            verdicts.HUGE_LENGTH: f"with a branch length beyond {verdicts.LONGEST:g}",
            verdicts.NO_TREE: f"with hybrids, whereas {self.name} compares only trees",
        }
        return reasons[verdict]

    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        """Estimate the work for one pair, as `Metric.steps` does."""
        return _STEPS_PER_NUMBER * (query + candidates)

    def distances(self, differences: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Turn the sums of pairs into their distances and sizes. The arrays are reused for that."""
        from ..kernels.splits.length_sums import round_distances

        if self.squared:
            np.sqrt(differences, out=differences)
            np.sqrt(sizes, out=sizes)
        round_distances(differences.reshape(-1), sizes.reshape(-1))
        return differences, sizes

    def distance(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> Distance:
        pair = self._pair(first, second, common_only)
        sums = pair.sums()
        distances, sizes = self.distances(sums.differences, sums.sizes)
        shared, only_first, only_second = pair.split_counts()
        return Distance(
            distance=distances.item(),
            normalized=normalized_lengths(distances, sizes).item() if sizes.item() else None,
            shared=shared,
            only_first=only_first,
            only_second=only_second,
            common_taxa=sums.common_taxa.item(),
        )

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        """List the splits whose lengths differ most, and divide the distance among the taxa."""
        pair = self._pair(first, second, common_only)
        sums = pair.sums()
        distances, _ = self.distances(sums.differences, sums.sizes)
        label_of = dict(zip(second._keys + first._keys, second.taxa + first.taxa, strict=True))
        labels = ["", *(label_of[key] for key in sorted(label_of))]  # by id
        return pair.explanation(distances.item(), labels, most)

    def _pair(
        self, first: Network | System, second: Network | System, common_only: bool
    ) -> "TreePair":
        from .tree_pair import TreePair

        keys = sorted({*first._keys, *second._keys})
        ids = {key: id for id, key in enumerate(keys, 1)}
        first_tree = self.measured(first, "the first", ids)
        second_tree = self.measured(second, "the second", ids)
        return TreePair(first_tree, second_tree, len(ids), self.squared, common_only)


def normalized_lengths(distances: Floats, sizes: Floats) -> Floats:
    """Divide the distances by the sizes, and give NaN where a size is 0."""
    with np.errstate(invalid="ignore"):
        shares = np.round(distances / sizes, _NORMALIZED_DIGITS)
    # Only a branch score with negative lengths can exceed its size by more than rounding.
    return np.asarray(np.minimum(shares, 1))
