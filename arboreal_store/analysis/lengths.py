"""The mean length of each arc of a consensus, over the trees that have it."""

from typing import NamedTuple

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.packs.fingerprints import Numbering, fill_leaves, fill_upwards
from ..phylo.kernels.runtime.threads import run_all
from ..phylo.model.network import Network
from ..phylo.taxa import taxon_keys
from ..progress import Progress
from .sample import Graphs, NetworkSet

_VERTICES_AT_ONCE = 1 << 16
_BATCHES_AT_ONCE = 16
_NO_TAXON = 0  # the id for an inner vertex, and for a taxon that the consensus lacks
_FINGERPRINT = slice(0, 2)  # the two words in a row of `_sets_below`


class _Measurement(NamedTuple):
    """What a batch of trees says. The arrays have an entry for each set of the consensus."""

    trees: int  # that have any lengths
    weighted_lengths: Floats
    weights: Floats


def mean_lengths(
    sample: NetworkSet, graphs: Graphs, network: Network, taxa: Ints, progress: Progress
) -> dict[int, float]:
    """Give the mean lengths, keyed by the vertex below the arc.

    `taxa` has the id of each leaf of the consensus. Arcs of one tree with the same set add up.
    """
    if network.hybrids:
        return {}
    arcs = _ConsensusArcs(network, taxa, sample.rooted)
    trees = np.flatnonzero(sample.hybrids == 0)
    batch_size = 1 + _VERTICES_AT_ONCE // len(network.children)
    batch_starts = range(0, len(trees), batch_size)
    measurements: dict[int, _Measurement] = {}

    def measure(start: int) -> None:
        batch = trees[start : start + batch_size]
        measurements[start] = arcs.measure(graphs, batch, sample.weights)

    measured_trees = 0
    weighted_lengths = np.zeros(arcs.numbering.count)
    weights = np.zeros(arcs.numbering.count)
    for first in range(0, len(batch_starts), _BATCHES_AT_ONCE):
        progress("measuring", first / len(batch_starts))
        starts = batch_starts[first : first + _BATCHES_AT_ONCE]
        run_all(measure, starts)
        for start in starts:  # always in this order, so that the rounding never differs
            measurement = measurements.pop(start)
            measured_trees += measurement.trees
            weighted_lengths += measurement.weighted_lengths
            weights += measurement.weights
    if 0 < measured_trees < len(sample):
        notices.warn(
            f"the branch lengths are means over the {measured_trees:,} trees that have any, out "
            f"of {len(sample):,} records"
        )
    return {
        head: float(weighted_lengths[number] / weights[number])
        for head, number in zip(arcs.heads.tolist(), arcs.numbers.tolist(), strict=True)
        if weights[number]
    }


class _ConsensusArcs:
    """The arcs of a consensus, numbered by the cluster or split below them."""

    def __init__(self, network: Network, taxa: Ints, rooted: bool) -> None:
        self._ids = dict(zip(network._keys, taxa.tolist(), strict=True))
        tails, self.heads = np.array(list(network.arcs())).T
        inner_vertices = len(network.children) - len(taxa)
        taxa_of_vertices = np.append(taxa, np.full(inner_vertices, _NO_TAXON, np.int64))
        below = _sets_below(taxa_of_vertices, tails, self.heads)
        self._whole = None if rooted else below[network.roots[0], _FINGERPRINT]
        self.numbering = Numbering()
        self.numbers = self.numbering.add(self._fingerprints_of_arcs(below, self.heads))

    def measure(self, graphs: Graphs, members: Ints, weights: Floats) -> _Measurement:
        batch = graphs.forest(members.tolist())
        ids = [self._ids.get(key, _NO_TAXON) for key in taxon_keys(batch.names)]
        taxa = np.array([*ids, _NO_TAXON])[batch.named]  # the last is for a vertex without a name
        below = _sets_below(taxa, batch.tails, batch.heads)
        numbers = self.numbering.find(self._fingerprints_of_arcs(below, batch.heads))

        # A row for each tree and a column for each set. One more column takes all other sets.
        width = self.numbering.count + 1
        size = len(batch.measured) * width
        cells = batch.owners * width + numbers
        lengths = np.bincount(cells, batch.lengths, size).reshape(-1, width)[:, :-1]
        has_length = np.bincount(cells, minlength=size).reshape(-1, width)[:, :-1] > 0
        has_length &= np.isfinite(lengths)
        tree_weights = weights[members[batch.measured], None]
        return _Measurement(
            trees=len(tree_weights),
            weighted_lengths=(tree_weights * np.where(has_length, lengths, 0)).sum(0),
            weights=(tree_weights * has_length).sum(0),
        )

    def _fingerprints_of_arcs(self, below: Ints, heads: Ints) -> Ints:
        fingerprints = np.ascontiguousarray(below.take(heads, axis=0)[:, _FINGERPRINT])
        if self._whole is not None:
            # The other side of a split is its exclusive or with the whole. So that both sides
            # agree, the one with the smaller first word stands for the split.
            first_words = fingerprints[:, :1]
            other_side_is_smaller = (first_words ^ self._whole[0]) < first_words
            fingerprints ^= self._whole * other_side_is_smaller
        return fingerprints


def _sets_below(taxa: Ints, tails: Ints, heads: Ints) -> Ints:
    """Give a row for each vertex of a forest: the fingerprint and number of the taxa below."""
    sets = np.empty((len(taxa), 3), np.int64)
    child_counts = np.bincount(tails, minlength=len(taxa))
    fill_leaves(taxa, (taxa > _NO_TAXON) & (child_counts == 0), sets)
    parents = np.full(len(taxa), -1)
    parents[heads] = tails
    fill_upwards(parents, child_counts, sets)
    return sets
