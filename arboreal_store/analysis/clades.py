"""The clades of a consensus, as rows of its result and as labels of its network."""

from dataclasses import dataclass, field, replace

from ..phylo.graphs.written_order import _vertex_order
from ..phylo.model.network import Network, annotated
from .listing import listed_on_demand, lister
from .shares import share_text
from .sides import Sides

_SUPPORT_DIGITS = 6
_MEAN_LENGTH_DIGITS = 8
_DATED_LENGTH_DIGITS = 12  # more, so that the tips stay level when the lengths are added up


@listed_on_demand("taxa", "alternatives")
@dataclass(frozen=True)
class Clade:
    """One clade or split of a consensus.

    Attributes
    ----------
    taxa : list of str
        The taxa of the clade. For a split, these are the taxa of its smaller side.
    frequency : float or None
        The share of the trees that have the clade, by weight, from 0 to 1. For a median, it is the
        share among the trees that have enough taxa to test the clade. A species tree by quartets
        has `q1` instead.
    length : float or None
        The mean length of the branch above the clade, among the trees that have it. It is None if
        those trees have no lengths, for a median, and for a consensus with hybrids. In a dated
        consensus, it is the difference between the heights at the two ends of the branch. In a
        species tree by quartets, it is in coalescent units.
    height : float or None
        In a dated consensus, how much older the clade is than the youngest tip.
    height_hpd : list of float or None
        The two ends of the shortest interval that holds 95% of the clade's heights in the trees.
    q1, q2, q3 : float or None
        In a species tree by quartets, the shares of the quartets around the branch that agree with
        it, and with each of its two alternatives. They are None if no quartet decides.
    local_posterior : float or None
        The local posterior probability of the branch under the coalescent, from 0 to 1.
    effective_genes : float or None
        The number of genes that the shares are worth. Weighing the quartets makes it smaller.
    alternatives : list of list of str
        In a species tree by quartets, the taxa that `q2` and `q3` group together.
    """

    taxa: list[str]
    frequency: float | None
    length: float | None = None
    height: float | None = None
    height_hpd: list[float] | None = None
    q1: float | None = None
    q2: float | None = None
    q3: float | None = None
    local_posterior: float | None = None
    effective_genes: float | None = None
    alternatives: list[list[str]] = field(default_factory=list, repr=False)


@dataclass(frozen=True)
class Dates:
    """What a consensus of time trees has at each vertex."""

    summary: str  # as in `ConsensusOptions.heights`
    tips: str | None  # as in `Consensus.tips`
    heights: dict[int, float]
    intervals: dict[int, list[float]]
    lengths: dict[int, float]  # keyed by the vertex below the arc
    comments: dict[int, str]


def described(
    network: Network,
    frequencies: dict[int, float],
    lengths: dict[int, float],
    *,
    rooted: bool,
    dates: Dates | None = None,
) -> tuple[Network, list[Clade]]:
    """Label a consensus with frequencies and lengths, and list its clades, commonest first.

    Both dictionaries are keyed by the vertex below the arc.
    """
    digits = _DATED_LENGTH_DIGITS if dates else _MEAN_LENGTH_DIGITS
    heights = dates.heights if dates else {}
    intervals = dates.intervals if dates else {}
    arc_data = {
        (tail, head): {"length": f"{lengths[head]:.{digits}g}"}
        for tail, head in network.arcs()
        if head in lengths
    }
    labels = {vertex: share_text(share, _SUPPORT_DIGITS) for vertex, share in frequencies.items()}
    vertices = sorted(frequencies, key=lambda vertex: (-frequencies[vertex], vertex))
    sides = Sides(network, network.children, rooted=rooted)
    taxon_sets = [sides.of(vertex) for vertex in vertices]
    listed = lister(taxon_sets)
    clades = [
        Clade(
            listed(taxa),
            frequencies[vertex],
            lengths.get(vertex),
            heights.get(vertex),
            intervals.get(vertex),
        )
        for vertex, taxa in zip(vertices, taxon_sets, strict=True)
    ]
    result = annotated(network, labels, arc_data, rooted=rooted)
    if dates:
        written_order = _vertex_order(network.taxa, network.children)
        comments = [dates.comments[vertex] for vertex in written_order]
        result._graph = result._accepted = replace(result._graph, vertex_data={"comment": comments})
    return result, clades
