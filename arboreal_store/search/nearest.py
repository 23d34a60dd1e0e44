"""Exact nearest neighbours, and the farthest."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..options.comparing import NearestOptions
from ..phylo.arrays import Ints, Mask
from ..phylo.kernels.packs.narrow import triangle_bounds
from ..phylo.kernels.runtime.threads import run_all
from ..phylo.systems.pack import Pack
from ..progress import Progress
from .index import Index
from .segment import FARTHEST_PIVOT, Segment, normalized

_LAST = 2.0  # the rank of a normalized distance that is undefined
_FIRST_ROUND = 256  # candidates scored to find a bound for the rest
_AT_ONCE = 1 << 14  # members that are widened together
_SCAN_STEPS = 10  # what a dictionary takes for each number of a stream
# Two different fractions with smaller denominators never round to the same float.
_EXACT_BELOW, _ROUNDING = 1 << 26, 1e-12


class NearestQuery(NamedTuple):
    query: Pack
    options: NearestOptions  # with the default for `k` filled in
    min_shared: int  # which by default depends on the query
    own_id: int = 0  # a stored query is not its own neighbour

    @property
    def common_only(self) -> bool:
        return self.options.taxa == "shared"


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


def nearest(index: Index, question: NearestQuery) -> Answer:
    """By distance, or by normalized distance over shared taxa. Ties go to the lower id."""
    hits: list[Hit] = []
    left_out = 0
    for segment, alive in index.parts:
        waiting = alive & (segment.ids != question.own_id)
        if segment.pivots and not question.common_only:
            left_out += _by_pivots(segment, waiting, question, hits)
        if not waiting.any():
            continue
        if segment.will_be_scanned() or not segment.is_narrow:
            left_out += _Search(segment, waiting, question, hits).run()
        else:
            left_out += _among(segment, np.flatnonzero(waiting), question, hits)
    return Answer(hits, left_out)


def nearest_each(
    index: Index, questions: Sequence[NearestQuery], progress: Progress
) -> list[Answer]:
    """Side by side, in rounds, so that progress is reported from this thread."""
    answers: dict[int, Answer] = {}

    def run(at: int) -> None:
        answers[at] = nearest(index, questions[at])

    for first in range(0, len(questions), 32):
        progress("searching", first / len(questions))
        run_all(run, range(first, min(first + 32, len(questions))))
    return [answers[at] for at in range(len(questions))]


def _among(segment: Segment, members: Ints, question: NearestQuery, hits: list[Hit]) -> int:
    parts = (segment.part(members[at : at + _AT_ONCE]) for at in range(0, len(members), _AT_ONCE))
    return sum(_Search(own, np.ones(len(own.ids), bool), question, hits).run() for own in parts)


def _by_pivots(segment: Segment, waiting: Mask, question: NearestQuery, hits: list[Hit]) -> int:
    """Settle those that are `waiting`, best bound first, unless a scan of the rest is quicker.

    Returns how many have too few of the query's taxa.
    """
    assert segment.pivots
    query, metric, k = question.query, segment.metric, question.options.k
    to_query = segment.pivot_part.walked_distances(query)
    if to_query.max() > FARTHEST_PIVOT:
        return 0
    examples, counts = segment.taxon_sets
    left_out, enough = (
        0,
        metric.census(query, examples, False).common_taxa[0] >= question.min_shared,
    )
    if not enough.all():
        left_out = int(np.count_nonzero(too_few := waiting & ~np.repeat(enough, counts)))
        waiting &= ~too_few
    least = triangle_bounds(segment.pivots.distances, to_query, False)
    if question.options.within is not None:
        waiting &= least <= min(question.options.within, 2 * FARTHEST_PIVOT)
    if question.options.within_normalized is not None:
        waiting &= ~(
            normalized(least, query.size + segment.kept.size) > question.options.within_normalized
        )
    ranks = (
        -triangle_bounds(segment.pivots.distances, to_query, True)
        if question.options.farthest
        else least
    )
    each, batch = segment.length / len(segment.ids), (k or 0) + _FIRST_ROUND
    while True:
        if len(hits) == k:
            waiting &= ranks <= np.int64(hits[-1].rank)
        members = np.flatnonzero(waiting)
        if k is not None and len(members) > 2 * batch and batch < _AT_ONCE:
            members = np.sort(members[np.argpartition(ranks[members], batch)[:batch]])
        elif metric.steps(query.length, each * len(members)) > _SCAN_STEPS * segment.length:
            return left_out
        if not len(members):
            return left_out
        _among(segment, members, question, hits)
        waiting[members], batch = False, 8 * batch


class _Search:
    """Merges the best of one segment into `hits`."""

    def __init__(
        self, segment: Segment, others: Mask, question: NearestQuery, hits: list[Hit]
    ) -> None:
        self._segment, self._question, self._hits = segment, question, hits
        counts = segment.metric.census(question.query, segment.pack, question.common_only)
        self._common, self._own, self._other, self._known = (count[0] for count in counts)
        self._eligible = others & (self._common >= question.min_shared)
        self._left_out = int(np.count_nonzero(others) - np.count_nonzero(self._eligible))
        self._sign = -1 if question.options.farthest else 1
        # Where ranks are rounded, near ties are kept here and settled as fractions.
        largest = max([self._own.max() + self._other.max(), *(hit.size for hit in hits)])
        self._slack = _ROUNDING if question.common_only and largest >= _EXACT_BELOW else 0

    def run(self) -> int:
        """Returns how many have too few of the query's taxa."""
        question, k = self._question, self._question.options.k
        dictionaries, walked = self._segment.plan(0)
        for members, dictionary in dictionaries:
            span = slice(members[0], members[-1] + 1)
            if self._eligible[span].any():
                shared = dictionary.shared(question.query, question.common_only)
                self._offer(members, span, shared[0])

        # Two sets differ by at least the difference of their sizes, and at most by their sum.
        walked = walked[self._eligible[walked]]
        own, other = self._own[walked], self._other[walked]
        least, sizes = np.abs(own - other), own + other
        bound = self._rank(sizes if question.options.farthest else least, sizes)
        waiting = self._promising(least, sizes, bound)
        if k is not None and waiting.sum() > 4 * max(k, _FIRST_ROUND) and np.ptp(bound) > 0:
            candidates = np.flatnonzero(waiting)
            first = candidates[np.argpartition(bound[candidates], k + _FIRST_ROUND)]
            self._walk(walked[np.sort(first[: k + _FIRST_ROUND])])
            waiting[first[: k + _FIRST_ROUND]] = False
            waiting &= self._promising(least, sizes, bound)
        self._walk(walked[waiting])
        return self._left_out

    def _rank(self, distances: Ints, sizes: Ints) -> np.ndarray:
        signed = -distances if self._question.options.farthest else distances
        return normalized(signed, sizes, _LAST) if self._question.common_only else signed

    def _promising(self, distances: Ints, sizes: Ints, ranks: np.ndarray) -> Mask:
        question = self._question
        kept = np.ones(len(ranks), dtype=bool)
        if question.options.within is not None:
            kept &= distances <= question.options.within
        if question.options.within_normalized is not None:
            kept &= normalized(distances, sizes) <= question.options.within_normalized
        if len(self._hits) == question.options.k:
            kept &= ranks <= self._hits[-1].rank + self._slack
        return kept

    def _walk(self, members: Ints) -> None:
        if len(members):
            question, pack = self._question, self._segment.pack.select(members)
            shared = self._segment.metric.shared(question.query, pack, question.common_only)
            self._offer(members, members, shared[0])

    def _offer(self, members: Ints, at: Ints | slice, shared: Ints) -> None:
        """`at` selects the same as `members`, without a copy where it can."""
        k = self._question.options.k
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
