"""Shared triplets, by whichever kernel is quickest for the sizes at hand.

- `walk` takes any pair, in time proportional to the product of the two sizes.
- `related` takes trees with most of their clusters in common, in linear time, or gives up.
- `halving` takes large networks, in time n log n.

Each is imported only when it is needed.
"""

from math import inf, log2

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.threads import run_all, slices, workers_for

RELATED_FROM = 256  # leaves, from which common clusters are looked for
HALVED_FROM = 700  # leaves, from which halving beats the walk
MOST_ENTRIES = 1 << 23  # of a halving, at some 250 bytes each, for each thread
_HALVING_STEPS = 400  # lane steps that one entry takes at each level
_RELATED_STEPS = 30.0  # lane steps that `related` takes for each number of a stream
_SWAP_RATIO = 10  # a query so many times longer than all candidates changes sides with them
_NOT_COUNTED = -1


def halving_steps(entries: float) -> float:
    """Estimate the lane steps of a halving. They are infinite if it needs too much memory."""
    if entries > MOST_ENTRIES:
        return inf
    return _HALVING_STEPS * entries * log2(entries + 2)


def worth_halving(entries: int, query: int, candidate: int) -> bool:
    """Say whether halving beats the walk, for streams of the lengths `query` and `candidate`.

    It does not where many roots lie above the same taxa, as in a listed system.
    """
    return halving_steps(entries) < query * candidate


def most_roots(pack: Pack) -> int:
    """Give the greatest number of roots that a member has, or 1 if there is no member."""
    from .halving_plan import forest

    def roots(member: int, leaves: int) -> int:
        trees_of_vertex = forest(pack.stream_of(member), leaves).trees
        return int(np.count_nonzero(trees_of_vertex == 0))

    members = enumerate(pack.leaves().tolist())
    return max((roots(member, leaves) for member, leaves in members), default=1)


def shared_triplets(queries: Pack, candidates: Pack) -> Ints:
    """Count the triplets that each query (row) shares with each candidate (column)."""
    if min(len(queries.taxa), len(candidates.taxa)) < RELATED_FROM:
        return _walked(queries, candidates)
    if queries.members == candidates.members == 1:
        return _shared_with_large(queries, candidates)[np.newaxis]

    shared = np.empty((queries.members, candidates.members), dtype=np.int64)
    large_rows = queries.leaves() >= RELATED_FROM
    large_columns = candidates.leaves() >= RELATED_FROM
    if not large_rows.all():
        shared[~large_rows] = _walked(queries.select(~large_rows), candidates)
    if large_rows.any() and not large_columns.all():
        cells = np.ix_(large_rows, ~large_columns)
        shared[cells] = _walked(queries.select(large_rows), candidates.select(~large_columns))
    if large_columns.any():
        large_candidates = candidates.select(large_columns)
        for row in np.flatnonzero(large_rows).tolist():
            query = queries.select(slice(row, row + 1))
            shared[row, large_columns] = _shared_with_large(query, large_candidates)
    return shared


def related_triplets(query: Pack, candidates: Pack) -> Ints:
    """Count what one query shares with each candidate, or give −1 if the two are too unlike."""
    from .related import UNRELATED, shared_if_related

    shared = np.full(candidates.members, UNRELATED)
    leaf_of = query.leaf_of_taxon(0)

    def run(members: slice) -> None:
        batch = candidates.select(members)
        shared_if_related(query.stream_of(0), query.taxa_of(0), batch, leaf_of, shared[members])

    workers = workers_for(_RELATED_STEPS * candidates.length)
    run_all(run, slices(candidates.members, workers))
    return shared


def _walked(queries: Pack, candidates: Pack) -> Ints:
    """Count by the walk, with the sides swapped if one query is far longer than the candidates.

    Each tile of a query is filled by a pass over it, which few small candidates do not repay.
    """
    from .walk import walked

    if queries.members == 1 and queries.length > _SWAP_RATIO * max(candidates.length, RELATED_FROM):
        return walked(candidates, queries).T
    return walked(queries, candidates)


def _shared_with_large(query: Pack, candidates: Pack) -> Ints:
    """Count for one large query. Each kernel takes the candidates that the one before has left."""
    if candidates.members > 1:
        shared = related_triplets(query, candidates)
    else:  # one pair is not worth compiling a second kernel for
        shared = np.full(1, _NOT_COUNTED)
    if len(query.taxa_of(0)) >= HALVED_FROM:
        _fill_by_halving(query, candidates, shared)
    uncounted = np.flatnonzero(shared < 0)
    if len(uncounted):
        shared[uncounted] = _walked(query, candidates.select(uncounted))[0]
    return shared


def _fill_by_halving(query: Pack, candidates: Pack, shared: Ints) -> None:
    """Replace the negative elements of `shared` for which halving is worth while."""
    uncounted = np.flatnonzero(shared < 0).tolist()
    if not uncounted:
        return
    from .halving import overlap, shared_by_halving
    from .halving_plan import forest

    divided = forest(query.stream_of(0), len(query.taxa_of(0)))
    leaf_of = query.leaf_of_taxon(0)

    def run(member: int) -> None:
        stream = candidates.stream_of(member)
        image = leaf_of.take(candidates.taxa_of(member), mode="clip")
        pair = overlap(divided, stream, image)
        if worth_halving(pair.entries, len(divided.stream), len(stream)):
            shared[member] = shared_by_halving(pair, with_threads=len(uncounted) == 1)

    run_all(run, uncounted)
