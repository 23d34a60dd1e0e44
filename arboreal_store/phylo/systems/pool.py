"""The weighted system of many networks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ... import limits
from ...errors import InputError
from ...progress import Progress, silent
from ..arrays import Floats, Ints, Mask, bit_positions, run_starts
from .blocks import Blocks, block_codes
from .system import NO_LEAF, System, chunks, decode, renumber, sorted_system

_CODES_PER_MERGE = 1 << 23
_WEIGHT_DECIMALS = 12
_SETS_PER_WORD = 64


def pool(
    members: list[tuple[Blocks, float]],
    labels: Mapping[str, str],
    min_support: float | None,
    progress: Progress = silent,
) -> System:
    """Weigh each item by its share of the networks that have all its taxa.

    `members` are distinct systems, each with its frequency or weight, and `labels` are by key. With
    no `min_support` the result is the plain union.
    """
    keys = sorted({key for blocks, _ in members for key in blocks.keys})
    tally = _BlockTally(keys)
    for done, (blocks, frequency) in enumerate(members):
        progress("gathering clades", done / len(members))
        tally.add(blocks, frequency)

    codes, counts = _summed(tally.codes(progress))
    weights = None
    if min_support is not None:
        totals = _networks_with(codes, tally.taxon_sets, len(keys))
        weights = np.divide(counts, totals, out=np.zeros(len(codes)), where=totals > 0)
        if any(frequency != int(frequency) for _, frequency in members):
            # An item that all networks have must weigh exactly 1, in whatever order it was summed.
            weights = weights.round(_WEIGHT_DECIMALS)
        is_supported = weights >= min_support
        codes = codes[is_supported]
        weights = weights[is_supported]
    if not len(codes):
        raise InputError("no triplet or duet is left; lower --min-support")

    is_used = _used_leaves(codes, len(keys))
    taxa = [labels[key] for key, used in zip(keys, is_used, strict=True) if used]
    return sorted_system(taxa, renumber(codes, np.cumsum(is_used) - 1), weights)


class _BlockTally:
    """How often each block occurs, so that one which many networks have is listed only once.

    Leaves are numbered as in `keys`, and a set of them is the bits of an integer.
    """

    def __init__(self, keys: list[str]) -> None:
        self._leaf_of = {key: leaf for leaf, key in enumerate(keys)}
        self._duets: list[tuple[Ints, float]] = []
        self._blocks: dict[tuple[int, int], float] = defaultdict(int)
        self.taxon_sets: dict[tuple[int, ...], float] = defaultdict(int)

    def add(self, blocks: Blocks, frequency: float) -> None:
        limits.check_system_size(blocks.triplets)
        leaves = tuple(self._leaf_of[key] for key in blocks.keys)
        self.taxon_sets[leaves] += frequency
        self._duets.append((renumber(blocks.duet_codes(), np.array(leaves)), frequency))
        sets = [1 << leaf for leaf in leaves]
        for children in blocks.clusters():
            whole = sum(sets[child] for child in children)
            sets.append(whole)
            for child in children:
                if child >= len(leaves):
                    self._blocks[sets[child], whole - sets[child]] += frequency

    def codes(self, progress: Progress) -> Iterator[tuple[Ints, float]]:
        """Yield all duets and triplets in batches, each with its frequency. Items may repeat."""
        yield from self._duets
        for done, ((inside, outside), frequency) in enumerate(self._blocks.items()):
            progress("listing triplets", done / len(self._blocks))
            for codes in block_codes(bit_positions(inside), bit_positions(outside)):
                yield codes, frequency


def _summed(batches: Iterable[tuple[Ints, float]]) -> tuple[Ints, Floats]:
    """Give the distinct codes with their summed frequencies, merging often to bound the memory."""
    # The first array of each list is the result so far, and the others are yet to be merged.
    codes: list[Ints] = [np.empty(0, dtype=np.int64)]
    counts: list[Floats] = [np.empty(0)]

    def merge() -> None:
        joined = np.concatenate(codes)
        order = np.argsort(joined)
        starts = run_starts(joined[order])
        limits.check_system_size(len(starts))
        codes[:] = [joined[order[starts]]]
        counts[:] = [np.add.reduceat(np.concatenate(counts)[order], starts)]

    unmerged = 0
    for batch, frequency in batches:
        codes.append(batch)
        counts.append(np.full(len(batch), frequency))
        unmerged += len(batch)
        if unmerged > _CODES_PER_MERGE + len(codes[0]):
            merge()
            unmerged = 0
    merge()
    return codes[0], counts[0]


def _networks_with(codes: Ints, taxon_sets: Mapping[tuple[int, ...], float], taxa: int) -> Floats:
    """Count, for each item, the networks that have all its taxa.

    Each taxon gets a word with a bit for each of 64 equally frequent taxon sets. The bits that the
    three words of an item have in common are then the sets that hold it.
    """
    sets_by_frequency: dict[float, list[tuple[int, ...]]] = {}
    for leaves, frequency in taxon_sets.items():
        sets_by_frequency.setdefault(frequency, []).append(leaves)

    totals = np.zeros(len(codes))
    for frequency, sets in sets_by_frequency.items():
        for first in range(0, len(sets), _SETS_PER_WORD):
            in_sets = np.zeros(taxa, dtype=np.uint64)
            for bit, leaves in enumerate(sets[first : first + _SETS_PER_WORD]):
                in_sets[list(leaves)] |= np.uint64(1 << bit)
            for chunk, total in zip(chunks(codes), chunks(totals), strict=True):
                x, y, z = decode(chunk)
                z = np.where(z == NO_LEAF, x, z)  # a duet has no third taxon
                common = in_sets[x] & in_sets[y] & in_sets[z]
                total += frequency * np.bitwise_count(common).astype(np.int64)
    return totals


def _used_leaves(codes: Ints, leaves: int) -> Mask:
    """Mark the leaves that any item names."""
    is_used = np.zeros(leaves + 1, dtype=bool)  # the last place takes the NO_LEAF of a duet
    for chunk in chunks(codes):
        for named in decode(chunk):
            is_used[np.minimum(named, leaves)] = True
    return is_used[:-1]
