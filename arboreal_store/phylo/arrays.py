"""Array types, and the few operations on sorted arrays that several modules need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These two name the intent. Widths vary from array to array, and are stated where they matter.
Ints = NDArray[Any]
Floats = NDArray[Any]
Mask = NDArray[np.bool_]


def run_starts(ordered: Ints) -> Ints:
    """Where each run of equal values begins."""
    first = np.ones(len(ordered), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return first.nonzero()[0]


def distinct(values: Ints) -> Ints:
    """Like `np.unique`, whose hashing is several times slower than a sort on our codes."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def locate(ordered: Ints, values: Ints) -> tuple[Ints, Mask]:
    """For each value, a position in `ordered`, and whether the value stands there."""
    if not len(ordered):
        return np.zeros(len(values), dtype=np.int64), np.zeros(len(values), dtype=bool)
    at = np.minimum(ordered.searchsorted(values), len(ordered) - 1)
    return at, ordered[at] == values


def without(values: Ints, ordered: Ints) -> Ints:
    """The values that `ordered` does not hold."""
    return values[~locate(ordered, values)[1]]


def offsets(lengths: Ints | list[int]) -> Ints:
    """Where each of consecutive pieces begins, and where the last one ends."""
    result = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=result[1:])
    return result


def bit_positions(bits: int) -> Ints:
    """The members of a set that is held as an integer."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
