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
    "the system has only triplets, and an absent one is taken as not sampled; the triplets of any "
    "arboreal network also fit one tree, so they cannot show a second root"
)


class _Stuck(Exception):
    """Its argument is a few of the items, which have no network either."""


@dataclass
class _Built:
    """Vertices are the leaves and then the clusters, which come before their children."""

    region: Ints  # the least leaf of each leaf's region
    top: dict[int, int] = field(default_factory=dict)  # the vertex above each such region
    clusters: list[list[int]] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)


def has_network(system: System) -> bool:
    return not _fails(system._codes, len(system.taxa))


def completed(system: System) -> tuple[Network, list[str]]:
    """With the joins that were free choices, in words."""
    taxa, leaves = system.taxa, len(system.taxa)
    try:
        built = _build(system._codes, leaves)
    except _Stuck as stuck:
        raise _refusal(taxa, stuck.args[0]) from None
    clusters, choices = built.clusters, []

    def below(vertices: Sequence[int]) -> str:
        found = list(vertices)
        for vertex in found:
            found += clusters[vertex - leaves] if vertex >= leaves else ()
        return spelled_set([taxa[leaf] for leaf in sorted(found) if leaf < leaves])

    for top in built.top.values():
        if top >= leaves and len(children := clusters[top - leaves]) > 2:
            # The smallest, so that the fewest triplets are added.
            first = min(children, key=lambda v: built.sizes[v - leaves] if v >= leaves else 1)
            children.remove(first)
            choices.append(f"a root has two children, so {below([first])} was set against "
                           f"{below(children)}")  # fmt: skip
            clusters[top - leaves] = [first, leaves + len(clusters)]
            clusters.append(children)
    duets = np.column_stack(decode(system._duet_codes)[:2]).tolist()
    piece = pieces(leaves, [*enumerate(built.region.tolist()), *duets])
    first, *others = {own: leaf for leaf, own in reversed(list(enumerate(piece)))}.values()
    for leaf in others:
        duets.append([first, leaf])
        choices.append(
            f"nothing joins {spelled(taxa[first])} to {spelled(taxa[leaf])}, so they got a root"
        )
    return network_from_clusters(taxa, clusters + duets), choices


def _build(codes: Ints, leaves: int) -> _Built:
    is_duet = codes & NO_LEAF == NO_LEAF
    duets, live = codes[is_duet], codes[~is_duet]
    built = _Built(np.zeros(leaves, np.int64))  # triplets alone need no second root
    if len(duets):
        built.region = connect(leaves, live, True)
        x, y, _ = decode(duets)
        joins = zip(built.region[x].tolist(), built.region[y].tolist(), strict=True)
        if cycle := first_cycle(joins):
            raise _Stuck(np.append(duets[cycle], live[spanning(leaves, live, True)]))

    def vertices(part: Ints, leaders: Ints) -> dict[int, int]:
        found = {}
        for leaf, size in zip(leaders.tolist(), np.bincount(part)[leaders].tolist(), strict=True):
            found[leaf] = leaves + len(built.clusters) if size > 1 else leaf
            if size > 1:
                built.clusters.append([])
                built.sizes.append(size)
        return found

    part = built.region
    built.top = level = vertices(part, np.unique(part))
    while level := {leaf: vertex for leaf, vertex in level.items() if vertex >= leaves}:
        finer = connect(leaves, live, False)
        leaders = np.flatnonzero((finer == np.arange(leaves)) & (np.bincount(part)[part] > 1))
        children = vertices(finer, leaders)
        for leaf, child in children.items():
            built.clusters[level[part[leaf]] - leaves].append(child)
        for leaf, vertex in level.items():
            if len(built.clusters[vertex - leaves]) == 1:
                own = live[part[decode(live)[0]] == leaf]
                raise _Stuck(own[spanning(leaves, own, False)])
        part, level, live = finer, children, live[: within_pieces(live, finer)]
    return built


def _fails(codes: Ints, leaves: int) -> bool:
    try:
        _build(codes, leaves)
    except _Stuck:
        return True
    return False


def _refusal(taxa: Sequence[str], suspects: Ints) -> NoNetwork:
    def fails(some: Sequence[int]) -> bool:
        codes = np.array(some, np.int64)
        named = np.isin(np.arange(len(taxa)), decode(codes))
        return bool(some) and _fails(renumber(codes, named.cumsum() - 1), int(named.sum()))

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
