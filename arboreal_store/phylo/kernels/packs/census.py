"""Everything in a distance but the shared triplets: common taxa, sizes and shared duets."""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..runtime.compiler import kernel

_COMMON_TAXA, _QUERY_SIZE, _CANDIDATE_SIZE, _SHARED = range(4)  # the fields of `Census`, in order
_LEAF_BITS = 32  # a duet is coded as one number, with its lesser leaf above the greater


class Census(NamedTuple):
    """Four tables, each with a row for each query and a column for each candidate."""

    common_taxa: Ints
    query_size: Ints
    candidate_size: Ints
    shared: Ints  # as far as it is found on the way: here, the duets


def census(queries: Pack, candidates: Pack, *, common_only: bool) -> Census:
    """Take the census of all pairs.

    With `common_only`, sizes count just the items whose taxa both sides have.
    """
    counts = np.empty((len(Census._fields), queries.members, candidates.members), dtype=np.int64)
    leaf_of = np.zeros(int(queries.taxa.max(initial=0)) + 1, dtype=np.int64)
    _fill_census(queries, candidates, common_only, leaf_of, counts)
    return Census(*counts)


@kernel
def size_within(stream: Ints, kept: Ints) -> int:
    """Count the triplets and duets on the leaves where `kept` is not zero."""
    sizes = np.empty(len(kept) + len(stream) // 3, np.int64)
    for leaf in range(len(kept)):
        sizes[leaf] = kept[leaf] != 0

    doubled = 0
    begin = 1
    for _ in range(stream[0]):
        doubled += 2 * sizes[stream[begin]] * sizes[stream[begin + 1]]
        begin += 2

    # A child's pairs go with the leaves of its siblings: that is, with the whole cluster less the
    # child. So one pass over the children is enough.
    vertex = len(kept)
    while begin < len(stream):
        size = pairs = 0
        for position in range(begin + 1, begin + 1 + stream[begin]):
            child_size = sizes[stream[position]]
            size += child_size
            pairs += child_size * (child_size - 1)
            doubled -= child_size * child_size * (child_size - 1)
        doubled += pairs * size
        sizes[vertex] = size
        vertex += 1
        begin += 1 + stream[begin]
    return doubled // 2


@kernel
def _fill_census(
    queries: Pack, candidates: Pack, common_only: bool, leaf_of: Ints, counts: Ints
) -> None:
    """Write the tables to `counts`.

    `leaf_of` is all zeros before and after. In between it has the query's leaf for a taxon, from 1.
    """
    for query in range(len(queries.start)):
        query_set = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        for leaf in range(len(taxa)):
            leaf_of[taxa[leaf]] = leaf + 1
        leaf_of[0] = 0  # the id 0 is any unknown taxon, and matches nothing
        query_stream = queries.stream[queries.start[query] : queries.stop[query]]
        query_duets = np.empty(query_stream[0], np.int64)  # sorted, as they are in the stream
        for duet in range(len(query_duets)):
            lesser = query_stream[1 + 2 * duet] + 1
            greater = query_stream[2 + 2 * duet] + 1
            query_duets[duet] = (lesser << _LEAF_BITS) | greater

        known_set = -1
        common_taxa = query_size = 0
        image = np.empty(0, np.int64)  # for each leaf of the candidate, its `leaf_of`
        for member in range(len(candidates.start)):
            # Neighbouring members mostly have the same taxa, and so the same image.
            if candidates.taxon_set[member] != known_set:
                known_set = candidates.taxon_set[member]
                set_start = candidates.set_start[known_set]
                image = np.empty(candidates.set_start[known_set + 1] - set_start, np.int64)
                common_taxa = 0
                query_size = queries.size[query]
                for leaf in range(len(image)):
                    taxon = candidates.taxa[set_start + leaf]
                    image[leaf] = leaf_of[taxon if taxon < len(leaf_of) else 0]
                    common_taxa += image[leaf] != 0
                if common_only and common_taxa < len(taxa):
                    kept = np.zeros(len(taxa) + 1, np.int64)
                    for query_leaf in image:
                        kept[query_leaf] = 1
                    query_size = size_within(query_stream, kept[1:]) if common_taxa > 1 else 0

            start = candidates.start[member]
            candidate_size = candidates.size[member]
            if common_only and common_taxa < len(image):
                stream = candidates.stream[start : candidates.stop[member]]
                candidate_size = size_within(stream, image) if common_taxa > 1 else 0

            # Each duet of the candidate is looked up by bisection, if the query has any.
            shared_duets = 0
            duets = candidates.stream[start] if len(query_duets) else 0
            for duet in range(duets):
                first_leaf = image[candidates.stream[start + 1 + 2 * duet]]
                second_leaf = image[candidates.stream[start + 2 + 2 * duet]]
                code = (min(first_leaf, second_leaf) << _LEAF_BITS) | max(first_leaf, second_leaf)
                low = 0
                high = len(query_duets) - 1
                while low < high:
                    middle = (low + high) // 2
                    if query_duets[middle] < code:
                        low = middle + 1
                    else:
                        high = middle
                shared_duets += query_duets[low] == code

            counts[_COMMON_TAXA, query, member] = common_taxa
            counts[_QUERY_SIZE, query, member] = query_size
            counts[_CANDIDATE_SIZE, query, member] = candidate_size
            counts[_SHARED, query, member] = shared_duets
        for taxon in taxa:
            leaf_of[taxon] = 0
