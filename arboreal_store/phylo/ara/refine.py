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


def refine(ties: Ties, scaffold: Scaffold) -> Network:
    """The only network that the system can have. A set with several parents gets a hybrid."""
    leaves = len(ties.taxa)
    vertex_of: dict[bytes, int] = {}
    sets: list[Ints] = []

    def vertex(members: Ints) -> int:
        if len(members) == 1:
            return int(members[0])
        number = vertex_of.setdefault(members.tobytes(), leaves + len(sets))
        if number == leaves + len(sets):
            sets.append(members)
        return number

    roots = [[vertex(side) for side in sides] for sides in scaffold.roots]
    # `sets` grows while it is read, until every set has been split.
    clusters = [[vertex(child) for child in _split(ties, members)] for members in sets]
    arcs = [(tail, head) for tail, below in enumerate(clusters, leaves) for head in below]
    if cycle := first_cycle(arcs):
        raise _overlap(ties, [sets[at - leaves] for at in dict.fromkeys(arcs[a][0] for a in cycle)])
    if len(arcs) + 2 * len(roots) < leaves + len(clusters) + len(roots) - 1:
        raise _rootless(ties, np.array(pieces(leaves + len(clusters), arcs)))
    return network_from_clusters(ties.taxa, clusters + roots)


def _split(ties: Ties, members: Ints) -> Iterator[Ints]:
    """The children that BUILD would give, from c(x, y) alone: it grows strictly downwards."""
    least = None
    while len(members) > 1:
        counts = ties.count(members[0], members)
        counts[0] = len(ties.taxa)
        if not counts.all():
            raise _untied(ties, int(members[0]), int(members[counts.argmin()]))
        least = least or counts.min()
        together = counts > least
        yield members[together]
        members = members[~together]
    if len(members):
        yield members


def _untied(ties: Ties, x: int, y: int) -> NoNetwork:
    return NoNetwork(
        f"{spelled(ties.taxa[x])} and {spelled(ties.taxa[y])} must lie on the same side of one "
        "root, but no triplet groups them against the other side",
        Witness(
            "cycle",
            written(ties.taxa, ties.chain(x, y, through_outgroups=False)),
            groups=[ties.names((x, y))],
        ),
    )


def _overlap(ties: Ties, sets: list[Ints]) -> NoNetwork:
    groups = [ties.names(members) for members in sets]
    examples = [ties.example(int(members[0]), int(members[-1])) for members in sets]
    return NoNetwork(
        f"the triplets make clades of {', '.join(map(spelled_set, groups[:4]))}"
        f"{', …' if len(groups) > 4 else ''}, which overlap in a way that closes a cycle",
        Witness("cycle", written(ties.taxa, examples), groups=groups),
    )


def _rootless(ties: Ties, piece: Ints) -> NoNetwork:
    examples = ties.examples()
    x, y, _ = decode(examples)
    items = written(ties.taxa, examples[piece[x] != piece[y]][:1])
    return NoNetwork(
        f"[{items[0]}] needs a root above its three taxa, but the others leave no place for one",
        Witness("cycle", items),
    )
