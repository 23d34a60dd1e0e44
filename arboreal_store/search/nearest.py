"""Exact nearest neighbours."""

from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Ints, Mask
from ..phylo.kernels.census import census
from ..phylo.kernels.walk import shared_triplets
from ..phylo.pack import Pack
from .index import Index
from .segment import Segment, normalized

_LAST = 2.0  # the rank of a normalized distance that is undefined
_FIRST_ROUND = 256  # candidates scored to find a bound for the rest


class Question(NamedTuple):
    query: Pack
    k: int | None
    within: int | None
    common_only: bool
    min_shared: int
    own_id: int = 0  # a stored query is not its own neighbour


class Hit(NamedTuple):
    rank: float
    id: int
    distance: int
    size: int  # the two sizes counted, together
    common_taxa: int
    leaves: int


class Answer(NamedTuple):
    hits: list[Hit]
    too_few_shared: int  # how many were left out for that


def nearest(index: Index, question: Question) -> Answer:
    """By distance, or by normalized distance over shared taxa. Ties go to the lower id."""
    hits: list[Hit] = []
    left_out = 0
    for segment, alive in index.parts:
        search = _Search(segment, alive, question, hits)
        search.run()
        left_out += search.left_out
    return Answer(hits, left_out)


class _Search:
    """Merges the best of one segment into `hits`."""

    def __init__(self, segment: Segment, alive: Mask, question: Question, hits: list[Hit]) -> None:
        self._segment, self._question, self._hits = segment, question, hits
        counts = census(question.query, segment.pack, common_only=question.common_only)
        self._common, self._own, self._other, self._duets = (count[0] for count in counts)
        others = alive & (segment.ids != question.own_id)
        self._eligible = others & (self._common >= question.min_shared)
        self.left_out = int(np.count_nonzero(others) - np.count_nonzero(self._eligible))

    def run(self) -> None:
        query, k = self._question.query, self._question.k
        dictionaries, walked = self._segment.plan(1)
        for members, dictionary in dictionaries:
            span = slice(members[0], members[-1] + 1)
            if self._eligible[span].any():
                self._offer(members, span, dictionary.shared_triplets(query)[0])

        # Two systems differ by at least the difference of their sizes.
        walked = walked[self._eligible[walked]]
        own, other = self._own[walked], self._other[walked]
        least = np.abs(own - other)
        bound = self._rank(least, own + other)
        waiting = self._promising(least, bound)
        if k is not None and waiting.sum() > 4 * max(k, _FIRST_ROUND) and np.ptp(bound) > 0:
            candidates = np.flatnonzero(waiting)
            first = candidates[np.argpartition(bound[candidates], k + _FIRST_ROUND)]
            self._walk(walked[np.sort(first[: k + _FIRST_ROUND])])
            waiting[first[: k + _FIRST_ROUND]] = False
            waiting &= self._promising(least, bound)
        self._walk(walked[waiting])

    def _rank(self, distances: Ints, sizes: Ints) -> np.ndarray:
        return normalized(distances, sizes, _LAST) if self._question.common_only else distances

    def _promising(self, distances: Ints, ranks: np.ndarray) -> Mask:
        k, within = self._question.k, self._question.within
        kept = np.ones(len(ranks), dtype=bool) if within is None else distances <= within
        return kept & (ranks <= self._hits[-1].rank) if len(self._hits) == k else kept

    def _walk(self, members: Ints) -> None:
        if len(members):
            pack = self._segment.pack.select(members)
            self._offer(members, members, shared_triplets(self._question.query, pack)[0])

    def _offer(self, members: Ints, at: Ints | slice, triplets: Ints) -> None:
        """`at` selects the same as `members`, without a copy where it can."""
        k = self._question.k
        sizes = self._own[at] + self._other[at]
        distances = sizes - 2 * (triplets + self._duets[at])
        ranks = self._rank(distances, sizes)
        kept = np.flatnonzero(self._eligible[at] & self._promising(distances, ranks))
        if k is not None and len(kept) > k:
            kept = kept[ranks[kept] <= np.partition(ranks[kept], k - 1)[k - 1]]
            kept = kept[np.lexsort((self._segment.ids[members[kept]], ranks[kept]))[:k]]
        chosen = members[kept]
        columns = (
            ranks[kept],
            self._segment.ids[chosen],
            distances[kept],
            sizes[kept],
            self._common[chosen],
            self._segment.pack.select(chosen).leaves(),
        )
        self._hits += map(Hit._make, zip(*(column.tolist() for column in columns), strict=True))
        self._hits[:] = sorted(self._hits)[:k]
