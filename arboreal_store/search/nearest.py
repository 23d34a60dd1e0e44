"""Exact nearest neighbours, and the farthest.

The segments of an index are searched in turn, and all merge their best members into one sorted list
of hits. Once that list has k hits, its last is a bound that spares the scoring of many members.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..options.comparing import NearestOptions
from ..phylo.arrays import Ints, Mask
from ..phylo.kernels.packs.narrow import triangle_bounds
from ..phylo.kernels.runtime.threads import run_all
from ..phylo.systems.pack import Pack
from ..progress import Progress
from .index import Index
from .segment import FARTHEST_PIVOT, Segment, normalized

_UNDEFINED_RANK = 2.0  # of a normalized distance that is undefined, which comes after all others
_FIRST_ROUND = 256  # candidates scored to find a bound for the rest
_ROUND_GROWTH = 8  # each round by pivots takes so many times the members of the one before
_AT_ONCE = 1 << 14  # members that are widened together
_QUERIES_AT_ONCE = 32  # between two reports of progress
_SCAN_STEPS = 10  # what a dictionary takes for each number of a stream
# Two different fractions with smaller denominators never round to the same float.
_EXACT_BELOW = 1 << 26
_ROUNDING = 1e-12  # with larger ones, ranks that are so close may be in either order


class NearestQuery(NamedTuple):
    """One network or system whose neighbours are sought, and how."""

    query: Pack
    options: NearestOptions  # with the default for `k` filled in
    min_shared: int  # which by default depends on the query
    query_id: int = 0  # a stored query is not its own neighbour

    @property
    def common_only(self) -> bool:
        return self.options.taxa == "shared"

    @property
    def leaves(self) -> int:
        return len(self.query.taxa)


class Hit(NamedTuple):
    """One neighbour. The fields are in such an order that hits sort best first."""

    rank: float  # the lower, the better
    id: int
    distance: Any  # an integer, or a float if the metric uses lengths
    size: Any  # the two sizes counted, together
    common_taxa: int
    leaves: int


class Answer(NamedTuple):
    """The neighbours of one query, best first."""

    hits: list[Hit]
    too_few_shared: int  # how many members were left out for having too few of the query's taxa


def nearest(index: Index, question: NearestQuery) -> Answer:
    """Search by distance, or over shared taxa by normalized distance. Ties go to the lower id."""
    hits: list[Hit] = []
    too_few_shared = 0
    for segment, alive in index.parts:
        waiting = alive & (segment.ids != question.query_id)
        if segment.pivots and not question.common_only:
            too_few_shared += _search_by_pivots(segment, waiting, question, hits)
        if not waiting.any():
            continue
        if segment.count_scan() or not segment.is_narrow:
            too_few_shared += _SegmentSearch(segment, waiting, question, hits).run()
        else:
            too_few_shared += _search_members(segment, np.flatnonzero(waiting), question, hits)
    return Answer(hits, too_few_shared)


def nearest_each(
    index: Index, nearest_queries: Sequence[NearestQuery], progress: Progress
) -> list[Answer]:
    """Answer queries side by side, in rounds, so that progress is reported from this thread."""
    answers: dict[int, Answer] = {}

    def answer(number: int) -> None:
        answers[number] = nearest(index, nearest_queries[number])

    numbers = range(len(nearest_queries))
    for first in numbers[::_QUERIES_AT_ONCE]:
        progress("searching", first / len(nearest_queries))
        run_all(answer, numbers[first : first + _QUERIES_AT_ONCE])
    return [answers[number] for number in numbers]


def _search_members(
    segment: Segment, members: Ints, question: NearestQuery, hits: list[Hit]
) -> int:
    """Merge the best of some members into `hits`, without widening the whole segment.

    Return how many have too few of the query's taxa.
    """
    too_few_shared = 0
    for first in range(0, len(members), _AT_ONCE):
        batch = segment.part(members[first : first + _AT_ONCE])
        all_of_batch = np.ones(len(batch.ids), bool)
        too_few_shared += _SegmentSearch(batch, all_of_batch, question, hits).run()
    return too_few_shared


def _search_by_pivots(
    segment: Segment, waiting: Mask, question: NearestQuery, hits: list[Hit]
) -> int:
    """Settle the members that are `waiting`, by the bounds that the segment's pivots give.

    Each member that is scored or ruled out is cleared in `waiting`, and any others are left for a
    scan. Return how many have too few of the query's taxa.
    """
    assert segment.pivots
    options = question.options
    to_query = segment.pivot_part.walked_distances(question.query)
    if to_query.max() > FARTHEST_PIVOT:
        return 0
    too_few_shared = _rule_out_too_few_shared(segment, waiting, question)

    least = triangle_bounds(segment.pivots.distances, to_query, False)
    if options.within is not None:
        waiting &= least <= min(options.within, 2 * FARTHEST_PIVOT)  # which fits in 32 bits
    if options.within_normalized is not None:
        sizes = question.query.size + segment.kept.size
        # An undefined distance is not "greater", and so is left to the scoring.
        too_far = normalized(least, sizes) > options.within_normalized
        waiting &= ~too_far

    best_ranks = least
    if options.farthest:
        best_ranks = -triangle_bounds(segment.pivots.distances, to_query, True)
    _score_in_rounds(segment, waiting, best_ranks, question, hits)
    return too_few_shared


def _rule_out_too_few_shared(segment: Segment, waiting: Mask, question: NearestQuery) -> int:
    """Clear in `waiting` the members with too few of the query's taxa, and return how many."""
    examples, member_counts = segment.taxon_sets
    census = segment.metric.census(question.query, examples, common_only=False)
    set_has_enough = census.common_taxa[0] >= question.min_shared
    if set_has_enough.all():
        return 0
    too_few = waiting & ~np.repeat(set_has_enough, member_counts)
    waiting &= ~too_few
    return int(np.count_nonzero(too_few))


def _score_in_rounds(
    segment: Segment, waiting: Mask, best_ranks: Ints, question: NearestQuery, hits: list[Hit]
) -> None:
    """Score the waiting members, most promising first, until a scan of the rest would be quicker.

    `best_ranks` has the best rank that each member could turn out to have.
    """
    k = question.options.k
    mean_length = segment.length / len(segment.ids)
    scan_steps = _SCAN_STEPS * segment.length
    round_size = (k or 0) + _FIRST_ROUND
    while True:
        if len(hits) == k:
            waiting &= best_ranks <= np.int64(hits[-1].rank)
        members = np.flatnonzero(waiting)
        if k is not None and len(members) > 2 * round_size and round_size < _AT_ONCE:
            members = _most_promising(members, best_ranks, round_size)
        elif segment.metric.steps(question.query.length, mean_length * len(members)) > scan_steps:
            return
        if not len(members):
            return
        _search_members(segment, members, question, hits)
        waiting[members] = False
        round_size *= _ROUND_GROWTH


def _most_promising(members: Ints, best_ranks: np.ndarray, count: int) -> Ints:
    """Give so many of the members with the lowest `best_ranks`, in the order of the segment."""
    lowest = np.argpartition(best_ranks[members], count)[:count]
    return np.sort(members[lowest])


class _SegmentSearch:
    """Merges the best of the `waiting` members of one segment into `hits`."""

    def __init__(
        self, segment: Segment, waiting: Mask, question: NearestQuery, hits: list[Hit]
    ) -> None:
        self._segment = segment
        self._query = question.query
        self._options = question.options
        self._common_only = question.common_only
        self._hits = hits

        census = segment.metric.census(question.query, segment.pack, question.common_only)
        self._common_taxa = census.common_taxa[0]
        self._query_sizes = census.query_size[0]
        self._member_sizes = census.candidate_size[0]
        self._shared_by_census = census.shared[0]
        self._eligible = waiting & (self._common_taxa >= question.min_shared)
        self._too_few_shared = int(np.count_nonzero(waiting) - np.count_nonzero(self._eligible))

        # Where ranks are rounded, near ties are kept by this slack and settled as fractions.
        largest_here = self._query_sizes.max() + self._member_sizes.max()
        largest_size = max([largest_here, *(hit.size for hit in hits)])
        self._slack = _ROUNDING if question.common_only and largest_size >= _EXACT_BELOW else 0

    def run(self) -> int:
        """Search the segment, and return how many members have too few of the query's taxa."""
        plan = self._segment.plan(0)  # the caller has counted this query, if it is to count
        for members, dictionary in plan.dictionaries:
            span = slice(members[0], members[-1] + 1)
            if self._eligible[span].any():
                shared = dictionary.shared(self._query, self._common_only)
                self._offer(members, span, shared[0])
        self._walk_promising(plan.walked[self._eligible[plan.walked]])
        return self._too_few_shared

    def _walk_promising(self, members: Ints) -> None:
        """Walk those of the members that their sizes alone do not rule out."""
        # Two sets differ by at least the difference of their sizes, and at most by their sum.
        query_sizes = self._query_sizes[members]
        member_sizes = self._member_sizes[members]
        least = np.abs(query_sizes - member_sizes)
        sizes = query_sizes + member_sizes
        best_ranks = self._ranks(sizes if self._options.farthest else least, sizes)
        waiting = self._could_be_hits(least, sizes, best_ranks)

        # A first round gives a bound for the rest. It pays if there are many, of unequal promise.
        k = self._options.k
        if k is not None and waiting.sum() > 4 * max(k, _FIRST_ROUND) and np.ptp(best_ranks) > 0:
            first_round = _most_promising(np.flatnonzero(waiting), best_ranks, k + _FIRST_ROUND)
            self._walk(members[first_round])
            waiting[first_round] = False
            waiting &= self._could_be_hits(least, sizes, best_ranks)
        self._walk(members[waiting])

    def _walk(self, members: Ints) -> None:
        if len(members):
            pack = self._segment.pack.select(members)
            shared = self._segment.metric.shared(self._query, pack, self._common_only)
            self._offer(members, members, shared[0])

    def _ranks(self, distances: Ints, sizes: Ints) -> np.ndarray:
        signed = -distances if self._options.farthest else distances
        return normalized(signed, sizes, _UNDEFINED_RANK) if self._common_only else signed

    def _could_be_hits(self, distances: Ints, sizes: Ints, ranks: np.ndarray) -> Mask:
        """Say which members are within the query's limits, and no worse than the kth hit so far."""
        options = self._options
        possible = np.ones(len(ranks), dtype=bool)
        if options.within is not None:
            possible &= distances <= options.within
        if options.within_normalized is not None:
            possible &= normalized(distances, sizes) <= options.within_normalized
        if len(self._hits) == options.k:
            possible &= ranks <= self._hits[-1].rank + self._slack
        return possible

    def _offer(self, members: Ints, selector: Ints | slice, shared: Ints) -> None:
        """Merge scored members into the hits.

        `selector` selects the same as `members`. Where it is a slice, it does so without a copy.
        """
        sizes = self._query_sizes[selector] + self._member_sizes[selector]
        distances = sizes - 2 * (shared + self._shared_by_census[selector])
        ranks = self._ranks(distances, sizes)
        possible = self._eligible[selector] & self._could_be_hits(distances, sizes, ranks)
        best = self._best_k(np.flatnonzero(possible), members, ranks)

        best_members = members[best]
        columns = (  # in the order of the fields of `Hit`
            ranks[best],
            self._segment.ids[best_members],
            distances[best],
            sizes[best],
            self._common_taxa[best_members],
            self._segment.pack.select(best_members).leaves(),
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._hits.extend(map(Hit._make, rows))
        sort_key = self._exact_order if self._slack else None
        self._hits[:] = sorted(self._hits, key=sort_key)[: self._options.k]

    def _best_k(self, positions: Ints, members: Ints, ranks: np.ndarray) -> Ints:
        """Keep the k best of these positions in `members`, and with slack any near ties too."""
        k = self._options.k
        if k is None or len(positions) <= k:
            return positions
        kth_rank = np.partition(ranks[positions], k - 1)[k - 1]
        positions = positions[ranks[positions] <= kth_rank + self._slack]
        if not self._slack:
            ids = self._segment.ids[members[positions]]
            by_rank_then_id = np.lexsort((ids, ranks[positions]))
            positions = positions[by_rank_then_id[:k]]
        return np.asarray(positions)

    def _exact_order(self, hit: Hit) -> tuple[Fraction, int]:
        """Give the sort key of a hit, with its normalized distance as a fraction."""
        if not hit.size:
            return Fraction(_UNDEFINED_RANK), hit.id
        signed = -hit.distance if self._options.farthest else hit.distance
        return Fraction(signed, hit.size), hit.id
