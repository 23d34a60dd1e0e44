"""Filling in a skeleton: each of its parts gets the tree that fits the distances best.

Within a part, a clade below a hybrid counts as a single *end*, like a taxon. A part that itself
lies below a hybrid has one more end, an outgroup, which stands for all its other relatives and
shows where the part is entered.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, bit_positions, offsets
from ..kernels.paths.marked_tree import NONE, MarkedTree, empty_tree, link, visible
from .skeleton import Skeleton
from .tree_search import best_tree
from .workbench import Effort, Workbench, typical_distance

_ALTERNATIONS = 20
_NEAREST = 0.1  # in typical distances; so that no single relative gets all the weight


class _End(NamedTuple):
    port: int  # in the whole tree, to which the part is to be linked
    taxa: Ints
    depths: Floats  # of the taxa, below that port


def resolved(skeleton: Skeleton, distances: Floats, effort: Effort) -> MarkedTree:
    """Give the tree of a connected skeleton. Its lengths have the unit of the distances."""
    return _Assembly(skeleton, distances, effort).tree


class _Assembly:
    def __init__(self, skeleton: Skeleton, distances: Floats, effort: Effort) -> None:
        self._skeleton = skeleton
        self._distances = distances
        self._effort = effort
        self._next_vertex = len(distances)
        self._free_ends: dict[int, list[_End]] = {}  # by part: one for each of its parents
        self.tree = empty_tree(len(distances))
        for part in range(len(skeleton.taxa)):
            self._add_part(part)

    def _add_part(self, part: int) -> None:
        skeleton = self._skeleton
        own_taxa = bit_positions(skeleton.own_taxa[part])
        ends = [_End(3 * int(taxon), np.array([taxon]), np.zeros(1)) for taxon in own_taxa]
        ends += [self._free_ends[child].pop() for child in skeleton.children[part]]
        table = _between_ends(self._distances, ends)
        if not skeleton.parents[part]:
            self._join(ends, table)
            return

        child_port, parent_ports = self._new_hybrid(len(skeleton.parents[part]))
        table = np.pad(table, (0, 1))
        table[-1, :-1] = table[:-1, -1] = self._from_outgroup(part, ends)
        self._join([*ends, _End(child_port, np.zeros(0, int), np.zeros(1))], table)
        top = self.tree.across[child_port]
        link(self.tree, child_port, top, 0.0)
        taxa, depths = visible(self.tree, top)
        self._free_ends[part] = [_End(port, taxa, depths) for port in parent_ports]

    def _new_hybrid(self, parents: int) -> tuple[int, list[int]]:
        """Stack a mark for each parent after the first. Give the ports to child and parents."""
        first_port = 3 * self._next_vertex
        self._next_vertex += parents - 1
        child_ports = range(first_port, 3 * self._next_vertex, 3)
        for port in child_ports:
            self.tree.child_port[port // 3] = port
            if port > first_port:
                link(self.tree, port, port - 1, 0.0)
        return first_port, [*(port + 1 for port in child_ports), child_ports[-1] + 2]

    def _join(self, ends: list[_End], table: Floats) -> None:
        """Fit a tree to the distances between the ends, and copy it into the whole tree."""
        bench = Workbench(table, None, self._effort)
        fitted, _ = best_tree(bench)
        port_in_whole = np.arange(len(fitted.across)) + 3 * (self._next_vertex - len(ends))
        port_in_whole[: 3 * len(ends) : 3] = [end.port for end in ends]
        self._next_vertex += len(ends) - 2
        # The distances of an end reach down to its taxa, and its edge only to its top.
        below = np.zeros(len(fitted.across))
        below[: 3 * len(ends) : 3] = [end.depths.mean() for end in ends]
        for port in np.flatnonzero(fitted.across != NONE):
            other = fitted.across[port]
            length = fitted.length[port] * bench.unit - below[port] - below[other]
            link(self.tree, port_in_whole[port], port_in_whole[other], max(length, 0.0))

    def _from_outgroup(self, part: int, ends: list[_End]) -> Floats:
        """Give the distance to each end from a typical relative outside the part."""
        outside = self._skeleton.relatives(part) ^ self._skeleton.taxa[part]
        rows = self._distances[bit_positions(outside)]
        sums, counts = _sums_by_end(rows, rows < np.inf, ends)
        # Relatives see different ends, so a distance is fitted as one term for the relative and
        # one for the end. Near relatives weigh more, since their distances err less.
        means = sums / np.maximum(counts, 1)
        of_relative = sums.sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
        remoteness = np.maximum(of_relative, 0) / typical_distance(rows)
        weights = counts / (remoteness[:, None] + _NEAREST) ** 2
        is_seen = counts.any(axis=0)
        of_relative, of_end = additive_terms(means, weights)
        typical = _weighted_means(of_relative, weights.sum(axis=1), axis=0)
        from_outgroup: Floats = np.where(is_seen, np.maximum(of_end + typical, 0), np.inf)
        return from_outgroup


def additive_terms(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit each value as a term for its row plus a term for its column, by least squares."""
    of_row = _weighted_means(values, weights, axis=1)
    for _ in range(_ALTERNATIONS):
        of_column = _weighted_means(values - of_row[:, None], weights, axis=0)
        of_row = _weighted_means(values - of_column, weights, axis=1)
    return of_row, of_column


def _weighted_means(values: Floats, weights: Floats, axis: int) -> Floats:
    total = weights.sum(axis=axis)
    return np.asarray((values * weights).sum(axis=axis) / np.where(total > 0, total, 1))


def _between_ends(distances: Floats, ends: list[_End]) -> Floats:
    """Give the mean distance between each two ends, which is infinite if none is known."""
    taxa = np.concatenate([end.taxa for end in ends])
    if len(taxa) == len(ends):
        return np.asarray(distances[np.ix_(taxa, taxa)])
    rows = distances[taxa]
    sums, counts = _sums_by_end(rows, rows < np.inf, ends)
    del rows
    sums, counts = _sums_by_end(sums.T, counts.T, ends, columns=np.arange(len(taxa)))
    means = np.divide(sums, counts, out=np.full(sums.shape, np.inf), where=counts > 0)
    np.fill_diagonal(means, 0)
    return np.asarray(np.maximum(np.minimum(means, means.T), 0))


def _sums_by_end(
    sums: Floats, counts: Floats, ends: list[_End], columns: Ints | None = None
) -> tuple[Floats, Floats]:
    """Add up the columns of each end's taxa, as if all its taxa lay at their mean depth.

    That way it does not matter which of its distances are missing.
    """
    if columns is None:
        columns = np.concatenate([end.taxa for end in ends])
    excess = np.concatenate([end.depths - end.depths.mean() for end in ends])
    starts = offsets([len(end.taxa) for end in ends])[:-1]
    counts = counts[:, columns]
    levelled = sums[:, columns]
    levelled[counts == 0] = 0
    levelled -= counts * excess
    by_end = np.add.reduceat(levelled, starts, axis=1)
    return by_end, np.add.reduceat(counts, starts, axis=1, dtype=np.float32)
