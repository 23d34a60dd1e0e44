"""Stage 1: the regions that triplets hold together, which the duets must join into a tree."""

import numpy as np

from ..arrays import Ints
from ..graphs.normalise import pieces
from ..kernels.reconstruction.system_passes import connect
from ..systems.system import decode
from ..taxa import spelled_set
from .ties import Ties, first_cycle, grouped
from .witness import NoNetwork, Witness, sentence, written


def partition(ties: Ties) -> Ints:
    """Return the region of each leaf. The paper calls regions the blocks of the partition."""
    region = connect(len(ties.taxa), ties.triplets, True)
    x, y, _ = decode(ties.duets)
    joins = list(zip(region[x].tolist(), region[y].tolist(), strict=True))
    if cycle := first_cycle(joins):
        raise _duet_cycle(ties, region, ties.duets[cycle].tolist())
    piece_of = pieces(len(region), [*enumerate(region.tolist()), *joins])
    if any(piece_of):  # some leaf is not in the piece of leaf 0
        groups = [ties.names(leaves) for leaves in grouped(np.array(piece_of))]
        raise NoNetwork(
            f"the taxa fall into {len(groups)} pieces that no triplet or duet joins, such as "
            f"{spelled_set(groups[0])} and {spelled_set(groups[1])}",
            Witness("pieces", groups=groups),
        )
    return region


def _duet_cycle(ties: Ties, region: Ints, duets: list[int]) -> NoNetwork:
    """Explain a cycle by its duets, and by the triplets that link their ends in each region."""
    ends_by_region: dict[int, list[int]] = {}
    for duet in duets:
        x, y, _ = decode(duet)
        for leaf in x, y:
            ends_by_region.setdefault(int(region[leaf]), []).append(leaf)
    links = []
    for one, other in ends_by_region.values():
        if one != other:
            links += ties.chain(one, other, through_outgroups=True)
    items = written(ties.taxa, duets + links)
    if len(items) == 2 and len(duets) == 1:
        return NoNetwork(
            f"the duet [{items[0]}] gives two taxa a root of their own, but [{items[1]}] puts "
            "both below a root with a third taxon",
            Witness("conflict", items),
        )
    return NoNetwork(
        f"{sentence(items)} close a cycle: each duet is a root of its own, and in an arboreal "
        "network only one path leads from a taxon to another",
        Witness("cycle", items),
    )
