"""Packs that are kept in few bytes, and the distances to pivots that spare most of them."""

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel


def narrowed(pack: Pack) -> Pack:
    """No other kernel takes it, until it is `widened`."""
    return pack._replace(stream=pack.stream.astype(np.min_scalar_type(pack.stream.max())))


def widened(pack: Pack) -> Pack:
    """Of a narrow stream, only the members' parts are read."""
    if pack.stream.dtype == np.uint32:
        return pack
    bounds = offsets(pack.stop - pack.start)
    stream = np.empty(bounds[-1], dtype=np.uint32)
    _gather(pack.stream, pack.start, bounds, stream)
    return pack._replace(stream=stream, start=bounds[:-1], stop=bounds[1:])


@kernel
def _gather(narrow: Ints, starts: Ints, bounds: Ints, wide: Ints) -> None:
    for member in range(len(starts)):
        source, target = narrow[starts[member] :], wide[bounds[member] : bounds[member + 1]]
        for at in range(len(target)):
            target[at] = source[at]


@kernel
def triangle_bounds(table: Ints, to_query: Ints, farthest: bool) -> Ints:
    """The least that each member's distance can be, or the most. A row of `table` is a pivot's."""
    bounds = np.empty(table.shape[1], np.int32)
    for first in range(0, len(bounds), 4096):  # which stay in the cache from row to row
        part = bounds[first : first + 4096]
        for at in range(len(part)):
            part[at] = 2**31 - 1 if farthest else 0
        for pivot in range(len(table)):
            row, own = table[pivot, first : first + 4096], np.int32(to_query[pivot])
            if farthest:
                for at in range(len(part)):
                    part[at] = min(part[at], np.int32(row[at] + own))
            else:
                for at in range(len(part)):
                    part[at] = max(part[at], np.int32(row[at] - own), np.int32(own - row[at]))
    return bounds
