"""From the overlaps of gene families to the taxa of each root.

Sets of taxa are held as the bits of integers.
"""

from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, as_bits, bit_positions
from .families import Family
from .losses import Separation
from .skeleton import Skeleton, skeleton_of, skeleton_of_pairs

_ALIKE = 3  # two sets hardly differ if they share so many times the taxa that only one has

Test = Callable[[int, int, int], Separation]


class Overlaps(NamedTuple):
    root_sets: list[int]
    cyclic: list[int]  # the families that were left out, because they would close a cycle
    strays: list[int]  # the single hits between taxa that have no root in common
    merged: list[int]  # for each root that was given up, the smaller set of its own taxa


def bits_of(taxa: Ints) -> int:
    members = np.zeros(taxa.max() + 1, bool)
    members[taxa] = True
    return as_bits(members)


def overlaps_of(
    taxa: int, families: list[Family], test: Test, most_roots: int, report: Callable[[], None]
) -> Overlaps:
    """Find the roots that most families support. `report` is called now and then."""
    shared = np.zeros((taxa, taxa), np.int32)  # how many families each pair has in common
    for family in families:
        shared[np.ix_(family.taxa, family.taxa)] += 1
    single_hits = [
        number
        for number, family in enumerate(families)
        if len(family.taxa) == 2 and shared[tuple(family.taxa)] == 1
    ]
    for number in single_hits:
        first, second = families[number].taxa
        shared[first, second] = shared[second, first] = 0
    members = [bits_of(family.taxa) for family in families]
    support = {}
    for number in set(range(len(families))).difference(single_hits):
        counts = shared[np.ix_(families[number].taxa, families[number].taxa)]
        support[number] = int(counts.min()), int(counts.sum())
    waiting = sorted(support, key=lambda number: (support[number], -number), reverse=True)

    whole = skeleton_of_pairs(shared > 0)
    root_sets = [whole.taxa[root] for root in whole.roots] if whole else []
    merged: list[int] = []
    while True:
        before = set(root_sets)
        for number in waiting:
            report()
            if not _is_within(members[number], root_sets):
                clique = _clique_around(families[number].taxa, shared, support[number][0])
                root_sets = _with_root(root_sets, clique)
        root_sets = _without_weak_roots(root_sets, test, most_roots, merged)
        waiting = [number for number in waiting if not _is_within(members[number], root_sets)]
        if set(root_sets) == before:
            for number in waiting:
                root_sets = _with_patchy_family(root_sets, members[number], shared)
        if set(root_sets) == before:
            break

    for number in waiting + single_hits:
        root_sets = _with_newcomers(root_sets, members[number])
    strays = [number for number in single_hits if not _is_within(members[number], root_sets)]
    cyclic = [number for number in waiting if not _is_within(members[number], root_sets)]
    return Overlaps(root_sets, cyclic, strays, merged)


def _is_within(taxa: int, root_sets: list[int]) -> bool:
    return any(taxa & root == taxa for root in root_sets)


def _clique_around(taxa: Ints, shared: Ints, least: int) -> int:
    """Add taxa to a family for as long as all pairs have `least` families in common."""
    clique = bits_of(taxa)
    is_candidate = shared[taxa].min(axis=0) >= least
    is_candidate[taxa] = False
    while is_candidate.any():
        taxon = int(is_candidate.argmax())
        clique |= 1 << taxon
        is_candidate &= shared[taxon] >= least
        is_candidate[taxon] = False
    return clique


def _with_root(root_sets: list[int], taxa: int) -> list[int]:
    """Add a root in place of those that it holds, unless it would close a cycle."""
    changed = [root for root in root_sets if root & taxa != root] + [taxa]
    return changed if skeleton_of(changed) else root_sets


def _with_patchy_family(root_sets: list[int], family: int, shared: Ints) -> list[int]:
    """Add a family to the root that has most of it, if only lost genes seem to keep the two apart.

    That is so if the two hardly differ, or if the taxa that only one has are mostly related to
    those that only the other has.
    """
    nearest = max(root_sets, key=lambda root: (root & family).bit_count())
    is_alike = (family & nearest).bit_count() >= _ALIKE * (family ^ nearest).bit_count()
    lacked = nearest & ~family
    for root in set(root_sets) - {nearest}:
        lacked &= ~root  # the taxa below a hybrid are related to both sides anyway
    between = shared[np.ix_(bit_positions(family & ~nearest), bit_positions(lacked))]
    is_patchy = is_alike or 2 * np.count_nonzero(between) > between.size
    return _with_root(root_sets, nearest | family) if is_patchy else root_sets


def _without_weak_roots(
    root_sets: list[int], test: Test, most_roots: int, merged: list[int]
) -> list[int]:
    """Join roots that scattered losses explain, and then the weakest, until few enough are left."""
    while True:
        skeleton = skeleton_of(root_sets)
        assert skeleton
        joins = []
        for part, parents in enumerate(skeleton.parents):
            for root, other in permutations(parents, 2):
                if skeleton.parents[root]:
                    continue
                shared = skeleton.taxa[part]
                sides = skeleton.taxa[root] ^ shared, skeleton.relatives(other) ^ shared
                separation = test(*sides, shared)
                reach = skeleton.side(root, part) | skeleton.side(part, root)
                is_spare = sum(bool(taxa & reach) for taxa in root_sets) > most_roots
                if is_spare or not separation.is_root:
                    smaller = min(sides, key=int.bit_count)
                    weakness = separation.is_root, -separation.chance, smaller.bit_count()
                    union = skeleton.taxa[root] | skeleton.taxa[_root_above(skeleton, other)]
                    joins.append((weakness, union, smaller))
        if not joins:
            return root_sets
        (is_root, _, _), union, smaller = min(joins)
        if not is_root:
            merged.append(smaller)
        root_sets = [root for root in root_sets if root & union != root] + [union]


def _root_above(skeleton: Skeleton, part: int) -> int:
    while skeleton.parents[part]:
        part = skeleton.parents[part][0]
    return part


def _with_newcomers(root_sets: list[int], family: int) -> list[int]:
    """Put a weak family's taxa that have no root yet under the root that has most of the others.

    That makes no hybrid. The family gets a root of its own only if it touches no other.
    """
    newcomers = family
    for root in root_sets:
        newcomers &= ~root
    if newcomers == family:
        return [*root_sets, family]
    nearest = max(root_sets, key=lambda root: (root & family).bit_count())
    return [root | newcomers if root == nearest else root for root in root_sets]


def connected(root_sets: list[int]) -> list[tuple[Ints, Skeleton]]:
    """Divide the roots into networks, largest first. Give the taxa and the skeleton of each.

    Each skeleton numbers only its own taxa.
    """
    pieces: list[int] = []
    for root in root_sets:
        apart = [piece for piece in pieces if not piece & root]
        for piece in set(pieces).difference(apart):
            root |= piece
        pieces = [*apart, root]
    networks = []
    for piece in sorted(pieces, key=lambda piece: (-piece.bit_count(), piece)):
        taxa = bit_positions(piece)
        own_roots = [taxa.searchsorted(bit_positions(root)) for root in root_sets if root & piece]
        skeleton = skeleton_of([bits_of(root) for root in own_roots])
        assert skeleton
        networks.append((taxa, skeleton))
    return networks
