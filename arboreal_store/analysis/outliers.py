"""The records, or the taxa, that disagree most with the rest. All is counted on shared taxa."""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from .. import notices
from ..errors import InputError
from ..phylo.arrays import Floats, Ints, locate, run_starts
from ..phylo.metrics.explain import _by_halving
from ..phylo.systems.blocks import Blocks
from ..phylo.systems.pack import Pack
from ..progress import Progress
from .sample import NetworkSet
from .shares import rounded_share

_ALL_UP_TO, _PANEL = 500, 100  # records that each is compared with
_WITNESSES = 5  # typical records, against which the taxa are blamed
_BLAMED_RECORDS = 1_000
_PAIR_WORK, _FEWEST_PAIRS, _MOST_PAIRS = 4e7, 200, 20_000  # pairs times leaves squared
_MOST_BLAMED = 3


@dataclass(frozen=True)
class Outlier:
    """`score` is the share of its quartets or triplets that differ from others', from 0 to 1.

    A record's `blame` is the taxa that differ most in it, and a taxon's the records in which it
    does. The score is None where there was nothing to compare.
    """

    name: str
    score: float | None
    blame: list[str]


def odd_records(sample: NetworkSet, seed: int, progress: Progress) -> list[Outlier]:
    from ..search.segment import Segment

    _check(sample)
    panel, weights = sample.drawn(_ALL_UP_TO, _PANEL, np.random.default_rng(seed))
    if len(panel) < np.count_nonzero(sample.weights):
        notices.warn(f"each record was compared with a sample of {len(panel):,} of them")
    segment = Segment.of(sample.metric, np.arange(len(sample)), sample.pack)
    apart, counted = np.zeros((2, len(sample)))
    for some in np.array_split(np.arange(len(panel)), 1 + len(panel) * len(sample) // 10**6):
        progress("comparing", some[0] / len(panel) if len(some) else 1)
        distances, sizes = segment.distances(sample.pack.select(panel[some]), common_only=True)
        apart[segment.ids] += weights[some] @ distances
        counted[segment.ids] += weights[some] @ (sizes * (panel[some, None] != segment.ids))
    with np.errstate(invalid="ignore"):
        scores = apart / counted
    order = np.argsort(-scores, kind="stable").tolist()
    # Typical ones that have many taxa.
    merit = np.nan_to_num(1 - scores[panel]) * sample.pack.leaves()[panel]
    witnesses = panel[np.argsort(-merit, kind="stable")[: _WITNESSES + 1]].tolist()
    if len(order) > _BLAMED_RECORDS:
        notices.warn(f"taxa are blamed only for the worst {_BLAMED_RECORDS:,} records")
    found = []
    for rank, member in enumerate(order):
        blame = []
        if rank < _BLAMED_RECORDS and scores[member] > 0:
            progress("blaming", rank / min(len(order), _BLAMED_RECORDS))
            others = [own for own in witnesses if own != member][:_WITNESSES]
            taxa, shares = map(
                np.concatenate, zip(*(_by_taxon(sample, member, o) for o in others), strict=True)
            )
            blame = [sample.labels[id] for id in _worst(taxa, shares)]
        found.append(Outlier(sample.names[member], _score(scores[member]), blame))
    return found


def odd_taxa(sample: NetworkSet, seed: int, progress: Progress) -> list[Outlier]:
    """How often two records differ on a quartet or triplet with the taxon."""
    _check(sample)
    most = int(np.clip(_PAIR_WORK / (sample.pack.leaves() ** 2).mean(), _FEWEST_PAIRS, _MOST_PAIRS))
    if comb(len(sample), 2) <= most:
        pairs = np.array(list(combinations(range(len(sample)), 2)))
        weights = sample.weights[pairs].prod(axis=1)
    else:
        notices.warn(f"the scores are from {most:,} random pairs of the {len(sample):,} records")
        shares = sample.weights / sample.weights.sum()
        pairs = np.random.default_rng(seed).choice(len(sample), (most, 2), p=shares)
        weights = (pairs[:, 0] != pairs[:, 1]).astype(float)
    parts = []
    for at, (one, other) in enumerate(pairs.tolist()):
        progress("comparing", at / len(pairs))
        taxa, own = _by_taxon(sample, one, other)
        parts.append((taxa, np.full(len(taxa), at), own, own - own.sum() / max(1, len(own))))
    taxa, pair, shares, excess = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(taxa, kind="stable")
    found = {id: Outlier(sample.labels[id], None, []) for id in sample.coverage[0].tolist()}
    for own in np.split(order, run_starts(taxa[order])[1:]) if len(order) else ():
        if (total := weights[pair[own]].sum()) > 0:
            score = shares[own] @ weights[pair[own]] / total
            records = _worst(pairs[pair[own]].ravel(), np.repeat(excess[own], 2))
            id = int(taxa[own[0]])
            found[id] = Outlier(
                sample.labels[id], _score(score), [sample.names[at] for at in records]
            )
    return sorted(found.values(), key=lambda own: (own.score is None, -(own.score or 0), own.name))


def _check(sample: NetworkSet) -> None:
    if len(sample) < 2:
        raise InputError("outliers need at least two networks to compare")


def _score(value: float) -> float | None:
    return None if np.isnan(value) else rounded_share(value, 6)


def _worst(keys: Ints, values: Floats) -> list[int]:
    """By their mean, the few that are near the top and above the usual."""
    distinct, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    if not len(distinct):
        return []
    means = np.bincount(places, values) / counts
    means -= np.median(means)
    order = np.argsort(-means, kind="stable")[:_MOST_BLAMED]
    return [int(distinct[at]) for at in order if means[at] > max(1e-9, means[order[0]] / 2)]


def _by_taxon(sample: NetworkSet, one: int, other: int) -> tuple[Ints, Floats]:
    """The taxa that two members share, and for each the share of its items that differ."""
    packs = sample.pack.only(one), sample.pack.only(other)
    images = [_image(own.taxa, theirs.taxa) for own, theirs in (packs, packs[::-1])]
    common = np.flatnonzero(images[0])
    if len(common) < 3:
        return common[:0], np.zeros(0)
    counted = _own(sample, packs[0], images[0] > 0)[common]
    counted += _own(sample, packs[1], images[1] > 0)[images[0][common] - 1]
    shared = _shared(sample, packs[1], packs[0], images[0])[common]
    some = counted > 0
    return packs[0].taxa[common[some]], (counted[some] - 2 * shared[some]) / counted[some]


def _image(taxa: Ints, others: Ints) -> Ints:
    """The leaf of each taxon among the others, from 1, or 0."""
    order = others.argsort()
    at, found = locate(others[order], taxa)
    return np.asarray((order[at] + 1) * found)


def _shared(sample: NetworkSet, query: Pack, walked: Pack, image: Ints) -> Ints:
    from ..phylo.kernels.quartets.quartets_by_taxon import shared_quartets_by_leaf
    from ..phylo.kernels.triplets.walk_by_taxon import shared_by_leaf

    leaves = len(query.taxa)
    streams = query.stream_of(0), walked.stream_of(0)
    if not sample.rooted:
        return shared_quartets_by_leaf(streams[0], leaves, streams[1], image)
    nameless = Blocks(("",) * leaves, streams[0], 0), Blocks((), streams[1], 0)
    shared = _by_halving(*nameless, image)
    return shared_by_leaf(streams[0], leaves, streams[1], image) if shared is None else shared


def _own(sample: NetworkSet, pack: Pack, kept: Ints) -> Ints:
    from ..phylo.kernels.triplets.walk_by_taxon import own_by_leaf

    if sample.rooted:
        return own_by_leaf(pack.stream_of(0), kept.astype(np.int64))
    if pack.size[0] == comb(len(kept), 4):  # fully resolved
        return np.full(len(kept), comb(int(kept.sum()) - 1, 3))
    return _shared(sample, pack, pack, np.arange(1, len(kept) + 1) * kept)
