"""The mean length of each arc of a consensus, over the trees that have it."""

from typing import NamedTuple

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.packs.fingerprints import Numbering, fill_leaves
from ..phylo.kernels.runtime.threads import run_all
from ..phylo.kernels.splits.mean_lengths import add_lengths, arc_fingerprints
from ..phylo.model.network import Network
from ..phylo.taxa import taxon_keys
from ..progress import Progress
from .sample import Graphs, NetworkSet

_VERTICES_AT_ONCE = 1 << 16
_BATCHES_AT_ONCE = 16
_NO_TAXON = 0  # the id for a taxon that the consensus lacks
_FINGERPRINT = slice(0, 2)  # the two words in a row of `_tip_sets`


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
        tails, self.heads = np.array(list(network.arcs())).T.copy()
        named = np.arange(len(network.children))
        named[len(taxa) :] = -1
        tip_sets = _tip_sets(taxa)
        self._whole = np.zeros(2, np.int64)  # with which each set stands for itself
        if not rooted:
            self._whole = np.bitwise_xor.reduce(tip_sets[:, _FINGERPRINT])
        self.numbering = Numbering()
        prints = arc_fingerprints(named, tip_sets, tails, self.heads, self._whole)
        self.numbers = self.numbering.add(prints)

    def measure(self, graphs: Graphs, members: Ints, weights: Floats) -> _Measurement:
        batch = graphs.forest(members.tolist())
        if not len(batch.measured):
            return _Measurement(0, *np.zeros((2, self.numbering.count)))
        ids = [self._ids.get(key, _NO_TAXON) for key in taxon_keys(batch.names)]
        name_sets = _tip_sets(np.array(ids, np.int64))
        prints = arc_fingerprints(batch.named, name_sets, batch.tails, batch.heads, self._whole)
        sums = np.zeros((2, self.numbering.count))
        tree_weights = weights[members[batch.measured]]
        numbers = self.numbering.find(prints)
        add_lengths(numbers, batch.lengths, batch.arc_counts, tree_weights, sums)
        return _Measurement(len(tree_weights), *sums)


def _tip_sets(taxa: Ints) -> Ints:
    """Give a row for each taxon: its fingerprint and its size, which are 0 for an unknown one."""
    sets = np.empty((len(taxa), 3), np.int64)
    fill_leaves(taxa, taxa > _NO_TAXON, sets)
    return sets
