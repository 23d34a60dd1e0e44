"""A system in compact form, as blocks.

The block (A, B) stands for every xy|z with x and y in A and z in B. Blocks are written as
*clusters*: leaf sets, each the disjoint union of its children. A cluster P with a child A that is
not a leaf gives the block (A, P − A). The clusters of an arboreal network are its vertices other
than hybrids. Any other system has two for each pair: A = {x, y}, and A with all its outgroups.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Ints, offsets, run_starts
from .system import BITS, NO_LEAF, System, decode, encode

_CODES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Blocks:
    """Leaves are numbered from 0 in the order of `keys`, and clusters after them.

    `stream` holds the number of duets, their leaves in sorted pairs, and then for each cluster
    the number of its children followed by the children, which always come earlier.
    """

    keys: tuple[str, ...]
    stream: Ints
    triplets: int

    @property
    def duets(self) -> int:
        return int(self.stream[0])

    @cached_property
    def all_keys(self) -> str:
        """In one piece, which is much quicker to compare than many."""
        return "\n".join(self.keys)

    def duet_codes(self) -> Ints:
        end = 1 + 2 * self.duets
        return encode(self.stream[1:end:2], self.stream[2:end:2])

    def clusters(self) -> Iterator[list[int]]:
        """The children of each cluster."""
        values = self.stream.tolist()
        at = 1 + 2 * self.duets
        while at < len(values):
            yield values[at + 1 : (at := at + 1 + values[at])]


def arboreal_blocks(keys: tuple[str, ...], children: Sequence[Sequence[int]]) -> Blocks:
    """The blocks of an arboreal network whose vertices are numbered children first."""
    leaves = len(keys)
    cluster = list(range(leaves))  # of each vertex; a hybrid has its child's
    sizes = [1] * leaves
    body: list[int] = []
    cherries = {}
    doubled = 0
    for below in children[leaves:]:
        if len(below) == 1:
            cluster.append(cluster[below[0]])
            continue
        body.append(len(below))
        size = pairs = own = 0
        for child in below:
            body.append(part := cluster[child])
            count = sizes[part]
            size += count
            pairs += count * (count - 1)
            own += count * count * (count - 1)
        doubled += pairs * size - own
        if size == 2:
            cherries[len(cluster)] = body[-2:]
        cluster.append(len(sizes))
        sizes.append(size)
    has_parent = set().union(*children[leaves:])
    duets = sorted(sorted(pair) for vertex, pair in cherries.items() if vertex not in has_parent)
    stream = [len(duets), *(leaf for pair in duets for leaf in pair), *body]
    return Blocks(keys, np.array(stream, dtype=np.uint32), doubled // 2)


def pair_blocks(system: System) -> Blocks:
    """The blocks ({x, y}, Z) of any system, leaving its weights aside."""
    codes = system._codes
    if system.duet_count:
        codes = codes[codes & NO_LEAF != NO_LEAF]
    starts = run_starts(codes >> BITS)
    x, y, _ = decode(codes[starts])
    outgroups = np.diff(starts, append=len(codes))
    at = offsets(outgroups + 5) + 1 + 2 * system.duet_count
    stream = np.empty(at[-1], dtype=np.uint32)
    is_outgroup = np.ones(len(stream), dtype=bool)
    is_outgroup[: at[0]] = False
    stream[0] = system.duet_count
    stream[1 : at[0]] = np.column_stack(decode(system._duet_codes)[:2]).ravel()
    pair = len(system.taxa) + 2 * np.arange(len(starts))
    for shift, values in enumerate((2, x, y, outgroups + 1, pair)):
        stream[at[:-1] + shift] = values
        is_outgroup[at[:-1] + shift] = False
    stream[is_outgroup] = codes & NO_LEAF
    return Blocks(system._keys, stream, len(codes))


def leaf_blocks(blocks: Blocks, kept: Iterable[int] | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Each block as sorted arrays of leaves, cut down to the `kept` leaves if given."""
    leaves = len(blocks.keys)
    clusters = list(blocks.clusters())
    last_use = {child: at for at, children in enumerate(clusters) for child in children}
    numbers = np.arange(leaves)
    below = {leaf: numbers[leaf : leaf + 1] for leaf in (range(leaves) if kept is None else kept)}
    for at, children in enumerate(clusters):
        parts = [below[child] for child in children if child in below]
        if not parts:
            continue
        joined = np.concatenate(parts)
        start = 0
        for part in parts:
            if 1 < len(part) < len(joined):
                rest = np.concatenate((joined[:start], joined[start + len(part) :]))
                yield np.sort(part), np.sort(rest)
            start += len(part)
        if leaves + at in last_use:
            below[leaves + at] = joined
        for child in children:
            if last_use[child] == at:
                below.pop(child, None)  # or a deep tree would hold n² leaves


def block_codes(inside: Ints, outside: Ints) -> Iterator[Ints]:
    """The triplets of one block, a bounded number at a time."""
    rows = max(1, _CODES_AT_ONCE // (len(inside) * len(outside)))
    for start in range(0, len(inside) - 1, rows):
        x, y = inside[start : start + rows, None], inside[start + 1 :]
        pairs = (x << 2 * BITS | y << BITS)[x < y]
        step = max(1, _CODES_AT_ONCE // len(outside))
        for at in range(0, len(pairs), step):
            yield (pairs[at : at + step, None] | outside).ravel()


def stream_codes(blocks: Blocks) -> Iterator[Ints]:
    """Every triplet and duet once, in no particular order."""
    yield blocks.duet_codes()
    for inside, outside in leaf_blocks(blocks):
        yield from block_codes(inside, outside)


def sorted_codes(blocks: Blocks) -> Ints:
    codes = np.empty(blocks.triplets + blocks.duets, dtype=np.int64)
    at = 0
    for chunk in stream_codes(blocks):
        codes[at : (at := at + len(chunk))] = chunk
    codes.sort()
    return codes


def holds(blocks: Blocks, leaves: Sequence[int]) -> bool:
    """Whether the triplet (x, y, z) or the duet (x, y) is in the system."""
    if len(leaves) == 2:
        return bool(encode(*leaves) in blocks.duet_codes())
    marks = [0] * len(blocks.keys)
    for bit, leaf in enumerate(leaves):
        marks[leaf] = 1 << bit
    for children in blocks.clusters():
        below = [marks[child] for child in children]
        if 0b011 in below and 0b100 in below:
            return True
        marks.append(sum(below))
    return False
