"""Everything in a distance but the shared triplets: common taxa, sizes and shared duets."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel


class Census(NamedTuple):
    """Each has a row for each query and a column for each candidate."""

    common_taxa: Ints
    query_size: Ints
    candidate_size: Ints
    shared: Ints  # as far as it is found on the way: here, the duets


def census(queries: Pack, candidates: Pack, *, common_only: bool) -> Census:
    """With `common_only`, sizes count just the items whose taxa both sides have."""
    counts = np.empty((4, queries.members, candidates.members), dtype=np.int64)
    leaf_of = np.zeros(int(queries.taxa.max(initial=0)) + 1, dtype=np.int64)
    _census(queries, candidates, common_only, leaf_of, counts)
    return Census(*counts)


@kernel
def size_within(stream: Ints, kept: Ints) -> int:
    """The number of triplets and duets on the leaves where `kept` is not zero."""
    sizes = np.empty(len(kept) + len(stream) // 3, np.int64)
    for leaf in range(len(kept)):
        sizes[leaf] = kept[leaf] != 0
    doubled, vertex, at = 0, len(kept), 1
    for _ in range(stream[0]):
        doubled += 2 * sizes[stream[at]] * sizes[stream[at + 1]]
        at += 2
    while at < len(stream):
        size = pairs = 0
        for position in range(at + 1, at + 1 + stream[at]):
            count = sizes[stream[position]]
            size += count
            pairs += count * (count - 1)
            doubled -= count * count * (count - 1)
        doubled += pairs * size
        sizes[vertex] = size
        vertex, at = vertex + 1, at + 1 + stream[at]
    return doubled // 2


@kernel
def _census(
    queries: Pack, candidates: Pack, common_only: bool, leaf_of: Ints, counts: Ints
) -> None:
    for query in range(len(queries.start)):
        own = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[own] : queries.set_start[own + 1]]
        for leaf in range(len(taxa)):
            leaf_of[taxa[leaf]] = leaf + 1
        leaf_of[0] = 0
        blocks = queries.stream[queries.start[query] : queries.stop[query]]
        duets = np.empty(blocks[0], np.int64)
        for duet in range(len(duets)):
            duets[duet] = (blocks[1 + 2 * duet] + 1) << 32 | (blocks[2 + 2 * duet] + 1)
        known_set, common, query_size, image = -1, 0, 0, np.empty(0, np.int64)
        for member in range(len(candidates.start)):
            if candidates.taxon_set[member] != known_set:
                known_set = candidates.taxon_set[member]
                first = candidates.set_start[known_set]
                image = np.empty(candidates.set_start[known_set + 1] - first, np.int64)
                common, query_size = 0, queries.size[query]
                for leaf in range(len(image)):
                    taxon = candidates.taxa[first + leaf]
                    image[leaf] = leaf_of[taxon if taxon < len(leaf_of) else 0]
                    common += image[leaf] != 0
                if common_only and common < len(taxa):
                    kept = np.zeros(len(taxa) + 1, np.int64)
                    for own_leaf in image:
                        kept[own_leaf] = 1
                    query_size = size_within(blocks, kept[1:]) if common > 1 else 0
            start, size, shared = candidates.start[member], candidates.size[member], 0
            if common_only and common < len(image):
                stream = candidates.stream[start : candidates.stop[member]]
                size = size_within(stream, image) if common > 1 else 0
            for duet in range(candidates.stream[start] if len(duets) else 0):
                x = image[candidates.stream[start + 1 + 2 * duet]]
                y = image[candidates.stream[start + 2 + 2 * duet]]
                code = min(x, y) << 32 | max(x, y)
                low, high = 0, len(duets) - 1
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if duets[middle] < code else (low, middle)
                shared += duets[low] == code
            counts[0, query, member], counts[1, query, member] = common, query_size
            counts[2, query, member], counts[3, query, member] = size, shared
        for taxon in taxa:
            leaf_of[taxon] = 0
