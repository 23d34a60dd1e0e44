"""Which members of a pack have a given cluster or split."""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..runtime.compiler import kernel

NO, YES, UNDECIDED = range(3)

_OTHERS, _NAMED = range(2)  # the columns that count the leaves below a vertex


def having(pack: Pack, taxa: Ints, *, unrooted: bool, ignore_missing: bool) -> Ints:
    """Say for each member whether the taxa are a cluster, or if `unrooted` one side of a split.

    With `ignore_missing` the taxa are cut down to those of the member. If that leaves a trivial
    set, the verdict is `UNDECIDED`.
    """
    verdicts = np.empty(pack.members, dtype=np.uint8)
    is_named = np.isin(pack.taxa, taxa)
    _fill_verdicts(pack, is_named, len(taxa), unrooted, ignore_missing, verdicts)
    return verdicts


@kernel
def _fill_verdicts(
    pack: Pack, is_named: Mask, wanted: int, unrooted: bool, ignore_missing: bool, verdicts: Ints
) -> None:
    fewest_others = 2 if unrooted else 1  # in a set that is not trivial
    counts = np.empty((0, 2), np.int64)
    for member in range(len(pack.start)):
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        taxon_set = pack.taxon_set[member]
        first_leaf = pack.set_start[taxon_set]
        leaves = pack.set_start[taxon_set + 1] - first_leaf
        if len(counts) < leaves + len(stream):
            counts = np.empty((leaves + len(stream), 2), np.int64)
        named = 0
        for leaf in range(leaves):
            counts[leaf, _OTHERS] = not is_named[first_leaf + leaf]
            counts[leaf, _NAMED] = is_named[first_leaf + leaf]
            named += is_named[first_leaf + leaf]
        others = leaves - named
        if ignore_missing and (named < 2 or others < fewest_others):
            verdicts[member] = UNDECIDED
            continue

        has_set = named == 1 or (unrooted and others == 1)  # every network has its single leaves
        vertex = leaves
        begin = 1 + 2 * np.int64(stream[0])  # after the duets
        while begin < len(stream):
            others_below = named_below = 0
            for position in range(begin + 1, begin + 1 + stream[begin]):
                others_below += counts[stream[position], _OTHERS]
                named_below += counts[stream[position], _NAMED]
            is_the_set = (others_below, named_below) == (0, named)
            is_the_rest = (others_below, named_below) == (others, 0)
            has_set |= is_the_set or (unrooted and is_the_rest)
            counts[vertex, _OTHERS] = others_below
            counts[vertex, _NAMED] = named_below
            vertex += 1
            begin += 1 + stream[begin]
        has_the_taxa = ignore_missing or named == wanted
        lacks_a_side = unrooted and others == 0
        verdicts[member] = YES if has_set and has_the_taxa and not lacks_a_side else NO
