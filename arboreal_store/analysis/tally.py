"""How often each cluster or split occurs."""

from functools import lru_cache

import numpy as np

from ..phylo.arrays import Floats, Ints, offsets
from ..phylo.blocks import Blocks
from ..phylo.kernels.fingerprints import Numbering, fill_leaves
from ..phylo.kernels.splits import distinct_sets, fingerprints, new_table
from ..progress import Progress
from .sample import Sample

_AT_ONCE = 1 << 13  # members


class Tally:
    """The distinct sets on the `taxa`, which every member has, are numbered as they first occur."""

    def __init__(self, sample: Sample, taxa: Ints, progress: Progress) -> None:
        self._sample, self._taxa = sample, taxa
        numbering, numbers, counts = Numbering(), [], []
        for first in range(0, len(sample), _AT_ONCE):
            progress("counting", first / len(sample))
            some = sample.pack.select(slice(first, first + _AT_ONCE))
            prints, own = fingerprints(some, not sample.rooted, taxa)
            numbers.append(numbering.add(prints))
            counts.append(own)
        self._numbers, self._bounds = np.concatenate(numbers), offsets(np.concatenate(counts))
        self.frequencies: Floats = np.zeros(numbering.count)
        for first, own, sizes in zip(range(0, len(sample), _AT_ONCE), numbers, counts, strict=True):
            weights = sample.weights[first : first + _AT_ONCE]
            np.add.at(self.frequencies, own, np.repeat(weights, sizes))
        self.frequencies = (self.frequencies / sample.weights.sum()).round(12)
        self._greatest = np.maximum.accumulate(self._numbers)
        self._sets_of = lru_cache(maxsize=64)(self._member_sets)

    def most_credible(self) -> Ints:
        """The sets of the member for which the product of their frequencies is greatest."""
        logs = np.log(np.maximum(self.frequencies, 1e-300))
        scores = np.zeros(len(self._sample))
        if len(some := np.flatnonzero(np.diff(self._bounds))):
            scores[some] = np.add.reduceat(logs[self._numbers], self._bounds[some])
        member = int(np.where(self._sample.weights > 0, scores.round(9), -np.inf).argmax())
        return self._numbers[self._bounds[member] : self._bounds[member + 1]]

    def bits(self, number: int) -> int:
        """Bit i is for `taxa[i]`. Of a split, it is the side without bit 0."""
        place = self._greatest.searchsorted(np.uint32(number))
        member = int(self._bounds.searchsorted(place, "right")) - 1
        return self._sets_of(member)[int(place - self._bounds[member])]

    def _member_sets(self, member: int) -> list[int]:
        pack, unrooted = self._sample.pack.only(member), not self._sample.rooted
        kept, table, stream = np.isin(pack.taxa, self._taxa), new_table(pack), pack.stream_of(0)
        fill_leaves(pack.taxa, kept, table.sets)
        vertices = table.found[: distinct_sets(stream, len(kept), unrooted, table), 2]
        places = self._taxa.searchsorted(pack.taxa).tolist()
        below = [has << place for has, place in zip(kept.tolist(), places, strict=True)]
        for children in Blocks((), stream, 0).clusters():
            below.append(sum(below[child] for child in children))
        whole = (1 << len(self._taxa)) - 1
        return [
            below[v] ^ whole if unrooted and below[v] & 1 else below[v] for v in vertices.tolist()
        ]
