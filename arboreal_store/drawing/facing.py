"""Two networks face to face: how to turn them, and where they differ."""

from typing import NamedTuple

from ..analysis.shares import share_text
from ..phylo.edit.reference import Reference
from ..phylo.edit.rooting import Rerooting
from ..phylo.graphs.annotations import with_rooting
from ..phylo.metrics.comparing import distance, explain
from ..phylo.metrics.registry import MetricName
from ..phylo.model.network import Network, cluster_bits, network_of
from ..phylo.taxa import taxon_key

_MOST_MARKED = 10


class Contrast(NamedTuple):
    caption: str
    blamed: set[str]  # keys
    differing: list[set[int]]  # for each network, the vertices whose set the other lacks
    by_splits: bool


def turned_alike(first: Network, second: Network) -> Network:
    """An unrooted tree may be drawn from any edge, and so is drawn from where the other is."""
    if not second.unrooted or second.hybrids or len(set(first._keys) & set(second._keys)) < 3:
        return second
    rooting = Rerooting(graph := second._accepted, "a picture")
    rooting.above_vertex(Reference.of("", first).best_edge(graph).vertex)
    return network_of(with_rooting(rooting.result(), rooted=False))


def contrast(*pair: Network) -> Contrast:
    common = sorted(set(pair[0]._keys) & set(pair[1]._keys))
    by_splits = any(own.unrooted for own in pair)
    metric: MetricName = "quartet" if by_splits and all(own.arboreal for own in pair) else "triplet"
    found = distance(pair[0], pair[1], "shared", metric=metric)
    caption = f"{metric} distance {found.distance:,}"
    caption += f" (normalized {share_text(found.normalized or 0, 3)})" if found.distance else ""
    caption += f" on {len(common):,} shared taxa" * any(len(own.taxa) > len(common) for own in pair)
    blame = explain(pair[0], pair[1], "shared", 0, metric=metric).taxa
    # Where one taxon has moved, all the others share a little of the blame.
    heavy = [taxon_key(own) for own, count in blame.items() if 2 * count > max(blame.values())]
    place, whole, sets = {key: at for at, key in enumerate(common)}, (1 << len(common)) - 1, []
    for network in pair:
        below = cluster_bits(network, [place.get(key, len(common)) for key in network._keys])
        sides = {vertex: own & whole for vertex, own in enumerate(below)}
        sides = {
            v: own for v, own in sides.items() if 2 <= own.bit_count() < len(common) - by_splits
        }
        sets.append({v: min(own, own ^ whole) if by_splits else own for v, own in sides.items()})
    known = [set(own.values()) for own in sets[::-1]]
    differing = [
        {v for v, bits in own.items() if bits not in other}
        for own, other in zip(sets, known, strict=True)
    ]
    stand_out = len(heavy) <= min(_MOST_MARKED, len(common) / 2)
    return Contrast(caption, set(heavy if stand_out else ()), differing, by_splits)
