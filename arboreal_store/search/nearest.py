"""Exact nearest neighbours, and the farthest."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Ints, Mask
from ..phylo.pack import Pack
from .index import Index
from .segment import Segment, normalized

_LAST = 2.0  # the rank of a normalized distance that is undefined
_FIRST_ROUND = 256  # candidates scored to find a bound for the rest
# Two different fractions with smaller denominators never round to the same float.
_EXACT_BELOW, _ROUNDING = 1 << 26, 1e-12


class Question(NamedTuple):
    query: Pack
    k: int | None
    within: int | None
    common_only: bool
    min_shared: int
    own_id: int = 0  # a stored query is not its own neighbour
    within_normalized: float | None = None
    farthest: bool = False


class Hit(NamedTuple):
    rank: float  # the lower, the better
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
        counts = segment.metric.census(question.query, segment.pack, question.common_only)
        self._common, self._own, self._other, self._known = (count[0] for count in counts)
        others = alive & (segment.ids != question.own_id)
        self._eligible = others & (self._common >= question.min_shared)
        self.left_out = int(np.count_nonzero(others) - np.count_nonzero(self._eligible))
        self._sign = -1 if question.farthest else 1
        # Where ranks are rounded, near ties are kept here and settled as fractions.
        largest = max([self._own.max() + self._other.max(), *(hit.size for hit in hits)])
        self._slack = _ROUNDING if question.common_only and largest >= _EXACT_BELOW else 0

    def run(self) -> None:
        question, k = self._question, self._question.k
        dictionaries, walked = self._segment.plan(1)
        for members, dictionary in dictionaries:
            span = slice(members[0], members[-1] + 1)
            if self._eligible[span].any():
                shared = dictionary.shared(question.query, question.common_only)
                self._offer(members, span, shared[0])

        # Two sets differ by at least the difference of their sizes, and at most by their sum.
        walked = walked[self._eligible[walked]]
        own, other = self._own[walked], self._other[walked]
        least, sizes = np.abs(own - other), own + other
        bound = self._rank(sizes if question.farthest else least, sizes)
        waiting = self._promising(least, sizes, bound)
        if k is not None and waiting.sum() > 4 * max(k, _FIRST_ROUND) and np.ptp(bound) > 0:
            candidates = np.flatnonzero(waiting)
            first = candidates[np.argpartition(bound[candidates], k + _FIRST_ROUND)]
            self._walk(walked[np.sort(first[: k + _FIRST_ROUND])])
            waiting[first[: k + _FIRST_ROUND]] = False
            waiting &= self._promising(least, sizes, bound)
        self._walk(walked[waiting])

    def _rank(self, distances: Ints, sizes: Ints) -> np.ndarray:
        signed = -distances if self._question.farthest else distances
        return normalized(signed, sizes, _LAST) if self._question.common_only else signed

    def _promising(self, distances: Ints, sizes: Ints, ranks: np.ndarray) -> Mask:
        question = self._question
        kept = np.ones(len(ranks), dtype=bool)
        if question.within is not None:
            kept &= distances <= question.within
        if question.within_normalized is not None:
            kept &= normalized(distances, sizes) <= question.within_normalized
        if len(self._hits) == question.k:
            kept &= ranks <= self._hits[-1].rank + self._slack
        return kept

    def _walk(self, members: Ints) -> None:
        if len(members):
            question, pack = self._question, self._segment.pack.select(members)
            shared = self._segment.metric.shared(question.query, pack, question.common_only)
            self._offer(members, members, shared[0])

    def _offer(self, members: Ints, at: Ints | slice, shared: Ints) -> None:
        """`at` selects the same as `members`, without a copy where it can."""
        k = self._question.k
        sizes = self._own[at] + self._other[at]
        distances = sizes - 2 * (shared + self._known[at])
        ranks = self._rank(distances, sizes)
        kept = np.flatnonzero(self._eligible[at] & self._promising(distances, sizes, ranks))
        if k is not None and len(kept) > k:
            kept = kept[ranks[kept] <= np.partition(ranks[kept], k - 1)[k - 1] + self._slack]
            if not self._slack:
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
        self._hits[:] = sorted(self._hits, key=self._exactly if self._slack else None)[:k]

    def _exactly(self, hit: Hit) -> tuple[Fraction, int]:
        return Fraction(self._sign * hit.distance, hit.size) if hit.size else Fraction(2), hit.id
