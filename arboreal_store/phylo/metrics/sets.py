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

_STEPS_PER_NUMBER = 25  # of a stream; as `shared_splits.STEPS`, whose import would load Numba


class Clusters(Metric):
    """Counts the clusters of a rooted network, which for a tree are its clades."""

    name = "rooted-rf"
    items = "clades"
    rooted = True
    takes_cycles = True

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
        return _STEPS_PER_NUMBER * (query + candidates)

    def explain(
        self, first: Network | System, second: Network | System, common_only: bool, most: int
    ) -> Explanation:
        """List the smallest differing sets: a cluster as its taxa, a split as its smaller side."""
        counted = set(first._keys) & set(second._keys) if common_only else None
        keys = sorted({*first._keys, *second._keys})
        ids = {key: taxon_id for taxon_id, key in enumerate(keys, 1)}
        first_sets = _NetworkSets(self, first, ids, counted)
        second_sets = _NetworkSets(self, second, ids, counted)
        only_first = first_sets.lacked_by(second_sets)
        only_second = second_sets.lacked_by(first_sets)
        blame = first_sets.blame(only_first) + second_sets.blame(only_second)
        return Explanation(
            taxa=ranked_taxa(blame, first, second),
            only_first=first_sets.smallest(only_first, most),
            only_second=second_sets.smallest(only_second, most),
        )

    def _kind(self) -> int:
        from ..kernels.quartets.overlap import CLUSTERS, SPLITS

        return CLUSTERS if self.rooted else SPLITS


class Splits(Clusters):
    """Counts the splits of the unrooted tree that underlies a network."""

    name = "rf"
    items = "splits"
    rooted = False
    takes_cycles = False

    def blocks(self, subject: Network | System) -> Blocks:
        return with_hybrids(subject)

    def prepared(self, pack: Pack) -> Pack:
        from ..kernels.packs.underlying import underlying_trees

        return super().prepared(underlying_trees(pack))


class _NetworkSets:
    """The distinct clusters or splits of one network, each known by a vertex that has it.

    A split is named by its smaller side. A vertex is *flipped* if that is not the side below it.
    """

    def __init__(
        self,
        metric: Metric,
        subject: Network | System,
        ids: dict[str, int],
        counted: set[str] | None,
    ) -> None:
        from ..kernels.packs.fingerprints import fill_leaves
        from ..kernels.splits.shared_splits import SIZE, VERTEX, distinct_sets, new_table

        pack = metric.prepared(pack_blocks([metric.blocks(subject)], ids))
        stream = pack.stream_of(0)
        self._subject = subject
        self._leaves = len(subject.taxa)
        self._kept: Mask = np.array([counted is None or key in counted for key in subject._keys])
        self._children = list(Blocks(subject._keys, stream, triplets=0).clusters())

        table = new_table(pack)
        fill_leaves(pack.taxa, self._kept, table.sets)
        count = distinct_sets(stream, self._leaves, not metric.rooted, table)
        self._fingerprints = table.found[:count, :VERTEX].copy()
        self._vertices = table.found[:count, VERTEX]

        sizes_below = table.sets[: self._leaves + len(self._children), SIZE]
        if metric.rooted:
            self._flipped = np.zeros(len(sizes_below), dtype=bool)
        else:
            self._flipped = self._has_larger_side_below(sizes_below)
        self._sizes = np.where(self._flipped, self._kept.sum() - sizes_below, sizes_below)

    def lacked_by(self, other: "_NetworkSets") -> Ints:
        """Give a vertex for each set that the other network lacks."""
        from ..kernels.packs.fingerprints import Numbering

        numbering = Numbering()
        numbering.add(other._fingerprints)
        is_unknown = numbering.find(self._fingerprints) == numbering.count
        return np.asarray(self._vertices[is_unknown])

    def blame(self, vertices: Ints) -> Counter[str]:
        """Count, for each taxon, the sets of these vertices that name it."""
        # A flipped vertex names all taxa, less those below it.
        is_flipped = self._flipped[vertices]
        marks = np.zeros(len(self._sizes), dtype=np.int64)
        marks[vertices] = np.where(is_flipped, -1, 1)
        counts = marks.tolist()
        for vertex in reversed(range(self._leaves, len(counts))):
            for child in self._children[vertex - self._leaves]:
                counts[child] += counts[vertex]
        by_leaf = (np.array(counts[: self._leaves]) + is_flipped.sum()) * self._kept
        return Counter(dict(zip(self._subject._keys, by_leaf.tolist(), strict=True)))

    def smallest(self, vertices: Ints, limit: int) -> list[str]:
        """Write out the smallest of the sets of these vertices."""
        chosen = vertices[np.argsort(self._sizes[vertices], kind="stable")[:limit]]
        return [",".join(map(spelled, self._named_taxa(vertex))) for vertex in chosen.tolist()]

    def _has_larger_side_below(self, sizes_below: Ints) -> Mask:
        """Mark the vertices to flip. Of two equal sides, that with the first taxon is larger."""
        first_leaf = int(self._kept.argmax())
        has_first = [leaf == first_leaf for leaf in range(self._leaves)]
        for children in self._children:
            has_first.append(any(has_first[child] for child in children))
        return np.asarray(2 * sizes_below + has_first > self._kept.sum())

    def _named_taxa(self, vertex: int) -> list[str]:
        below = [vertex]
        for descendant in below:  # the list grows as it is read
            if descendant >= self._leaves:
                below += self._children[descendant - self._leaves]
        is_below = np.isin(np.arange(self._leaves), below)
        is_named = ~is_below if self._flipped[vertex] else is_below
        return [self._subject.taxa[leaf] for leaf in np.flatnonzero(is_named & self._kept)]
