"""A network that induces at least a system, in which an absent item is merely unknown.

There is one exactly if BUILD (Aho and others, 1981) finds a tree for each region, and the duets
form a forest on the regions. Here BUILD splits all the clusters of one level together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Ints
from ..graphs.normalise import pieces
from ..kernels.reconstruction.system_passes import connect, spanning, within_pieces
from ..model.network import Network, network_from_clusters
from ..systems.system import NO_LEAF, System, decode, renumber
from ..taxa import spelled, spelled_set
from .ties import first_cycle
from .witness import NoNetwork, Witness, minimal, sentence, written

NO_SECOND_ROOT = (
    "the input has only triplets, and an absent triplet is taken as not sampled. The triplets of "
    "any arboreal network also fit one tree, so they cannot show a second root"
)


class _Stuck(Exception):
    """BUILD cannot go on. `suspects` are a few of the items, which have no network either."""

    def __init__(self, suspects: Ints) -> None:
        super().__init__(suspects)
        self.suspects = suspects


@dataclass
class _RegionTrees:
    """A tree for each region. Leaves are numbered first, and clusters before their children."""

    leaves: int
    region: Ints  # the least leaf of each leaf's region
    top: dict[int, int] = field(default_factory=dict)  # the vertex above each such region
    clusters: list[list[int]] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)  # the number of leaves below each cluster

    def children(self, vertex: int) -> list[int]:
        return self.clusters[vertex - self.leaves] if vertex >= self.leaves else []

    def size(self, vertex: int) -> int:
        return self.sizes[vertex - self.leaves] if vertex >= self.leaves else 1

    def leaves_below(self, vertices: Sequence[int]) -> list[int]:
        reached = list(vertices)
        for vertex in reached:
            reached += self.children(vertex)
        return sorted(vertex for vertex in reached if vertex < self.leaves)

    def add_vertices(self, part_of: Ints, leaders: Ints) -> dict[int, int]:
        """Return a vertex for the part of each leader: a lone leaf itself, or a new cluster."""
        sizes = np.bincount(part_of)[leaders]
        vertex_of = {}
        for leader, size in zip(leaders.tolist(), sizes.tolist(), strict=True):
            if size == 1:
                vertex_of[leader] = leader
            else:
                vertex_of[leader] = self.leaves + len(self.clusters)
                self.clusters.append([])
                self.sizes.append(size)
        return vertex_of


def has_network(system: System) -> bool:
    """Whether some network of A(X) induces at least this system."""
    return not _fails(system._codes, len(system.taxa))


def completed(system: System) -> tuple[Network, list[str]]:
    """Return a network that induces at least the system, and its free choices in words."""
    taxa = system.taxa
    try:
        trees = _build(system._codes, len(taxa))
    except _Stuck as stuck:
        raise _refusal(taxa, stuck.suspects) from None
    choices = _resolve_roots(trees, taxa)
    pairs = np.column_stack(decode(system._duet_codes)[:2]).tolist()  # each gets a root
    piece_of = pieces(len(taxa), [*enumerate(trees.region.tolist()), *pairs])
    # The pieces are taken in falling order of their last leaf, and each is named by its first.
    first, *others = dict.fromkeys(reversed(piece_of))
    for leaf in others:
        pairs.append([first, leaf])
        choices.append(
            f"nothing joins {spelled(taxa[first])} to {spelled(taxa[leaf])}, so they got a root"
        )
    return network_from_clusters(taxa, trees.clusters + pairs), choices


def _resolve_roots(trees: _RegionTrees, taxa: Sequence[str]) -> list[str]:
    """Leave each root with two children, and say in words how that was done."""

    def taxa_below(vertices: Sequence[int]) -> str:
        return spelled_set([taxa[leaf] for leaf in trees.leaves_below(vertices)])

    choices = []
    for root in trees.top.values():
        children = trees.children(root)
        if len(children) <= 2:
            continue
        smallest = min(children, key=trees.size)  # so that the fewest triplets are added
        children.remove(smallest)
        choices.append(
            f"a root has two children, so {taxa_below([smallest])} was set against "
            f"{taxa_below(children)}"
        )
        trees.clusters[root - trees.leaves] = [smallest, trees.leaves + len(trees.clusters)]
        trees.clusters.append(children)
    return choices


def _build(codes: Ints, leaves: int) -> _RegionTrees:
    """Run BUILD on every region. A part is a set of leaves, which its least leaf leads."""
    is_duet = codes & NO_LEAF == NO_LEAF
    triplets = codes[~is_duet]
    trees = _RegionTrees(leaves, _regions(triplets, codes[is_duet], leaves))
    part_of = trees.region
    level = trees.top = trees.add_vertices(part_of, np.unique(part_of))
    while True:
        unsplit = {leader: vertex for leader, vertex in level.items() if vertex >= leaves}
        if not unsplit:
            return trees
        finer_part_of = connect(leaves, triplets, False)
        is_leader = finer_part_of == np.arange(leaves)
        has_company = np.bincount(part_of)[part_of] > 1
        level = trees.add_vertices(finer_part_of, np.flatnonzero(is_leader & has_company))
        for leader, child in level.items():
            trees.children(unsplit[part_of[leader]]).append(child)
        for leader, vertex in unsplit.items():
            if len(trees.children(vertex)) == 1:  # its triplets hold the whole part together
                x, _, _ = decode(triplets)
                in_part = triplets[part_of[x] == leader]
                raise _Stuck(in_part[spanning(leaves, in_part, False)])
        part_of = finer_part_of
        # Only triplets within one part still count, and the kernel moves those to the front.
        triplets = triplets[: within_pieces(triplets, part_of)]


def _regions(triplets: Ints, duets: Ints, leaves: int) -> Ints:
    """Return the least leaf of each leaf's region, if the duets form a forest on the regions."""
    if not len(duets):
        return np.zeros(leaves, np.int64)  # triplets alone need no second root
    region = connect(leaves, triplets, True)
    x, y, _ = decode(duets)
    joins = zip(region[x].tolist(), region[y].tolist(), strict=True)
    if cycle := first_cycle(joins):
        raise _Stuck(np.append(duets[cycle], triplets[spanning(leaves, triplets, True)]))
    return region


def _fails(codes: Ints, leaves: int) -> bool:
    try:
        _build(codes, leaves)
    except _Stuck:
        return True
    return False


def _refusal(taxa: Sequence[str], suspects: Ints) -> NoNetwork:
    def fails(subset: Sequence[int]) -> bool:
        if not subset:
            return False
        codes = np.array(subset, np.int64)
        is_named = np.isin(np.arange(len(taxa)), decode(codes))
        new_numbers = is_named.cumsum() - 1
        return _fails(renumber(codes, new_numbers), int(is_named.sum()))

    codes = sorted(minimal(suspects.tolist(), fails))
    items = written(taxa, codes)
    duets = sum(code & NO_LEAF == NO_LEAF for code in codes)
    if duets > 1:
        return NoNetwork(
            f"{sentence(items)} close a cycle, since each duet is a root of its own",
            Witness("cycle", items),
        )
    return NoNetwork(
        f"{sentence(items)} conflict: no network has them all",
        Witness("conflict", items),
    )
