"""Trees with their branch lengths, side by side in flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, offsets
from ...taxa import taxon_keys
from ..packs.fingerprints import scatter
from ..runtime.compiler import kernel
from .tree_batch import TreeBatch

TaxonIds = dict[str, int]
"""The id of each taxon's key, counted from 1. Trees that are compared must agree on the ids."""

USABLE, NO_LENGTHS, SOME_LENGTHS, HUGE_LENGTH, NO_TREE = range(5)  # what a record turns out to be
LONGEST = 1e100  # so that no sum of squares overflows
NO_TAXON = 0  # the id below an inner arc


class MeasuredTrees(NamedTuple):
    """Many trees, which are called its members. Member i has the arcs `start[i]:stop[i]`.

    An arc comes before the arc above it, so one pass gathers the taxa below every arc.
    """

    # For each member:
    start: Ints
    stop: Ints
    leaves: Ints
    taxon_set: Ints  # two words, which are the same for members on the same taxa
    # For each arc:
    above: Ints  # counted within the member; an arc at the root has the member's number of arcs
    taxon: Ints
    length: Floats

    @property
    def members(self) -> int:
        return len(self.start)

    @property
    def arcs(self) -> int:
        """The number of the members' arcs together."""
        return int((self.stop - self.start).sum())

    def arcs_of(self, member: int) -> slice:
        return slice(self.start[member], self.stop[member])

    def select(self, members: Ints | slice) -> "MeasuredTrees":
        """Give some of the members, which share the large arrays with these."""
        return self._replace(
            start=self.start[members],
            stop=self.stop[members],
            leaves=self.leaves[members],
            taxon_set=self.taxon_set[members],
        )


def measured_trees(batch: TreeBatch, records: int, ids: TaxonIds) -> tuple[MeasuredTrees, Ints]:
    """Give the usable trees of a batch that was read from so many records, and a verdict on each.

    New taxa are added to `ids`.
    """
    verdicts = np.full(records, NO_LENGTHS)
    if not len(batch.measured):
        return no_trees(), verdicts
    id_of_name = [ids.setdefault(key, len(ids) + 1) for key in taxon_keys(batch.names)]
    taxon_of_vertex = np.array([*id_of_name, NO_TAXON], np.int32)[batch.named]
    count = len(batch.measured)
    bounds = batch.owners.searchsorted(np.arange(count + 1))
    trees = _unfilled(bounds)
    found = np.empty(count, np.int64)
    _order_arcs(batch.tails, batch.heads, batch.lengths, taxon_of_vertex, trees, found)
    verdicts[batch.measured] = found
    return trees.select(np.flatnonzero(found == USABLE)), verdicts


def no_trees() -> MeasuredTrees:
    return _unfilled(np.zeros(1, np.int64))


def joined(parts: Sequence[MeasuredTrees]) -> MeasuredTrees:
    """Put the members of all parts, of which there must be one at least, in one set of arrays."""
    if len(parts) == 1:
        return parts[0]
    shifts = offsets([len(part.length) for part in parts])
    shifted = [
        part._replace(start=part.start + shift, stop=part.stop + shift)
        for part, shift in zip(parts, shifts[:-1], strict=True)
    ]
    return MeasuredTrees(*map(np.concatenate, zip(*shifted, strict=True)))


def on_same_taxa(first: MeasuredTrees, second: MeasuredTrees) -> bool:
    """Say whether all members of both have the same taxa."""
    taxon_sets = np.concatenate((first.taxon_set, second.taxon_set))
    is_like_first: Mask = taxon_sets == taxon_sets[:1]
    return bool(is_like_first.all())


def _unfilled(bounds: Ints) -> MeasuredTrees:
    members = len(bounds) - 1
    arcs = bounds[-1]
    return MeasuredTrees(
        start=bounds[:-1],
        stop=bounds[1:],
        leaves=np.zeros(members, np.int64),
        taxon_set=np.zeros((members, 2), np.int64),
        above=np.zeros(arcs, np.int32),
        taxon=np.zeros(arcs, np.int32),
        length=np.zeros(arcs),
    )


@kernel
def _order_arcs(
    tails: Ints, heads: Ints, lengths: Floats, taxa: Ints, trees: MeasuredTrees, verdicts: Ints
) -> None:
    """Fill `trees` by climbing from each tip. Only the last child to reach a vertex climbs on."""
    arc_into = np.full(len(taxa), -1, np.int64)
    waiting = np.zeros(len(taxa), np.int64)  # how many of a vertex's children are yet to arrive
    tips_below = np.zeros(len(taxa), np.int64)
    place_of = np.zeros(len(tails), np.int64)
    for tree in range(len(verdicts)):
        start = trees.start[tree]
        stop = trees.stop[tree]
        verdict = USABLE
        for arc in range(start, stop):
            if arc_into[heads[arc]] >= 0:
                verdict = NO_TREE
            arc_into[heads[arc]] = arc
            waiting[tails[arc]] += 1
        verdicts[tree] = verdict
        if verdict == NO_TREE:
            continue

        placed = 0
        for tip_arc in range(start, stop):
            taxon = taxa[heads[tip_arc]]
            if taxon == NO_TAXON:
                continue
            trees.leaves[tree] += 1
            trees.taxon_set[tree, 0] ^= scatter(scatter(2 * taxon))
            trees.taxon_set[tree, 1] ^= scatter(scatter(2 * taxon + 1))
            tips_below[heads[tip_arc]] = 1
            arc = tip_arc
            while arc >= 0:
                place_of[arc] = placed
                placed += 1
                tail = tails[arc]
                tips_below[tail] += tips_below[heads[arc]]
                waiting[tail] -= 1
                arc = -1 if waiting[tail] else arc_into[tail]

        for arc in range(start, stop):
            place = start + place_of[arc]
            arc_above = arc_into[tails[arc]]
            trees.above[place] = place_of[arc_above] if arc_above >= 0 else stop - start
            trees.taxon[place] = taxa[heads[arc]]
            if tips_below[heads[arc]] == trees.leaves[tree]:
                continue  # a stem above all tips splits nothing, and so needs no length
            trees.length[place] = lengths[arc]
            if np.isnan(lengths[arc]):
                verdict = SOME_LENGTHS
            elif abs(lengths[arc]) > LONGEST:
                verdict = HUGE_LENGTH
        verdicts[tree] = verdict if placed == stop - start else NO_TREE
