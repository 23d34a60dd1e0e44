"""The mean length of each arc of a consensus, over the trees that have it."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from .. import notices
from ..errors import InputError
from ..phylo.arrays import Floats, Ints, offsets
from ..phylo.graph import Graph
from ..phylo.kernels.fingerprints import Numbering, fill_leaves, fill_upwards
from ..phylo.network import Network
from ..phylo.taxa import taxon_key
from ..progress import Progress
from .sample import Sample

_VERTICES_AT_ONCE = 1 << 18


def mean_lengths(
    sample: Sample,
    graphs: Iterable[tuple[int, Graph]],
    network: Network,
    taxa: Ints,
    progress: Progress,
) -> dict[int, float]:
    """By the vertex below the arc. Arcs of one tree that have the same set add up."""
    if network.hybrids:
        return {}
    ids = _Ids(zip(network._keys, taxa.tolist(), strict=True))
    tails, heads = np.array(list(network.arcs())).T
    own = np.append(taxa, np.zeros(len(network.children) - len(taxa), np.int64))
    whole = (sets := _sets(own, tails, heads))[network.roots[0], :2]

    def prints(rows: Ints) -> Ints:
        turned = (rows[:, 0] ^ whole[0] < rows[:, 0]) & (not sample.rooted)
        return np.ascontiguousarray(rows[:, :2] ^ whole * turned[:, None])

    numbering, measured = Numbering(), 0
    numbers = numbering.add(prints(sets[heads]))
    sums, weights, width = np.zeros(numbering.count), np.zeros(numbering.count), numbering.count + 1
    trees = (
        (at, tree) for at, tree in graphs if "length" in tree.arc_data and not sample.hybrids[at]
    )
    while batch := dict(islice(trees, 1 + _VERTICES_AT_ONCE // len(own))):
        progress("measuring", min(batch) / len(sample))
        labels, ends, lengths, owners = _joined(list(batch.values()))
        vertices = np.fromiter(map(ids.__getitem__, labels), np.int64)
        found = numbering.find(prints(_sets(vertices, *ends)[ends[1]]))
        cells, shape = owners * width + found, (len(batch), width)
        total = np.bincount(cells, lengths, len(batch) * width).reshape(shape)[:, :-1]
        has = np.bincount(cells, minlength=len(batch) * width).reshape(shape)[:, :-1] > 0
        has &= np.isfinite(total)
        sums += sample.weights[list(batch)] @ np.where(has, total, 0)
        weights += sample.weights[list(batch)] @ has
        measured += len(batch)
    if 0 < measured < len(sample):
        notices.warn(f"lengths are the means over the {measured:,} trees that have any")
    pairs = zip(heads.tolist(), numbers.tolist(), strict=True)
    return {head: float(sums[at] / weights[at]) for head, at in pairs if weights[at]}


class _Ids(dict[str, int]):
    """By label, and 0 for one that is no taxon of the consensus."""

    def __missing__(self, label: str) -> int:
        try:
            id = self.get(taxon_key(label), 0)
        except InputError:  # an inner label may hold anything
            id = 0
        if id or len(self) < _VERTICES_AT_ONCE:
            self[label] = id
        return id


def _sets(taxa: Ints, tails: Ints, heads: Ints) -> Ints:
    sets, children = np.empty((len(taxa), 3), np.int64), np.bincount(tails, minlength=len(taxa))
    fill_leaves(taxa, (taxa > 0) & (children == 0), sets)
    parents = np.full(len(taxa), -1)
    parents[heads] = tails
    fill_upwards(parents, children, sets)
    return sets


def _joined(trees: list[Graph]) -> tuple[Iterator[str], list[Ints], Floats, Ints]:
    """As one forest: the labels, the tails and heads, the lengths, and each arc's tree."""
    owners = np.repeat(np.arange(len(trees)), [len(tree.tails) for tree in trees])
    firsts = offsets([len(tree.labels) for tree in trees])[owners]
    ends = [
        firsts + np.fromiter(chain.from_iterable(getattr(tree, end) for tree in trees), np.int64)
        for end in ("tails", "heads")
    ]
    texts = [text for tree in trees for text in tree.arc_data["length"]]
    try:
        lengths = np.fromiter(map(float, texts), float)
    except ValueError:
        lengths = np.fromiter(map(_number_in, texts), float)
    return chain.from_iterable(tree.labels for tree in trees), ends, lengths, owners


def _number_in(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
