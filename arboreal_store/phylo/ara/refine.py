"""Stage 3: the tree on each side of each root, with equal leaf sets merged."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints
from ..graphs.normalise import pieces
from ..model.network import Network, network_from_clusters
from ..systems.system import decode
from ..taxa import spelled, spelled_set
from .scaffold import Scaffold
from .ties import Ties, first_cycle
from .witness import NoNetwork, Witness, written

_MOST_CLADES_SHOWN = 4


def refine(ties: Ties, scaffold: Scaffold) -> Network:
    """Build the only network that the system can have. A set with several parents gets a hybrid."""
    leaves = len(ties.taxa)
    vertex_of: dict[bytes, int] = {}
    sets: list[Ints] = []

    def vertex(members: Ints) -> int:
        if len(members) == 1:
            return int(members[0])
        key = members.tobytes()
        if key not in vertex_of:
            vertex_of[key] = leaves + len(sets)
            sets.append(members)
        return vertex_of[key]

    roots = [[vertex(side) for side in sides] for sides in scaffold.roots]
    # `sets` grows while it is read, until every set has been split.
    clusters = [[vertex(child) for child in _split(ties, members)] for members in sets]
    arcs = [(tail, head) for tail, below in enumerate(clusters, leaves) for head in below]
    if cycle := first_cycle(arcs):
        arcs_of_cycle = (arcs[position] for position in cycle)
        tails = dict.fromkeys(tail for tail, _ in arcs_of_cycle)
        raise _overlap(ties, [sets[tail - leaves] for tail in tails])
    arc_count = len(arcs) + 2 * len(roots)
    vertex_count = leaves + len(clusters) + len(roots)
    if arc_count < vertex_count - 1:  # too few to connect the vertices
        raise _rootless(ties, np.array(pieces(leaves + len(clusters), arcs)))
    return network_from_clusters(ties.taxa, clusters + roots)


def _split(ties: Ties, members: Ints) -> Iterator[Ints]:
    """Yield the leaf sets of the children that BUILD would give, from c(x, y) alone.

    That count grows strictly downwards. So pairs that meet at this vertex have the least count,
    and the leaves that have a greater one with a given leaf lie below the same child.
    """
    least = None
    while len(members) > 1:
        counts = ties.count(members[0], members)
        counts[0] = len(ties.taxa)  # more than any pair has, so the leaf stays with its own set
        if not counts.all():
            raise _untied(ties, int(members[0]), int(members[counts.argmin()]))
        if least is None:
            least = counts.min()
        together = counts > least
        yield members[together]
        members = members[~together]
    if len(members):
        yield members


def _untied(ties: Ties, x: int, y: int) -> NoNetwork:
    links = written(ties.taxa, ties.chain(x, y, through_outgroups=False))
    return NoNetwork(
        f"{spelled(ties.taxa[x])} and {spelled(ties.taxa[y])} must lie on the same side of one "
        "root, but no triplet groups them against the other side",
        Witness("cycle", links, groups=[ties.names((x, y))]),
    )


def _overlap(ties: Ties, sets: list[Ints]) -> NoNetwork:
    groups = [ties.names(members) for members in sets]
    examples = [ties.example(int(members[0]), int(members[-1])) for members in sets]
    shown = ", ".join(map(spelled_set, groups[:_MOST_CLADES_SHOWN]))
    if len(groups) > _MOST_CLADES_SHOWN:
        shown += ", …"
    return NoNetwork(
        f"the triplets make clades of {shown}, which overlap in a way that closes a cycle",
        Witness("cycle", written(ties.taxa, examples), groups=groups),
    )


def _rootless(ties: Ties, piece_of: Ints) -> NoNetwork:
    examples = ties.examples()
    x, y, _ = decode(examples)
    across_pieces = examples[piece_of[x] != piece_of[y]]
    items = written(ties.taxa, across_pieces[:1])
    return NoNetwork(
        f"[{items[0]}] needs a root above its three taxa, but the other triplets and duets leave "
        "no place for one",
        Witness("cycle", items),
    )
