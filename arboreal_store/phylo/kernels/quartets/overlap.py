"""The census of a metric without duets: the taxa that two sides share, and their sizes on those."""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..packs.census import Census
from ..packs.dictionary import run_grid
from ..packs.fingerprints import fill_leaves
from ..runtime.compiler import kernel
from ..splits.shared_splits import STEPS, Table, distinct_sets, new_table, taxon_id_bound
from .shared_quartets import quartets_within

QUARTETS, SPLITS, CLUSTERS = range(3)  # the kinds of item

_FEWEST_TAXA = 3  # on fewer taxa there is no item of any kind


def sizes(pack: Pack, kind: int) -> Ints:
    """Count the items of each member."""
    item_counts = np.empty(pack.members, dtype=np.int64)

    def run(_: slice, members: slice) -> None:
        part = pack.select(members)
        _count_items(part, kind, new_table(part), item_counts[members])

    run_grid(run, 1, pack.members, STEPS * pack.length)
    return item_counts


def census(queries: Pack, candidates: Pack, kind: int, *, common_only: bool) -> Census:
    """Count the common taxa of each query and candidate, and the items of each of the two.

    With `common_only`, only items on the common taxa count.
    """
    shape = queries.members, candidates.members
    id_bound = taxon_id_bound(queries, candidates)
    common_taxa = np.empty(shape, dtype=np.int64)
    _count_common_taxa(queries, candidates, np.zeros(id_bound, dtype=bool), common_taxa)

    def sizes_against(pack: Pack, others: Pack, common: Ints) -> Ints:
        """Give the sizes of the members of `pack`, in a row for each of the `others`."""
        if not common_only or (common == pack.leaves()).all():
            return np.broadcast_to(pack.size, common.shape)
        cut_sizes = np.empty(common.shape, dtype=np.int64)

        def run(rows: slice, columns: slice) -> None:
            part = pack.select(columns)
            marks = np.zeros(id_bound, dtype=bool)
            tile = np.empty(cut_sizes[rows, columns].shape, dtype=np.int64)
            _count_cut_items(part, others.select(rows), kind, marks, new_table(part), tile)
            cut_sizes[rows, columns] = tile

        taxon_sets = len(set(others.taxon_set.tolist()))
        run_grid(run, others.members, pack.members, STEPS * taxon_sets * pack.length)
        return cut_sizes

    candidate_sizes = sizes_against(candidates, queries, common_taxa)
    query_sizes = sizes_against(queries, candidates, common_taxa.T).T
    return Census(common_taxa, query_sizes, candidate_sizes, np.zeros(shape, dtype=np.int64))


@kernel
def _count_common_taxa(queries: Pack, candidates: Pack, in_query: Mask, common: Ints) -> None:
    for query in range(len(queries.start)):
        query_set = queries.taxon_set[query]
        taxa = queries.taxa[queries.set_start[query_set] : queries.set_start[query_set + 1]]
        for taxon in taxa:
            in_query[taxon] = taxon != 0  # the id 0 stands for any unknown taxon
        current_set = -1
        count = 0
        for member in range(len(candidates.start)):
            if candidates.taxon_set[member] != current_set:
                current_set = candidates.taxon_set[member]
                start = candidates.set_start[current_set]
                stop = candidates.set_start[current_set + 1]
                count = 0
                for position in range(start, stop):
                    count += in_query[candidates.taxa[position]]
            common[query, member] = count
        for taxon in taxa:
            in_query[taxon] = False


@kernel
def _items_on(pack: Pack, member: int, kept: Mask, is_new: bool, kind: int, table: Table) -> int:
    """Count a member's items on the `kept` leaves. Unless those are new, the table has them."""
    stream = pack.stream[pack.start[member] : pack.stop[member]]
    if kind == QUARTETS:
        return quartets_within(stream, kept, table.sets.reshape(-1))
    if is_new:
        start = pack.set_start[pack.taxon_set[member]]
        fill_leaves(pack.taxa[start : start + len(kept)], kept, table.sets)
    return distinct_sets(stream, len(kept), kind == SPLITS, table)


@kernel
def _count_items(pack: Pack, kind: int, table: Table, item_counts: Ints) -> None:
    current_set = -1
    kept = np.ones(0, np.bool_)
    for member in range(len(pack.start)):
        is_new = pack.taxon_set[member] != current_set
        current_set = pack.taxon_set[member]
        if is_new:
            leaves = pack.set_start[current_set + 1] - pack.set_start[current_set]
            kept = np.ones(leaves, np.bool_)
        item_counts[member] = _items_on(pack, member, kept, is_new, kind, table)


@kernel
def _count_cut_items(
    pack: Pack, others: Pack, kind: int, in_other: Mask, table: Table, cut_sizes: Ints
) -> None:
    """Count the items of each member of `pack` on the taxa of each of the `others`."""
    kept = np.empty(len(table.sets), np.bool_)
    for other in range(len(others.start)):
        other_set = others.taxon_set[other]
        if other and other_set == others.taxon_set[other - 1]:
            for member in range(len(pack.start)):
                cut_sizes[other, member] = cut_sizes[other - 1, member]
            continue
        taxa = others.taxa[others.set_start[other_set] : others.set_start[other_set + 1]]
        for taxon in taxa:
            in_other[taxon] = taxon != 0
        current_set = -1
        leaves = common = 0
        for member in range(len(pack.start)):
            is_new = pack.taxon_set[member] != current_set
            current_set = pack.taxon_set[member]
            if is_new:
                start = pack.set_start[current_set]
                leaves = pack.set_start[current_set + 1] - start
                common = 0
                for leaf in range(leaves):
                    kept[leaf] = in_other[pack.taxa[start + leaf]]
                    common += kept[leaf]
            if common == leaves:
                cut_sizes[other, member] = pack.size[member]
            elif common < _FEWEST_TAXA:
                cut_sizes[other, member] = 0
            else:
                size = _items_on(pack, member, kept[:leaves], is_new, kind, table)
                cut_sizes[other, member] = size
        for taxon in taxa:
            in_other[taxon] = False
