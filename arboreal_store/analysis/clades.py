"""The clades of a consensus, as rows of its result and as labels of its network."""

from dataclasses import dataclass

from ..phylo.model.network import Network, annotated
from .listing import listed_on_demand, lister
from .shares import share_text
from .sides import Sides


@listed_on_demand("taxa")
@dataclass(frozen=True)
class Clade:
    """A cluster, or the smaller side of a split, with the mean `length` of the arc above it."""

    taxa: list[str]
    frequency: float | None
    length: float | None = None


def described(
    network: Network, shares: dict[int, float], lengths: dict[int, float], *, rooted: bool
) -> tuple[Network, list[Clade]]:
    arcs = {
        arc: {"length": f"{lengths[arc[1]]:.8g}"} for arc in network.arcs() if arc[1] in lengths
    }
    names = {vertex: share_text(share, 6) for vertex, share in shares.items()}
    vertices = sorted(shares, key=lambda vertex: (-shares[vertex], vertex))
    sides = Sides(network, network.children, rooted=rooted)
    sets = [sides.of(vertex) for vertex in vertices]
    listed = lister(sets)
    clades = [
        Clade(listed(taxa), shares[vertex], lengths.get(vertex))
        for vertex, taxa in zip(vertices, sets, strict=True)
    ]
    return annotated(network, names, arcs, rooted=rooted), clades
