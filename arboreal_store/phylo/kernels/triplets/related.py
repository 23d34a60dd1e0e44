"""Shared triplets of trees that have most of their clusters in common, in linear time.

A triplet of the candidate can be missing from the query only if its pair meets at a cluster that
the query lacks, so only those are looked into. `common_clusters` finds them.
"""

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.census import size_within
from ..runtime.compiler import kernel
from .common_clusters import COLUMNS, LACKING, SIZE, fill_extents, missing_at_vertex, new_tables
from .halving_plan import HalvingTree, forest

UNRELATED = -1
_STEPS_FOR_A_LEAF = 30  # beyond which it gives up, having spent a fraction of a general kernel's
_STEPS_FOR_A_FORK = 1 << 13  # which are enough for some 20 atoms
_PATIENCE = 8  # after so many failures in a row, only every so many candidates are tried


@kernel
def shared_if_related(
    query: Ints, taxa: Ints, candidates: Pack, leaf_of: Ints, shared: Ints
) -> None:
    """Write to `shared` the counts that can be found quickly, and leave the others as they are.

    `leaf_of` gives the query's leaf for a taxon, from 1.
    """
    tree = forest(query, len(taxa))
    if not _is_tree(tree, len(taxa)):
        return
    known_set = -1
    common_taxa = failures = 0
    image = np.empty(0, np.int64)
    clusters = np.empty((0, COLUMNS), np.int32)
    extents = np.empty((0, COLUMNS), np.int32)
    atoms = np.empty((3, 0), np.int32)
    for member in range(len(candidates.start)):
        if failures >= _PATIENCE and member % _PATIENCE:
            continue
        stream = candidates.stream[candidates.start[member] : candidates.stop[member]]

        # The places depend on the common taxa, so they hold until the taxon set changes.
        if candidates.taxon_set[member] != known_set:
            known_set = candidates.taxon_set[member]
            set_start = candidates.set_start[known_set]
            image = np.empty(candidates.set_start[known_set + 1] - set_start, np.int64)
            common_taxa = 0
            for leaf in range(len(image)):
                taxon = candidates.taxa[set_start + leaf]
                image[leaf] = leaf_of[taxon if taxon < len(leaf_of) else 0]
                common_taxa += image[leaf] > 0
            clusters, extents, atoms = new_tables(tree, len(taxa), image, 2 * len(image))

        # Where the query has every taxon, `_missing_triplets` itself notices what is no tree.
        all_common = common_taxa == len(image)
        has_duets = stream[0] != 0
        missing = UNRELATED
        if not has_duets and (all_common or _is_tree(forest(stream, len(image)), len(image))):
            missing = _missing_triplets(stream, len(image), clusters, extents, atoms)
        if missing == UNRELATED:
            failures += 1
        else:
            failures = 0
            size = candidates.size[member] if all_common else size_within(stream, image)
            shared[member] = size - missing


@kernel
def shared_by_fork(query: Ints, query_leaves: int, forks: Ints, image: Ints, shared: Ints) -> None:
    """Write to `shared` the query's triplets whose pair meets at each vertex of the stream `forks`.

    The count of a vertex that is too unlike the query is left as it is. `image` has each leaf's
    number in the query, counted from 1, or 0 if the query lacks the leaf.
    """
    tree = forest(query, query_leaves)
    if not _is_tree(tree, query_leaves):
        return
    clusters, extents, atoms = new_tables(tree, query_leaves, image, len(image) + len(shared))
    places = len(clusters) // 2 - 1
    (budget,) = np.array([_STEPS_FOR_A_FORK])  # Numba would compile the callee anew for a constant
    fill_extents(forks, len(image), clusters, extents)
    begin = 1
    for fork, lacking in enumerate(extents[len(image) :, LACKING]):
        missing = steps = 0
        if lacking:
            missing, steps = missing_at_vertex(forks, lacking, clusters, extents, atoms, budget)
        size = pairs = 0
        for position in range(begin + 1, begin + 1 + forks[begin]):
            pairs += size * extents[forks[position], SIZE]
            size += extents[forks[position], SIZE]
        if steps <= budget:
            shared[fork] = pairs * (places - size) - missing
        begin += 1 + forks[begin]


@kernel
def _is_tree(system: HalvingTree, leaves: int) -> bool:
    """Say whether the last vertex is a cluster, and all others lie below it just once."""
    for vertex in range(len(system.trees) - 1):
        if system.trees[vertex] != 1:
            return False
    return len(system.trees) > leaves


@kernel
def _missing_triplets(stream: Ints, leaves: int, clusters: Ints, extents: Ints, atoms: Ints) -> int:
    """Count the candidate's triplets on common taxa that the query lacks, or give `UNRELATED`."""
    vertices = fill_extents(stream, leaves, clusters, extents)
    # If the last cluster has all leaves, any arc beyond those of a tree is another root's. A tree's
    # stream has a number for each cluster, one for each vertex but the root, and one for the duets.
    places = len(clusters) // 2 - 1
    if len(stream) + leaves != 2 * vertices or extents[vertices - 1, SIZE] != places:
        return UNRELATED

    missing = 0
    budget = _STEPS_FOR_A_LEAF * leaves
    for begin in extents[leaves:vertices, LACKING]:
        if begin:
            missing_here, steps = missing_at_vertex(stream, begin, clusters, extents, atoms, budget)
            missing += missing_here
            budget -= steps
            if budget < 0:
                return UNRELATED
    return missing
