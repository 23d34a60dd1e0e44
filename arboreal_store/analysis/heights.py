"""The height of each vertex of a consensus in each tree. The youngest tip is at height 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import StoreDamagedError
from ..phylo.arrays import Floats, Ints, Mask
from ..phylo.kernels.packs.fingerprints import Numbering, fill_leaves
from ..phylo.kernels.runtime.threads import run_all
from ..phylo.kernels.splits.annotations import Annotation, read_annotations
from ..phylo.kernels.splits.depths import (
    depths_of,
    fill_clades,
    fill_common_ancestors,
    parents_first,
)
from ..phylo.kernels.splits.tree_batch import TreeBatch
from ..phylo.model.network import Network
from ..phylo.taxa import taxon_keys
from ..progress import Progress
from .sample import Graphs
from .traits import Traits

_VERTICES_AT_ONCE = 1 << 14
_BATCHES_AT_ONCE = 8
_ABSENT = -1


@dataclass(frozen=True)
class Heights:
    """A row for each tree, and a column for each vertex of the consensus, or for each tip."""

    heights: Floats  # NaN where a tree lacks the clade
    tip_branches: Floats  # the length of the arc above each tip
    has_clade: Mask

    @property
    def is_measured(self) -> Mask:
        """Which trees have a length on every branch. The rows of the others hold only NaN."""
        return ~np.isnan(self.heights[:, -1])  # the last vertex is the root


class _Findings(NamedTuple):
    """The annotations of a batch, with the row and the column of each of the batch's vertices."""

    annotations: list[Annotation]
    unreadable: set[str]
    rows: Ints
    columns: Ints


class HeightReader:
    """Finds the vertices of one consensus in the trees.

    With `of_ancestors`, a clade has a height in every tree, which is that of the common ancestor
    of its taxa.
    """

    def __init__(self, graphs: Graphs, network: Network, *, of_ancestors: bool = False) -> None:
        self._graphs = graphs
        self._of_ancestors = of_ancestors
        self._tip_of = {key: tip for tip, key in enumerate(network._keys)}
        self._tips = len(network.taxa)
        self._vertex_count = len(network.children)
        # Children have lower numbers than their parents, so lower arcs come first.
        self._arcs = np.array(sorted(network.arcs()), np.int64)
        tails, heads = self._arcs.T
        parents = np.full(self._vertex_count, -1)
        parents[heads] = tails
        prints = np.zeros((self._vertex_count, 2), np.int64)
        prints[: self._tips] = _tip_fingerprints(self._tips)
        fill_clades(parents_first(parents), parents, prints)
        # The last row is the empty set. `_ABSENT` finds it, as an index from the end.
        self._tip_prints = np.append(prints[: self._tips], [[0, 0]], axis=0)
        self._numbering = Numbering()  # in which each clade gets the number of its vertex
        self._numbering.add(prints)

    def read(self, members: Ints, progress: Progress, traits: Traits | None = None) -> Heights:
        """Measure these members, and add their annotations to `traits`."""
        result = Heights(
            heights=np.full((len(members), self._vertex_count), np.nan),
            tip_branches=np.full((len(members), self._tips), np.nan),
            has_clade=np.zeros((len(members), self._vertex_count), bool),
        )
        batch_size = 1 + _VERTICES_AT_ONCE // self._vertex_count
        batch_starts = range(0, len(members), batch_size)
        findings: dict[int, _Findings] = {}

        def read_batch(start: int) -> None:
            batch = self._graphs.forest(members[start : start + batch_size].tolist())
            if not len(batch.measured):
                return
            rows = start + batch.measured
            columns = self._measure(batch, rows, result)
            if traits:
                annotations, unreadable = read_annotations(batch, columns != _ABSENT)
                rows_of_vertices = np.repeat(rows, batch.vertex_counts)
                findings[start] = _Findings(annotations, unreadable, rows_of_vertices, columns)

        for first in range(0, len(batch_starts), _BATCHES_AT_ONCE):
            progress("measuring", first / len(batch_starts))
            run_all(read_batch, batch_starts[first : first + _BATCHES_AT_ONCE])
            for start in sorted(findings):  # always in this order, so that results never differ
                assert traits
                found = findings.pop(start)
                traits.unreadable |= found.unreadable
                for annotation in found.annotations:
                    traits.add(annotation, found.rows, found.columns)
        return result

    def _measure(self, batch: TreeBatch, rows: Ints, result: Heights) -> Ints:
        """Fill these rows of the result, and give the column of each vertex of the batch."""
        parents = np.full(len(batch.named), -1)
        parents[batch.heads] = batch.tails
        order = parents_first(parents)
        columns = self._columns(batch, order, parents)
        matched = np.flatnonzero(columns != _ABSENT)
        trees = np.repeat(np.arange(len(rows)), batch.vertex_counts)
        vertices = np.full((len(rows), self._vertex_count), _ABSENT)
        vertices[trees[matched], columns[matched]] = matched
        result.has_clade[rows] = vertices != _ABSENT
        tips = vertices[:, : self._tips]
        if (tips == _ABSENT).any():
            raise StoreDamagedError(
                "a record is damaged (it lacks a taxon); run `arboreal db check`"
            )

        lengths = np.zeros(len(columns))
        lengths[batch.heads] = np.where(np.isfinite(batch.lengths), batch.lengths, np.nan)
        depths = depths_of(order, parents, lengths)
        if self._of_ancestors:
            # A file may have written a tree with a spare root, which then takes some tips away.
            is_whole = vertices[:, -1] != _ABSENT
            ancestors = vertices[is_whole]
            ancestors[:, self._tips :] = _ABSENT
            fill_common_ancestors(order, parents, self._arcs, ancestors)
            vertices[is_whole] = ancestors

        # A missing length makes the greatest depth NaN, and with it the whole row.
        greatest_depths = depths[tips].max(axis=1, keepdims=True)
        result.heights[rows] = np.where(
            vertices != _ABSENT, greatest_depths - depths[vertices], np.nan
        )
        result.tip_branches[rows] = lengths[tips]
        return columns

    def _columns(self, batch: TreeBatch, order: Ints, parents: Ints) -> Ints:
        """Give each vertex of the batch the vertex of the consensus with the same taxa, if any."""
        tips_of_names = [self._tip_of.get(key, _ABSENT) for key in taxon_keys(batch.names)]
        tips = np.array([*tips_of_names, _ABSENT])[batch.named]  # the last is for inner vertices
        prints = self._tip_prints.take(tips, axis=0)
        fill_clades(order, parents, prints)
        columns = self._numbering.find(prints).astype(np.int64)
        columns[columns == self._vertex_count] = _ABSENT
        # A vertex may have the same taxa as its child, if it has only one or if taxa were left out.
        # The clade then belongs to the lowest such vertex, which is the common ancestor.
        repeats_child = columns[batch.tails] == columns[batch.heads]
        columns[batch.tails[repeats_child]] = _ABSENT
        return columns


def _tip_fingerprints(count: int) -> Ints:
    sets = np.empty((count, 3), np.int64)  # two words, and the size of the set
    fill_leaves(np.arange(1, count + 1), np.ones(count, bool), sets)
    return sets[:, :2]
