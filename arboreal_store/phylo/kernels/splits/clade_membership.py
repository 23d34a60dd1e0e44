"""Which members have a given cluster or split."""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel

NO, YES, UNDECIDED = range(3)


def having(pack: Pack, taxa: Ints, *, unrooted: bool, ignore_missing: bool) -> Ints:
    """With `ignore_missing` the taxa are cut down to a member's, which may leave nothing to ask."""
    verdicts = np.empty(pack.members, dtype=np.uint8)
    _having(pack, np.isin(pack.taxa, taxa), len(taxa), unrooted, ignore_missing, verdicts)
    return verdicts


@kernel
def _having(
    pack: Pack, named: Ints, wanted: int, unrooted: bool, ignore_missing: bool, verdicts: Ints
) -> None:
    counts = np.empty((0, 2), np.int64)  # for each vertex, its other leaves and its named ones
    for member in range(len(pack.start)):
        own, stream = pack.taxon_set[member], pack.stream[pack.start[member] : pack.stop[member]]
        first, leaves = pack.set_start[own], pack.set_start[own + 1] - pack.set_start[own]
        if len(counts) < leaves + len(stream):
            counts = np.empty((leaves + len(stream), 2), np.int64)
        present = 0
        for leaf in range(leaves):
            counts[leaf, 0], counts[leaf, 1] = not named[first + leaf], named[first + leaf]
            present += named[first + leaf]
        others = leaves - present
        if ignore_missing and (present < 2 or others < 1 + unrooted):
            verdicts[member] = UNDECIDED
            continue
        found = present == 1 or (unrooted and others == 1)
        vertex, at = leaves, 1 + 2 * np.int64(stream[0])
        while at < len(stream):
            outside = inside = 0
            for position in range(at + 1, at + 1 + stream[at]):
                outside += counts[stream[position], 0]
                inside += counts[stream[position], 1]
            found |= (outside, inside) == (0, present) or (
                unrooted and (outside, inside) == (others, 0)
            )
            counts[vertex, 0], counts[vertex, 1] = outside, inside
            vertex, at = vertex + 1, at + 1 + stream[at]
        complete = ignore_missing or present == wanted
        verdicts[member] = found and complete and (others > 0 or not unrooted)
