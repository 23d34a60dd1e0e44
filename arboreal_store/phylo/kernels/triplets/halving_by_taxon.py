"""`halving`, split by taxon: in how many shared triplets each leaf takes part.

The count is linear in each leaf, so a leaf's share is the derivative by its weight. A part credits
its own entries, and hands back what one more leaf in each background would add. All is doubled.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .halving import Overlap, count_lower, enter, halve, prepared, room_for
from .halving_plan import ALONG_PATH, ENTER, HalvingBuffers


def shared_by_leaf(pair: Overlap) -> Ints:
    """For each leaf of the other system."""
    by_leaf = np.zeros(len(pair.weights[0]) + 1, np.int64)
    if pair.entries > 2:
        steps, whole, leaf_at = prepared(pair, forks=False)
        room = room_for(steps, whole) if len(steps) else whole
        worth = np.empty((len(room.blocks), 2), np.int64), np.empty(len(room.spans), np.int64)
        credit, changes = (
            np.zeros(pair.entries, np.int64),
            np.zeros((pair.entries + 1, 2), np.int64),
        )
        _run(steps, room, worth, changes, credit)
        np.add.at(by_leaf, leaf_at + 1, credit)
    return np.asarray(by_leaf[pair.image] // 2)


@kernel
def _run(
    steps: Ints, room: HalvingBuffers, worth: tuple[Ints, Ints], changes: Ints, credit: Ints
) -> None:
    pending, depth = np.empty(512, np.int64), 0
    for at in range(len(steps) + 1):
        while depth and (at == len(steps) or steps[at, 1] >= steps[pending[depth - 1], 3]):
            depth -= 1
            done = steps[pending[depth]]
            if done[0] >= ENTER:
                _leave(done, room, worth)
            else:
                _join(done, room, worth, changes)
                _credit(done, room, changes, credit)
        if at == len(steps):
            break
        step, pending[depth], depth = steps[at], at, depth + 1
        if step[0] == ENTER:
            _pairs(step, room, changes)
            _credit(step, room, changes, credit)
        if step[0] >= ENTER:
            enter(step, room)
        else:
            halve(step, room)
            for place in range(step[5], step[5] + step[3] - step[1]):
                worth[0][2 * place, 0] = worth[0][2 * place, 1] = worth[1][place] = 0
                worth[0][2 * place + 1, 0] = worth[0][2 * place + 1, 1] = 0


@kernel
def _add(changes: Ints, start: int, stop: int, lower: int, upper: int) -> None:
    """So much for each entry of the range that is in the lower half, and in the upper."""
    changes[start, 0] += lower
    changes[stop, 0] -= lower
    changes[start, 1] += upper
    changes[stop, 1] -= upper


@kernel
def _credit(step: Ints, room: HalvingBuffers, changes: Ints, credit: Ints) -> None:
    lower = upper = 0
    for at in range(step[3] - step[1]):
        lower, upper, entry = (
            lower + changes[at, 0],
            upper + changes[at, 1],
            room.entries[step[4] + at],
        )
        credit[entry] += lower if entry < step[2] else upper
        changes[at, 0] = changes[at, 1] = 0
    changes[step[3] - step[1], 0] = changes[step[3] - step[1], 1] = 0


@kernel
def _pairs(step: Ints, room: HalvingBuffers, changes: Ints) -> None:
    place = step[4]
    for a, b, _, c, d, background in room.blocks[2 * place : 2 * place + room.held[place, 0]]:
        _add(changes, a, b, -2 * int(d - c - b + a) * background, 0)
    for a, b, background, sign in room.spans[place : place + room.held[place, 1]]:
        _add(changes, a, b, 2 * int(b - a - 1) * background * sign, 0)


@kernel
def _leave(step: Ints, room: HalvingBuffers, worth: tuple[Ints, Ints]) -> None:
    place, counts = step[4], int(step[0] == ENTER)
    for at in range(2 * place, 2 * place + room.held[place, 0]):
        a, b, _, c, d, _ = room.blocks[at]
        worth[0][at, 0], worth[0][at, 1] = 0, -counts * (b - a) * (d - c - b + a)
    for at in range(place, place + room.held[place, 1]):
        a, b, _, sign = room.spans[at]
        worth[1][at] = counts * (b - a) * (b - a - 1) * sign


@kernel
def _join(step: Ints, room: HalvingBuffers, worth: tuple[Ints, Ints], changes: Ints) -> None:
    """`halve` backwards."""
    count_lower(step, room)
    (of_block, of_span), lower, place, zero = worth, room.lower, step[4], 0
    first, second, along = step[5], step[5] + step[2] - step[1], int(step[0] == ALONG_PATH)
    low, high = 2 * first, 2 * second
    for at in range(2 * place, 2 * place + room.held[place, 0]):
        a, b, own, c, d, _ = room.blocks[at]
        below, all_below = int(lower[b] - lower[a]), int(lower[d] - lower[c])
        above, all_above = b - a - below, d - c - all_below
        pairs, others = along * below * (below - 1 + 2 * own), along * (all_above - above)
        of_block[at, 0], of_block[at, 1] = 2 * below * others, 0
        _add(changes, a, b, 2 * (below - 1 + own) * others, -pairs)
        _add(changes, c, d, zero, pairs)
        if 0 < below < all_below:
            of_block[at, 0] += of_block[low, 0]
            of_block[at, 1] += of_block[low, 1]
            _add(changes, c, d, zero, (1 - along) * of_block[low, 1])
            low += 1
        if 0 < above < all_above:
            of_block[at, 0] += of_block[high, 0]
            of_block[at, 1] += of_block[high, 1]
            _add(changes, a, b, of_block[high, 0], zero)
            _add(changes, c, d, of_block[high, 1], zero)
            high += 1
    low, high = int(first), second
    for at in range(place, place + room.held[place, 1]):
        a, b, _, _ = room.spans[at]
        below, of_span[at] = int(lower[b] - lower[a]), 0
        if below > 1:
            of_span[at] += of_span[low]
            _add(changes, a, b, zero, (1 - along) * of_span[low])
            low += 1
        if b - a - below > 1:
            of_span[at] += of_span[high]
            _add(changes, a, b, of_span[high], zero)
            high += 1
