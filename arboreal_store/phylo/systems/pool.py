"""The weighted system of many networks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ... import limits
from ...errors import InputError
from ...progress import Progress, silent
from ..arrays import Floats, Ints, bit_positions, run_starts
from .blocks import Blocks, block_codes
from .system import NO_LEAF, System, chunks, decode, renumber, sorted_system

_CODES_PER_MERGE = 1 << 23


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
    number = {key: at for at, key in enumerate(keys)}
    blocks_seen: dict[tuple[int, int], float] = defaultdict(int)
    taxon_sets: dict[tuple[int, ...], float] = defaultdict(int)
    duets = []
    for at, (blocks, times) in enumerate(members):
        progress("gathering blocks", at / len(members))
        limits.check_system_size(blocks.triplets)
        leaves = tuple(number[key] for key in blocks.keys)
        taxon_sets[leaves] += times
        duets.append((renumber(blocks.duet_codes(), np.array(leaves)), times))
        sets = [1 << leaf for leaf in leaves]
        for children in blocks.clusters():
            sets.append(whole := sum(sets[child] for child in children))
            for child in children:
                if child >= len(leaves):
                    blocks_seen[sets[child], whole - sets[child]] += times

    def listed() -> Iterator[tuple[Ints, float]]:
        yield from duets
        for at, ((inside, outside), times) in enumerate(blocks_seen.items()):
            progress("listing triplets", at / len(blocks_seen))
            for codes in block_codes(bit_positions(inside), bit_positions(outside)):
                yield codes, times

    codes, counts = _summed(listed())
    weights = None
    if min_support is not None:
        totals = _networks_with(codes, taxon_sets, len(keys))
        weights = np.divide(counts, totals, out=np.zeros(len(codes)), where=totals > 0)
        if any(times != int(times) for _, times in members):
            weights = weights.round(12)  # so that what all of them have weighs exactly 1
        codes, weights = codes[weights >= min_support], weights[weights >= min_support]
    if not len(codes):
        raise InputError("no triplet or duet is left; lower --min-support")
    used = np.zeros(len(keys) + 1, dtype=bool)
    for chunk in chunks(codes):
        for leaf in decode(chunk):
            used[np.minimum(leaf, len(keys))] = True
    taxa = [labels[key] for key, kept in zip(keys, used, strict=False) if kept]
    return sorted_system(taxa, renumber(codes, np.cumsum(used[:-1]) - 1), weights)


def _summed(parts: Iterable[tuple[Ints, float]]) -> tuple[Ints, Floats]:
    """The distinct codes with their counts, merging as it goes to bound the memory."""
    codes: list[Ints] = [np.empty(0, dtype=np.int64)]
    counts: list[Floats] = [np.empty(0)]

    def merge() -> None:
        joined = np.concatenate(codes)
        order = np.argsort(joined)
        starts = run_starts(joined[order])
        limits.check_system_size(len(starts))
        codes[:] = [joined[order[starts]]]
        counts[:] = [np.add.reduceat(np.concatenate(counts)[order], starts)]

    waiting = 0
    for some, times in parts:
        codes.append(some)
        counts.append(np.full(len(some), times))
        if (waiting := waiting + len(some)) > _CODES_PER_MERGE + len(codes[0]):
            merge()
            waiting = 0
    merge()
    return codes[0], counts[0]


def _networks_with(codes: Ints, taxon_sets: Mapping[tuple[int, ...], float], taxa: int) -> Floats:
    """For each item, how many networks have all its taxa. A word stands for 64 taxon sets."""
    totals = np.zeros(len(codes))
    by_times: dict[float, list[tuple[int, ...]]] = {}
    for leaves, times in taxon_sets.items():
        by_times.setdefault(times, []).append(leaves)
    for times, sets in by_times.items():
        for first in range(0, len(sets), 64):
            has = np.zeros(taxa, dtype=np.uint64)
            for bit, leaves in enumerate(sets[first : first + 64]):
                has[list(leaves)] |= np.uint64(1 << bit)
            for chunk, total in zip(chunks(codes), chunks(totals), strict=True):
                x, y, z = decode(chunk)
                common = has[x] & has[y] & has[np.where(z == NO_LEAF, x, z)]
                total += times * np.bitwise_count(common).astype(np.int64)
    return totals
