"""The distinct forks of many related trees, so that a query is compared with each only once.

A *fork* is a vertex, taken as the set of its children's clusters. The triplets whose pair meets at
a vertex depend only on its fork. The distinct forks make one stream, in which a child is the first
fork that had the child's cluster. `related` can score that stream as it would a single tree, since
the atoms below a cluster may come from any tree that has the cluster.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...systems.pack import Pack
from ..packs.dictionary import Dictionary, numbered
from ..packs.fingerprints import fill_clusters, fill_leaves, mixed
from ..packs.underlying import all_trees
from ..runtime.compiler import kernel
from .related import shared_by_fork
from .shared_triplets import shared_triplets

_LOW, _HIGH = range(2)  # the two words of a fingerprint
_NUMBERS_PER_FORK = 3  # in a stream, at least
# A fork that is too unlike the query scores this. The sum of a member with such forks stays
# negative and within 64 bits, since a dictionary's members have few leaves.
_UNSCORED = -(1 << 47)


@dataclass(frozen=True)
class ForkDictionary(Dictionary):
    """A dictionary whose parts are forks. Fork i is the cluster i of `stream`."""

    members: Pack
    stream: Ints

    def scores(self, queries: Pack, common_only: bool) -> Ints:
        scores = np.full((queries.members, self.distinct), _UNSCORED)
        for query, row in enumerate(scores):
            query_leaves = len(queries.taxa_of(query))
            image = queries.leaf_of_taxon(query).take(self.members.taxa_of(0), mode="clip")
            shared_by_fork(queries.stream_of(query), query_leaves, self.stream, image, row)
        return scores

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        shared = super().shared(queries, common_only)
        for query, row in enumerate(shared):
            uncounted = np.flatnonzero(row < 0)
            if len(uncounted):
                unlike = self.members.select(uncounted)
                row[uncounted] = shared_triplets(queries.only(query), unlike)[0]
        return shared


def fork_dictionary(pack: Pack) -> ForkDictionary | None:
    """Make the dictionary of members on one taxon set, if they are trees whose forks repeat."""
    has_duets = pack.stream[pack.start].any()
    numbered_forks = None if has_duets or not all_trees(pack) else numbered(pack, _fork_prints)
    if numbered_forks is None:
        return None
    forks, entries, bounds = numbered_forks
    stream = _distinct_forks(pack, pack.taxa_of(0), entries, np.empty(pack.length, np.uint32))
    return ForkDictionary(forks.count, entries, bounds, pack, stream)


def _fork_prints(pack: Pack) -> tuple[Ints, Ints]:
    prints = np.empty((pack.length // _NUMBERS_PER_FORK, 2), np.int64)
    counts = np.zeros(pack.members, np.int64)
    _fill_prints(pack, pack.taxa_of(0), prints, counts)
    return prints[: counts.sum()], counts


@kernel
def _leaf_sets(taxa: Ints) -> Ints:
    """Make a table of fingerprints with room for a tree, and fill the rows of its leaves."""
    sets = np.empty((2 * len(taxa), 3), np.int64)
    fill_leaves(taxa, np.ones(len(taxa), np.bool_), sets)
    return sets


@kernel
def _fill_prints(pack: Pack, taxa: Ints, prints: Ints, counts: Ints) -> None:
    """Fingerprint each fork of each member, and count each member's forks."""
    sets = _leaf_sets(taxa)
    total = 0
    for member in range(len(pack.start)):
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        counts[member] = fill_clusters(stream, len(taxa), sets) - len(taxa)
        begin = 1
        for _ in range(counts[member]):
            low = high = 0
            for position in range(begin + 1, begin + 1 + stream[begin]):
                child = stream[position]
                child_low, child_high = mixed(sets[child, _LOW], sets[child, _HIGH])
                low += child_low
                high += child_high
            prints[total, _LOW] = low
            prints[total, _HIGH] = high
            total += 1
            begin += 1 + stream[begin]


@kernel
def _distinct_forks(pack: Pack, taxa: Ints, entries: Ints, room: Ints) -> Ints:
    """Give the stream of the distinct forks. `entries` numbers them as they first appear."""
    leaves = len(taxa)
    sets = _leaf_sets(taxa)
    first_with = {(sets[leaf, _LOW], sets[leaf, _HIGH]): leaf for leaf in range(leaves)}
    room[0] = 0  # no duets
    length = 1
    entry = written = 0
    for member in range(len(pack.start)):
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        begin = 1
        for vertex in range(leaves, fill_clusters(stream, leaves, sets)):
            if entries[entry] == written:
                room[length] = stream[begin]
                for offset in range(1, 1 + stream[begin]):
                    child = stream[begin + offset]
                    room[length + offset] = first_with[sets[child, _LOW], sets[child, _HIGH]]
                first_with.setdefault((sets[vertex, _LOW], sets[vertex, _HIGH]), leaves + written)
                length += 1 + stream[begin]
                written += 1
            entry += 1
            begin += 1 + stream[begin]
    return room[:length].copy()
