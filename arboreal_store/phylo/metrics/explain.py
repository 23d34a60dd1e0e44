"""What makes up a distance: the items that differ, and the taxa that account for them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints, Mask, locate, without
from ..model.network import Network
from ..systems.blocks import Blocks, block_codes, leaf_blocks
from ..systems.system import NO_LEAF, System, among, chunks, decode, item, renumber
from ..taxa import taxon_key
from .distance import blocks_of, common_codes, is_listed, listed, positions_in

_LISTED_WHOLE = 10_000_000  # beyond this, examples are sought among some of the taxa
_SAMPLED_TAXA = 300


@dataclass(frozen=True)
class Explanation:
    """`taxa` counts, for each taxon, the differing items that name it, most first.

    The counts are exact. The two lists hold as many of the items as were asked for.
    """

    taxa: dict[str, int]
    only_first: list[str]
    only_second: list[str]


def ranked_taxa(blame: Counter[str], *subjects: Network | System) -> dict[str, int]:
    """By label instead of key, most first, and without those that have no blame."""
    label = {k: x for own in subjects[::-1] for k, x in zip(own._keys, own.taxa, strict=True)}
    return {label[key]: blame[key] for key in sorted(+blame, key=lambda key: (-blame[key], key))}


def explain_triplets(
    first: Network | System, second: Network | System, common_only: bool, most: int
) -> Explanation:
    label = dict(zip(second._keys + first._keys, second.taxa + first.taxa, strict=True))
    counted = set(first._keys) & set(second._keys) if common_only else set(label)
    blame = _own_items(first, counted) + _own_items(second, counted)
    for key, count in _shared_items(first, second).items():
        blame[key] -= 2 * count
    taxa = ranked_taxa(blame, first, second)
    ranked = list(map(taxon_key, taxa))

    if sum(side.triplet_count for side in (first, second)) > _LISTED_WHOLE:
        rest = sorted(counted.difference(ranked[: _SAMPLED_TAXA // 2]))
        counted = {*ranked[: _SAMPLED_TAXA // 2], *rest[:: 2 * len(rest) // _SAMPLED_TAXA + 1]}
    keys = tuple(sorted(label))
    one, other = (_codes_on(side, counted, keys) for side in (first, second))
    labels = [label[key] for key in keys]
    scores = np.array([blame[key] for key in keys], dtype=float)
    return Explanation(
        taxa,
        _examples(without(one, other), labels, scores, most),
        _examples(without(other, one), labels, scores, most),
    )


def tally(codes: Ints, leaves: int, weights: np.ndarray | None = None) -> np.ndarray:
    """For each leaf, the number or the summed weight of the items that name it."""
    counts = np.zeros(leaves + 1)
    parts = [None] * len(codes[:: 1 << 20]) if weights is None else chunks(weights)
    for chunk, weight in zip(chunks(codes), parts, strict=True):
        for named in decode(chunk):
            counts += np.bincount(np.minimum(named, leaves), weight, leaves + 1)
    return counts[:-1]


def _by_key(keys: Sequence[str], counts: np.ndarray) -> Counter[str]:
    return Counter(dict(zip(keys, counts.astype(np.int64).tolist(), strict=True)))


def _marked(subject: Network | System, keys: set[str]) -> Mask:
    return np.array([key in keys for key in subject._keys])


def _own_items(subject: Network | System, counted: set[str]) -> Counter[str]:
    from ..kernels.triplets.walk_by_taxon import own_by_leaf

    blocks, kept = blocks_of(subject), _marked(subject, counted)
    duets = tally(among(blocks.duet_codes(), kept), len(kept))
    return _by_key(blocks.keys, own_by_leaf(blocks.stream, kept.astype(np.int64)) + duets)


def _shared_items(first: Network | System, second: Network | System) -> Counter[str]:
    from ..kernels.triplets.walk_by_taxon import shared_by_leaf

    if is_listed(first) and is_listed(second):
        ours, theirs = listed(first), listed(second)
        one, other = common_codes(ours, theirs), common_codes(theirs, ours)
        common = sorted(set(first._keys) & set(second._keys))
        return _by_key(common, tally(other[locate(one, other)[1]], len(common)))
    query, walked = map(blocks_of, (second, first) if is_listed(second) else (first, second))
    image = positions_in(walked.keys, query.keys)
    duets = among(walked.duet_codes(), image > 0)
    duets = duets[locate(query.duet_codes(), renumber(duets, image - 1))[1]]
    triplets = _by_halving(query, walked, image)
    if triplets is None:
        triplets = shared_by_leaf(query.stream, len(query.keys), walked.stream, image)
    return _by_key(walked.keys, triplets + tally(duets, len(image)))


def _by_halving(query: Blocks, other: Blocks, image: Ints) -> Ints | None:
    from ..kernels.triplets.shared_triplets import HALVED_FROM, worth_halving

    if len(query.keys) < HALVED_FROM:
        return None
    from ..kernels.triplets import halving, halving_by_taxon, halving_plan

    pair = halving.overlap(halving_plan.forest(query.stream, len(query.keys)), other.stream, image)
    worth = worth_halving(pair.entries, len(query.stream), len(query.stream) + len(other.stream))
    return halving_by_taxon.shared_by_leaf(pair) if worth else None


def _codes_on(subject: Network | System, counted: set[str], keys: tuple[str, ...]) -> Ints:
    """The items on the counted taxa, sorted and numbered by `keys`."""
    kept = _marked(subject, counted)
    if is_listed(subject):
        codes = among(listed(subject)._codes, kept)
    else:
        blocks = blocks_of(subject)
        parts = [among(blocks.duet_codes(), kept)]
        for block in leaf_blocks(blocks, np.flatnonzero(kept).tolist()):
            parts += block_codes(*block)
        codes = np.concatenate(parts)
    return np.sort(renumber(codes, positions_in(subject._keys, keys) - 1))


def _examples(codes: Ints, labels: list[str], scores: np.ndarray, most: int) -> list[str]:
    """Those that name the most-blamed taxa first."""
    x, y, z = decode(codes)
    score = scores[x] + scores[y] + np.where(z == NO_LEAF, 0, scores[z % len(scores)])
    return [str(item(labels, code)) for code in codes[np.argsort(-score, kind="stable")[:most]]]
