"""The most credible tree that can be put together from the nodes of many trees.

An *occurrence* is one clade in one tree. All arrays here have an entry for each occurrence.
"""

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...systems.pack import Pack
from ..packs.fingerprints import fill_leaves
from ..runtime.compiler import kernel
from .refinement import leaf_runs
from .shared_splits import VERTEX, Table, distinct_sets

_TIE = 1e-9  # sums of logarithms that differ by less are taken as equal


@kernel
def fill_runs(
    pack: Pack, places: Ints, kept: Mask, unrooted: bool, table: Table, runs: Ints
) -> None:
    """Write the sets of all members as `leaf_runs` gives them, in the order of `fingerprints`.

    `places` and `kept` have an entry for each of `pack.taxa`.
    """
    total = 0
    for member in range(len(pack.start)):
        start = pack.set_start[pack.taxon_set[member]]
        stop = pack.set_start[pack.taxon_set[member] + 1]
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        fill_leaves(pack.taxa[start:stop], kept[start:stop], table.sets)
        count = distinct_sets(stream, stop - start, unrooted, table)
        vertices = table.found[:count, VERTEX].copy()
        _, member_runs = leaf_runs(stream, places[start:stop], vertices, unrooted)
        for entry in range(count):
            runs[total, 0] = member_runs[entry, 0]
            runs[total, 1] = member_runs[entry, 1]
            total += 1


@kernel
def best_occurrences(by_size: Ints, sizes: Ints, clades: Ints, parents: Ints, logs: Floats) -> Ints:
    """Find for each clade the occurrence whose children have the best subtrees, or −1.

    The score of a subtree is the sum of the `logs` of its clades. `by_size` lists the occurrences
    that count, smallest first, so a clade's score is final before any parent needs it.
    """
    chosen = np.full(len(logs), -1, np.int64)
    below = np.zeros(len(parents))  # the sum of the best scores of an occurrence's children
    start = 0
    while start < len(by_size):
        stop = start
        while stop < len(by_size) and sizes[by_size[stop]] == sizes[by_size[start]]:
            occurrence = by_size[stop]
            rival = chosen[clades[occurrence]]
            if rival < 0 or below[occurrence] > below[rival] + _TIE:
                chosen[clades[occurrence]] = occurrence
            stop += 1
        for occurrence in by_size[start:stop]:
            clade = clades[occurrence]
            if parents[occurrence] >= 0:
                below[parents[occurrence]] += logs[clade] + below[chosen[clade]]
        start = stop
    return chosen
