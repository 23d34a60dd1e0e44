"""The duet-triplet distance between two networks or systems."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import notices
from ..errors import UsageError
from .arrays import Ints, locate
from .blocks import Blocks, pair_blocks
from .network import Network
from .pack import pack_one
from .system import System, among, present, renumber

TaxaMode = Literal["all", "shared"]
UNDEFINED = -1  # in a band of a matrix: a pair with nothing to count on its shared taxa


@dataclass(frozen=True)
class Distance:
    """The symmetric difference of two systems, counted.

    `normalized` is the distance over the sum of the two sizes, and None where both are empty.
    """

    distance: int
    normalized: float | None
    shared: int
    only_first: int
    only_second: int
    common_taxa: int


def distance(first: Network | System, second: Network | System, taxa: TaxaMode = "all") -> Distance:
    """The number of triplets and duets that only one of the two has. Weights play no part.

    Over `all` taxa this is a metric on systems, and so on A(X). Over `shared` taxa it counts only
    the triplets and duets whose taxa both sides have, and is not a metric.
    """
    common_only = is_shared(taxa)
    if is_listed(first) and is_listed(second):
        ours, theirs = listed(first), listed(second)
        one, other = common_codes(ours, theirs), common_codes(theirs, ours)
        shared = int(locate(one, other)[1].sum())
        sizes = (len(one), len(other)) if common_only else (len(ours), len(theirs))
        return _counted(*sizes, shared, len(set(ours._keys) & set(theirs._keys)))

    from .kernels.census import census
    from .kernels.walk import shared_triplets

    # A listed system has many small blocks, which fill a tile well but make a long walk.
    swap = is_listed(second)
    query, walked = map(blocks_of, (second, first) if swap else (first, second))
    packs = (
        pack_one(query, positions_in(query.keys, walked.keys)),
        pack_one(walked, np.arange(1, len(walked.keys) + 1)),
    )
    common, query_size, walked_size, duets = (
        int(count[0, 0]) for count in census(*packs, common_only=common_only)
    )
    sizes = (walked_size, query_size) if swap else (query_size, walked_size)
    return _counted(*sizes, duets + int(shared_triplets(*packs)[0, 0]), common)


def is_shared(taxa: str) -> bool:
    if taxa not in ("all", "shared"):
        raise UsageError(f"taxa must be 'all' or 'shared', not {taxa!r}")
    return taxa == "shared"


def warn_of_weights(*subjects: Network | System) -> None:
    if any(isinstance(subject, System) and subject.weighted for subject in subjects):
        notices.warn(
            "a distance ignores weights, so every listed item counts in full; "
            "compare the system's best fit, or that of `arboreal pool --min-support`"
        )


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


def _counted(first: int, second: int, shared: int, common_taxa: int) -> Distance:
    apart = first + second - 2 * shared
    normalized = apart / (first + second) if first + second else None
    return Distance(apart, normalized, shared, first - shared, second - shared, common_taxa)
