"""How much each taxon contributes to the difference between two networks.

An *item* is a triplet if the networks are taken as rooted, and else a quartet.
"""

from math import comb

import numpy as np

from ..phylo.arrays import Floats, Ints, locate
from ..phylo.metrics.explain import shared_by_halving_if_quicker
from ..phylo.systems.blocks import Blocks
from ..phylo.systems.pack import Pack
from .measured_set import MeasuredSet
from .sample import NetworkSet


def differences_by_taxon(sample: NetworkSet, first: int, second: int) -> tuple[Ints, Floats]:
    """Give the taxa that two members share, and for each the share of its items that differ."""
    if isinstance(sample, MeasuredSet):
        return sample.differences_by_taxon(first, second)
    first_pack = sample.pack.only(first)
    second_pack = sample.pack.only(second)
    in_second = _matching_leaves(first_pack.taxa, second_pack.taxa)
    in_first = _matching_leaves(second_pack.taxa, first_pack.taxa)
    leaves = np.flatnonzero(in_second)  # of the first, whose taxa the second has too
    if len(leaves) < 3:
        return leaves[:0], np.zeros(0)
    items = _items_by_leaf(first_pack, in_second > 0, sample.rooted)[leaves]
    items += _items_by_leaf(second_pack, in_first > 0, sample.rooted)[in_second[leaves] - 1]
    shared = _shared_items_by_leaf(second_pack, first_pack, in_second, sample.rooted)[leaves]
    differing = items - 2 * shared
    has_items = items > 0
    return first_pack.taxa[leaves[has_items]], differing[has_items] / items[has_items]


def _matching_leaves(taxa: Ints, others: Ints) -> Ints:
    """Give the position of each taxon among the others, counted from 1, or 0 if it is absent."""
    order = others.argsort()
    positions, is_present = locate(others[order], taxa)
    return np.asarray((order[positions] + 1) * is_present)


def _items_by_leaf(pack: Pack, is_kept: Ints, rooted: bool) -> Ints:
    """Count the items that each leaf is in, among the leaves that are kept."""
    from ..phylo.kernels.triplets.walk_by_taxon import triplets_by_leaf

    leaves = len(is_kept)
    if rooted:
        return triplets_by_leaf(pack.stream_of(0), is_kept.astype(np.int64))
    if pack.size[0] == comb(leaves, 4):  # fully resolved, so any three others make a quartet
        return np.full(leaves, comb(int(is_kept.sum()) - 1, 3))
    # A tree shares all its quartets with itself.
    return _shared_items_by_leaf(pack, pack, np.arange(1, leaves + 1) * is_kept, rooted)


def _shared_items_by_leaf(query: Pack, walked: Pack, in_query: Ints, rooted: bool) -> Ints:
    """Count the items of both networks that each leaf of `walked` is in."""
    from ..phylo.kernels.quartets.quartets_by_taxon import shared_quartets_by_leaf
    from ..phylo.kernels.triplets.walk_by_taxon import shared_by_leaf

    leaves = len(query.taxa)
    query_stream = query.stream_of(0)
    walked_stream = walked.stream_of(0)
    if not rooted:
        return shared_quartets_by_leaf(query_stream, leaves, walked_stream, in_query)
    query_blocks = Blocks(("",) * leaves, query_stream, 0)  # only the number of names matters
    shared = shared_by_halving_if_quicker(query_blocks, Blocks((), walked_stream, 0), in_query)
    if shared is None:
        return shared_by_leaf(query_stream, leaves, walked_stream, in_query)
    return shared
