"""A batch of candidates, each scored by whichever kernel suits it."""

from functools import cached_property
from threading import Lock
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats, Ints, Mask, run_starts
from ..phylo.kernels.packs.dictionary import MOST_LEAVES, Dictionary
from ..phylo.kernels.packs.narrow import narrowed, widened
from ..phylo.kernels.triplets.shared_triplets import HALVED_FROM, most_roots
from ..phylo.metrics.metric import Metric
from ..phylo.metrics.registry import metric_named
from ..phylo.systems.pack import Pack

_FEWEST_MEMBERS = 32  # of a dictionary; fewer are walked sooner than it is called
_QUERIES_WALKED = 1  # building costs a few walks, which a single query would never win back
_PIVOTS = 16
FARTHEST_PIVOT = 2**30 - 1  # so that sums fit in 32 bits
_building = Lock()

Plan = tuple[list[tuple[Ints, Dictionary]], Ints]
"""Members with their dictionary, and the members that are walked."""


class Pivots(NamedTuple):
    """Over all taxa a distance is a metric, so those to a few members bound it for the rest."""

    members: Ints
    distances: Ints  # a row for each


class Segment:
    """Its members never change. They are ordered by taxon set, which the kernels reward.

    The `kept` pack may be narrow, and mapped from a file.
    """

    def __init__(self, metric: Metric, ids: Ints, kept: Pack, pivots: Pivots | None = None) -> None:
        self.metric, self.ids, self.kept, self.pivots = metric, ids, kept, pivots
        self.length = kept.length
        self._queries = 0
        self._plan: Plan | None = None

    @classmethod
    def of(cls, metric: Metric, ids: Ints, pack: Pack) -> "Segment":
        order = np.argsort(_groups(pack), kind="stable")
        return cls(metric, ids[order], pack.select(order))

    @cached_property
    def pack(self) -> Pack:
        return widened(self.kept)

    @property
    def is_narrow(self) -> bool:
        """Whether the kernels could take it whole only after a copy."""
        return self.kept.stream.dtype != np.uint32 and "pack" not in vars(self)

    def part(self, members: Ints) -> "Segment":
        """Of members that are given in order."""
        pack = widened(self.kept.select(members)) if self.is_narrow else self.pack.select(members)
        return Segment(self.metric, self.ids[members], pack)

    @cached_property
    def taxon_sets(self) -> tuple[Pack, Ints]:
        """A member on each, and how many have it."""
        firsts = run_starts(self.kept.taxon_set)
        return self.part(firsts).pack, np.diff(firsts, append=len(self.ids))

    @cached_property
    def most_roots(self) -> int:
        """Among the members that are large enough for it to bear on the work."""
        return most_roots(self.part(np.flatnonzero(self.kept.leaves() >= HALVED_FROM)).pack)

    @cached_property
    def pivot_part(self) -> "Segment":
        assert self.pivots
        return self.part(self.pivots.members)

    def compacted(self) -> "Segment":
        """In few bytes, and with pivots if its members are related: if their parts repeat."""
        pivots = None
        small = 2 * self.pack.size.max() <= FARTHEST_PIVOT
        if (
            small
            and len(self.ids) >= 64 * _PIVOTS
            and 2 * len(self.plan(_PIVOTS)[1]) < len(self.ids)
        ):
            members = np.linspace(0, len(self.ids) - 1, _PIVOTS).astype(np.int64)
            distances, _ = self.distances(self.pack.select(members), common_only=False)
            pivots = Pivots(members, distances.astype(np.int32))
        return Segment(self.metric, self.ids, narrowed(self.pack), pivots)

    def will_be_scanned(self) -> bool:
        """Counts a query that needs most members. From the second, they are worth keeping ready."""
        self._queries += 1
        return self._queries > _QUERIES_WALKED

    def plan(self, queries: int) -> Plan:
        """How to score so many more queries. Dictionaries are built once they will pay."""
        self._queries += queries
        if self._plan is None:
            if self._queries <= _QUERIES_WALKED and not (_groups(self.kept) & 1).any():
                return [], np.arange(len(self.ids))
            with _building:
                self._plan = self._plan or self._build()
        return self._plan

    def _build(self) -> Plan:
        starts = run_starts(groups := _groups(self.kept))
        stops = np.append(starts[1:], len(self.ids))
        listed = groups[starts] & 1 == 1
        worthy = (listed | (stops - starts >= _FEWEST_MEMBERS)) & (
            self.pack.leaves()[starts] <= MOST_LEAVES
        )
        walked = np.ones(len(self.ids), dtype=bool)
        dictionaries = []
        for start, stop, always in zip(starts[worthy], stops[worthy], listed[worthy], strict=True):
            if built := self.metric.dictionary(self.pack.select(slice(start, stop)), listed=always):
                dictionaries.append((np.arange(start, stop), built))
                walked[start:stop] = False
        return dictionaries, np.flatnonzero(walked)

    def walked_distances(self, query: Pack) -> Ints:
        """Over all taxa, for a few members."""
        shared = self.metric.census(query, self.pack, False).shared
        shared = shared + self.metric.shared(query, self.pack, False)
        return np.asarray(query.size + self.pack.size - 2 * shared[0])

    def distances(self, queries: Pack, *, common_only: bool) -> tuple[Ints, Ints]:
        """From each query to each member, and the sum of the two sizes counted."""
        dictionaries, walked = self.plan(queries.members)
        counts = self.metric.census(queries, self.pack, common_only)
        shared = counts.shared
        for members, dictionary in dictionaries:
            shared[:, members[0] : members[-1] + 1] += dictionary.shared(queries, common_only)
        if len(walked):
            shared[:, walked] += self.metric.shared(queries, self.pack.select(walked), common_only)
        sizes = counts.query_size + counts.candidate_size
        return sizes - 2 * shared, sizes


def _groups(pack: Pack) -> Ints:
    """Odd for a listed system. Walking such a one costs a step a triplet."""
    return np.asarray(2 * pack.taxon_set + pack.listed())


def normalized(distances: Ints, sizes: Ints, undefined: float = np.nan) -> Floats:
    result = np.full(sizes.shape, undefined)
    np.divide(distances, sizes, out=result, where=sizes > 0)
    return result


def holding(pack: Pack, item: Pack) -> Mask:
    """Which members have the one triplet or duet of `item`."""
    duets = metric_named("triplet").census(item, pack, False).shared
    return np.asarray((duets + metric_named("triplet").shared(item, pack, False))[0] > 0)
