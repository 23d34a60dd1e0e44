"""What the quartets of some gene trees are weighed by (Zhang and Mirarab, 2022)."""

from typing import NamedTuple

import numpy as np

from ... import notices
from ...errors import InputError
from ..arrays import Floats, Mask
from ..kernels.species.steps import Steps
from ..taxa import spelled_set
from .choices import SupportScale, Weigh
from .gene_trees import GeneTrees

_RANGES: dict[SupportScale, tuple[float, float]] = {
    "percent": (0, 100),
    "fraction": (0, 1),
    "abayes": (0.333, 1),
}
_ABAYES_FLOOR = 0.33, 0.335  # aBayes gives a third to every branch that the data say nothing about
_LONGEST_MEAN_BRANCH = 0.5  # in substitutions per site; beyond it, sequences are saturated


class WeighedGenes(NamedTuple):
    steps: Steps
    weigh: Weigh
    scale: SupportScale | None  # of most of the trees, if supports are used


def weighed(genes: GeneTrees, weigh: Weigh | None, scale: SupportScale | None) -> WeighedGenes:
    """Weigh as asked, or by default by what all the trees have."""
    table = genes.table
    has_length = ~(np.isnan(table["length"]) & np.isnan(table["tip_length"]))
    lack_supports = _lacking(genes, ~np.isnan(table["support"]))
    lack_lengths = _lacking(genes, has_length)
    if weigh is None:
        by_support = bool(scale) or _all_have(genes, lack_supports, "supports")
        by_length = _all_have(genes, lack_lengths, "branch lengths")
    else:
        by_support = weigh in ("support", "both")
        by_length = weigh in ("length", "both")
    if by_support:
        _require(lack_supports, "supports")
    if by_length:
        _require(lack_lengths, "branch lengths")
        by_length = _lengths_are_usable(genes, is_asked_for=weigh is not None)
    if by_length:
        _warn_of_odd_lengths(genes)

    certainties = None
    if by_support:
        certainties, scale = _certainties(genes, scale)
    steps = genes.steps(certainties, with_lengths=by_length)
    if by_support:
        return WeighedGenes(steps, "both" if by_length else "support", scale)
    return WeighedGenes(steps, "length" if by_length else "none", None)


def _lacking(genes: GeneTrees, has_value: Mask) -> list[str]:
    """Name the trees that have no such value at all."""
    return [genes.names[gene] for gene in np.flatnonzero(genes.sums(has_value) == 0)]


def _all_have(genes: GeneTrees, lacking: list[str], values: str) -> bool:
    if 0 < len(lacking) < len(genes.names):
        notices.warn(
            f"the {values} were not used, because the records {spelled_set(lacking)} have none. "
            "To use them, leave those records out"
        )
    return not lacking


def _require(lacking: list[str], values: str) -> None:
    if lacking:
        raise InputError(
            f"the quartets cannot be weighed by {values}, because the records "
            f"{spelled_set(lacking)} have none; leave those out, or choose another --weigh"
        )


def _lengths_are_usable(genes: GeneTrees, *, is_asked_for: bool) -> bool:
    """A weight falls with e to the length, so years or generations would drown every quartet."""
    lengths = np.nan_to_num(genes.table["length"]) + np.nan_to_num(genes.table["tip_length"])
    branch_counts = genes.sums(genes.table["is_branch"]) + genes.sums(genes.adds_tip)
    typical = float(np.median(genes.sums(lengths) / branch_counts))
    if typical <= _LONGEST_MEAN_BRANCH:
        return True
    doubt = f"a typical branch is {typical:.3g} long, which is too much for substitutions per site"
    if is_asked_for:
        notices.warn(f"{doubt}, so only the closest relatives will count. Try another --weigh")
    else:
        notices.warn(f"{doubt}, so the quartets were not weighed by length")
    return is_asked_for


def _warn_of_odd_lengths(genes: GeneTrees) -> None:
    table = genes.table
    inner_lengths = table["length"][table["is_branch"]]
    lengths = np.concatenate((inner_lengths, table["tip_length"][genes.adds_tip]))
    odd = np.count_nonzero(~(lengths >= 0))
    if odd:
        notices.warn(
            f"{odd:,} of the {len(lengths):,} branches have no length or a negative one, and were "
            "taken to have the length 0"
        )


def _certainties(genes: GeneTrees, scale: SupportScale | None) -> tuple[Floats, SupportScale]:
    """Bring the supports to a scale from 0, for a branch that says nothing, to 1."""
    supports = genes.table["support"]
    _check_range(genes, _RANGES[scale or "percent"][1], scale)
    if scale is None:
        supports, scale = _on_one_scale(genes)
    if genes.has_several_supports:
        notices.warn("where a branch has several supports, as in 80/95, the first one was used")
    branches = genes.table["is_branch"]
    unsupported = np.count_nonzero(branches & np.isnan(supports))
    if unsupported:
        notices.warn(
            f"{unsupported:,} of the {branches.sum():,} inner branches have no support, and were "
            "taken as unresolved"
        )
    lowest, highest = _RANGES[scale]
    certainties = np.fmax((supports - lowest) / (highest - lowest), 0).clip(max=1)
    if not certainties.any():
        raise InputError("no branch has any support, so every quartet weighs 0; try --weigh none")
    return certainties, scale


def _check_range(genes: GeneTrees, highest: float, scale: SupportScale | None) -> None:
    supports = genes.table["support"]
    outside = np.flatnonzero((supports < 0) | (supports > highest * (1 + 1e-6)))
    if len(outside):
        step = outside[0]
        remedy = "check --support-scale" if scale else "use --weigh length or --weigh none"
        raise InputError(
            f"{genes.names[genes.genes[step]]} has a branch with the support {supports[step]:g}, "
            f"which is not from 0 to {highest:g}; {remedy}"
        )


def _on_one_scale(genes: GeneTrees) -> tuple[Floats, SupportScale]:
    """Recognise the scale. Among percentages, a tree with fractions is converted."""
    supports = genes.table["support"]
    in_percent = genes.sums(supports > 1 + 1e-6) > 0
    if in_percent.any():
        in_fractions = ~in_percent & (genes.sums(supports > 0) > 0)
        if in_fractions.any():
            names = spelled_set([genes.names[gene] for gene in np.flatnonzero(in_fractions)])
            notices.warn(
                f"the supports of {names} were read as fractions from 0 to 1, and those of the "
                "other records as percentages. If all are percentages, use --support-scale percent"
            )
        return np.where(in_fractions[genes.genes], 100 * supports, supports), "percent"
    lowest = np.nanmin(supports)
    if lowest < _ABAYES_FLOOR[0] or lowest >= 1:
        return supports, "fraction"
    if lowest <= _ABAYES_FLOOR[1]:
        return supports, "abayes"
    raise InputError(
        f"the supports reach from {lowest:g} to {np.nanmax(supports):g}, which leaves their scale "
        "open. Use --support-scale abayes if they are aBayes or local posterior probabilities, "
        "which start at a third, and --support-scale fraction if they could start at 0"
    )
