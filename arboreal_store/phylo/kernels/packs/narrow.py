"""Packs that are kept in few bytes, and the distances to pivots that spare most of them."""

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel

_MEMBERS_AT_ONCE = 4096  # their bounds stay in the cache from one pivot to the next
_GREATEST_BOUND = 2**31 - 1


def narrowed(pack: Pack) -> Pack:
    """Give the pack with its stream in the smallest type that holds it.

    No other kernel takes such a pack until it is `widened`.
    """
    smallest_type = np.min_scalar_type(pack.stream.max())
    return pack._replace(stream=pack.stream.astype(smallest_type))


def widened(pack: Pack) -> Pack:
    """Give the pack as kernels take it. Of a narrow stream, only the members' parts are read."""
    if pack.stream.dtype == np.uint32:
        return pack
    bounds = offsets(pack.stop - pack.start)
    stream = np.empty(bounds[-1], dtype=np.uint32)
    _gather(pack.stream, pack.start, bounds, stream)
    return pack._replace(stream=stream, start=bounds[:-1], stop=bounds[1:])


@kernel
def _gather(narrow: Ints, starts: Ints, bounds: Ints, wide: Ints) -> None:
    """Copy each member from its start in `narrow` to its bounds in `wide`."""
    for member in range(len(starts)):
        source = narrow[starts[member] :]
        target = wide[bounds[member] : bounds[member + 1]]
        for position in range(len(target)):
            target[position] = source[position]


@kernel
def triangle_bounds(table: Ints, to_query: Ints, farthest: bool) -> Ints:
    """Give the least that each member's distance to a query can be, or if `farthest` the most.

    `table` has a row of distances to the members for each pivot, and `to_query` each pivot's
    distance to the query. By the triangle inequality, the distance sought lies between the
    difference of those two and their sum.
    """
    bounds = np.empty(table.shape[1], np.int32)
    for first in range(0, len(bounds), _MEMBERS_AT_ONCE):
        batch = bounds[first : first + _MEMBERS_AT_ONCE]
        for member in range(len(batch)):
            batch[member] = _GREATEST_BOUND if farthest else 0
        for pivot in range(len(table)):
            to_members = table[pivot, first : first + _MEMBERS_AT_ONCE]
            query_distance = np.int32(to_query[pivot])
            # Numba would widen each result to 64 bits, and so halve what a vector holds.
            if farthest:
                for member in range(len(batch)):
                    by_way_of_pivot = np.int32(to_members[member] + query_distance)
                    batch[member] = min(batch[member], by_way_of_pivot)
            else:
                for member in range(len(batch)):
                    member_farther = np.int32(to_members[member] - query_distance)
                    query_farther = np.int32(query_distance - to_members[member])
                    batch[member] = max(batch[member], member_farther, query_farther)
    return bounds
