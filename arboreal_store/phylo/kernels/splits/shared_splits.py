"""Clusters and splits, compared by their fingerprints. Time is the sum of the two sizes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, numbered, run_grid
from ..packs.fingerprints import Numbering, fill_clusters, fill_leaves, mixed
from ..runtime.compiler import kernel

STEPS = 25  # lane steps that one number of a stream is worth
_NUMBERS_PER_CLUSTER = 3  # in a stream, at least: the number of children, and two of them
_SLOTS_PER_CLUSTER = 8  # more than `slot_mask` ever takes

# The columns of a table. The first two are the words of a fingerprint.
LOW, HIGH = 0, 1
SIZE = 2  # in `sets`
VERTEX = 2  # in `found`


class Table(NamedTuple):
    """A hash table of the clusters or splits of one network, which `distinct_sets` fills."""

    sets: Ints  # of each vertex: the fingerprint and the size of its cluster
    found: Ints  # of each distinct set: its fingerprint, and a vertex that has it
    slots: Ints  # open addressing: a row of `found` counted from 1, or 0 if the slot is free


def new_table(pack: Pack) -> Table:
    """Make a table that is large enough for any member of the pack."""
    longest_stream = int((pack.stop - pack.start).max(initial=0))
    clusters = longest_stream // _NUMBERS_PER_CLUSTER + 1
    leaves = int(pack.leaves().max(initial=0))
    return Table(
        sets=np.empty((leaves + clusters, 3), dtype=np.int64),
        found=np.empty((clusters, 3), dtype=np.int64),
        slots=np.empty(_SLOTS_PER_CLUSTER * clusters, dtype=np.int32),
    )


def taxon_id_bound(queries: Pack, candidates: Pack) -> int:
    """Give the length of an array that any taxon id of the two packs can index."""
    return int(max(queries.taxa.max(initial=0), candidates.taxa.max(initial=0))) + 1


@kernel
def slot_mask(stream: Ints) -> int:
    """Give the bit mask for as many slots as leave over half of them free."""
    slots = 1
    while slots <= 2 * (len(stream) // _NUMBERS_PER_CLUSTER):
        slots *= 2
    return slots - 1


@kernel
def distinct_sets(stream: Ints, leaves: int, unrooted: bool, table: Table) -> int:
    """Enter the clusters or splits that are not trivial into the table, and count them.

    The leaves of the table must be filled already.
    """
    sets, found, slots = table
    all_low = all_high = taxa = count = 0
    for leaf in range(leaves):
        all_low ^= sets[leaf, LOW]
        all_high ^= sets[leaf, HIGH]
        taxa += sets[leaf, SIZE]
    # A split is salted with its taxa as a whole, so that networks on different taxa share none.
    salt_low, salt_high = mixed(all_low, all_high)
    trivial_from = taxa - 1 if unrooted else taxa
    mask = slot_mask(stream)
    slots[: mask + 1] = 0

    vertices = fill_clusters(stream, leaves, sets)
    for vertex in range(leaves, vertices):
        low = sets[vertex, LOW]
        high = sets[vertex, HIGH]
        if not 2 <= sets[vertex, SIZE] < trivial_from:
            continue
        if unrooted:
            # The side with the smaller low word stands for the split. An exclusive or with all taxa
            # gives the other side, and a mask of all ones or all zeros chooses without a jump.
            flip = -np.int64((low ^ all_low) < low)
            low ^= (all_low & flip) ^ salt_low
            high ^= (all_high & flip) ^ salt_high
        slot = high & mask
        while slots[slot]:
            entry = slots[slot] - 1
            if (found[entry, LOW], found[entry, HIGH]) == (low, high):
                break
            slot = (slot + 1) & mask
        if not slots[slot]:
            found[count, LOW] = low
            found[count, HIGH] = high
            found[count, VERTEX] = vertex
            count += 1
            slots[slot] = count
    return count


def fingerprints(pack: Pack, unrooted: bool, within: Ints | None = None) -> tuple[Ints, Ints]:
    """Give the fingerprints of all members' sets, and how many sets each member has.

    If `within` is given, the members are first cut down to those taxa.
    """
    prints = np.empty((pack.length // _NUMBERS_PER_CLUSTER + 1, 2), dtype=np.int64)
    counts = np.empty(pack.members, dtype=np.int64)
    kept = np.ones(len(pack.taxa), dtype=bool) if within is None else np.isin(pack.taxa, within)
    total = _fill_fingerprints(pack, kept, unrooted, new_table(pack), prints, counts)
    return prints[:total], counts


@kernel
def _fill_fingerprints(
    pack: Pack, kept: Mask, unrooted: bool, table: Table, prints: Ints, counts: Ints
) -> int:
    total = 0
    current_set = -1
    for member in range(len(pack.start)):
        taxon_set = pack.taxon_set[member]
        start = pack.set_start[taxon_set]
        stop = pack.set_start[taxon_set + 1]
        if taxon_set != current_set:
            fill_leaves(pack.taxa[start:stop], kept[start:stop], table.sets)
            current_set = taxon_set
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        counts[member] = distinct_sets(stream, stop - start, unrooted, table)
        for entry in range(counts[member]):
            prints[total, LOW] = table.found[entry, LOW]
            prints[total, HIGH] = table.found[entry, HIGH]
            total += 1
    return total


def shared_sets(queries: Pack, candidates: Pack, unrooted: bool, common_only: bool) -> Ints:
    """Count the sets that each query (row) shares with each candidate (column)."""
    shared = np.zeros((queries.members, candidates.members), dtype=np.int64)
    id_bound = taxon_id_bound(queries, candidates)

    def run(rows: slice, columns: slice) -> None:
        some_queries = queries.select(rows)
        some_candidates = candidates.select(columns)
        tables = new_table(some_queries), new_table(some_candidates)
        marks = np.zeros((2, id_bound), dtype=np.uint8)
        tile = np.empty((some_queries.members, some_candidates.members), dtype=np.int64)
        _count_shared(some_queries, some_candidates, unrooted, common_only, tables, marks, tile)
        shared[rows, columns] = tile

    run_grid(run, queries.members, candidates.members, STEPS * queries.members * candidates.length)
    return shared


@kernel
def _count_shared(
    queries: Pack,
    candidates: Pack,
    unrooted: bool,
    common_only: bool,
    tables: tuple[Table, Table],
    marks: Ints,
    shared: Ints,
) -> None:
    query_table, member_table = tables
    for query in range(len(queries.start)):
        query_set = queries.taxon_set[query]
        query_taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        query_stream = queries.stream[queries.start[query] : queries.stop[query]]
        mask = slot_mask(query_stream)
        current_set = -1
        leaves = 0
        for member in range(len(candidates.start)):
            if candidates.taxon_set[member] != current_set:
                is_first = current_set < 0
                current_set = candidates.taxon_set[member]
                start = candidates.set_start[current_set]
                stop = candidates.set_start[current_set + 1]
                leaves = stop - start
                member_taxa = candidates.taxa[start:stop]
                kept = counted_leaves(member_taxa, query_taxa, common_only, marks[0])
                fill_leaves(member_taxa, kept, member_table.sets)
                if common_only or is_first:  # over all taxa, the query's sets never change
                    kept = counted_leaves(query_taxa, member_taxa, common_only, marks[1])
                    fill_leaves(query_taxa, kept, query_table.sets)
                    distinct_sets(query_stream, len(query_taxa), unrooted, query_table)

            stream = candidates.stream[candidates.start[member] : candidates.stop[member]]
            count = 0
            for member_entry in range(distinct_sets(stream, leaves, unrooted, member_table)):
                low = member_table.found[member_entry, LOW]
                high = member_table.found[member_entry, HIGH]
                slot = high & mask
                while query_table.slots[slot]:
                    entry = query_table.slots[slot] - 1
                    slot = (slot + 1) & mask
                    same_low = query_table.found[entry, LOW] == low
                    count += same_low and query_table.found[entry, HIGH] == high
            shared[query, member] = count


@kernel
def counted_leaves(taxa: Ints, others: Ints, common_only: bool, marks: Ints) -> Mask:
    """Say which of the taxa count: all, or with `common_only` those that are among the `others`.

    `marks` is work space, which is zero before and after.
    """
    kept = np.ones(len(taxa), np.bool_)
    if common_only:
        for taxon in others:
            marks[taxon] = taxon != 0  # the id 0 stands for any unknown taxon
        for leaf in range(len(taxa)):
            kept[leaf] = marks[taxa[leaf]]
        for taxon in others:
            marks[taxon] = 0
    return kept


@dataclass(frozen=True)
class SetDictionary(Dictionary):
    """The distinct sets of many networks. A set scores 1 if the query has it too."""

    numbering: Numbering
    pack: Pack
    unrooted: bool

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        within = self.pack.taxa_of(0) if common_only else None
        prints, counts = fingerprints(queries, self.unrooted, within)
        # One more column takes the sets that the dictionary lacks.
        scores = np.zeros((queries.members, self.distinct + 1), dtype=np.int64)
        query_of_print = np.repeat(np.arange(queries.members), counts)
        scores[query_of_print, self.numbering.find(prints)] = 1
        return scores

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        shared = super().shared(queries, common_only)
        if common_only:
            # Cutting the members down would merge some of their sets, so such queries are walked.
            incomplete = self._lacking_taxa(queries)
            if len(incomplete):
                walked = queries.select(incomplete)
                shared[incomplete] = shared_sets(walked, self.pack, self.unrooted, common_only=True)
        return shared

    def _lacking_taxa(self, queries: Pack) -> Ints:
        """Find the queries that lack any taxon of the members."""
        taxa = self.pack.taxa_of(0)
        common_so_far = np.append(0, np.cumsum(np.isin(queries.taxa, taxa)))
        common_by_set = np.diff(common_so_far[queries.set_start])
        return np.flatnonzero(common_by_set[queries.taxon_set] < len(taxa))


def set_dictionary(pack: Pack, unrooted: bool) -> Dictionary | None:
    """Make the dictionary of networks on one taxon set, unless their sets repeat too little."""
    numbered_sets = numbered(pack, lambda part: fingerprints(part, unrooted))
    if numbered_sets is None:
        return None
    numbering, entries, bounds = numbered_sets
    return SetDictionary(numbering.count, entries, bounds, numbering, pack, unrooted)
