"""What each network says of each edge of a reference, on the taxa that the two share."""

import numpy as np

from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..packs.fingerprints import fill_clusters, fill_leaves, mixed
from ..runtime.compiler import kernel
from .shared_splits import HIGH, LOW, SIZE, Table, counted_leaves, distinct_sets, slot_mask

UNDECIDED, OTHER, CONCORDANT, FIRST_ALTERNATIVE, SECOND_ALTERNATIVE = range(5)

# The columns of `edges`.
_LOWER = 0  # the vertex below the edge
_UPPER = 1  # the vertex above it, or −1 if the branches at its ends are not to be counted
_FIRST_CHILD, _SECOND_CHILD = 2, 3  # of the lower vertex, or −1 if the edge has no alternatives
_SIBLING = 4  # a branch from above, which each alternative groups with one of those children
_IS_PARENT = 5  # 0 for the edge through an unrooted tree's root, where "above" is the other child

_RESOLUTIONS = 3  # an edge itself and its two alternatives, in the order of their verdicts


@kernel
def verdicts(
    reference: Pack,
    edges: Ints,
    members: Pack,
    unrooted: bool,
    tables: tuple[Table, Table],
    marks: Ints,
) -> Ints:
    """Give the verdict of each member (row) on each edge of the reference (column).

    `edges` has the columns that are named above. `tables` are work space for the reference and for
    the members, and `marks` is work space with a zero for each taxon id.
    """
    reference_table, member_table = tables
    taxa = reference.taxa
    sets = reference_table.sets
    result = np.zeros((len(members.start), len(edges)), np.int8)
    decisive = np.zeros(len(edges), np.bool_)
    prints = np.zeros((len(edges), _RESOLUTIONS, 2), np.int64)
    current_set = -1
    for member in range(len(members.start)):
        taxon_set = members.taxon_set[member]
        member_taxa = members.taxa[members.set_start[taxon_set] : members.set_start[taxon_set + 1]]
        if taxon_set != current_set:
            current_set = taxon_set
            kept = counted_leaves(member_taxa, taxa, True, marks)
            fill_leaves(member_taxa, kept, member_table.sets)
            fill_leaves(taxa, counted_leaves(taxa, member_taxa, True, marks), sets)
            fill_clusters(reference.stream, len(taxa), sets)
            _describe_edges(reference.stream, len(taxa), sets, edges, unrooted, decisive, prints)

        stream = members.stream[members.start[member] : members.stop[member]]
        distinct_sets(stream, len(member_taxa), unrooted, member_table)
        mask = slot_mask(stream)
        for edge in range(len(edges)):
            if not decisive[edge]:
                continue
            result[member, edge] = OTHER
            resolutions = _RESOLUTIONS if edges[edge, _FIRST_CHILD] >= 0 else 1
            for resolution in range(resolutions):
                low = prints[edge, resolution, LOW]
                high = prints[edge, resolution, HIGH]
                slot = high & mask
                while member_table.slots[slot]:
                    entry = member_table.slots[slot] - 1
                    slot = (slot + 1) & mask
                    same_low = member_table.found[entry, LOW] == low
                    if same_low and member_table.found[entry, HIGH] == high:
                        result[member, edge] = CONCORDANT + resolution
                if result[member, edge] != OTHER:
                    break
    return result


@kernel
def _describe_edges(
    stream: Ints, leaves: int, sets: Ints, edges: Ints, unrooted: bool, decisive: Mask, prints: Ints
) -> None:
    """Say whether the taxa in `sets` can decide each edge, and fingerprint its three resolutions.

    The fingerprints must be made just as `distinct_sets` makes them, which explains the steps.
    """
    all_low = all_high = taxa = 0
    for leaf in range(leaves):
        all_low ^= sets[leaf, LOW]
        all_high ^= sets[leaf, HIGH]
        taxa += sets[leaf, SIZE]
    salt_low, salt_high = mixed(all_low, all_high)
    trivial_from = taxa - 1 if unrooted else taxa

    branches = np.zeros(len(sets), np.int64)  # of each vertex, the children that have a taxon
    vertex = leaves
    begin = 1 + 2 * np.int64(stream[0])  # after the duets
    while begin < len(stream):
        for position in range(begin + 1, begin + 1 + stream[begin]):
            branches[vertex] += sets[stream[position], SIZE] > 0
        vertex += 1
        begin += 1 + stream[begin]

    for edge in range(len(edges)):
        lower = edges[edge, _LOWER]
        upper = edges[edge, _UPPER]
        decisive[edge] = 2 <= sets[lower, SIZE] < trivial_from
        if upper >= 0:
            # Each end needs two more branches with taxa. At the upper end, the branch towards the
            # root makes up for the child that is this edge, unless there is no such branch.
            nothing_above = unrooted and sets[upper, SIZE] == taxa
            upper_branches = branches[upper] - edges[edge, _IS_PARENT] * nothing_above
            decisive[edge] &= branches[lower] >= 2 and upper_branches >= 2
        for resolution in range(_RESOLUTIONS):
            low = sets[lower, LOW]
            high = sets[lower, HIGH]
            if resolution and edges[edge, _FIRST_CHILD] >= 0:
                child = edges[edge, _FIRST_CHILD + resolution - 1]
                sibling = edges[edge, _SIBLING]
                low = sets[child, LOW] ^ sets[sibling, LOW]
                high = sets[child, HIGH] ^ sets[sibling, HIGH]
            if unrooted:
                flip = -np.int64((low ^ all_low) < low)
                low ^= (all_low & flip) ^ salt_low
                high ^= (all_high & flip) ^ salt_high
            prints[edge, resolution, LOW] = low
            prints[edge, resolution, HIGH] = high
