"""The mean length of each arc of a consensus, over the trees that have it."""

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


def mean_lengths(
    sample: NetworkSet, graphs: Graphs, network: Network, taxa: Ints, progress: Progress
) -> dict[int, float]:
    """By the vertex below the arc. Arcs of one tree that have the same set add up."""
    if network.hybrids:
        return {}
    arcs, trees = _Arcs(network, taxa, sample.rooted), np.flatnonzero(sample.hybrids == 0)
    step = 1 + _VERTICES_AT_ONCE // len(network.children)
    starts, parts = range(0, len(trees), step), dict[int, tuple[int, Floats]]()

    def measure(start: int) -> None:
        parts[start] = arcs.measured(graphs, trees[start : start + step], sample.weights)

    measured, totals = 0, np.zeros((2, arcs.numbering.count))
    for at in range(0, len(starts), _BATCHES_AT_ONCE):
        progress("measuring", at / len(starts))
        run_all(measure, some := starts[at : at + _BATCHES_AT_ONCE])
        for count, part in map(parts.pop, some):  # in one order, so that rounding never differs
            measured, totals = measured + count, totals + part
    if 0 < measured < len(sample):
        notices.warn(f"lengths are the means over the {measured:,} trees that have any")
    (sums, weights), pairs = totals, zip(arcs.heads.tolist(), arcs.numbers.tolist(), strict=True)
    return {head: float(sums[at] / weights[at]) for head, at in pairs if weights[at]}


class _Arcs:
    """The arcs of a consensus, numbered by the cluster or split below them."""

    def __init__(self, network: Network, taxa: Ints, rooted: bool) -> None:
        self._ids = dict(zip(network._keys, taxa.tolist(), strict=True))
        tails, self.heads = np.array(list(network.arcs())).T
        own = np.append(taxa, np.zeros(len(network.children) - len(taxa), np.int64))
        sets = _sets(own, tails, self.heads)
        self._whole = None if rooted else sets[network.roots[0], :2]
        self.numbering = Numbering()
        self.numbers = self.numbering.add(self._prints(sets, self.heads))

    def measured(self, graphs: Graphs, members: Ints, weights: Floats) -> tuple[int, Floats]:
        """How many have lengths; and for each number their weighted sum, and its weight."""
        forest, width = graphs.forest(members.tolist()), self.numbering.count + 1
        ids = [self._ids.get(key, 0) for key in taxon_keys(forest.names)]
        taxa = np.array([*ids, 0])[forest.named]  # 0 is no taxon of the consensus
        sets = _sets(taxa, forest.tails, forest.heads)
        cells = forest.owners * width + self.numbering.find(self._prints(sets, forest.heads))
        size = len(forest.measured) * width
        total = np.bincount(cells, forest.lengths, size).reshape(-1, width)[:, :-1]
        has = np.bincount(cells, minlength=size).reshape(-1, width)[:, :-1] > 0
        has &= np.isfinite(total)
        own = weights[members[forest.measured], None]
        return len(own), np.array([(own * np.where(has, total, 0)).sum(0), (own * has).sum(0)])

    def _prints(self, sets: Ints, heads: Ints) -> Ints:
        rows = np.ascontiguousarray(sets.take(heads, axis=0)[:, :2])
        if self._whole is not None:
            rows ^= self._whole * (rows[:, :1] ^ self._whole[0] < rows[:, :1])
        return rows


def _sets(taxa: Ints, tails: Ints, heads: Ints) -> Ints:
    sets, children = np.empty((len(taxa), 3), np.int64), np.bincount(tails, minlength=len(taxa))
    fill_leaves(taxa, (taxa > 0) & (children == 0), sets)
    parents = np.full(len(taxa), -1)
    parents[heads] = tails
    fill_upwards(parents, children, sets)
    return sets
