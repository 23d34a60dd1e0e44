"""Clusters and splits, compared by their fingerprints. Time is the sum of the two sizes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, numbered, run_grid
from ..packs.fingerprints import Numbering, fill_clusters, fill_leaves, mixed
from ..runtime.compiler import kernel

STEPS = 25  # lane steps that one number of a stream is worth


class Table(NamedTuple):
    """Work space, which `distinct_sets` fills."""

    sets: Ints  # of each vertex: see `fill_leaves`
    found: Ints  # of each distinct set: its fingerprint, and a vertex that has it
    slots: Ints  # open addressing, into `found` from 1


def new_table(pack: Pack) -> Table:
    clusters = int((pack.stop - pack.start).max(initial=0)) // 3 + 1
    return Table(
        np.empty((int(pack.leaves().max(initial=0)) + clusters, 3), dtype=np.int64),
        np.empty((clusters, 3), dtype=np.int64),
        np.empty(8 * clusters, dtype=np.int32),
    )


@kernel
def slot_mask(stream: Ints) -> int:
    """For as many slots as leave over half of them free."""
    size = 1
    while size <= 2 * (len(stream) // 3):
        size *= 2
    return size - 1


@kernel
def distinct_sets(stream: Ints, leaves: int, unrooted: bool, table: Table) -> int:
    """The clusters or splits that are not trivial, once the leaves are filled. Returns how many."""
    sets, found, slots = table
    all_low = all_high = taxa = count = 0
    for leaf in range(leaves):
        all_low, all_high = all_low ^ sets[leaf, 0], all_high ^ sets[leaf, 1]
        taxa += sets[leaf, 2]
    # A split is of its taxa as a whole, so that networks on different taxa share none.
    own_low, own_high = mixed(all_low, all_high)
    mask = slot_mask(stream)
    slots[: mask + 1] = 0
    for vertex in range(leaves, fill_clusters(stream, leaves, sets)):
        low, high = sets[vertex, 0], sets[vertex, 1]
        if not 2 <= sets[vertex, 2] < taxa - unrooted:
            continue
        if unrooted:
            other = -np.int64(low ^ all_low < low)  # all ones to take the other side
            low, high = low ^ (all_low & other) ^ own_low, high ^ (all_high & other) ^ own_high
        slot = high & mask
        while slots[slot] and (found[slots[slot] - 1, 0], found[slots[slot] - 1, 1]) != (low, high):
            slot = (slot + 1) & mask
        if not slots[slot]:
            found[count, 0], found[count, 1], found[count, 2] = low, high, vertex
            slots[slot] = count = count + 1
    return count


def fingerprints(pack: Pack, unrooted: bool, within: Ints | None = None) -> tuple[Ints, Ints]:
    """Those of every member's sets, cut down to the taxa `within`, and how many each has."""
    prints = np.empty((pack.length // 3 + 1, 2), dtype=np.int64)
    counts = np.empty(pack.members, dtype=np.int64)
    kept = np.ones(len(pack.taxa), dtype=bool) if within is None else np.isin(pack.taxa, within)
    return prints[: _fingerprints(pack, kept, unrooted, new_table(pack), prints, counts)], counts


@kernel
def _fingerprints(
    pack: Pack, kept: Ints, unrooted: bool, table: Table, prints: Ints, counts: Ints
) -> int:
    total, known_set = 0, -1
    for member in range(len(pack.start)):
        own = pack.taxon_set[member]
        first, last = pack.set_start[own], pack.set_start[own + 1]
        if own != known_set:
            fill_leaves(pack.taxa[first:last], kept[first:last], table.sets)
            known_set = own
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        counts[member] = distinct_sets(stream, last - first, unrooted, table)
        for at in range(counts[member]):
            prints[total, 0], prints[total, 1] = table.found[at, 0], table.found[at, 1]
            total += 1
    return total


def shared_sets(queries: Pack, candidates: Pack, unrooted: bool, common_only: bool) -> Ints:
    """How many each query (row) shares with each candidate (column)."""
    shared = np.zeros((queries.members, candidates.members), dtype=np.int64)
    taxa = int(max(queries.taxa.max(initial=0), candidates.taxa.max(initial=0))) + 1

    def run(down: slice, across: slice) -> None:
        some, others = queries.select(down), candidates.select(across)
        tables, marks = (new_table(some), new_table(others)), np.zeros((2, taxa), dtype=np.uint8)
        own = np.empty((some.members, others.members), dtype=np.int64)
        _shared(some, others, unrooted, common_only, tables, marks, own)
        shared[down, across] = own

    run_grid(run, queries.members, candidates.members, STEPS * queries.members * candidates.length)
    return shared


@kernel
def _shared(
    queries: Pack,
    candidates: Pack,
    unrooted: bool,
    common_only: bool,
    tables: tuple[Table, Table],
    marks: Ints,
    shared: Ints,
) -> None:
    ours, theirs = tables
    for query in range(len(queries.start)):
        own = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[own] : queries.set_start[own + 1]]
        stream = queries.stream[queries.start[query] : queries.stop[query]]
        mask, known_set, leaves = slot_mask(stream), -1, 0
        for member in range(len(candidates.start)):
            if candidates.taxon_set[member] != known_set:
                is_first, known_set = known_set < 0, candidates.taxon_set[member]
                start, stop = candidates.set_start[known_set], candidates.set_start[known_set + 1]
                others, leaves = candidates.taxa[start:stop], stop - start
                fill_leaves(others, among(others, taxa, common_only, marks[0]), theirs.sets)
                if common_only or is_first:
                    fill_leaves(taxa, among(taxa, others, common_only, marks[1]), ours.sets)
                    distinct_sets(stream, len(taxa), unrooted, ours)
            other, count = candidates.stream[candidates.start[member] : candidates.stop[member]], 0
            for at in range(distinct_sets(other, leaves, unrooted, theirs)):
                low, high = theirs.found[at, 0], theirs.found[at, 1]
                slot = high & mask
                while ours.slots[slot]:
                    entry, slot = ours.slots[slot] - 1, (slot + 1) & mask
                    count += ours.found[entry, 0] == low and ours.found[entry, 1] == high
            shared[query, member] = count


@kernel
def among(taxa: Ints, others: Ints, common_only: bool, marks: Ints) -> Ints:
    """Which of the taxa count. `marks` is zero before and after."""
    kept = np.ones(len(taxa), np.bool_)
    if common_only:
        for taxon in others:
            marks[taxon] = taxon != 0
        for leaf in range(len(taxa)):
            kept[leaf] = marks[taxa[leaf]]
        for taxon in others:
            marks[taxon] = 0
    return kept


@dataclass(frozen=True)
class SetDictionary(Dictionary):
    numbering: Numbering
    pack: Pack
    unrooted: bool

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        within = self.pack.taxa_of(0) if common_only else None
        prints, counts = fingerprints(queries, self.unrooted, within)
        scores = np.zeros((queries.members, self.distinct + 1), dtype=np.int64)
        scores[np.repeat(np.arange(queries.members), counts), self.numbering.find(prints)] = 1
        return scores

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        """Cutting the members down would merge some of their sets, so such queries are walked."""
        shared = super().shared(queries, common_only)
        if common_only:
            taxa = self.pack.taxa_of(0)
            held = np.append(0, np.cumsum(np.isin(queries.taxa, taxa)))[queries.set_start]
            if len(short := np.flatnonzero(np.diff(held)[queries.taxon_set] < len(taxa))):
                shared[short] = shared_sets(queries.select(short), self.pack, self.unrooted, True)
        return shared


def set_dictionary(pack: Pack, unrooted: bool) -> Dictionary | None:
    if not (found := numbered(pack, lambda some: fingerprints(some, unrooted))):
        return None
    numbering, entries, bounds = found
    return SetDictionary(numbering.count, entries, bounds, numbering, pack, unrooted)
