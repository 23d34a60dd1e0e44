"""Shared quartets, by whichever method is quicker for each pair.

- `shared_quartets` counts claims. Its time is the product of the sizes, and it wins on small trees.
- `quartets_by_painting` takes n log² n, unless both trees have vertices with many branches.
"""

import numpy as np

from ....cores import threads
from ...arrays import Ints, Mask
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.lanes import LANES
from ..runtime.threads import run_all
from .quartets_by_painting import paintings, total_by_painting
from .shared_quartets import shared_quartets
from .vertices import inner_vertices

# The cost of each step, in nanoseconds on one core. Only their ratios matter.
_PAINTING = 250  # of one leaf
_CLAIMING = 13  # for each number of the candidate's stream, in each pass
_FILLING = 1  # for each leaf of the query, in each pass

_PASSES, _PAINTINGS = range(2)  # the rows of a table of work


def quickest_shared_quartets(queries: Pack, candidates: Pack) -> Ints:
    """Count the quartets that each query (row) shares with each candidate (column)."""
    is_painted = _worth_painting(queries, candidates)
    if not is_painted.any():
        return shared_quartets(queries, candidates)

    shared = np.empty(is_painted.shape, np.int64)
    for row, is_claimed in enumerate(~is_painted):
        query = queries.select(slice(row, row + 1))
        shared[row, is_claimed] = shared_quartets(query, candidates.select(is_claimed))[0]

    def run(pair: Ints) -> None:
        row, column = pair
        query_leaves = len(queries.taxa_of(row))
        image = queries.leaf_of_taxon(row).take(candidates.taxa_of(column), mode="clip")
        stream = candidates.stream_of(column)
        shared[row, column] = total_by_painting(queries.stream_of(row), query_leaves, stream, image)

    run_all(run, list(np.argwhere(is_painted)))
    return shared


def _worth_painting(queries: Pack, candidates: Pack) -> Mask:
    """Mark the pairs for which painting is expected to be quicker."""
    query_work = _work(queries)[:, :, np.newaxis]
    query_leaves = queries.leaves()[:, np.newaxis]
    one_pass = _CLAIMING * (candidates.stop - candidates.start) + _FILLING * query_leaves
    walking = np.minimum(query_work[_PAINTINGS], _work(candidates)[_PAINTINGS])
    preparing = query_leaves + candidates.leaves()
    # Claims keep all threads busy, but a pair is painted by one.
    painting_threads = max(1, min(threads(), queries.members * candidates.members))
    by_painting = _PAINTING * (walking + preparing) / painting_threads
    by_claims = query_work[_PASSES] * one_pass / threads()
    return np.asarray(by_painting < by_claims)


@kernel
def _work(pack: Pack) -> Ints:
    """Give each member's passes over a candidate if it is the query, and paintings if walked."""
    work = np.zeros((2, len(pack.start)), np.int64)
    for member in range(len(pack.start)):
        taxon_set = pack.taxon_set[member]
        leaves = pack.set_start[taxon_set + 1] - pack.set_start[taxon_set]
        stream = pack.stream[pack.start[member] : pack.stop[member]]
        first_row = inner_vertices(stream, leaves).first_row
        # A tile takes a pass for each row of its first vertex.
        for vertex in range(0, len(first_row) - 1, LANES):
            work[_PASSES, member] += first_row[vertex + 1] - first_row[vertex]
        work[_PAINTINGS, member] = paintings(stream, leaves)
    return work
