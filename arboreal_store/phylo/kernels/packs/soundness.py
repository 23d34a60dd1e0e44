"""The kernels check no bounds, so stored streams are checked before they get there."""

import numpy as np

from ...systems.pack import Pack
from ..runtime.compiler import kernel


@kernel
def first_unsound(pack: Pack) -> int:
    """The first member whose stream could lead a kernel outside its arrays, or −1."""
    stream, one = pack.stream, np.uint64(1)
    for member in range(len(pack.start)):
        own = pack.taxon_set[member]
        leaves = pack.set_start[own + 1] - pack.set_start[own]
        at, stop = np.uint64(pack.start[member]), np.uint64(pack.stop[member])
        if at >= stop or at + np.uint64(2 * stream[at]) >= stop:
            return member
        clusters = at + one + np.uint64(2 * stream[at])
        wrong, vertices, blocks = False, leaves, 0
        for position in range(at + one, clusters):
            wrong |= stream[position] >= leaves
        at = clusters
        while at < stop:
            after = at + one + stream[at]
            if stream[at] < 2 or after > stop:
                return member
            for position in range(at + one, after):
                wrong |= stream[position] >= vertices
                blocks += stream[position] >= leaves
            at, vertices = after, vertices + 1
        if wrong or not blocks <= vertices - leaves <= leaves * leaves:
            return member
    return -1
