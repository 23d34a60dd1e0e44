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
_X, _Y, _Z = 0b001, 0b010, 0b100  # the marks of a triplet's three leaves


@dataclass(frozen=True)
class Blocks:
    """A system as a stream of its duets and clusters.

    Leaves are numbered from 0 in the order of `keys`, and clusters after them.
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
        """The keys as one text, which is much quicker to compare than many."""
        return "\n".join(self.keys)

    def duet_codes(self) -> Ints:
        """Give the sorted codes of the duets."""
        end = 1 + 2 * self.duets
        return encode(self.stream[1:end:2], self.stream[2:end:2])

    def clusters(self) -> Iterator[list[int]]:
        """Yield the children of each cluster."""
        values = self.stream.tolist()
        begin = 1 + 2 * self.duets
        while begin < len(values):
            end = begin + 1 + values[begin]
            yield values[begin + 1 : end]
            begin = end


def arboreal_blocks(keys: tuple[str, ...], children: Sequence[Sequence[int]]) -> Blocks:
    """Make the blocks of an arboreal network whose vertices are numbered children first."""
    leaves = len(keys)
    cluster_of = list(range(leaves))  # by vertex; a hybrid has its child's cluster
    sizes = [1] * leaves  # by cluster
    body: list[int] = []
    cherries = {}
    doubled_triplets = 0
    for below in children[leaves:]:
        if len(below) == 1:
            cluster_of.append(cluster_of[below[0]])
            continue
        body.append(len(below))
        # A triplet here is a pair in one child, with any leaf of the vertex outside that child.
        size = ordered_pairs = within_one_child = 0
        for child in below:
            cluster = cluster_of[child]
            body.append(cluster)
            count = sizes[cluster]
            size += count
            ordered_pairs += count * (count - 1)
            within_one_child += count * count * (count - 1)
        doubled_triplets += ordered_pairs * size - within_one_child
        if size == 2:
            vertex = len(cluster_of)
            cherries[vertex] = body[-2:]
        cluster_of.append(len(sizes))
        sizes.append(size)

    has_parent = set().union(*children[leaves:])
    duets = sorted(sorted(pair) for vertex, pair in cherries.items() if vertex not in has_parent)
    stream = [len(duets), *(leaf for pair in duets for leaf in pair), *body]
    return Blocks(keys, np.array(stream, dtype=np.uint32), doubled_triplets // 2)


def pair_blocks(system: System) -> Blocks:
    """Make the blocks ({x, y}, Z) of any system, leaving its weights aside."""
    triplets = system._codes
    if system.duet_count:
        triplets = triplets[triplets & NO_LEAF != NO_LEAF]
    pair_starts = run_starts(triplets >> BITS)
    x, y, _ = decode(triplets[pair_starts])
    outgroup_counts = np.diff(pair_starts, append=len(triplets))

    # Each pair writes the cluster {x, y}, and then one whose children are that and the outgroups.
    pair_clusters = len(system.taxa) + 2 * np.arange(len(pair_starts))
    before_outgroups = (2, x, y, outgroup_counts + 1, pair_clusters)
    duets_end = 1 + 2 * system.duet_count
    bounds = duets_end + offsets(outgroup_counts + len(before_outgroups))

    stream = np.empty(bounds[-1], dtype=np.uint32)
    stream[0] = system.duet_count
    duet_x, duet_y, _ = decode(system._duet_codes)
    stream[1:duets_end] = np.column_stack((duet_x, duet_y)).ravel()
    is_outgroup = np.ones(len(stream), dtype=bool)
    is_outgroup[:duets_end] = False
    for shift, values in enumerate(before_outgroups):
        positions = bounds[:-1] + shift
        stream[positions] = values
        is_outgroup[positions] = False
    stream[is_outgroup] = triplets & NO_LEAF
    return Blocks(system._keys, stream, len(triplets))


def leaf_blocks(blocks: Blocks, kept: Iterable[int] | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Yield each block as two sorted arrays of leaves, cut down to the `kept` leaves if given."""
    leaves = len(blocks.keys)
    if kept is None:
        kept = range(leaves)
    clusters = list(enumerate(blocks.clusters(), start=leaves))
    last_parent = {child: cluster for cluster, children in clusters for child in children}
    numbers = np.arange(leaves)
    below = {leaf: numbers[leaf : leaf + 1] for leaf in kept}
    for cluster, children in clusters:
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
        if cluster in last_parent:
            below[cluster] = joined
        for child in children:
            if last_parent[child] == cluster:
                below.pop(child, None)  # or a deep tree would hold n² leaves


def block_codes(inside: Ints, outside: Ints) -> Iterator[Ints]:
    """Yield the triplets of one block, a bounded number at a time."""
    rows_at_once = max(1, _CODES_AT_ONCE // (len(inside) * len(outside)))
    pairs_at_once = max(1, _CODES_AT_ONCE // len(outside))
    for first_row in range(0, len(inside) - 1, rows_at_once):
        x = inside[first_row : first_row + rows_at_once, None]
        y = inside[first_row + 1 :]
        pairs = (x << 2 * BITS | y << BITS)[x < y]
        for start in range(0, len(pairs), pairs_at_once):
            yield (pairs[start : start + pairs_at_once, None] | outside).ravel()


def stream_codes(blocks: Blocks) -> Iterator[Ints]:
    """Yield every triplet and duet once, in no particular order."""
    yield blocks.duet_codes()
    for inside, outside in leaf_blocks(blocks):
        yield from block_codes(inside, outside)


def sorted_codes(blocks: Blocks) -> Ints:
    """List all triplets and duets in one sorted array."""
    codes = np.empty(blocks.triplets + blocks.duets, dtype=np.int64)
    filled = 0
    for chunk in stream_codes(blocks):
        codes[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    codes.sort()
    return codes


def holds(blocks: Blocks, leaves: Sequence[int]) -> bool:
    """Say whether the triplet (x, y, z) or the duet (x, y) is in the system."""
    if len(leaves) == 2:
        return bool(encode(*leaves) in blocks.duet_codes())
    marks = [0] * len(blocks.keys)  # which of the three leaves each cluster has
    for bit, leaf in enumerate(leaves):
        marks[leaf] = 1 << bit
    for children in blocks.clusters():
        below = [marks[child] for child in children]
        if _X | _Y in below and _Z in below:
            return True
        marks.append(sum(below))  # children are disjoint, so their sum is their union
    return False
