"""The census of a metric without duets: common taxa, and sizes when cut down to them."""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.census import Census
from ..packs.dictionary import run_grid
from ..packs.fingerprints import fill_leaves
from ..runtime.compiler import kernel
from ..splits.shared_splits import STEPS, Table, distinct_sets, new_table
from .shared_quartets import quartets_within

QUARTETS, SPLITS, CLUSTERS = range(3)


def sizes(pack: Pack, kind: int) -> Ints:
    """How many items each member has."""
    found = np.empty((1, pack.members), dtype=np.int64)

    def run(_: slice, some: slice) -> None:
        _sizes(pack.select(some), kind, new_table(pack.select(some)), found[0, some])

    run_grid(run, 1, pack.members, STEPS * pack.length)
    return np.asarray(found[0])


def census(queries: Pack, candidates: Pack, kind: int, *, common_only: bool) -> Census:
    shape = queries.members, candidates.members
    marks = int(max(queries.taxa.max(initial=0), candidates.taxa.max(initial=0))) + 1
    common = np.empty(shape, dtype=np.int64)
    _common_taxa(queries, candidates, np.zeros(marks, dtype=bool), common)

    def cut(pack: Pack, others: Pack, common: Ints) -> Ints:
        """A row for each of the others."""
        if not common_only or (common == pack.leaves()).all():
            return np.broadcast_to(pack.size, common.shape)
        found = np.empty(common.shape, dtype=np.int64)

        def run(down: slice, across: slice) -> None:
            some, own = pack.select(across), np.empty(found[down, across].shape, dtype=np.int64)
            _cut_sizes(some, others.select(down), kind, np.zeros(marks, bool), new_table(some), own)
            found[down, across] = own

        steps = STEPS * len(set(others.taxon_set.tolist())) * pack.length
        run_grid(run, others.members, pack.members, steps)
        return found

    theirs, ours = cut(candidates, queries, common), cut(queries, candidates, common.T).T
    return Census(common, ours, theirs, np.zeros(shape, dtype=np.int64))


@kernel
def _common_taxa(queries: Pack, candidates: Pack, has: Ints, common: Ints) -> None:
    for query in range(len(queries.start)):
        own = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[own] : queries.set_start[own + 1]]
        for taxon in taxa:
            has[taxon] = taxon != 0
        known_set, count = -1, 0
        for member in range(len(candidates.start)):
            if candidates.taxon_set[member] != known_set:
                known_set, count = candidates.taxon_set[member], 0
                for at in range(
                    candidates.set_start[known_set], candidates.set_start[known_set + 1]
                ):
                    count += has[candidates.taxa[at]]
            common[query, member] = count
        for taxon in taxa:
            has[taxon] = False


@kernel
def _size(pack: Pack, member: int, kept: Ints, is_new: bool, kind: int, table: Table) -> int:
    """Unless `kept` is new, the table's leaves are filled already."""
    stream = pack.stream[pack.start[member] : pack.stop[member]]
    if kind == QUARTETS:
        return quartets_within(stream, kept, table.sets.reshape(-1))
    if is_new:
        first = pack.set_start[pack.taxon_set[member]]
        fill_leaves(pack.taxa[first : first + len(kept)], kept, table.sets)
    return distinct_sets(stream, len(kept), kind == SPLITS, table)


@kernel
def _sizes(pack: Pack, kind: int, table: Table, found: Ints) -> None:
    known_set, kept = -1, np.ones(0, np.bool_)
    for member in range(len(pack.start)):
        is_new, known_set = pack.taxon_set[member] != known_set, pack.taxon_set[member]
        if is_new:
            kept = np.ones(pack.set_start[known_set + 1] - pack.set_start[known_set], np.bool_)
        found[member] = _size(pack, member, kept, is_new, kind, table)


@kernel
def _cut_sizes(pack: Pack, others: Pack, kind: int, has: Ints, table: Table, found: Ints) -> None:
    room = np.empty(len(table.sets), np.bool_)
    for other in range(len(others.start)):
        own = others.taxon_set[other]
        if other and own == others.taxon_set[other - 1]:
            for member in range(len(pack.start)):
                found[other, member] = found[other - 1, member]
            continue
        taxa = others.taxa[others.set_start[own] : others.set_start[own + 1]]
        for taxon in taxa:
            has[taxon] = taxon != 0
        known_set, leaves, common = -1, 0, 0
        for member in range(len(pack.start)):
            is_new, known_set = pack.taxon_set[member] != known_set, pack.taxon_set[member]
            if is_new:
                first = pack.set_start[known_set]
                leaves, common = pack.set_start[known_set + 1] - first, 0
                for leaf in range(leaves):
                    room[leaf] = has[pack.taxa[first + leaf]]
                    common += room[leaf]
            if common == leaves or common < 3:
                found[other, member] = pack.size[member] * (common == leaves)
            else:
                found[other, member] = _size(pack, member, room[:leaves], is_new, kind, table)
        for taxon in taxa:
            has[taxon] = False
