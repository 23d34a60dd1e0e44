"""A batch of candidates, each scored by whichever kernel suits it."""

from threading import Lock

import numpy as np

from ..phylo.arrays import Floats, Ints, Mask, run_starts
from ..phylo.kernels.dictionary import MOST_LEAVES, Dictionary
from ..phylo.metrics import TRIPLET
from ..phylo.metrics.metric import Metric
from ..phylo.pack import Pack

_FEWEST_MEMBERS = 32  # of a dictionary; fewer are walked sooner than it is called
_QUERIES_WALKED = 1  # building costs a few walks, which a single query would never win back
_building = Lock()

Plan = tuple[list[tuple[Ints, Dictionary]], Ints]
"""Members with their dictionary, and the members that are walked."""


class Segment:
    """Its members never change. They are ordered by taxon set, which the kernels reward."""

    def __init__(self, metric: Metric, ids: Ints, pack: Pack) -> None:
        self.metric = metric
        # No arboreal network has so long a stream. Walking such a one costs a step a triplet.
        listed = pack.stop - pack.start > 5 * pack.leaves()
        group = 2 * pack.taxon_set + listed
        order = np.argsort(group, kind="stable")
        self.ids, self.pack, self._group = ids[order], pack.select(order), group[order]
        self.length = pack.length
        self._queries = 0
        self._plan: Plan | None = None

    def plan(self, queries: int) -> Plan:
        """How to score so many more queries. Dictionaries are built once they will pay."""
        self._queries += queries
        if self._plan is None:
            if self._queries <= _QUERIES_WALKED and not (self._group & 1).any():
                return [], np.arange(len(self.ids))
            with _building:
                self._plan = self._plan or self._build()
        return self._plan

    def _build(self) -> Plan:
        starts = run_starts(self._group)
        stops = np.append(starts[1:], len(self.ids))
        listed = self._group[starts] & 1 == 1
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


def normalized(distances: Ints, sizes: Ints, undefined: float = np.nan) -> Floats:
    result = np.full(sizes.shape, undefined)
    np.divide(distances, sizes, out=result, where=sizes > 0)
    return result


def holding(pack: Pack, item: Pack) -> Mask:
    """Which members have the one triplet or duet of `item`."""
    duets = TRIPLET.census(item, pack, False).shared
    return np.asarray((duets + TRIPLET.shared(item, pack, False))[0] > 0)
