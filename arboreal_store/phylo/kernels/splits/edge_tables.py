"""The edges of an unrooted tree: each split, with the summed length of the arcs that make it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ..packs.fingerprints import fill_leaves, mixed
from ..runtime.compiler import kernel
from .measured_trees import NO_TAXON, MeasuredTrees

LOW, HIGH, SIZE = range(3)  # the two words of a fingerprint, and the number of taxa in its set
_SLOTS_PER_ARC = 8  # more than `fill_edges` ever takes


class EdgeTable(NamedTuple):
    """A hash table of the edges of one tree, in the order of their first arcs."""

    below: Ints  # for each arc, and then for the root: the fingerprint and size of the taxa below
    prints: Ints  # for each edge: the fingerprint of its split
    arcs: Ints  # for each edge: its first arc
    lengths: Floats  # for each edge
    slots: Ints  # open addressing: an edge counted from 1, or 0 if the slot is free


def new_table(trees: MeasuredTrees) -> EdgeTable:
    """Make a table that is large enough for any member."""
    arcs = int((trees.stop - trees.start).max(initial=1))
    return EdgeTable(
        below=np.empty((arcs + 1, 3), np.int64),
        prints=np.empty((arcs, 2), np.int64),
        arcs=np.empty(arcs, np.int64),
        lengths=np.empty(arcs),
        slots=np.empty(_SLOTS_PER_ARC * arcs, np.int32),
    )


def taxon_prints(taxa: int) -> Ints:
    """Give a fingerprint and a size of 1 for each id up to `taxa`, and zeros for `NO_TAXON`."""
    ids = np.arange(taxa + 1)
    prints = np.empty((len(ids), 3), np.int64)
    fill_leaves(ids, ids != NO_TAXON, prints)
    return prints


@kernel
def fill_edges(
    trees: MeasuredTrees, member: int, prints: Ints, kept: Mask, table: EdgeTable
) -> tuple[int, int]:
    """Enter the edges that a member has on the `kept` taxa. Give their number, and the slots' mask.

    Arcs with the same split add up. That joins the two arcs at a root, and those on either side of
    a taxon that is not kept.
    """
    below, edge_prints, first_arcs, lengths, slots = table
    start = trees.start[member]
    stop = trees.stop[member]
    above = trees.above[start:stop]
    taxa = trees.taxon[start:stop]
    arc_lengths = trees.length[start:stop]
    arcs = len(above)
    for arc in range(arcs + 1):
        below[arc, LOW] = below[arc, HIGH] = below[arc, SIZE] = 0
    for arc in range(arcs):
        # Unsigned positions spare Numba's check for negative indices.
        taxon = np.uint32(taxa[arc] * kept[np.uint32(taxa[arc])])
        parent = np.uint32(above[arc])
        low = below[arc, LOW] ^ prints[taxon, LOW]
        high = below[arc, HIGH] ^ prints[taxon, HIGH]
        size = below[arc, SIZE] + prints[taxon, SIZE]
        below[arc, LOW] = low
        below[arc, HIGH] = high
        below[arc, SIZE] = size
        below[parent, LOW] ^= low
        below[parent, HIGH] ^= high
        below[parent, SIZE] += size

    all_low = below[arcs, LOW]
    all_high = below[arcs, HIGH]
    # A split is salted with its taxa as a whole, so that trees on different taxa share none.
    salt_low, salt_high = mixed(all_low, all_high)
    mask = 1
    while mask < 3 * arcs:
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        slots[slot] = 0
    edges = 0
    for arc in range(arcs):
        if not 0 < below[arc, SIZE] < below[arcs, SIZE]:
            continue
        # An exclusive or with all taxa gives the other side of the split. The lesser of the two
        # words stands for both sides.
        low = min(below[arc, LOW], all_low ^ below[arc, LOW]) ^ salt_low
        high = min(below[arc, HIGH], all_high ^ below[arc, HIGH]) ^ salt_high
        slot = high & mask
        while slots[slot]:
            edge = slots[slot] - 1
            if edge_prints[edge, LOW] == low and edge_prints[edge, HIGH] == high:
                break
            slot = (slot + 1) & mask
        if slots[slot]:
            lengths[slots[slot] - 1] += arc_lengths[arc]
        else:
            edge_prints[edges, LOW] = low
            edge_prints[edges, HIGH] = high
            first_arcs[edges] = arc
            lengths[edges] = arc_lengths[arc]
            edges += 1
            slots[slot] = edges
    return edges, mask


def all_edges(trees: MeasuredTrees, taxa: int) -> tuple[Ints, Floats, Ints]:
    """List all members' edges: their fingerprints, their lengths, and each member's bounds."""
    prints = np.empty((trees.arcs, 2), np.int64)
    lengths = np.empty(len(prints))
    bounds = np.zeros(trees.members + 1, np.int64)
    every_taxon = np.ones(taxa + 1, bool)
    _list_edges(trees, taxon_prints(taxa), every_taxon, new_table(trees), prints, lengths, bounds)
    return prints[: bounds[-1]], lengths[: bounds[-1]], bounds


@kernel
def _list_edges(
    trees: MeasuredTrees,
    taxon_prints: Ints,
    kept: Mask,
    table: EdgeTable,
    prints: Ints,
    lengths: Floats,
    bounds: Ints,
) -> None:
    for member in range(len(trees.start)):
        edges, _ = fill_edges(trees, member, taxon_prints, kept, table)
        first = bounds[member]
        for edge in range(edges):
            prints[first + edge, LOW] = table.prints[edge, LOW]
            prints[first + edge, HIGH] = table.prints[edge, HIGH]
            lengths[first + edge] = table.lengths[edge]
        bounds[member + 1] = first + edges
