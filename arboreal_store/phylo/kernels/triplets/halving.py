"""Shared triplets of large networks, in time n log n.

One tree is divided along its heavy paths, while the other is cut down to each part, as in Brodal
and Mampentzidis (2017). Here the other is not kept as a tree, but as its blocks, each a range of
its leaves. Cutting down is then a stable partition of the leaves, after which each range is looked
up in the running count, so the inner loop has no branch and no stack.

A part's *background* is what it has lost of the clade whose path it lies on. Two kinds of triplet
xy|z are counted. Where a path is halved, y is in its lower half, x there or in the background, and
z in the upper half. Where a light clade is entered, x and y are in it, and z is in its background.
"""

from operator import call
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.threads import run_all, slices, workers_for
from .halving_plan import (
    ALONG_PATH,
    BOUND,
    ENTER,
    HalvingBuffers,
    HalvingTree,
    entries_below,
    forest,
    heavy_paths,
    in_order,
    lay_out,
    steps_of,
)

_MOST_WORKERS = 3
_ONE_BOUND, _LOW = (1 << BOUND) - 1, (1 << 32) - 1
_MOST_WITH_FORKS = _ONE_BOUND


Step = Ints | tuple[int, ...]  # a row of `steps_of`; as a tuple it needs no count of references


class Overlap(NamedTuple):
    """Two systems, and how many entries each leaf has in one tree of each."""

    divided: HalvingTree
    other: HalvingTree
    image: Ints  # each leaf of `other` in `divided`, from 1
    weights: tuple[Ints, Ints]
    entries: int


def overlap(divided: HalvingTree, stream: Ints, image: Ints) -> Overlap:
    other, common = forest(stream, len(image)), image > 0
    ours, theirs = (
        np.zeros(np.count_nonzero(divided.begins == 0) + 1, np.int32),
        other.trees[: len(image)],
    )
    ours[image] = theirs
    own = divided.trees[image - 1] * common
    return Overlap(divided, other, image, (ours[1:], own), int(own.astype(np.int64) @ theirs))


def prepared(pair: Overlap, workers: int = 1, *, forks: bool) -> tuple[Ints, HalvingBuffers, Ints]:
    """The steps, a room that holds just the whole, and the leaf of `divided` at each place."""
    leaf_at, whole, plan = (
        np.empty(pair.entries, np.int32),
        new_room(pair.entries, pair.entries),
        [],
    )

    def divide() -> None:
        sizes = entries_below(pair.divided, pair.weights[0])
        plan.append(steps_of(*heavy_paths(pair.divided, sizes, leaf_at)))

    def flatten() -> None:
        sizes = entries_below(pair.other, pair.weights[1])
        lay_out(pair.other, sizes, pair.image, forks, whole)

    run_all(call, [divide, flatten], workers)
    if pair.entries == np.count_nonzero(pair.weights[0]):  # each leaf has one place
        place_of = np.empty(len(pair.weights[0]), np.int32)
        place_of[leaf_at] = np.arange(pair.entries, dtype=np.int32)
        whole.entries[:] = place_of.take(whole.entries)
    else:
        whole.entries[:] = in_order(whole.entries, leaf_at, pair.weights[0])
    return plan[0], whole, leaf_at


def new_room(size: int, entries: int) -> HalvingBuffers:
    """What is never written takes no memory."""
    shapes = size, (2 * size, 6), (size, 4), (size, 3), entries + 1
    own, blocks, spans, held, lower = [np.empty(shape, np.int32) for shape in shapes]
    return HalvingBuffers(own, blocks, np.empty((size, 2), np.int64), spans, held, lower)


def room_for(steps: Ints, whole: HalvingBuffers) -> HalvingBuffers:
    room = new_room(_room_needed(steps), len(whole.entries))
    blocks, spans, forks = room.held[0] = whole.held[0].tolist()
    for own, source, count in zip(
        room, whole, (len(whole.entries), blocks, forks, spans), strict=False
    ):
        own[:count] = source[:count]
    return room


@kernel
def _room_needed(steps: Ints) -> int:
    size = 0
    for at in range(len(steps)):
        size = max(size, steps[at, 5] + steps[at, 3] - steps[at, 1])
    return size


def shared_by_halving(pair: Overlap, *, alone: bool) -> int:
    """`alone`, it shares the places among threads. Each repeats the steps that lead to its own."""
    if pair.entries < 3:
        return 0
    workers = min(_MOST_WORKERS, workers_for(500.0 * pair.entries)) if alone else 1
    steps, whole, _ = prepared(pair, workers, forks=pair.entries <= _MOST_WITH_FORKS)
    doubled = [0]

    def run(places: slice) -> None:
        doubled.append(_run(steps, places.start, places.stop, room_for(steps, whole)))

    if len(steps):
        run_all(run, slices(pair.entries, workers))
    return sum(doubled) // 2


@kernel
def _run(steps: Ints, first: int, last: int, room: HalvingBuffers) -> int:
    doubled = 0
    for at in range(len(steps)):
        step = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3], steps[at, 4], steps[at, 5]
        if step[3] > first and step[1] < last:
            own = enter(step, room) if step[0] >= ENTER else halve(step, room)
            doubled += own * (step[1] >= first)
    return doubled


@kernel
def enter(step: Step, room: HalvingBuffers) -> int:
    """Twice the triplets: each pair, by the background outside the vertex where it meets."""
    blocks, spans, place, doubled = room.blocks, room.spans, np.uint64(step[4]), 0
    for at in range(place + place, place + place + np.uint64(room.held[place, 0])):
        inside = np.int64(blocks[at, 1] - blocks[at, 0])
        doubled -= inside * (blocks[at, 4] - blocks[at, 3] - inside) * blocks[at, 5]
        blocks[at, 2] = blocks[at, 5] = 0
    for at in range(place, place + np.uint64(room.held[place, 1])):
        inside = np.int64(spans[at, 1] - spans[at, 0])
        doubled += inside * (inside - 1) * spans[at, 2] * spans[at, 3]
        spans[at, 2] = 0
    for at in range(place, place + np.uint64(room.held[place, 2])):
        bounds, backgrounds = room.forks[at, 0], room.forks[at, 1]
        a, m, b = bounds & _ONE_BOUND, bounds >> BOUND & _ONE_BOUND, bounds >> 2 * BOUND
        doubled -= 2 * (m - a) * (b - m) * ((backgrounds & _LOW) + (backgrounds >> 32))
        room.forks[at, 1] = 0
    return doubled if step[0] == ENTER else 0


@kernel
def count_lower(step: Ints, room: HalvingBuffers) -> None:
    """`lower[i]` is how many of the part's first i entries are in its lower half."""
    count, entries = 0, room.entries[step[4] : step[4] + step[3] - step[1]]
    room.lower[0] = 0
    for at in range(len(entries)):
        count += entries[at] < step[2]
        room.lower[at + 1] = count


@kernel
def halve(step: Step, room: HalvingBuffers) -> int:
    """Write the two halves, and return twice the triplets that lie across them."""
    entries, blocks, forks, spans, held, lower = room
    # Unsigned positions spare Numba's check for negative indices.
    u, one = np.uint64, np.uint64(1)
    middle, size, place, first = step[2], u(step[3] - step[1]), u(step[4]), u(step[5])
    second, siblings = first + u(middle - step[1]), np.int64(step[0] != ALONG_PATH)
    count = lower[0] = 0
    for at in range(size):
        entry = entries[place + at]
        entries[first + u(count) if entry < middle else second + at - u(count)] = entry
        lower[at + one] = count = count + (entry < middle)
    doubled, low, high = 0, first + first, second + second
    for at in range(place + place, place + place + u(held[place, 0])):
        a, b, c, d = blocks[at, 0], blocks[at, 1], blocks[at, 3], blocks[at, 4]
        own, parents = blocks[at, 2], blocks[at, 5]
        la, lb, lc, ld = lower[u(a)], lower[u(b)], lower[u(c)], lower[u(d)]
        below, all_below = np.int64(lb - la), np.int64(ld - lc)
        above, all_above = b - a - below, d - c - all_below
        doubled += below * (below - 1 + 2 * own) * (all_above - above)
        blocks[low, 0], blocks[low, 1], blocks[low, 2] = la, lb, own
        blocks[low, 3], blocks[low, 4], blocks[low, 5] = lc, ld, parents + siblings * all_above
        low += u((below > 0) & (below < all_below))
        blocks[high, 0], blocks[high, 1], blocks[high, 2] = a - la, b - lb, own + below
        blocks[high, 3], blocks[high, 4], blocks[high, 5] = c - lc, d - ld, parents + all_below
        high += u((above > 0) & (above < all_above))
    held[first, 0], held[second, 0] = low - first - first, high - second - second
    low, high = first, second
    for at in range(place, place + u(held[place, 1])):
        a, b, own, sign = spans[at, 0], spans[at, 1], spans[at, 2], spans[at, 3]
        la, lb = lower[u(a)], lower[u(b)]
        below, above = np.int64(lb - la), np.int64(b - a - (lb - la))
        if below > 1:
            spans[low, 0], spans[low, 1], spans[low, 2] = la, lb, own + siblings * above
            spans[low, 3], low = sign, low + one
        if above > 1:
            spans[high, 0], spans[high, 1], spans[high, 2] = a - la, b - lb, own + below
            spans[high, 3], high = sign, high + one
    held[first, 1], held[second, 1] = low - first, high - second
    low, high = first, second
    for at in range(place, place + u(held[place, 2])):
        bounds, backgrounds = forks[at, 0], forks[at, 1]
        a, m, b = bounds & _ONE_BOUND, bounds >> BOUND & _ONE_BOUND, bounds >> 2 * BOUND
        la, lm, lb = np.int64(lower[u(a)]), np.int64(lower[u(m)]), np.int64(lower[u(b)])
        left, right = lm - la, lb - lm
        left_above, right_above = m - a - left, b - m - right
        doubled += left * (left - 1 + 2 * (backgrounds & _LOW)) * right_above
        doubled += right * (right - 1 + 2 * (backgrounds >> 32)) * left_above
        lowered = la | lm << BOUND | lb << 2 * BOUND
        forks[low, 0], forks[low, 1] = (
            lowered,
            backgrounds + siblings * (left_above | right_above << 32),
        )
        forks[high, 0], forks[high, 1] = bounds - lowered, backgrounds + (left | right << 32)
        low, high = low + u(min(left, right) > 0), high + u(min(left_above, right_above) > 0)
    held[first, 2], held[second, 2] = low - first, high - second
    return 0 if siblings else doubled
