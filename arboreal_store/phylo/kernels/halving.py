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

from ..arrays import Ints
from .compiler import kernel
from .halving_plan import (
    ALONG_PATH,
    ENTER,
    Forest,
    entries_below,
    forest,
    heavy_paths,
    in_order,
    lay_out,
    steps_of,
)
from .threads import run_all, slices, workers_for

MOST_ENTRIES = 1 << 23  # at some 250 bytes each, for each thread
_MOST_WORKERS = 3


class Room(NamedTuple):
    """The parts that are waiting. One at place p has its blocks from 2p, and the rest from p."""

    entries: Ints
    blocks: Ints
    spans: Ints
    held: Ints  # how many blocks and spans
    lower: Ints  # the running count of the part at hand


class Overlap(NamedTuple):
    """Two systems, and how many entries each leaf has in one tree of each."""

    divided: Forest
    other: Forest
    image: Ints  # each leaf of `other` in `divided`, from 1
    weights: tuple[Ints, Ints]
    entries: int


def overlap(divided: Forest, stream: Ints, image: Ints) -> Overlap:
    other, common = forest(stream, len(image)), image > 0
    ours, theirs = (
        np.zeros(np.count_nonzero(divided.begins == 0) + 1, np.int32),
        other.trees[: len(image)],
    )
    ours[image] = theirs
    own = divided.trees[image - 1] * common
    return Overlap(divided, other, image, (ours[1:], own), int(own.astype(np.int64) @ theirs))


def prepared(pair: Overlap, workers: int = 1) -> tuple[Ints, Room, Ints]:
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
        whole.held[0] = lay_out(
            pair.other, sizes, pair.image, whole.entries, whole.blocks, whole.spans
        )

    run_all(call, [divide, flatten], workers)
    whole.entries[:] = in_order(whole.entries, leaf_at, pair.weights[0])
    return plan[0], whole, leaf_at


def new_room(size: int, entries: int) -> Room:
    shapes = size, (2 * size, 6), (size, 4), (size, 2), entries + 1
    return Room(*[np.empty(shape, np.int32) for shape in shapes])


def room_for(steps: Ints, whole: Room) -> Room:
    room = new_room(int((steps[:, 5] + steps[:, 3] - steps[:, 1]).max()), len(whole.entries))
    blocks, spans = room.held[0] = whole.held[0]
    room.entries[: len(whole.entries)] = whole.entries
    room.blocks[:blocks], room.spans[:spans] = whole.blocks[:blocks], whole.spans[:spans]
    return room


def shared_by_halving(pair: Overlap, *, alone: bool) -> int:
    """`alone`, it shares the places among threads. Each repeats the steps that lead to its own."""
    if pair.entries < 3:
        return 0
    workers = min(_MOST_WORKERS, workers_for(1000.0 * pair.entries)) if alone else 1
    steps, whole, _ = prepared(pair, workers)
    doubled = [0]

    def run(places: slice) -> None:
        doubled.append(_run(steps, places.start, places.stop, room_for(steps, whole)))

    if len(steps):
        run_all(run, slices(pair.entries, workers))
    return sum(doubled) // 2


@kernel
def _run(steps: Ints, first: int, last: int, room: Room) -> int:
    doubled = 0
    for at in range(len(steps)):
        step = steps[at]
        if step[3] > first and step[1] < last:
            own = enter(step, room) if step[0] >= ENTER else halve(step, room)
            doubled += own * (step[1] >= first)
    return doubled


@kernel
def enter(step: Ints, room: Room) -> int:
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
    return doubled if step[0] == ENTER else 0


@kernel
def count_lower(step: Ints, room: Room) -> None:
    """`lower[i]` is how many of the part's first i entries are in its lower half."""
    count, entries = 0, room.entries[step[4] : step[4] + step[3] - step[1]]
    room.lower[0] = 0
    for at in range(len(entries)):
        count += entries[at] < step[2]
        room.lower[at + 1] = count


@kernel
def halve(step: Ints, room: Room) -> int:
    """Write the two halves, and return twice the triplets that lie across them."""
    entries, blocks, spans, held, lower = room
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
    return 0 if siblings else doubled
