"""The exact network of a table of distances, without listing its triplets.

The triplets xy|z of one pair tell all the taxa below the vertex where x and y meet, and a row of
the table gives those. Pairs are taken closest first, so a vertex is found after its children.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...progress import Progress, silent
from ..arrays import Floats, Ints, bit_positions
from ..kernels.reconstruction.table_triplets import cluster_of, first_astray
from ..model.network import Network, network_from_clusters
from ..model.table import DistanceTable
from ..taxa import spelled, spelled_set
from .witness import NoNetwork, Witness, minimal, written

_AT_ONCE = 1 << 12  # pairs that are looked at together


class _Astray(Exception):
    """Its arguments are leaves that are likely to be part of the cause."""


def network_of_table(group: DistanceTable, progress: Progress, *, explain: bool) -> Network:
    """The network with just these triplets, in which just the related pairs have an ancestor."""
    table, tie = group._related, group.tie
    try:
        return network_from_clusters(group.taxa, _clusters(table, tie, progress))
    except _Astray as astray:
        if not explain:
            raise NoNetwork("the distances fit no network", Witness("conflict")) from None
        nearness = table[list(astray.args)].min(axis=0)
        nearness[list(astray.args)] = -1

    def fails(leaves: Sequence[int]) -> bool:
        progress("seeking the cause", 0)
        try:
            _clusters(table[np.ix_(leaves, leaves)], tie, silent)
        except _Astray:
            return True
        return False

    raise _refusal(group._among(minimal(nearness.argsort(kind="stable").tolist(), fails)))


def _clusters(table: Floats, tie: float, progress: Progress) -> list[list[int]]:
    """The children of each inner vertex. Unrelated groups give a forest."""
    leaves = len(table)
    meeting = np.full(table.shape, -1, np.int32)  # the inner vertex where each pair meets
    members = np.zeros(table.shape, bool)
    sets: list[int] = []  # the rows of `members`, as bits
    clusters: list[list[int]] = []
    piece = np.arange(leaves)
    for x, y in _unmet_pairs(table, meeting):
        progress("joining", len(sets) / leaves / 2)
        cluster_of(table, tie, x, y, members[vertex := len(sets)])
        left = whole = int.from_bytes(np.packbits(members[vertex], bitorder="little"), "little")
        parts: dict[int, Ints] = {}
        for earlier in range(vertex - 1, -1, -1):
            if sets[earlier] & left == sets[earlier]:
                parts[leaves + earlier], left = bit_positions(sets[earlier]), left ^ sets[earlier]
        parts |= {int(leaf[0]): leaf for leaf in bit_positions(left)[:, None]}
        joined = {int(piece[part[0]]) for part in parts.values()}
        if len(joined) < len(parts):  # it would close a cycle
            raise _Astray(x, y)
        piece[np.isin(piece, list(joined))] = min(joined)
        below, start = np.concatenate(list(parts.values())), 0
        for part in parts.values():
            across = np.ix_(part, below[:start])
            meeting[across], meeting.T[across], start = vertex, vertex, start + len(part)
        if meeting[x, y] != vertex:
            raise _Astray(x, y)
        sets.append(whole)
        clusters.append(list(parts))
    for x in range(leaves):
        progress("verify", 0.5 + x / leaves / 2)
        for y in np.flatnonzero((meeting[x] >= 0) & (table[x] == np.inf))[:1]:
            raise _Astray(x, int(y))
        if (y := first_astray(table, tie, x, meeting[x], members)) >= 0:
            raise _Astray(x, y)
    return clusters


def _unmet_pairs(table: Floats, meeting: Ints) -> Iterator[tuple[int, int]]:
    """The related pairs, closest first, but for those that have met in the meantime."""
    cells = np.flatnonzero(np.triu(table < np.inf))
    cells = cells[table.ravel()[cells].argsort()]
    for start in range(0, len(cells), _AT_ONCE):
        waiting = cells[start : start + _AT_ONCE]
        while len(waiting := waiting[meeting.ravel()[waiting] < 0]):
            yield divmod(int(waiting[0]), len(table))


def _refusal(few: DistanceTable) -> NoNetwork:
    taxa, table = few.taxa, few._related
    items, groups = written(taxa, few._codes), [list(taxa)]
    if ((table < np.inf).sum(axis=1) == 2).all() and len(taxa) > 3:
        return NoNetwork(
            f"{spelled_set(taxa)} are related in a ring, each to just two of the others, and that "
            "needs a cycle",
            Witness("cycle", items, groups=groups),
        )
    values = ", ".join(
        f"{spelled(taxa[x])}–{spelled(taxa[y])} "
        + (f"{table[x, y]:.6g}" if table[x, y] < np.inf else "unrelated")
        for x, y in combinations(range(min(6, len(taxa))), 2)
    )
    return NoNetwork(
        f"no network has the distances among {spelled_set(taxa)} in this order: {values}",
        Witness("conflict", items, groups=groups),
    )
