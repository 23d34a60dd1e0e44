"""Catalogues repeat their parts, so each distinct part is scored against a query only once.

What a part is depends on the metric: a block, a split, a cluster or a vertex. What a query shares
with a member is the sum of the scores of the member's parts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.threads import run_all, slices, workers_for
from .fingerprints import Numbering

MOST_LEAVES = 1024  # beyond this, bit sets cost more than a walk could save
_SCORES_AT_ONCE = 1 << 22
_MEMBERS_AT_ONCE = 2048  # the first of these are the sample that shows whether parts repeat
_STEPS_FOR_AN_ENTRY = 4.0  # lane steps that adding one score takes
_BANDS_FOR_A_THREAD = 4  # of rows, so that a thread that finishes early finds more to do


@dataclass(frozen=True)
class Dictionary(ABC):
    """The distinct parts of members on one taxon set, and which member has which.

    Member i has the parts whose numbers are in `entries[bounds[i]:bounds[i + 1]]`.
    """

    distinct: int
    entries: Ints
    bounds: Ints

    @abstractmethod
    def scores(self, queries: Pack, common_only: bool) -> Ints:
        """Count what each query (row) shares with each distinct part (column)."""

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        """Count what each query (row) shares with each member (column)."""
        shared = np.empty((queries.members, len(self.bounds) - 1), dtype=np.int64)
        queries_at_once = max(1, _SCORES_AT_ONCE // max(1, self.distinct))
        for first in range(0, queries.members, queries_at_once):
            rows = slice(first, first + queries_at_once)
            scores = self.scores(queries.select(rows), common_only)
            self._add_up(scores, shared[rows])
        return shared

    def _add_up(self, scores: Ints, shared: Ints) -> None:
        def run(rows: slice, members: slice) -> None:
            _sum_scores(
                scores[rows], self.entries, self.bounds, members.start, members.stop, shared[rows]
            )

        queries, members = shared.shape
        run_grid(run, queries, members, _STEPS_FOR_AN_ENTRY * queries * len(self.entries))


def run_grid(
    function: Callable[[slice, slice], None], rows: int, columns: int, steps: float
) -> None:
    """Divide a table among the threads that its steps are worth.

    It is cut by rows, and by columns too if the rows are too few. `function` gets the rows and the
    columns of each piece.
    """
    workers = workers_for(steps)
    row_parts = slices(rows, 1 if workers == 1 else _BANDS_FOR_A_THREAD * workers)
    column_parts = slices(columns, ceil(workers / max(1, len(row_parts))))
    run_all(lambda piece: function(*piece), list(product(row_parts, column_parts)))


def numbered(
    pack: Pack, fingerprints: Callable[[Pack], tuple[Ints, Ints]]
) -> tuple[Numbering, Ints, Ints] | None:
    """Number the parts of a pack, and give the numbering and a dictionary's entries and bounds.

    Give None if the parts repeat too little to pay: if over half of them are distinct.
    `fingerprints` gives those of some members' parts, and how many parts each member has.
    """
    numbering = Numbering()
    entries = []
    part_counts = []
    parts_seen = 0
    for first in range(0, pack.members, _MEMBERS_AT_ONCE):
        batch = pack.select(slice(first, first + _MEMBERS_AT_ONCE))
        prints, counts = fingerprints(batch)
        entries.append(numbering.add(prints))
        part_counts.append(counts)
        parts_seen += len(prints)
        if 2 * numbering.count > parts_seen:
            return None
    return numbering, np.concatenate(entries), offsets(np.concatenate(part_counts))


@kernel
def _sum_scores(
    scores: Ints, entries: Ints, bounds: Ints, first_member: int, member_stop: int, shared: Ints
) -> None:
    for query in range(len(scores)):
        row = scores[query]
        for member in range(first_member, member_stop):
            total = 0
            # Unsigned positions spare Numba's check for negative indices.
            for entry in range(np.uint64(bounds[member]), np.uint64(bounds[member + 1])):
                total += row[entries[entry]]
            shared[query, member] = total
