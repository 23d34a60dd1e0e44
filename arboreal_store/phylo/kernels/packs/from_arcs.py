"""The blocks of arboreal networks, from their stored arcs. Those bytes may be damaged.

`store/records/arcs.py` has the layout, and `arboreal_blocks` is the slow definition.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel

_VERSION = 1
_HEAD_BYTES = 4
_TREE_FIELDS = 2
_NETWORK_FIELDS = 3


class _Arcs(NamedTuple):
    """One network's arcs in the order of their children, in buffers that serve every network."""

    parent: Ints  # counted among the inner vertices
    child: Ints
    degree: Ints  # by inner vertex
    free: Ints  # by inner vertex: where its next child is to be written


@kernel
def blocks_from_arcs(data: Ints, bounds: Ints, leaves: Ints) -> tuple[Ints, Ints, int]:
    """Give the streams, their bounds, and the first member that is damaged or else −1.

    Member m has `leaves[m]` leaves, and its bytes are `data[bounds[m]:bounds[m + 1]]`.
    """
    members = len(leaves)
    room = most = 0
    for member in range(members):
        count = _count_arcs(data[bounds[member] : bounds[member + 1]])
        most = max(most, count)
        # Each arc takes a number, and each inner vertex its degree and at most one duet.
        room += 1 + count + 3 * max(count + 1 - leaves[member], 0)
    stream = np.empty(room, np.uint32)
    stops = np.zeros(members + 1, np.int64)
    buffers = np.empty((4, most + 1), np.uint32)
    arcs = _Arcs(buffers[0], buffers[1], buffers[2], buffers[3])

    for member in range(members):
        packed = data[bounds[member] : bounds[member + 1]]
        count = _count_arcs(packed)
        inner = count + 1 - leaves[member]  # as the underlying graph is a tree
        if leaves[member] < 2 or inner < 1 or not _read(packed, count, leaves[member], arcs):
            return stream, stops, member
        out = stream[stops[member] :]
        if packed[3] == _TREE_FIELDS and leaves[member] > 2:
            out[0] = 0  # the number of duets
            length = 1 + _write_inner(arcs, count, inner, out[1:])
        else:
            length = _write_network(arcs, count, leaves[member], out)
        stops[member + 1] = stops[member] + length
    return stream[: stops[members]], stops, -1


@kernel
def _count_arcs(packed: Ints) -> int:
    """Give 0 if the head is unknown, or if the bytes end within an arc."""
    if len(packed) < _HEAD_BYTES or packed[0] != _VERSION:
        return 0
    width = np.int64(packed[1])
    fields = np.int64(packed[3])
    if width not in (1, 2, 4) or fields not in (_TREE_FIELDS, _NETWORK_FIELDS):
        return 0
    count, stray_bytes = divmod(len(packed) - _HEAD_BYTES, width * fields)
    return 0 if stray_bytes else int(count)


@kernel
def _read_field(packed: Ints, field: int, out: Ints) -> None:
    width = np.uint64(packed[1])  # unsigned positions spare Numba's check for negative indices
    step = width * np.uint64(packed[3])
    first = np.uint64(_HEAD_BYTES) + width * np.uint64(field)
    for arc in range(np.uint64(len(out))):
        out[arc] = packed[first + step * arc]
    for byte in range(np.uint64(1), width):
        for arc in range(np.uint64(len(out))):
            out[arc] |= packed[first + step * arc + byte] << np.uint64(8) * byte


@kernel
def _read(packed: Ints, count: int, leaves: int, arcs: _Arcs) -> bool:
    """Fill the parents, the children and the degrees. Say whether they can be a network's."""
    parent, child, degree, _ = arcs
    inner = count + 1 - leaves
    is_tree = packed[3] == _TREE_FIELDS
    _read_field(packed, 0, parent[:count])
    if is_tree:
        for arc in range(count):
            child[arc] = arc
    else:
        _read_field(packed, 2, child[:count])

    is_faulty = False
    for arc in range(count):
        is_faulty |= (parent[arc] >= inner) | (child[arc] >= parent[arc] + leaves)
        is_faulty |= (arc < leaves) & (child[arc] != arc)
    if is_faulty:
        return False
    degree[:inner] = 0
    for arc in range(count):
        degree[parent[arc]] += 1
    return bool(degree[:inner].min() >= (2 if is_tree else 1))


@kernel
def _write_inner(arcs: _Arcs, count: int, inner: int, out: Ints) -> int:
    """Write each inner vertex's degree and its children, and give the length of that."""
    parent, child, degree, free = arcs
    length = np.uint64(0)
    for vertex in range(inner):
        out[length] = degree[vertex]
        free[vertex] = length + np.uint64(1)
        length += np.uint64(1) + degree[vertex]
    for arc in range(count):
        out[free[parent[arc]]] = child[arc]
        free[parent[arc]] += 1
    return inner + count


@kernel
def _write_network(arcs: _Arcs, count: int, leaves: int, out: Ints) -> int:
    """Write the duets and then the clusters, and give the length of that."""
    inner = count + 1 - leaves
    body = np.empty(inner + count, np.int64)
    _write_inner(arcs, count, inner, body)
    has_parent = np.zeros(leaves + inner, np.bool_)
    for arc in range(count):
        has_parent[arcs.child[arc]] = True

    # The vertices in `body` become clusters in place, and the hybrids drop out.
    cluster_of = np.arange(leaves + inner)
    duet_codes = np.empty(inner, np.int64)
    clusters = leaves
    duets = begin = length = 0
    for vertex in range(leaves, leaves + inner):
        degree = body[begin]
        if degree == 1:
            cluster_of[vertex] = cluster_of[body[begin + 1]]
        else:
            body[length] = degree
            for position in range(1, degree + 1):
                body[length + position] = cluster_of[body[begin + position]]
            one, other = body[length + 1], body[length + 2]
            if degree == 2 and max(one, other) < leaves and not has_parent[vertex]:
                duet_codes[duets] = min(one, other) * leaves + max(one, other)
                duets += 1
            cluster_of[vertex] = clusters
            clusters += 1
            length += 1 + degree
        begin += 1 + degree

    out[0] = duets
    for duet, code in enumerate(np.sort(duet_codes[:duets])):
        out[1 + 2 * duet] = code // leaves
        out[2 + 2 * duet] = code % leaves
    for position in range(length):
        out[1 + 2 * duets + position] = body[position]
    return 1 + 2 * duets + length
