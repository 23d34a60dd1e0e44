"""Shared triplets of large networks, in time n log n.

One tree is divided along its heavy paths, while the other is cut down to each part, as in Brodal
and Mampentzidis (2017). Here the other is not kept as a tree, but as its blocks, each a range of
its leaves. Cutting down is then a stable partition of the leaves, after which each range is looked
up in the running count, so the inner loop has no branch and no stack.

A part's *background* is what it has lost of the clade whose path it lies on. Two kinds of triplet
xy|z are counted. Where a path is halved, y is in its lower half, x there or in the background, and
z in the upper half. Where a light clade is entered, x and y are in it, and z is in its background.

The modules are best read in this order:

- `halving_plan` takes a network as a forest, and defines entries and places.
- `halving_schedule` lists the steps that divide one forest.
- `halving_buffers` holds the other forest as ranges.
- `halving_parts` carries out one step, and this module runs them all.
"""

from operator import call
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from ..runtime.threads import run_all, slices, workers_for
from .halving_buffers import BOUND_MASK, HalvingBuffers, buffers_for, lay_out, new_buffers
from .halving_parts import enter, halve
from .halving_plan import HalvingTree, entries_below, forest, matched_places
from .halving_schedule import (
    END,
    ENTER,
    KIND,
    MIDDLE,
    SOURCE,
    START,
    TARGET,
    heavy_paths,
    steps_of,
)

_MOST_WORKERS = 3
_STEPS_FOR_AN_ENTRY = 500.0  # lane steps, in deciding how many threads to use
_MOST_WITH_FORKS = BOUND_MASK  # entries; with more, a bound does not fit in its field of a fork


class Overlap(NamedTuple):
    """Two systems, and how many entries each leaf has in one tree of each."""

    divided: HalvingTree
    other: HalvingTree
    image: Ints  # each leaf of `other` in `divided`, from 1, and 0 if `divided` lacks it
    divided_weights: Ints
    other_weights: Ints
    entries: int  # in all


class Prepared(NamedTuple):
    """What a halving starts from."""

    steps: Ints
    whole: HalvingBuffers  # with room for the first part only
    leaf_at: Ints  # the leaf of the divided forest at each place


def overlap(divided: HalvingTree, stream: Ints, image: Ints) -> Overlap:
    """Pair a forest with the system in `stream`, whose leaves have this `image` in the forest."""
    other = forest(stream, len(image))
    other_trees = other.trees[: len(image)]
    divided_leaves = np.count_nonzero(divided.begins == 0)

    # In one tree, a leaf has an entry for each tree of the opposite forest that has its taxon.
    weight_by_image = np.zeros(divided_leaves + 1, np.int32)
    weight_by_image[image] = other_trees
    divided_weights = weight_by_image[1:]  # element 0 took the taxa that `divided` lacks
    is_common = image > 0
    other_weights = divided.trees[image - 1] * is_common

    entries = int(other_weights.astype(np.int64) @ other_trees)
    return Overlap(divided, other, image, divided_weights, other_weights, entries)


def prepared(pair: Overlap, workers: int = 1, *, with_forks: bool) -> Prepared:
    """Lay out both forests, side by side if there are two workers, and match their entries."""
    leaf_at = np.empty(pair.entries, np.int32)
    whole = new_buffers(pair.entries, pair.entries)
    steps: Ints = np.empty(0, np.int32)

    def schedule_divided() -> None:
        nonlocal steps
        sizes = entries_below(pair.divided, pair.divided_weights)
        pieces, groups = heavy_paths(pair.divided, sizes, leaf_at)
        steps = steps_of(pieces, groups)

    def lay_out_other() -> None:
        sizes = entries_below(pair.other, pair.other_weights)
        lay_out(pair.other, sizes, pair.image, with_forks, whole)

    run_all(call, [schedule_divided, lay_out_other], workers)
    whole.entries[:] = _places_of(whole.entries, leaf_at, pair.divided_weights)
    return Prepared(steps, whole, leaf_at)


def _places_of(leaves: Ints, leaf_at: Ints, weights: Ints) -> Ints:
    """Turn entries that are written as leaves of the divided forest into their places there."""
    one_place_each = len(leaf_at) == np.count_nonzero(weights)
    if not one_place_each:
        return matched_places(leaves, leaf_at, weights)
    place_of = np.empty(len(weights), np.int32)
    place_of[leaf_at] = np.arange(len(leaf_at), dtype=np.int32)
    return place_of.take(leaves)


def shared_by_halving(pair: Overlap, *, with_threads: bool) -> int:
    """Count the triplets that the two systems share.

    With threads, each takes a range of the places, and repeats the steps that lead to that range.
    """
    if pair.entries < 3:
        return 0
    workers = 1
    if with_threads:
        workers = min(_MOST_WORKERS, workers_for(_STEPS_FOR_AN_ENTRY * pair.entries))
    steps, whole, _ = prepared(pair, workers, with_forks=pair.entries <= _MOST_WITH_FORKS)
    if not len(steps):
        return 0
    doubled_counts = []

    def run(places: slice) -> None:
        buffers = buffers_for(steps, whole)
        doubled_counts.append(_run_steps(steps, places.start, places.stop, buffers))

    run_all(run, slices(pair.entries, workers))
    return sum(doubled_counts) // 2


@kernel
def _run_steps(steps: Ints, first_place: int, place_stop: int, buffers: HalvingBuffers) -> int:
    """Carry out the steps that touch a range of places, and give twice the triplets found."""
    doubled = 0
    for row in range(len(steps)):
        step = (
            steps[row, KIND],
            steps[row, START],
            steps[row, MIDDLE],
            steps[row, END],
            steps[row, SOURCE],
            steps[row, TARGET],
        )
        if step[END] > first_place and step[START] < place_stop:
            count = enter(step, buffers) if step[KIND] >= ENTER else halve(step, buffers)
            # Several threads may run a step. It counts for the one in whose range it starts.
            doubled += count * (step[START] >= first_place)
    return doubled
