"""Warnings of what most often makes a root that is not there."""

from collections.abc import Sequence

import numpy as np

from ... import notices
from ..arrays import Ints
from ..kernels.paths.pairs import tally_by_vertex
from ..taxa import spelled_set
from .root_search import LEVEL, Marking, chance_of
from .workbench import Workbench

_FEW_TAXA = 2
_LONG = 1.0  # a clade is on a long branch if its nearest relative is so many median distances away
_FRAGMENT_SHARE = 0.25  # of the expected distances
_FEWEST_EXPECTED = 10


def warn_of_few_taxa(lonely_sides: Sequence[str], lonely_links: Sequence[str]) -> None:
    """Warn of roots with hardly any taxa of their own, and of hybrids above a single taxon."""
    if lonely_sides:
        notices.warn(
            f"a root has only one or two taxa of its own: {spelled_set(lonely_sides)}. A fragment "
            "of a genome or one long branch can look like that, so check these taxa"
        )
    if lonely_links:
        notices.warn(
            f"a hybrid has a single taxon below it: {spelled_set(lonely_links)}. A misassembly or "
            "a contamination can look like that, so check these taxa"
        )


def warn_of_chances(chances: Sequence[float]) -> None:
    if any(chance > LEVEL for chance in chances):
        notices.warn(
            f"some roots fit the data, but more than {LEVEL:.0%} of single trees would show "
            "evidence as strong. Do not report those roots as findings"
        )


def warn_of_artefacts(bench: Workbench, marking: Marking, taxa: Sequence[str]) -> None:
    """Look at the marking that was rated last."""

    def names(sets: list[Ints]) -> list[str]:
        return [taxa[leaf] for leaf in sorted({leaf for leaves in sets for leaf in leaves})]

    blocks = marking.blocks.values()
    sides = [side for block in blocks for side in (block.rows, block.columns)]
    warn_of_few_taxa(
        names([side for side in sides if len(side) <= _FEW_TAXA]),
        names([block.below for block in blocks if len(block.below) == 1]),
    )
    if distant := names([side for side in sides if _is_on_long_branch(bench, side)]):
        notices.warn(
            f"a root rests on taxa that are far from all others: {spelled_set(distant)}. Such a "
            "long branch can lose its relatives by distance alone"
        )
    if false_hits := marking.rating.tally.false_hits:
        notices.warn(
            "some distances are between taxa that have no common ancestor in the network, and "
            f"were taken for false hits ({false_hits:,} in all). If they are real, so is a link "
            "between the roots"
        )
    warn_of_chances([chance_of(block.gain, bench.leaves) for block in blocks])
    if fragments := names([_fragments(bench, marking)]):
        notices.warn(
            f"some taxa have far fewer distances than their places suggest: "
            f"{spelled_set(fragments)}. They may be fragments of genomes, and badly placed"
        )


def _is_on_long_branch(bench: Workbench, side: Ints) -> bool:
    from_side = bench.distances[side].min(axis=0)
    from_side[side] = np.inf
    return len(side) > _FEW_TAXA and bool(from_side.min() > _LONG)


def _fragments(bench: Workbench, marking: Marking) -> Ints:
    squares = bench.distances, bench.paths, bench.related, bench.meeting
    of_leaf, _ = tally_by_vertex(*squares, marking.rating.detection.chances())
    _, seen, expected = of_leaf.T
    return np.flatnonzero((expected >= _FEWEST_EXPECTED) & (seen < _FRAGMENT_SHARE * expected))
