"""Shared triplets, by whichever kernel is quickest for the sizes at hand."""

from math import inf, log2

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.threads import run_all, slices, workers_for

RELATED_FROM = 256  # leaves, from which common clusters are looked for
HALVED_FROM = 700  # leaves, from which halving beats the walk
_HALVING_STEPS = 400  # lane steps that one entry takes at each level


MOST_ENTRIES = 1 << 23  # at some 250 bytes each, for each thread


def halving_steps(entries: float) -> float:
    return _HALVING_STEPS * entries * log2(entries + 2) if entries <= MOST_ENTRIES else inf


def most_roots(pack: Pack) -> int:
    from .halving_plan import forest

    members = enumerate(pack.leaves().tolist())
    forests = (forest(pack.stream_of(member), leaves) for member, leaves in members)
    return max((int(np.count_nonzero(own.trees == 0)) for own in forests), default=1)


def shared_triplets(queries: Pack, candidates: Pack) -> Ints:
    """How many each query (row) shares with each candidate (column)."""
    if min(len(queries.taxa), len(candidates.taxa)) < RELATED_FROM:
        return _walked(queries, candidates)
    if queries.members == candidates.members == 1:
        return _with_large(queries, candidates)[None]
    shared = np.empty((queries.members, candidates.members), dtype=np.int64)
    is_large, large = queries.leaves() >= RELATED_FROM, candidates.leaves() >= RELATED_FROM
    if not is_large.all():
        shared[~is_large] = _walked(queries.select(~is_large), candidates)
    if is_large.any() and not large.all():
        shared[np.ix_(is_large, ~large)] = _walked(
            queries.select(is_large), candidates.select(~large)
        )
    if large.any():
        others = candidates.select(large)
        for row in np.flatnonzero(is_large).tolist():
            shared[row, large] = _with_large(queries.select(slice(row, row + 1)), others)
    return shared


def _walked(queries: Pack, candidates: Pack) -> Ints:
    """Each tile of a query is filled by a pass over it, which few small candidates do not repay."""
    from .walk import walked

    if queries.members == 1 and queries.length > 10 * max(candidates.length, RELATED_FROM):
        return walked(candidates, queries).T
    return walked(queries, candidates)


def leaf_of_taxon(query: Pack) -> Ints:
    """For a pack of one, from 1. The last is for every greater taxon."""
    taxa = query.taxa_of(0)
    leaf_of = np.zeros(int(taxa.max()) + 2, dtype=np.int64)
    leaf_of[taxa] = np.arange(1, len(taxa) + 1)
    leaf_of[0] = 0
    return leaf_of


def related_triplets(query: Pack, candidates: Pack) -> Ints:
    """For a pack of one query. Negative for the candidates that are not near enough to it."""
    from .related import UNRELATED, shared_if_related

    shared, leaf_of = np.full(candidates.members, UNRELATED), leaf_of_taxon(query)

    def run(some: slice) -> None:
        own = candidates.select(some)
        shared_if_related(query.stream_of(0), query.taxa_of(0), own, leaf_of, shared[some])

    run_all(run, slices(candidates.members, workers_for(30.0 * candidates.length)))
    return shared


def _with_large(query: Pack, candidates: Pack) -> Ints:
    several = candidates.members > 1  # one pair is not worth compiling a second kernel for
    shared = related_triplets(query, candidates) if several else np.full(1, -1)
    if (leaves := len(query.taxa_of(0))) >= HALVED_FROM:
        _halve(query, candidates, (shared < 0).nonzero()[0].tolist(), leaves, shared)
    if len(left := (shared < 0).nonzero()[0]):
        shared[left] = _walked(query, candidates.select(left))[0]
    return shared


def worth_halving(entries: int, query: int, candidate: int) -> bool:
    """Not where many roots lie above the same taxa, as in a listed system."""
    return halving_steps(entries) < query * candidate


def _halve(query: Pack, candidates: Pack, members: list[int], leaves: int, shared: Ints) -> None:
    if not members:
        return
    from .halving import overlap, shared_by_halving
    from .halving_plan import forest

    divided, leaf_of = forest(query.stream_of(0), leaves), leaf_of_taxon(query)

    def run(member: int) -> None:
        stream, taxa = candidates.stream_of(member), candidates.taxa_of(member)
        pair = overlap(divided, stream, leaf_of.take(taxa, mode="clip"))
        if worth_halving(pair.entries, len(divided.stream), len(stream)):
            shared[member] = shared_by_halving(pair, alone=len(members) == 1)

    run_all(run, members)
