"""What makes up a distance: the items that differ, and the taxa that account for them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from ..arrays import Ints, Mask, locate, without
from ..model.network import Network
from ..systems.blocks import Blocks, block_codes, leaf_blocks
from ..systems.system import NO_LEAF, System, among, chunks, decode, item, renumber
from ..taxa import taxon_key
from .distance import blocks_of, common_codes, is_listed, listed, positions_in

_LISTED_WHOLE = 10_000_000  # triplets; beyond this, examples are sought among some of the taxa
_SAMPLED_TAXA = 300


@dataclass(frozen=True)
class LengthDifference:
    """A split to which two trees give different lengths.

    Attributes
    ----------
    split : str
        The taxa on its smaller side, as in ``a,b``. A single taxon stands for its own branch.
    first : float or None
        Its length in the first tree, or None if that tree lacks the split.
    second : float or None
        The same for the second tree.
    share : float
        Its share of the summed differences, or for "branch-score" of their squares, from 0 to 1.
    """

    split: str
    first: float | None
    second: float | None
    share: float


@dataclass(frozen=True)
class Explanation:
    """What two networks disagree on, and which taxa account for that.

    A triplet is written as ``a b | c``, a duet as ``a b |`` and a quartet as ``a b | c d``. A clade
    is written as its taxa, as in ``a,b,c``, and a split as the taxa on its smaller side.

    Attributes
    ----------
    taxa : dict of str to int or float
        For each taxon, the number of differences that name it, highest first. These counts are
        exact and cover all differences. A taxon that is in none is left out. For a metric that
        uses lengths, this is the taxon's part of the distance: each split's share is divided
        equally among the taxa on its smaller side.
    only_first : list of str
        Triplets, quartets, splits or clades that only the first side has, up to the number that
        was asked for.
    only_second : list of str
        The same for the second side.
    lengths : list of LengthDifference
        For a metric that uses lengths, the splits whose lengths differ most, up to the number
        that was asked for. It is empty for the other metrics.
    """

    taxa: dict[str, int | float]
    only_first: list[str]
    only_second: list[str]
    lengths: list[LengthDifference] = field(default_factory=list)


def ranked_taxa(
    blame: Counter[str], first: Network | System, second: Network | System
) -> dict[str, float]:
    """Turn counts by key into counts by label, highest first, and leave out those of 0."""
    label_of = _labels_by_key(first, second)
    blamed = [key for key, count in blame.items() if count > 0]
    blamed.sort(key=lambda key: (-blame[key], key))
    return {label_of[key]: blame[key] for key in blamed}


def explain_triplets(
    first: Network | System, second: Network | System, common_only: bool, most: int
) -> Explanation:
    """Explain the triplet distance, with up to `most` examples from each side."""
    label_of = _labels_by_key(first, second)
    counted = set(first._keys) & set(second._keys) if common_only else set(label_of)
    # A taxon's differences are its items on both sides, less twice those that are shared.
    blame = _items_by_taxon(first, counted) + _items_by_taxon(second, counted)
    for key, count in _shared_by_taxon(first, second).items():
        blame[key] -= 2 * count
    ranked = ranked_taxa(blame, first, second)

    searched = counted
    if first.triplet_count + second.triplet_count > _LISTED_WHOLE:
        searched = _sample_of_taxa(counted, ranked)
    keys = tuple(sorted(label_of))
    first_codes = _codes_on(first, searched, keys)
    second_codes = _codes_on(second, searched, keys)
    labels = [label_of[key] for key in keys]
    scores = np.array([blame[key] for key in keys], dtype=float)
    return Explanation(
        taxa=ranked,
        only_first=_examples(without(first_codes, second_codes), labels, scores, most),
        only_second=_examples(without(second_codes, first_codes), labels, scores, most),
    )


def tally(codes: Ints, leaves: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Give for each leaf the number, or the summed weight, of the items that name it."""
    counts = np.zeros(leaves + 1)  # the last place takes the NO_LEAF of a duet
    weight_chunks = repeat(None) if weights is None else chunks(weights)
    for chunk, chunk_weights in zip(chunks(codes), weight_chunks, strict=weights is not None):
        for named in decode(chunk):
            counts += np.bincount(np.minimum(named, leaves), chunk_weights, leaves + 1)
    return counts[:-1]


def _labels_by_key(first: Network | System, second: Network | System) -> dict[str, str]:
    """Give the label of each taxon. Where the two sides spell it differently, the first wins."""
    return dict(zip(second._keys + first._keys, second.taxa + first.taxa, strict=True))


def _sample_of_taxa(counted: set[str], ranked: dict[str, float]) -> set[str]:
    """Choose keys for a search for examples: half the most blamed, half spread over the rest."""
    most_blamed = [taxon_key(label) for label in list(ranked)[: _SAMPLED_TAXA // 2]]
    rest = sorted(counted.difference(most_blamed))
    stride = 2 * len(rest) // _SAMPLED_TAXA + 1
    return {*most_blamed, *rest[::stride]}


def _by_key(keys: Sequence[str], counts: np.ndarray) -> Counter[str]:
    return Counter(dict(zip(keys, counts.astype(np.int64).tolist(), strict=True)))


def _leaves_among(subject: Network | System, keys: set[str]) -> Mask:
    return np.array([key in keys for key in subject._keys])


def _items_by_taxon(subject: Network | System, counted: set[str]) -> Counter[str]:
    """Count the triplets and duets on the counted taxa that each taxon is in."""
    from ..kernels.triplets.walk_by_taxon import triplets_by_leaf

    blocks = blocks_of(subject)
    kept = _leaves_among(subject, counted)
    triplets = triplets_by_leaf(blocks.stream, kept.astype(np.int64))
    duets = tally(among(blocks.duet_codes(), kept), len(kept))
    return _by_key(blocks.keys, triplets + duets)


def _shared_by_taxon(first: Network | System, second: Network | System) -> Counter[str]:
    """Count the shared triplets and duets that each taxon is in."""
    from ..kernels.triplets.walk_by_taxon import shared_by_leaf

    if is_listed(first) and is_listed(second):
        return _shared_in_lists(listed(first), listed(second))
    if is_listed(second):  # a listed side makes a long walk, so it must be the query
        first, second = second, first
    query = blocks_of(first)
    walked = blocks_of(second)
    image = positions_in(walked.keys, query.keys)

    duets = among(walked.duet_codes(), image > 0)
    _, is_shared = locate(query.duet_codes(), renumber(duets, image - 1))
    triplets = shared_by_halving_if_quicker(query, walked, image)
    if triplets is None:
        triplets = shared_by_leaf(query.stream, len(query.keys), walked.stream, image)
    return _by_key(walked.keys, triplets + tally(duets[is_shared], len(image)))


def _shared_in_lists(first: System, second: System) -> Counter[str]:
    second_codes = common_codes(second, first)
    _, is_shared = locate(common_codes(first, second), second_codes)
    common_keys = sorted(set(first._keys) & set(second._keys))
    return _by_key(common_keys, tally(second_codes[is_shared], len(common_keys)))


def shared_by_halving_if_quicker(query: Blocks, other: Blocks, image: Ints) -> Ints | None:
    """Count the shared triplets of each leaf of `other`, or give None if a walk is quicker."""
    from ..kernels.triplets.shared_triplets import HALVED_FROM, worth_halving

    if len(query.keys) < HALVED_FROM:
        return None
    from ..kernels.triplets import halving, halving_by_taxon, halving_plan

    plan = halving_plan.forest(query.stream, len(query.keys))
    pair = halving.overlap(plan, other.stream, image)
    if not worth_halving(pair.entries, len(query.stream), len(query.stream) + len(other.stream)):
        return None
    return halving_by_taxon.shared_by_leaf(pair)


def _codes_on(subject: Network | System, counted: set[str], keys: tuple[str, ...]) -> Ints:
    """List the items on the counted taxa, sorted, and with their leaves numbered as in `keys`."""
    kept = _leaves_among(subject, counted)
    if is_listed(subject):
        codes = among(listed(subject)._codes, kept)
    else:
        blocks = blocks_of(subject)
        parts = [among(blocks.duet_codes(), kept)]
        for inside, outside in leaf_blocks(blocks, np.flatnonzero(kept).tolist()):
            parts += block_codes(inside, outside)
        codes = np.concatenate(parts)
    return np.sort(renumber(codes, positions_in(subject._keys, keys) - 1))


def _examples(codes: Ints, labels: list[str], scores: np.ndarray, limit: int) -> list[str]:
    """Write out the items whose taxa have the highest scores in sum."""
    x, y, z = decode(codes)
    # The remainder only keeps a duet's NO_LEAF within the array.
    outgroup_scores = np.where(z == NO_LEAF, 0, scores[z % len(scores)])
    item_scores = scores[x] + scores[y] + outgroup_scores
    best = np.argsort(-item_scores, kind="stable")[:limit]
    return [str(item(labels, code)) for code in codes[best]]
