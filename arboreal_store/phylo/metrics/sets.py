"""The distances of Robinson and Foulds: on the splits of the underlying tree, and on clusters."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Ints, Mask
from ..model.network import Network
from ..systems.blocks import Blocks
from ..systems.pack import Pack, pack_blocks
from ..systems.system import System
from ..taxa import spelled
from .explain import Explanation, ranked_taxa
from .metric import Metric
from .shapes import disjoint_clusters, with_hybrids

if TYPE_CHECKING:
    from ..kernels.packs.census import Census
    from ..kernels.packs.dictionary import Dictionary


class Clusters(Metric):
    name, items, rooted, takes_cycles = "rooted-rf", "clusters", True, True

    def blocks(self, subject: Network | System) -> Blocks:
        return disjoint_clusters(subject)

    def prepared(self, pack: Pack) -> Pack:
        from ..kernels.quartets.overlap import sizes

        return pack._replace(size=sizes(pack, self._kind()))

    def census(self, queries: Pack, candidates: Pack, common_only: bool) -> "Census":
        from ..kernels.quartets.overlap import census

        return census(queries, candidates, self._kind(), common_only=common_only)

    def shared(self, queries: Pack, candidates: Pack, common_only: bool) -> Ints:
        from ..kernels.splits.shared_splits import shared_sets

        return shared_sets(queries, candidates, not self.rooted, common_only)

    def dictionary(self, pack: Pack, *, listed: bool) -> "Dictionary | None":
        from ..kernels.splits.shared_splits import set_dictionary

        return set_dictionary(pack, not self.rooted)

    def steps(self, query: float, candidates: float, networks: int = 0, roots: int = 1) -> float:
        return 25 * (query + candidates)

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        """A cluster is given as its taxa, and a split as its smaller side. Small ones lead."""
        counted = set(first._keys) & set(second._keys) if common_only else None
        ids = {key: id for id, key in enumerate(sorted({*first._keys, *second._keys}), 1)}
        one, other = (_Sets(self, subject, ids, counted) for subject in (first, second))
        sides = one.lacked_by(other), other.lacked_by(one)
        blame = one.blame(sides[0]) + other.blame(sides[1])
        examples = one.smallest(sides[0], most), other.smallest(sides[1], most)
        return Explanation(ranked_taxa(blame, first, second), *examples)

    def _kind(self) -> int:
        from ..kernels.quartets.overlap import CLUSTERS, SPLITS

        return CLUSTERS if self.rooted else SPLITS


class Splits(Clusters):
    name, items, rooted, takes_cycles = "rf", "splits", False, False

    def blocks(self, subject: Network | System) -> Blocks:
        return with_hybrids(subject)

    def prepared(self, pack: Pack) -> Pack:
        from ..kernels.packs.underlying import underlying_trees

        return super().prepared(underlying_trees(pack))


class _Sets:
    """The distinct sets of one network, each with a vertex that has it."""

    def __init__(
        self,
        metric: Metric,
        subject: Network | System,
        ids: dict[str, int],
        counted: set[str] | None,
    ) -> None:
        from ..kernels.packs.fingerprints import fill_leaves
        from ..kernels.splits.shared_splits import distinct_sets, new_table

        pack = metric.prepared(pack_blocks([metric.blocks(subject)], ids))
        self._subject, leaves, table = subject, len(subject.taxa), new_table(pack)
        self._kept: Mask = np.array([counted is None or key in counted for key in subject._keys])
        fill_leaves(pack.taxa, self._kept, table.sets)
        self._found = table.found[
            : distinct_sets(pack.stream_of(0), leaves, not metric.rooted, table)
        ]
        self._children = list(Blocks(subject._keys, pack.stream_of(0), 0).clusters())
        sizes, taxa = table.sets[: leaves + len(self._children), 2], self._kept.sum()
        # Of two equal sides, the one without the first taxon is named.
        first = int(self._kept.argmax())
        has_first = [leaf == first for leaf in range(leaves)]
        for children in self._children:
            has_first.append(any(has_first[child] for child in children))
        self._turned = (2 * sizes + has_first > taxa) & (not metric.rooted)
        self._sizes = np.where(self._turned, taxa - sizes, sizes)

    def lacked_by(self, other: "_Sets") -> Ints:
        from ..kernels.packs.fingerprints import Numbering

        theirs = Numbering()
        theirs.add(other._found[:, :2].copy())
        return np.asarray(self._found[theirs.find(self._found[:, :2].copy()) == theirs.count, 2])

    def blame(self, vertices: Ints) -> Counter[str]:
        counts = np.zeros(len(self._sizes), dtype=np.int64)
        counts[vertices] = np.where(self._turned[vertices], -1, 1)
        named, leaves = counts.tolist(), len(self._kept)
        for vertex in reversed(range(leaves, len(named))):
            for child in self._children[vertex - leaves]:
                named[child] += named[vertex]
        by_leaf = (np.array(named[:leaves]) + self._turned[vertices].sum()) * self._kept
        return Counter(dict(zip(self._subject._keys, by_leaf.tolist(), strict=True)))

    def smallest(self, vertices: Ints, most: int) -> list[str]:
        chosen = vertices[np.argsort(self._sizes[vertices], kind="stable")[:most]]
        return [",".join(map(spelled, self._taxa(vertex))) for vertex in chosen.tolist()]

    def _taxa(self, vertex: int) -> list[str]:
        leaves, below = len(self._kept), [vertex]
        for own in below:
            below += self._children[own - leaves] if own >= leaves else ()
        inside = np.isin(np.arange(leaves), below) != self._turned[vertex]
        return [self._subject.taxa[leaf] for leaf in np.flatnonzero(inside & self._kept)]
