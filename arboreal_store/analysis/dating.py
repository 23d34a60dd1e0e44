"""The heights of a consensus of time trees, and the lengths and annotations that follow."""

from dataclasses import dataclass

import numpy as np

from .. import notices
from ..errors import InputError
from ..options.summarising import ConsensusOptions, HeightsChoice
from ..phylo.arrays import Ints
from ..phylo.model.network import Network
from ..progress import Progress, silent
from .clades import Dates
from .heights import HeightReader, Heights
from .sample import Graphs, NetworkSet
from .summaries import Summary, number_text, summarised
from .time_trees import TipHeights, Tips
from .traits import Traits

_TREES_IN_A_PROBE = 32
_ROUNDING = 1e-10  # a length is 0 if it is below this share of the root's height


@dataclass(frozen=True)
class _Request:
    """What the user asked for. Without `--heights`, only time trees are dated."""

    heights: HeightsChoice
    is_explicit: bool

    def refuse(self, reason: str, *, warn: bool = False) -> None:
        """Say why the consensus cannot be dated, if the user has cause to expect that it is."""
        if self.is_explicit:
            raise InputError(f"--heights {self.heights} cannot apply, because {reason}")
        if warn:
            notices.warn(f"the consensus is not dated, because {reason}")


def dates_of(
    sample: NetworkSet,
    graphs: Graphs,
    network: Network,
    taxa: Ints,
    options: ConsensusOptions,
    progress: Progress,
) -> Dates | None:
    """Date a consensus, or give None if it is to have mean lengths.

    `taxa` has the id of each leaf of the consensus.
    """
    if options.heights == "none":
        return None
    # A clade of a median may be in none of the trees, and then has only common ancestors.
    default: HeightsChoice = "ca" if options.method == "median" else "mean"
    request = _Request(options.heights or default, is_explicit=options.heights is not None)
    members = np.flatnonzero(sample.weights)
    if obstacle := _obstacle(sample, members, network, taxa):
        request.refuse(obstacle)
        return None
    if not request.is_explicit and not _might_be_timed(graphs, network, members):
        return None

    weights = sample.weights[members]
    traits = Traits(weights, len(network.children))
    reader = HeightReader(graphs, network, of_ancestors=request.heights == "ca")
    measured = reader.read(members, progress, traits)
    names = [sample.names[member] for member in members.tolist()]
    if not measured.is_measured.any():
        request.refuse("no tree has a length on every branch")
        return None
    tip_heights = TipHeights(measured)
    tips = tip_heights.kind()
    if not _is_accepted(request, measured, tip_heights, tips, names):
        return None

    progress("summarising", 0)
    summaries = summarised(measured.heights, weights)
    fixed_tips = tip_heights.fixed_heights()
    for tip, height in fixed_tips.items():
        summaries[tip] = Summary(*[height] * len(Summary._fields))
    heights = {
        vertex: summary.median if request.heights == "median" else summary.mean
        for vertex, summary in summaries.items()
    }
    posteriors = np.einsum("t,tv->v", weights, measured.has_clade) / weights.sum()
    of_traits = traits.annotations()
    comments = {}
    for vertex, summary in summaries.items():
        annotations = {"posterior": number_text(posteriors[vertex])} if vertex >= len(taxa) else {}
        annotations["height"] = number_text(heights[vertex])
        if vertex not in fixed_tips:
            annotations["height_mean"] = number_text(summary.mean)
            annotations |= summary.spread("height")
        annotations |= of_traits.get(vertex, {})
        comments[vertex] = f"[&{','.join(f'{name}={text}' for name, text in annotations.items())}]"
    return Dates(
        summary=request.heights,
        tips=tips,
        heights=heights,
        intervals={vertex: [each.hpd_low, each.hpd_high] for vertex, each in summaries.items()},
        lengths=_lengths(network, heights, request.heights),
        comments=comments,
    )


def _obstacle(sample: NetworkSet, members: Ints, network: Network, taxa: Ints) -> str | None:
    """Say why there can be no heights, whatever the lengths are."""
    if not sample.rooted:
        return (
            "heights need a root, and the trees were taken as unrooted; if their roots are real, "
            "use --by clusters"
        )
    if network.hybrids or sample.hybrids[members].any():
        return "heights are only for trees, and there are networks with hybrids"
    if not np.isin(taxa, sample.shared_taxa).all():
        return "the trees differ in their taxa; use another method with --taxa shared"
    if len(taxa) < 2:
        return "the consensus has only one tip"
    return None


def _might_be_timed(graphs: Graphs, network: Network, members: Ints) -> bool:
    """Look at a few trees first, so that ordinary trees need not all be read twice."""
    step = 1 + len(members) // _TREES_IN_A_PROBE
    probe = HeightReader(graphs, network).read(members[::step], silent)
    return bool(probe.is_measured.any()) and TipHeights(probe).might_be_timed()


def _is_accepted(
    request: _Request,
    measured: Heights,
    tip_heights: TipHeights,
    tips: Tips | None,
    names: list[str],
) -> bool:
    """Decide whether these trees give heights, and tell the user of any doubt."""
    if not measured.is_measured.all():
        lacking = _some_of(names, np.flatnonzero(~measured.is_measured))
        request.refuse(f"branch lengths are missing in {lacking}", warn=tips is not None)
        return False
    if tips:
        return True
    if request.is_explicit:
        notices.warn(
            "these do not look like time trees, since their tips are neither level nor at the "
            "same heights in different trees. Heights were measured from the tip farthest from "
            "the root, and are ages only if the lengths are times. For mean lengths, leave out "
            "--heights"
        )
        return True
    if tip_heights.is_level.mean() > 0.5:
        uneven = _some_of(names, np.flatnonzero(~tip_heights.is_level))
        request.refuse(
            f"the tips are not level in {uneven}; to date it all the same, use --heights "
            f"{request.heights}",
            warn=True,
        )
    return False


def _some_of(names: list[str], rows: Ints) -> str:
    return f"{len(rows):,} of the {len(names):,} trees, such as {names[rows[0]]}"


def _lengths(network: Network, heights: dict[int, float], summary: str) -> dict[int, float]:
    """Give the differences in height, keyed by the vertex below the arc."""
    negligible = _ROUNDING * heights[network.roots[0]]
    lengths = {}
    for tail, head in network.arcs():
        length = heights[tail] - heights[head]
        lengths[head] = length if abs(length) > negligible else 0.0
    negative = [length for length in lengths.values() if length < 0]
    if negative:
        branches = "1 branch has" if len(negative) == 1 else f"{len(negative):,} branches have"
        cause = (
            "the trees have negative lengths themselves"
            if summary == "ca"
            else f"the {summary} heights of a clade and of its parent come from different trees. "
            "To avoid that, use --heights ca"
        )
        notices.warn(f"{branches} a negative length, down to {min(negative):.4g}, because {cause}")
    return lengths
