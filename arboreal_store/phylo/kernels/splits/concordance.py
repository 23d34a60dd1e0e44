"""What each network says of each edge of a reference, on the taxa that the two share."""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.fingerprints import fill_clusters, fill_leaves, mixed
from ..runtime.compiler import kernel
from .shared_splits import Table, among, distinct_sets, slot_mask

UNDECIDED, OTHER, CONCORDANT, FIRST_ALTERNATIVE, SECOND_ALTERNATIVE = range(5)


@kernel
def verdicts(
    reference: Pack,
    edges: Ints,
    members: Pack,
    unrooted: bool,
    tables: tuple[Table, Table],
    marks: Ints,
) -> Ints:
    """A row for each member.

    A row of `edges` has the vertex below the edge; the one above, or −1 if its branches are not
    to be counted; and for the alternatives its two children and a branch from above, or −1. Its
    last is 0 for the edge through an unrooted tree's root, where "above" is the other child.
    """
    (ours, theirs), taxa = tables, reference.taxa
    stream, sets, known_set = reference.stream, ours.sets, -1
    found = np.zeros((len(members.start), len(edges)), np.int8)
    decisive, prints = np.zeros(len(edges), np.bool_), np.zeros((len(edges), 3, 2), np.int64)
    for member in range(len(members.start)):
        own = members.taxon_set[member]
        others = members.taxa[members.set_start[own] : members.set_start[own + 1]]
        if own != known_set:
            known_set = own
            fill_leaves(others, among(others, taxa, True, marks), theirs.sets)
            fill_leaves(taxa, among(taxa, others, True, marks), sets)
            fill_clusters(stream, len(taxa), sets)
            _ask(stream, len(taxa), sets, edges, unrooted, decisive, prints)
        other = members.stream[members.start[member] : members.stop[member]]
        distinct_sets(other, len(others), unrooted, theirs)
        mask = slot_mask(other)
        for edge in range(len(edges)):
            found[member, edge] = decisive[edge]
            for way in range(decisive[edge] * (3 if edges[edge, 2] >= 0 else 1)):
                low, high = prints[edge, way, 0], prints[edge, way, 1]
                slot = high & mask
                while theirs.slots[slot]:
                    entry, slot = theirs.slots[slot] - 1, (slot + 1) & mask
                    if theirs.found[entry, 0] == low and theirs.found[entry, 1] == high:
                        found[member, edge] = CONCORDANT + way
                if found[member, edge] != OTHER:
                    break
    return found


@kernel
def _ask(
    stream: Ints, leaves: int, sets: Ints, edges: Ints, unrooted: bool, decisive: Ints, prints: Ints
) -> None:
    """Whether these taxa can decide each edge, and its three sets as `distinct_sets` has them."""
    all_low = all_high = taxa = 0
    for leaf in range(leaves):
        all_low, all_high, taxa = (
            all_low ^ sets[leaf, 0],
            all_high ^ sets[leaf, 1],
            taxa + sets[leaf, 2],
        )
    own_low, own_high = mixed(all_low, all_high)
    branches, vertex, at = np.zeros(len(sets), np.int64), leaves, 1 + 2 * np.int64(stream[0])
    while at < len(stream):  # the children that have a taxon
        for position in range(at + 1, at + 1 + stream[at]):
            branches[vertex] += sets[stream[position], 2] > 0
        vertex, at = vertex + 1, at + 1 + stream[at]
    for edge in range(len(edges)):
        lower, upper = edges[edge, 0], edges[edge, 1]
        decisive[edge] = 2 <= sets[lower, 2] < taxa - unrooted
        if upper >= 0:
            above = branches[upper] - edges[edge, 5] * (unrooted and sets[upper, 2] == taxa)
            decisive[edge] &= branches[lower] >= 2 and above >= 2
        for way in range(3):
            low, high = sets[lower, 0], sets[lower, 1]
            if way and edges[edge, 2] >= 0:
                one, other = edges[edge, 1 + way], edges[edge, 4]
                low, high = sets[one, 0] ^ sets[other, 0], sets[one, 1] ^ sets[other, 1]
            if unrooted:
                turn = -np.int64(low ^ all_low < low)
                low, high = low ^ (all_low & turn) ^ own_low, high ^ (all_high & turn) ^ own_high
            prints[edge, way, 0], prints[edge, way, 1] = low, high
