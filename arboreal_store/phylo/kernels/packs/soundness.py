"""The kernels check no bounds, so stored streams are checked before they get there."""

import numpy as np

from ...systems.pack import Pack
from ..runtime.compiler import kernel


@kernel
def first_unsound(pack: Pack) -> int:
    """Give the first member whose stream could lead a kernel outside its arrays, or −1."""
    stream = pack.stream
    one = np.uint64(1)  # unsigned positions spare Numba's check for negative indices
    for member in range(len(pack.start)):
        taxon_set = pack.taxon_set[member]
        leaves = pack.set_start[taxon_set + 1] - pack.set_start[taxon_set]
        start = np.uint64(pack.start[member])
        stop = np.uint64(pack.stop[member])
        if start >= stop or start + np.uint64(2 * stream[start]) >= stop:
            return member  # it is empty, or its duets run past its end

        # A duet may name only leaves, and a cluster only earlier vertices. This kernel follows
        # neither, so it can gather such faults without a branch and look at them once.
        names_unknown_vertex = False
        duets_end = start + one + np.uint64(2 * stream[start])
        for position in range(start + one, duets_end):
            names_unknown_vertex |= stream[position] >= leaves

        vertices = leaves
        blocks = 0
        begin = duets_end
        while begin < stop:
            end = begin + one + stream[begin]
            if stream[begin] < 2 or end > stop:
                return member
            for position in range(begin + one, end):
                names_unknown_vertex |= stream[position] >= vertices
                blocks += stream[position] >= leaves
            begin = end
            vertices += 1

        # The kernels size their arrays by these two inequalities.
        clusters = vertices - leaves
        if names_unknown_vertex or not blocks <= clusters <= leaves * leaves:
            return member
    return -1
