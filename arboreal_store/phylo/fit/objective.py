"""What a best fit minimises: Σ |weight − [induced]| over triplets and duets."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, locate, run_starts, without
from ..model.network import Network
from ..systems.system import NO_LEAF, System, chunks, decode, encode, sorted_system, weights_of


class Costs(NamedTuple):
    """Inducing an item changes the sum by 1 − 2·weight. Each cube has an n² row for a leaf."""

    by_ingroup: Floats  # [x][y, z] for xy|z
    by_outgroup: Floats  # [z][x, y]
    duet: Floats


class Residuals(NamedTuple):
    """The items on which a network and a system disagree, each with its term of the sum."""

    unexplained: Ints
    unexplained_terms: Floats
    unsupported: Ints
    unsupported_terms: Floats
    total: float  # what the sum would be if the two sides shared nothing


def scaled(system: System) -> System:
    """If a weight exceeds 1, divide all by the largest total on one set of three leaves or duet.

    For counts over N trees that total is N, so the counts become shares.
    """
    weights = weights_of(system)
    if weights.max() <= 1:
        return system
    sets = _leaf_sets(system._codes)
    order = np.argsort(sets)
    largest = np.add.reduceat(weights[order], run_starts(sets[order])).max()
    return sorted_system(system.taxa, system._codes, weights / largest)


def costs_of(system: System, *, ignore_missing: bool) -> Costs:
    n = len(system.taxa)
    cube = np.full((n, n, n), 0 if ignore_missing else 1, dtype=np.float32)
    duet = np.ones((n, n), dtype=np.float32)
    if ignore_missing:  # a triplet then costs something only if the system speaks of its taxa
        x, y, _ = decode(system._duet_codes)
        for a, b in (x, y), (y, x):
            cube[a, b, :] = cube[a, :, b] = cube[:, a, b] = 1
        for chunk in chunks(system._codes):
            x, y, z = decode(chunk[chunk & NO_LEAF != NO_LEAF])
            cube[x, z, y] = cube[z, x, y] = cube[y, z, x] = cube[z, y, x] = 1
    for chunk, weights in zip(chunks(system._codes), chunks(weights_of(system)), strict=True):
        is_duet = chunk & NO_LEAF == NO_LEAF
        x, y, z = decode(chunk[~is_duet])
        cube[x, y, z] = cube[y, x, z] = 1 - 2 * weights[~is_duet]
        x, y, _ = decode(chunk[is_duet])
        duet[x, y] = duet[y, x] = 1 - 2 * weights[is_duet]
    cube[np.arange(n), np.arange(n)] = 0
    by_outgroup = np.ascontiguousarray(cube.transpose(2, 0, 1))
    return Costs(cube.reshape(n, -1), by_outgroup.reshape(n, -1), duet)


def residuals(system: System, network: Network, *, ignore_missing: bool) -> Residuals:
    codes = system._codes
    weights = weights_of(system)
    induced = network.system()._codes
    _, held = locate(induced, codes)
    unlisted = without(induced, codes)
    if ignore_missing:
        unlisted = spoken_of(system, unlisted)
    lacking = ~held & (weights > 0)
    doubted = held & (weights < 1)
    return Residuals(
        codes[lacking],
        weights[lacking],
        np.concatenate((unlisted, codes[doubted])),
        np.concatenate((np.ones(len(unlisted)), 1 - weights[doubted])),
        float(weights.sum() + held.sum() + len(unlisted)),
    )


def spoken_of(system: System, codes: Ints) -> Ints:
    """The duets, and the triplets on whose leaves the system has some item."""
    x, y, z = decode(codes)
    known = (z == NO_LEAF) | locate(np.sort(_leaf_sets(system._codes)), _leaf_sets(codes))[1]
    for pair in (x, y), (x, z), (y, z):
        known |= locate(system._duet_codes, encode(*pair))[1]
    return np.asarray(codes[known])


def tidy(value: float) -> float:
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() else rounded


def _leaf_sets(codes: Ints) -> Ints:
    """One code for the three triplets on the same leaves."""
    x, y, z = decode(codes)
    return encode(np.minimum(x, z), np.clip(z, x, y), np.maximum(y, z))
