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

_MOST_BLAMED = 10


class Contrast(NamedTuple):
    caption: str
    blamed: set[str]  # the keys of the taxa that add most to the distance
    differing: list[set[int]]  # for each network, the vertices whose clade or split the other lacks
    by_splits: bool


def turned_alike(first: Network, second: Network) -> Network:
    """An unrooted second tree may be drawn from any edge, so it is drawn as like the first."""
    shared = set(first._keys) & set(second._keys)
    if not second.unrooted or second.hybrids or len(shared) < 3:
        return second
    graph = second._accepted
    rooting = Rerooting(graph, "a picture")
    rooting.above_vertex(Reference.of("", first).best_edge(graph).vertex)
    return network_of(with_rooting(rooting.result(), rooted=False))


def contrast(first: Network, second: Network) -> Contrast:
    """Compare two networks on the taxa that they share."""
    shared = sorted(set(first._keys) & set(second._keys))
    by_splits = first.unrooted or second.unrooted
    metric: MetricName = (
        "quartet" if by_splits and first.arboreal and second.arboreal else "triplet"
    )
    caption = _caption(first, second, metric, len(shared))
    blamed = _blamed(first, second, metric, len(shared))
    in_first = _groups(first, shared, by_splits=by_splits)
    in_second = _groups(second, shared, by_splits=by_splits)
    differing = [_lacking(in_first, in_second), _lacking(in_second, in_first)]
    return Contrast(caption, blamed, differing, by_splits)


def _caption(first: Network, second: Network, metric: MetricName, shared_count: int) -> str:
    result = distance(first, second, "shared", metric=metric)
    caption = f"{metric} distance {result.distance:,}"
    if result.distance:
        caption += f" (normalized {share_text(result.normalized or 0, 3)})"
    if max(len(first.taxa), len(second.taxa)) > shared_count:
        caption += f" on {shared_count:,} shared taxa"
    return caption


def _blamed(first: Network, second: Network, metric: MetricName, shared_count: int) -> set[str]:
    """Pick the taxa that add most to the distance, if they are few enough to stand out."""
    blame = explain(first, second, "shared", 0, metric=metric).taxa
    # Where one taxon has moved, all the others share a little of the blame.
    greatest = max(blame.values(), default=0)
    heaviest = [taxon_key(taxon) for taxon, count in blame.items() if 2 * count > greatest]
    return set(heaviest) if len(heaviest) <= min(_MOST_BLAMED, shared_count / 2) else set()


def _groups(network: Network, shared: list[str], *, by_splits: bool) -> dict[int, int]:
    """Give each vertex its clade or split as bits of the `shared` taxa, unless that is trivial."""
    bit_of = {key: bit for bit, key in enumerate(shared)}
    all_shared = (1 << len(shared)) - 1
    # Every other taxon gets the next bit, which the mask then clears.
    bits = [bit_of.get(key, len(shared)) for key in network._keys]
    largest = len(shared) - 2 if by_splits else len(shared) - 1
    groups = {}
    for vertex, below in enumerate(cluster_bits(network, bits)):
        clade = below & all_shared
        if 2 <= clade.bit_count() <= largest:
            # A split is the same from either side, so the lesser of the two stands for it.
            groups[vertex] = min(clade, clade ^ all_shared) if by_splits else clade
    return groups


def _lacking(groups: dict[int, int], other_groups: dict[int, int]) -> set[int]:
    in_other = set(other_groups.values())
    return {vertex for vertex, group in groups.items() if group not in in_other}
