"""Whether an arboreal network induces given triplets, in constant time for each."""

import numpy as np

from ...arrays import Ints
from ...systems.system import BITS, NO_LEAF
from ..runtime.compiler import kernel
from ..triplets.tiles import outline

_ARC, _FROM = range(2)  # an arc that is yet to be climbed, and the ancestor at its lower end


@kernel
def induces_all(stream: Ints, leaves: int, triplets: Ints) -> bool:
    """Say whether the network has all these triplets xy|z, which must be sorted.

    The ancestors of x form a tree that branches upwards, and every leaf related to x meets it at
    one of them. xy|z is induced exactly if z meets x strictly above where y does. Triplets with the
    same x come together, so that tree is explored once for each x.
    """
    begins, _, _ = outline(stream, leaves)
    vertices = leaves + len(begins)

    # An arc is known by its position in the stream. Those into a vertex are a linked list, which
    # ends with 0, since no arc stands there.
    first_in = np.zeros(vertices, np.int64)
    next_in = np.zeros(len(stream), np.int64)
    tail = np.zeros(len(stream), np.int64)
    for cluster, begin in enumerate(begins):
        for arc in range(begin + 1, begin + 1 + stream[begin]):
            next_in[arc] = first_in[stream[arc]]
            first_in[stream[arc]] = arc
            tail[arc] = leaves + cluster

    # Ancestors are numbered in preorder, so those above number i are i + 1 to last_above[i].
    last_above = np.zeros(vertices + 1, np.int64)
    reached_from = np.zeros(vertices + 1, np.int64)  # the ancestor just below, or 0 for x itself
    meeting = np.zeros(leaves, np.int64)  # the ancestor at which each leaf meets x
    related_to = np.zeros(leaves, np.int64)  # x + 1 if `meeting` is for x, so it needs no clearing
    to_climb = np.empty((vertices, 2), np.int64)
    to_descend = np.empty(vertices, np.int64)
    position = 0
    while position < len(triplets):
        x = triplets[position] >> 2 * BITS
        to_climb[0, _ARC] = first_in[x]
        to_climb[0, _FROM] = 0
        climbs = 1
        ancestors = 0
        while climbs:
            climbs -= 1
            arc = to_climb[climbs, _ARC]
            if not arc:
                continue
            ancestors += 1
            reached_from[ancestors] = to_climb[climbs, _FROM]
            last_above[ancestors] = ancestors
            # The next arc into the same vertex waits beneath the first arc into this ancestor.
            to_climb[climbs, _ARC] = next_in[arc]
            to_climb[climbs + 1, _ARC] = first_in[tail[arc]]
            to_climb[climbs + 1, _FROM] = ancestors
            climbs += 2

            # The leaves below this ancestor's other arcs meet x here.
            to_descend[0] = tail[arc]
            descents = 1
            while descents:
                descents -= 1
                vertex = to_descend[descents]
                if vertex < leaves:
                    meeting[vertex] = ancestors
                    related_to[vertex] = x + 1
                    continue
                begin = begins[vertex - leaves]
                for other_arc in range(begin + 1, begin + 1 + stream[begin]):
                    if other_arc != arc:
                        to_descend[descents] = stream[other_arc]
                        descents += 1
        for ancestor in range(ancestors, 0, -1):
            below = reached_from[ancestor]
            last_above[below] = max(last_above[below], last_above[ancestor])

        while position < len(triplets) and triplets[position] >> 2 * BITS == x:
            y = (triplets[position] >> BITS) & NO_LEAF
            z = triplets[position] & NO_LEAF
            related = related_to[y] == x + 1 and related_to[z] == x + 1
            if not (related and meeting[y] < meeting[z] <= last_above[meeting[y]]):
                return False
            position += 1
    return True
