"""Array types, and the few operations on sorted arrays that several modules need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These two name the intent. Widths vary from array to array, and are stated where they matter.
Ints = NDArray[Any]
Floats = NDArray[Any]
Mask = NDArray[np.bool_]


def run_starts(ordered: Ints) -> Ints:
    """Find where each run of equal values begins."""
    is_first = np.ones(len(ordered), dtype=bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return is_first.nonzero()[0]


def distinct(values: Ints) -> Ints:
    """Give the distinct values, sorted. On our codes, `np.unique` is several times slower."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def locate(ordered: Ints, values: Ints) -> tuple[Ints, Mask]:
    """Give for each value a position in `ordered`, and say whether the value stands there."""
    if not len(ordered):
        return np.zeros(len(values), dtype=np.int64), np.zeros(len(values), dtype=bool)
    positions = np.minimum(ordered.searchsorted(values), len(ordered) - 1)
    return positions, ordered[positions] == values


def without(values: Ints, ordered: Ints) -> Ints:
    """Give the values that `ordered` does not hold."""
    _, is_held = locate(ordered, values)
    return values[~is_held]


def offsets(lengths: Ints | list[int]) -> Ints:
    """Find where consecutive pieces of these lengths begin, and where the last one ends."""
    result = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=result[1:])
    return result


def as_bits(members: Mask) -> int:
    """Hold the positions that are true as the bits of an integer."""
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def bit_positions(bits: int) -> Ints:
    """List the members of a set that is held as the bits of an integer."""
    byte_count = bits.bit_length() // 8 + 1
    packed = np.frombuffer(bits.to_bytes(byte_count, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
