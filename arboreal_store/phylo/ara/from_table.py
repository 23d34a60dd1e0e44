"""The exact network of a table of distances, without listing its triplets.

The triplets xy|z of one pair tell all the taxa below the vertex where x and y meet, and a row of
the table gives those. Pairs are taken closest first, so a vertex is found after its children.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...progress import Progress, silent
from ..arrays import Floats, Ints, Mask, as_bits, bit_positions
from ..kernels.reconstruction.table_triplets import cluster_of, first_disagreement
from ..model.network import Network, network_from_clusters
from ..model.table import DistanceTable
from ..taxa import spelled, spelled_set
from .witness import NoNetwork, Witness, minimal, written

_PAIRS_AT_ONCE = 1 << 12
_MOST_TAXA_WITH_DISTANCES = 6  # in a message


class _Misfit(Exception):
    """The table has no network, and the two `suspects` are likely to be part of the cause."""

    def __init__(self, x: int, y: int) -> None:
        super().__init__(x, y)
        self.suspects = [x, y]


def network_of_table(group: DistanceTable, progress: Progress, *, explain: bool) -> Network:
    """Find the network with just these triplets, in which just the related pairs have an ancestor.

    If there is none, `NoNetwork` is raised. With `explain`, it names a few taxa that have none.
    """
    table = group._related
    try:
        return network_from_clusters(group.taxa, _clusters(table, group.tie, progress))
    except _Misfit as misfit:
        if not explain:
            raise NoNetwork("the distances fit no network", Witness("conflict")) from None
        suspects = misfit.suspects

    def fails(leaves: Sequence[int]) -> bool:
        progress("seeking the cause", 0)
        try:
            _clusters(table[np.ix_(leaves, leaves)], group.tie, silent)
        except _Misfit:
            return True
        return False

    # The cause is sought among the suspects first, and then among the leaves nearest to them.
    from_suspects = table[suspects].min(axis=0)
    from_suspects[suspects] = -1
    nearest_first = from_suspects.argsort(kind="stable").tolist()
    raise _refusal(group._among(minimal(nearest_first, fails)))


def _clusters(table: Floats, tie: float, progress: Progress) -> list[list[int]]:
    """Return the children of each inner vertex. Unrelated groups give a forest."""
    leaves = len(table)
    meeting = np.full(table.shape, -1, np.int32)  # the cluster where each pair meets
    members = np.zeros(table.shape, bool)  # a row for each cluster, which marks its leaves
    member_bits: list[int] = []  # the same rows as integers
    clusters: list[list[int]] = []
    piece_of = np.arange(leaves)
    for x, y in _unmet_pairs(table, meeting):
        cluster = len(clusters)
        progress("joining", cluster / leaves / 2)
        cluster_of(table, tie, x, y, members[cluster])
        bits = as_bits(members[cluster])
        children = _children(bits, member_bits, leaves)
        joined = {int(piece_of[below[0]]) for below in children.values()}
        if len(joined) < len(children):  # the cluster would close a cycle
            raise _Misfit(x, y)
        piece_of[np.isin(piece_of, list(joined))] = min(joined)
        _record_meetings(meeting, cluster, list(children.values()))
        if meeting[x, y] != cluster:
            raise _Misfit(x, y)
        member_bits.append(bits)
        clusters.append(list(children))
    _verify(table, tie, meeting, members, progress)
    return clusters


def _children(bits: int, earlier_bits: list[int], leaves: int) -> dict[int, Ints]:
    """Divide a cluster into earlier ones and single leaves. Return the leaves below each child."""
    children: dict[int, Ints] = {}
    remaining = bits
    for earlier in reversed(range(len(earlier_bits))):  # a cluster comes before those within it
        candidate = earlier_bits[earlier]
        if candidate & remaining == candidate:
            children[leaves + earlier] = bit_positions(candidate)
            remaining ^= candidate
    for alone in bit_positions(remaining)[:, None]:
        children[int(alone[0])] = alone
    return children


def _record_meetings(meeting: Ints, cluster: int, below_children: list[Ints]) -> None:
    """Note that each two leaves below different children meet at this cluster."""
    below = np.concatenate(below_children)
    done = 0
    for below_child in below_children:
        across = np.ix_(below_child, below[:done])
        meeting[across] = meeting.T[across] = cluster
        done += len(below_child)


def _verify(table: Floats, tie: float, meeting: Ints, members: Mask, progress: Progress) -> None:
    """Check that no unrelated pair meets, and that every other pair has the right triplets."""
    leaves = len(table)
    for x in range(leaves):
        progress("verify", 0.5 + x / leaves / 2)
        met_but_unrelated = np.flatnonzero((meeting[x] >= 0) & (table[x] == np.inf))
        if len(met_but_unrelated):
            raise _Misfit(x, int(met_but_unrelated[0]))
        y = first_disagreement(table, tie, x, meeting[x], members)
        if y >= 0:
            raise _Misfit(x, y)


def _unmet_pairs(table: Floats, meeting: Ints) -> Iterator[tuple[int, int]]:
    """Yield the related pairs, closest first, but skip those that have met in the meantime."""
    cells = np.flatnonzero(np.triu(table < np.inf))
    cells = cells[table.ravel()[cells].argsort()]
    for start in range(0, len(cells), _PAIRS_AT_ONCE):
        waiting = cells[start : start + _PAIRS_AT_ONCE]
        while True:
            waiting = waiting[meeting.ravel()[waiting] < 0]
            if not len(waiting):
                break
            yield divmod(int(waiting[0]), len(table))


def _refusal(culprits: DistanceTable) -> NoNetwork:
    taxa = culprits.taxa
    table = culprits._related
    items = written(taxa, culprits._codes)
    relatives = (table < np.inf).sum(axis=1)
    if len(taxa) > 3 and (relatives == 2).all():
        return NoNetwork(
            f"{spelled_set(taxa)} are related in a ring, each to just two of the others, and that "
            "needs a cycle",
            Witness("cycle", items, groups=[list(taxa)]),
        )
    distances = []
    for x, y in combinations(range(min(_MOST_TAXA_WITH_DISTANCES, len(taxa))), 2):
        distance = f"{table[x, y]:.6g}" if table[x, y] < np.inf else "unrelated"
        distances.append(f"{spelled(taxa[x])}–{spelled(taxa[y])} {distance}")
    return NoNetwork(
        f"no network has the distances among {spelled_set(taxa)} in this order: "
        + ", ".join(distances),
        Witness("conflict", items, groups=[list(taxa)]),
    )
