"""Whether an arboreal network induces given triplets, in constant time for each."""

import numpy as np

from ...arrays import Ints
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel
from ..triplets.tiles import outline


@kernel
def induces_all(stream: Ints, leaves: int, triplets: Ints) -> bool:
    """The triplets are sorted, so those with the same x come together.

    The ancestors of x form a tree that branches upwards, and every leaf related to x meets it at
    one of them. xy|z is induced exactly if z meets x strictly above where y does.
    """
    begins, _, _ = outline(stream, leaves)
    vertices = leaves + len(begins)
    # The arcs into each vertex, as a linked list through their positions in the stream.
    first_in, next_in = np.zeros(vertices, np.int64), np.zeros(len(stream), np.int64)
    tail = np.zeros(len(stream), np.int64)
    for cluster, at in enumerate(begins):
        for arc in range(at + 1, at + 1 + stream[at]):
            next_in[arc], first_in[stream[arc]] = first_in[stream[arc]], arc
            tail[arc] = leaves + cluster

    # Ancestors are numbered in preorder, so those above number i are i + 1 to last[i].
    meets, last = np.zeros(leaves, np.int64), np.zeros(vertices + 1, np.int64)
    related_to = np.zeros(leaves, np.int64)
    below, up, down = (
        np.zeros(vertices + 1, np.int64),
        np.empty((vertices, 2), np.int64),
        np.empty(vertices, np.int64),
    )
    position = 0
    while position < len(triplets):
        x = triplets[position] >> 2 * BITS
        up[0, 0], up[0, 1], waiting, count = first_in[x], 0, 1, 0
        while waiting:
            waiting -= 1
            arc, under = up[waiting, 0], up[waiting, 1]
            if not arc:
                continue
            count += 1
            below[count], last[count] = under, count
            up[waiting, 0] = next_in[arc]
            up[waiting + 1, 0], up[waiting + 1, 1] = first_in[tail[arc]], count
            waiting += 2
            down[0], pending = tail[arc], 1
            while pending:
                pending -= 1
                vertex = down[pending]
                if vertex < leaves:
                    meets[vertex], related_to[vertex] = count, x + 1
                    continue
                at = begins[vertex - leaves]
                for other in range(at + 1, at + 1 + stream[at]):
                    if other != arc:
                        down[pending], pending = stream[other], pending + 1
        for ancestor in range(count, 0, -1):
            last[below[ancestor]] = max(last[below[ancestor]], last[ancestor])
        while position < len(triplets) and triplets[position] >> 2 * BITS == x:
            y, z = triplets[position] >> BITS & NO_LEAF, triplets[position] & NO_LEAF
            related = related_to[y] == x + 1 and related_to[z] == x + 1
            if not (related and meets[y] < meets[z] <= last[meets[y]]):
                return False
            position += 1
    return True
