"""What a distance is, and the systems that the duet-triplet distance compares."""

from dataclasses import dataclass

import numpy as np

from ... import notices
from ..arrays import Ints
from ..model.network import Network
from ..systems.blocks import Blocks, pair_blocks
from ..systems.system import System, among, present, renumber

UNDEFINED = -1  # in a band of a matrix: a pair with nothing to count on its shared taxa


@dataclass(frozen=True)
class Distance:
    """How far apart two networks are, and the counts behind that.

    The items that are counted depend on the metric: triplets and duets, quartets, splits or clades.
    For "weighted-rf" and "branch-score" they are the splits, including those of single tips.

    Attributes
    ----------
    distance : int or float
        The number of items that only one side has: `only_first` plus `only_second`. For
        "weighted-rf" and "branch-score" it is a float, in the units of the branch lengths.
    normalized : float or None
        The distance divided by the sum of the two sides' numbers of items, so from 0 to 1. It is
        None if neither side has any item. A distance that uses lengths is divided by what it would
        be if the trees shared no split.
    shared : int
        The number of items that both sides have.
    only_first : int
        The number of items that only the first side has.
    only_second : int
        The number of items that only the second side has.
    common_taxa : int
        The number of taxa that both sides have.
    """

    distance: int | float
    normalized: float | None
    shared: int
    only_first: int
    only_second: int
    common_taxa: int


def count_undefined(band: np.ndarray) -> int:
    """Count the cells in a band of a matrix whose pair has nothing to compare."""
    is_undefined = np.isnan(band) if band.dtype.kind == "f" else band == UNDEFINED
    return int(np.count_nonzero(is_undefined))


def warn_of_undefined(cells: int, *, are_floats: bool) -> None:
    if not cells:
        return
    noun = "cell" if cells == 1 else "cells"
    if are_floats:
        consequence = "has no value"
    else:
        consequence = "holds 0, which does not mean that the two agree"
    notices.warn(
        f"in {cells:,} {noun} of the matrix, the two networks have nothing to compare, mostly "
        f"because they share too few taxa. Such a cell {consequence}"
    )


def is_listed(subject: Network | System) -> bool:
    """Say whether the subject's triplets are known only one by one, as it is not arboreal."""
    if not isinstance(subject, Network | System):
        raise TypeError(f"a Network or a System is needed, not {subject!r:.40}; see `parse`")
    return isinstance(subject, System) or not subject.arboreal


def listed(subject: Network | System) -> System:
    """List the triplets and duets that the subject has, without weights."""
    return present(subject) if isinstance(subject, System) else subject.system()


def blocks_of(subject: Network | System) -> Blocks:
    """Give the triplets and duets that the subject has, as blocks."""
    return pair_blocks(present(subject)) if isinstance(subject, System) else subject._blocks


def positions_in(keys: tuple[str, ...], known: tuple[str, ...]) -> Ints:
    """Give the place of each key in `known`, counted from 1, or 0 for a key that is not there."""
    if keys == known:
        return np.arange(1, len(keys) + 1)
    place_of = {key: place for place, key in enumerate(known, 1)}
    return np.array([place_of.get(key, 0) for key in keys], dtype=np.int64)


def common_codes(system: System, other: System) -> Ints:
    """Give the items of `system` on the taxa that `other` has too.

    Those taxa are numbered by their rank among themselves, so the codes stay sorted.
    """
    if system._keys == other._keys:
        return system._codes
    kept = positions_in(system._keys, other._keys) > 0
    return renumber(among(system._codes, kept), np.cumsum(kept) - 1)


def distance_from_counts(
    first_size: int, second_size: int, shared: int, common_taxa: int
) -> Distance:
    """Make the distance of two sides that have these numbers of items."""
    total = first_size + second_size
    differing = total - 2 * shared
    return Distance(
        distance=differing,
        normalized=differing / total if total else None,
        shared=shared,
        only_first=first_size - shared,
        only_second=second_size - shared,
        common_taxa=common_taxa,
    )
