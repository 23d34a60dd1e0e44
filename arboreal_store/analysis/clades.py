"""The clades of a consensus, as rows of its result and as labels of its network."""

from dataclasses import dataclass

from ..phylo.model.network import Network, annotated
from .listing import listed_on_demand, lister
from .shares import share_text
from .sides import Sides

_SUPPORT_DIGITS = 6


@listed_on_demand("taxa")
@dataclass(frozen=True)
class Clade:
    """One clade or split of a consensus.

    Attributes
    ----------
    taxa : list of str
        The taxa of the clade. For a split, these are the taxa of its smaller side.
    frequency : float or None
        The share of the trees that have the clade, by weight, from 0 to 1. For a median, it is the
        share among the trees that have enough taxa to test the clade.
    length : float or None
        The mean length of the branch above the clade, among the trees that have it. It is None if
        those trees have no lengths, for a median, and for a consensus with hybrids.
    """

    taxa: list[str]
    frequency: float | None
    length: float | None = None


def described(
    network: Network, frequencies: dict[int, float], lengths: dict[int, float], *, rooted: bool
) -> tuple[Network, list[Clade]]:
    """Label a consensus with frequencies and lengths, and list its clades, commonest first.

    Both dictionaries are keyed by the vertex below the arc.
    """
    arc_data = {
        (tail, head): {"length": f"{lengths[head]:.8g}"}
        for tail, head in network.arcs()
        if head in lengths
    }
    labels = {vertex: share_text(share, _SUPPORT_DIGITS) for vertex, share in frequencies.items()}
    vertices = sorted(frequencies, key=lambda vertex: (-frequencies[vertex], vertex))
    sides = Sides(network, network.children, rooted=rooted)
    taxon_sets = [sides.of(vertex) for vertex in vertices]
    listed = lister(taxon_sets)
    clades = [
        Clade(listed(taxa), frequencies[vertex], lengths.get(vertex))
        for vertex, taxa in zip(vertices, taxon_sets, strict=True)
    ]
    return annotated(network, labels, arc_data, rooted=rooted), clades
