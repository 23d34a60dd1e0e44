"""How the roots of a network share their taxa, which follows from the taxa of each root alone.

Sets of taxa are held as the bits of integers.
"""

from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Mask, as_bits


class Skeleton(NamedTuple):
    """The *parts* of a network are the trees that are left when it is cut at its hybrids.

    A part with no parent holds a root. Each other part hangs below a hybrid, and its taxa are
    those that its parents share. Children come before their parents.
    """

    taxa: list[int]  # all that lie below the top of each part
    own_taxa: list[int]  # those that lie below no child
    children: list[list[int]]
    parents: list[list[int]]

    @property
    def roots(self) -> list[int]:
        return [part for part, parents in enumerate(self.parents) if not parents]

    def relatives(self, part: int) -> int:
        """Give the taxa of all the roots above a part."""
        taxa = 0
        for root in self.roots:
            if self.taxa[root] & self.taxa[part] == self.taxa[part]:
                taxa |= self.taxa[root]
        return taxa

    def side(self, part: int, avoided: int) -> int:
        """Give the taxa that can be reached from a part without passing through another."""
        reached = {avoided, part}
        waiting = [part]
        taxa = 0
        while waiting:
            part = waiting.pop()
            taxa |= self.own_taxa[part]
            onward = {*self.children[part], *self.parents[part]} - reached
            reached |= onward
            waiting += onward
        return taxa


def skeleton_of(root_sets: Collection[int]) -> Skeleton | None:
    """Join roots by the taxa that they share, or give None if that needs a cycle.

    No root may have all the taxa of another.
    """
    shared = {first & second for first, second in combinations(root_sets, 2)} - {0}
    if len(shared) >= max(len(root_sets), 1):  # each hybrid joins roots that were apart
        return None
    parts = sorted(shared.union(root_sets), key=lambda taxa: (taxa.bit_count(), taxa))
    skeleton = Skeleton(parts, [], [], [[] for _ in parts])
    piece_of = np.arange(len(parts))
    placed = 0
    for part, taxa in enumerate(parts):
        children = []
        remaining = taxa
        for smaller in reversed(range(part)):
            if parts[smaller] & remaining == parts[smaller]:
                if piece_of[smaller] == piece_of[part]:
                    return None
                piece_of[piece_of == piece_of[smaller]] = piece_of[part]
                children.append(smaller)
                skeleton.parents[smaller].append(part)
                remaining ^= parts[smaller]
        if remaining & placed:  # such a taxon would hang from two parts, which closes a cycle
            return None
        placed |= remaining
        skeleton.own_taxa.append(remaining)
        skeleton.children.append(children)
    return skeleton


def skeleton_of_pairs(is_related: Mask) -> Skeleton | None:
    """Find the skeleton in which just these pairs have a common ancestor, if there is one.

    The taxa of each root are a maximal clique of the related pairs (Huber, Moulton and Scholz).
    """
    root_sets = []
    for clique in _covering_cliques([as_bits(row) for row in is_related]):
        root_sets.append(clique)
        # Some of the roots of a network have a skeleton too, so a bad table can be left early.
        is_power_of_two = len(root_sets).bit_count() == 1
        if is_power_of_two and not skeleton_of(root_sets):
            return None
    return skeleton_of(root_sets)


def _covering_cliques(neighbours: list[int]) -> Iterator[int]:
    """Yield maximal cliques until each related pair is in one. Each taxon is its own neighbour.

    The two sides of a root make a pair that no other root has, so no root can be overlooked.
    """
    covered = [1 << taxon for taxon in range(len(neighbours))]
    for taxon, related in enumerate(neighbours):
        while uncovered := related & ~covered[taxon]:
            members = [taxon]
            clique = 1 << taxon
            candidates = related ^ clique
            newcomer = uncovered.bit_length() - 1
            while newcomer >= 0:
                members.append(newcomer)
                clique |= 1 << newcomer
                candidates &= neighbours[newcomer] & ~clique
                newcomer = candidates.bit_length() - 1
            for member in members:
                covered[member] |= clique
            yield clique
