"""A batch of candidates, each scored by whichever kernel suits it.

Members that have the same taxa and many of the same parts are scored through a dictionary. The
others are *walked*: the metric's kernel compares each of them with the query.
"""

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

FARTHEST_PIVOT = 2**30 - 1  # so that sums fit in 32 bits
_FEWEST_MEMBERS = 32  # of a dictionary; fewer are walked sooner than it is called
_QUERIES_WALKED = 1  # building costs a few walks, which a single query would never win back
_PIVOTS = 16
_MEMBERS_FOR_A_PIVOT = 64  # a segment with fewer gets no pivots
_building = Lock()


class Plan(NamedTuple):
    """How each member of a segment is scored."""

    dictionaries: list[tuple[Ints, Dictionary]]  # each after its members, which are consecutive
    walked: Ints


class Pivots(NamedTuple):
    """A few members, and their distances to all the members.

    Over all taxa a distance is a metric, so a query's distances to these bound it for the rest.
    """

    members: Ints
    distances: Ints  # a row for each pivot


class Segment:
    """Members that never change. They are ordered by taxon set, which the kernels reward.

    The `kept` pack may be narrow, and mapped from a file.
    """

    def __init__(self, metric: Metric, ids: Ints, kept: Pack, pivots: Pivots | None = None) -> None:
        self.metric = metric
        self.ids = ids
        self.kept = kept
        self.pivots = pivots
        self.length = kept.length
        self._queries = 0
        self._plan: Plan | None = None

    @classmethod
    def of(cls, metric: Metric, ids: Ints, pack: Pack) -> "Segment":
        """Make a segment of members that are in any order."""
        order = np.argsort(_group_keys(pack), kind="stable")
        return cls(metric, ids[order], pack.select(order))

    @cached_property
    def pack(self) -> Pack:
        """All the members, as the kernels take them."""
        return widened(self.kept)

    @property
    def is_narrow(self) -> bool:
        """Whether the kernels could take the whole segment only after a copy."""
        is_widened = "pack" in vars(self)  # where `cached_property` keeps it
        return self.kept.stream.dtype != np.uint32 and not is_widened

    def part(self, members: Ints) -> "Segment":
        """Make a segment of some members, which must be given in order."""
        pack = widened(self.kept.select(members)) if self.is_narrow else self.pack.select(members)
        return Segment(self.metric, self.ids[members], pack)

    @cached_property
    def taxon_sets(self) -> tuple[Pack, Ints]:
        """One member on each taxon set, and how many members have that set."""
        firsts = run_starts(self.kept.taxon_set)
        return self.part(firsts).pack, np.diff(firsts, append=len(self.ids))

    @cached_property
    def most_roots(self) -> int:
        """The most roots of any member that is large enough for its roots to bear on the work."""
        large = np.flatnonzero(self.kept.leaves() >= HALVED_FROM)
        return most_roots(self.part(large).pack)

    @cached_property
    def pivot_part(self) -> "Segment":
        """The pivots, as a segment of their own."""
        assert self.pivots
        return self.part(self.pivots.members)

    def compacted(self) -> "Segment":
        """Give the same segment in few bytes, and with pivots if they will pay."""
        pivots = None
        if self._is_worth_pivots():
            members = np.linspace(0, len(self.ids) - 1, _PIVOTS).astype(np.int64)
            distances, _ = self.distances(self.pack.select(members), common_only=False)
            pivots = Pivots(members, distances.astype(np.int32))
        return Segment(self.metric, self.ids, narrowed(self.pack), pivots)

    def _is_worth_pivots(self) -> bool:
        greatest_distance = 2 * self.pack.size.max()
        if greatest_distance > FARTHEST_PIVOT or len(self.ids) < _MEMBERS_FOR_A_PIVOT * _PIVOTS:
            return False
        # Pivots help among related members. Their parts repeat, so most of them get a dictionary.
        walked = self.plan(_PIVOTS).walked
        return 2 * len(walked) < len(self.ids)

    def count_scan(self) -> bool:
        """Count a query that needs most members, and say whether to keep them all ready.

        That is worth while from the second such query on.
        """
        self._queries += 1
        return self._queries > _QUERIES_WALKED

    def plan(self, queries: int) -> Plan:
        """Say how to score so many more queries. Dictionaries are built once they will pay."""
        self._queries += queries
        if self._plan is None:
            if self._queries <= _QUERIES_WALKED and not self.kept.listed().any():
                return Plan([], np.arange(len(self.ids)))
            with _building:
                if self._plan is None:  # another thread may have built it meanwhile
                    self._plan = self._build_plan()
        return self._plan

    def _build_plan(self) -> Plan:
        starts = run_starts(_group_keys(self.kept))
        stops = np.append(starts[1:], len(self.ids))
        # Walking a listed system costs a step for each triplet, so even one is worth a dictionary.
        listed = self.kept.listed()[starts]
        has_many_members = stops - starts >= _FEWEST_MEMBERS
        has_few_leaves = self.pack.leaves()[starts] <= MOST_LEAVES
        worth_trying = (listed | has_many_members) & has_few_leaves

        is_walked = np.ones(len(self.ids), dtype=bool)
        dictionaries = []
        for group in np.flatnonzero(worth_trying):
            start, stop = starts[group], stops[group]
            members = self.pack.select(slice(start, stop))
            dictionary = self.metric.dictionary(members, listed=listed[group])
            if dictionary is not None:
                dictionaries.append((np.arange(start, stop), dictionary))
                is_walked[start:stop] = False
        return Plan(dictionaries, np.flatnonzero(is_walked))

    def walked_distances(self, query: Pack) -> Ints:
        """Give one query's distances over all taxa. No dictionary is built: this is for a few."""
        shared = _shared_over_all_taxa(self.metric, query, self.pack)
        return np.asarray(query.size + self.pack.size - 2 * shared)

    def distances(self, queries: Pack, *, common_only: bool) -> tuple[Ints, Ints]:
        """Give the distance from each query to each member, and the sum of the sizes counted."""
        dictionaries, walked = self.plan(queries.members)
        census = self.metric.census(queries, self.pack, common_only)
        shared = census.shared
        for members, dictionary in dictionaries:
            shared[:, members[0] : members[-1] + 1] += dictionary.shared(queries, common_only)
        if len(walked):
            shared[:, walked] += self.metric.shared(queries, self.pack.select(walked), common_only)
        sizes = census.query_size + census.candidate_size
        return sizes - 2 * shared, sizes


def normalized(distances: Ints, sizes: Ints, undefined: float = np.nan) -> Floats:
    """Divide the distances by the sizes, and give `undefined` where a size is 0."""
    result = np.full(sizes.shape, undefined)
    np.divide(distances, sizes, out=result, where=sizes > 0)
    return result


def holding(pack: Pack, item: Pack) -> Mask:
    """Say which members have the one triplet or duet of `item`."""
    return np.asarray(_shared_over_all_taxa(metric_named("triplet"), item, pack) > 0)


def _shared_over_all_taxa(metric: Metric, query: Pack, candidates: Pack) -> Ints:
    """Count all that one query shares with each candidate, with what the census finds."""
    by_census = metric.census(query, candidates, common_only=False).shared
    by_kernel = metric.shared(query, candidates, common_only=False)
    return np.asarray(by_census[0] + by_kernel[0])


def _group_keys(pack: Pack) -> Ints:
    """Give a key that groups members by taxon set, with the listed systems apart from the rest."""
    return np.asarray(2 * pack.taxon_set + pack.listed())
