"""Catalogues repeat their parts, so each distinct part is scored against a query only once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Ints, offsets
from ...systems.pack import Pack
from ..runtime.compiler import kernel
from ..runtime.threads import run_all, slices, workers_for
from .fingerprints import Numbering

MOST_LEAVES = 1024  # beyond this, bit sets cost more than a walk could save
_SCORES_AT_ONCE = 1 << 22
_MEMBERS_AT_ONCE = 2048  # the first of these are the sample that shows whether parts repeat


@dataclass(frozen=True)
class Dictionary(ABC):
    """The distinct parts of members on one taxon set, and which member has which."""

    distinct: int
    entries: Ints
    bounds: Ints  # of each member's entries

    @abstractmethod
    def scores(self, queries: Pack, common_only: bool) -> Ints:
        """What each query (row) shares with each distinct part (column)."""

    def shared(self, queries: Pack, common_only: bool) -> Ints:
        """What each query (row) shares with each member (column)."""
        shared = np.empty((queries.members, len(self.bounds) - 1), dtype=np.int64)
        at_once = max(1, _SCORES_AT_ONCE // max(1, self.distinct))
        for first in range(0, queries.members, at_once):
            some = slice(first, first + at_once)
            self._add_up(self.scores(queries.select(some), common_only), shared[some])
        return shared

    def _add_up(self, scores: Ints, shared: Ints) -> None:
        def run(down: slice, own: slice) -> None:
            _add_up(scores[down], self.entries, self.bounds, own.start, own.stop, shared[down])

        run_grid(run, len(shared), shared.shape[1], 4.0 * len(scores) * len(self.entries))


def run_grid(
    function: Callable[[slice, slice], None], rows: int, columns: int, steps: float
) -> None:
    """Divide a table among the threads that its steps are worth: by rows, or else by columns."""
    workers = workers_for(steps)
    down = slices(rows, workers if workers == 1 else 4 * workers)
    across = slices(columns, -(-workers // max(1, len(down))))
    run_all(lambda task: function(*task), [(d, a) for d in down for a in across])


def numbered(
    pack: Pack, fingerprints: Callable[[Pack], tuple[Ints, Ints]]
) -> tuple[Numbering, Ints, Ints] | None:
    """The entries and bounds of a dictionary, or None if its parts repeat too little to pay.

    `fingerprints` gives those of some members' parts, and how many each member has.
    """
    numbering, entries, counts = Numbering(), [], []
    for first in range(0, pack.members, _MEMBERS_AT_ONCE):
        prints, own = fingerprints(pack.select(slice(first, first + _MEMBERS_AT_ONCE)))
        entries.append(numbering.add(prints))
        counts.append(own)
        if 2 * numbering.count > sum(map(len, entries)):
            return None
    return numbering, np.concatenate(entries), offsets(np.concatenate(counts))


@kernel
def _add_up(scores: Ints, entries: Ints, bounds: Ints, first: int, last: int, shared: Ints) -> None:
    for query in range(len(scores)):
        row = scores[query]
        for member in range(first, last):
            total = 0
            for at in range(np.uint64(bounds[member]), np.uint64(bounds[member + 1])):
                total += row[entries[at]]
            shared[query, member] = total
