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
    """The symmetric difference of two sets of items, counted.

    `normalized` is the distance over the sum of the two sizes, and None where both are empty.
    """

    distance: int
    normalized: float | None
    shared: int
    only_first: int
    only_second: int
    common_taxa: int


def count_undefined(band: np.ndarray) -> int:
    return int(np.count_nonzero(np.isnan(band) if band.dtype.kind == "f" else band == UNDEFINED))


def warn_of_undefined(cells: int, *, normalized: bool) -> None:
    if cells:
        shown = "they have no value" if normalized else "their 0 does not mean that the two agree"
        notices.warn(
            f"{cells:,} cells are of pairs with nothing to compare, mostly for want of shared "
            f"taxa; {shown}"
        )


def is_listed(subject: Network | System) -> bool:
    """Whether its system is known only item by item."""
    if not isinstance(subject, Network | System):
        raise TypeError(f"a Network or a System is needed, not {subject!r:.40}; see `parse`")
    return isinstance(subject, System) or not subject.arboreal


def listed(subject: Network | System) -> System:
    return present(subject) if isinstance(subject, System) else subject.system()


def blocks_of(subject: Network | System) -> Blocks:
    return pair_blocks(present(subject)) if isinstance(subject, System) else subject._blocks


def positions_in(keys: tuple[str, ...], known: tuple[str, ...]) -> Ints:
    """The place of each key in `known`, counted from 1, or 0."""
    if keys == known:
        return np.arange(1, len(keys) + 1)
    number = {key: at for at, key in enumerate(known, 1)}
    return np.array([number.get(key, 0) for key in keys], dtype=np.int64)


def common_codes(system: System, other: System) -> Ints:
    """The items on the taxa that both have, numbered by rank among those, and so still sorted."""
    if system._keys == other._keys:
        return system._codes
    kept = positions_in(system._keys, other._keys) > 0
    return renumber(among(system._codes, kept), np.cumsum(kept) - 1)


def counted(first: int, second: int, shared: int, common_taxa: int) -> Distance:
    apart = first + second - 2 * shared
    normalized = apart / (first + second) if first + second else None
    return Distance(apart, normalized, shared, first - shared, second - shared, common_taxa)
