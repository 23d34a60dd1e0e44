"""Marking hybrids where missing pairs call for them, and keeping those that earn their place.

The search is generous, and marks whatever helps a little. Each mark is then tested against the
same tree without it, for which the limit and the rate of loss are estimated anew.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Ints
from ..kernels.paths.marked_tree import NONE, MarkedTree, copied, other_ports, visible
from ..kernels.paths.pairs import FALSE_HIT, stretched, tally_block
from ..kernels.paths.placing import is_entered
from .detection import fit_detection
from .patchiness import patchiness
from .tree_search import polish
from .workbench import Rating, Workbench, hybrids_of

LEVEL = 0.01  # a root is kept if a single tree would show its evidence at most so often
_SEARCH_PENALTY = 3.0
_MOST_FALSE_HITS = 0.02  # as a share of a block; with more, it is related but badly detected
_USUAL_STRETCH = 0.05  # the deviation of the log of the error that a block's paths have in common
_STRETCHES = 0, 0.04, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4, 0.55, 0.75, 1


class Block(NamedTuple):
    """The pairs of taxa that lack a common ancestor only because of one mark."""

    rows: Ints
    columns: Ints
    below: Ints  # the taxa that descend from the mark
    gain: float  # in log-likelihood, over the same tree without the mark
    seen: int  # the pairs that have a distance all the same
    expected: float  # how many would have one, if they were related like the other pairs


class Marking(NamedTuple):
    tree: MarkedTree
    rating: Rating
    blocks: dict[int, Block]  # by hybrid
    best_rejected: float  # the greatest gain of a mark that was given up
    patchiness: float  # by which the gains were divided
    was_capped: bool = False  # whether marks were removed only because they were too many


def chance_of(gain: float, taxa: int) -> float:
    """Say how often a table from a single tree gives some mark this gain or more.

    One mark reaches a likelihood ratio of r with a chance of at most 1/r. Simulations show that
    the marks of a tree behave like at most one independent try for each taxon.
    """
    return min(1.0, taxa * math.exp(-max(gain, 0)))


def best_marking(
    bench: Workbench, tree: MarkedTree, rating: Rating, starts: list[MarkedTree], most_roots: int
) -> Marking:
    """Search from the best single tree and from further `starts`, and take the best result."""
    penalty = math.log(bench.leaves / LEVEL)
    markings = []
    for start in [copied(tree), *starts]:
        polish(bench, start, "looking for further roots", _SEARCH_PENALTY)
        markings.append(_pruned(bench, start, rating.cost, penalty))
    if marked := [marking for marking in markings if marking.blocks]:
        best = min(marked, key=lambda marking: marking.rating.cost + penalty * len(marking.blocks))
        return _with_at_most(bench, best, most_roots)
    # A tree that has lost all its marks is still bent by them, so the first tree is the better.
    rejected = max(marking.best_rejected for marking in markings)
    return Marking(tree, rating, {}, rejected, markings[0].patchiness)


def _with_at_most(bench: Workbench, marking: Marking, most_roots: int) -> Marking:
    """Remove the weakest marks. The others keep the evidence that they had beside those."""
    tree, blocks = marking.tree, dict(marking.blocks)
    if len(blocks) < most_roots:
        return marking
    while len(blocks) >= most_roots:
        weakest = _removable(tree, blocks)[0]
        tree.child_port[weakest] = NONE
        del blocks[weakest]
    return marking._replace(rating=bench.rate(tree), blocks=blocks, was_capped=True)


def _pruned(bench: Workbench, tree: MarkedTree, tree_cost: float, penalty: float) -> Marking:
    """Remove the weakest marks until all that are left earn their penalty, alone and together."""
    is_polished = True
    best_rejected = 0.0
    while True:
        bench.effort.progress("testing the roots", 0)
        rating = bench.rate(tree)
        divisor = patchiness(bench, tree, rating, penalty)
        blocks = blocks_of(bench, tree, rating, divisor)
        # The marks may also have bent the tree, which only a comparison of the whole can show.
        mean_gain = (tree_cost - rating.cost) / max(len(blocks), 1)
        removable = _removable(tree, blocks)
        weak = [hybrid for hybrid in removable if blocks[hybrid].gain < penalty]
        if not weak and is_polished and mean_gain < penalty:
            weak = removable[:1]
        if weak:
            last_gain = blocks[weak[0]].gain
            best_rejected = min(last_gain, mean_gain) if len(blocks) == 1 else last_gain
            for hybrid in weak[: (len(weak) + 1) // 2]:
                if _is_removable(tree, hybrid):
                    tree.child_port[hybrid] = NONE
            is_polished = False
        elif blocks and not is_polished:
            polish(bench, tree, "moving subtrees")
            is_polished = True
        else:
            together = tree_cost - rating.cost
            for hybrid, block in blocks.items():
                blocks[hybrid] = block._replace(gain=min(block.gain, together))
            return Marking(tree, rating, blocks, best_rejected, divisor)


def _removable(tree: MarkedTree, blocks: dict[int, Block]) -> list[int]:
    """List the marks that can be removed, the weakest first."""
    removable = [hybrid for hybrid in blocks if _is_removable(tree, hybrid)]
    return sorted(removable, key=lambda hybrid: blocks[hybrid].gain)


def _is_removable(tree: MarkedTree, hybrid: int) -> bool:
    """A mark must stay while both of its parents descend from other hybrids."""
    parent_ports = other_ports(int(tree.child_port[hybrid]))
    return not all(is_entered(tree, tree.across[port]) for port in parent_ports)


def blocks_of(
    bench: Workbench, tree: MarkedTree, rating: Rating, divisor: float
) -> dict[int, Block]:
    """Weigh the evidence for each mark of the tree that was rated last."""
    chances = rating.detection.chances()
    blocks = {}
    for hybrid in hybrids_of(tree):
        parent_ports = other_ports(int(tree.child_port[hybrid]))
        rows, columns = (visible(tree, tree.across[port])[0] for port in parent_ports)
        seen, missing = tally_block(bench.distances, bench.paths, rows, columns)
        gain = _cost_if_related(bench, rating, missing) / divisor - FALSE_HIT * seen.sum()
        if seen.sum() > max(1, _MOST_FALSE_HITS * len(rows) * len(columns)):
            gain = min(gain, 0)
        expected = float(chances @ (seen + missing))
        below, _ = visible(tree, tree.across[tree.child_port[hybrid]])
        blocks[hybrid] = Block(rows, columns, below, gain, int(seen.sum()), expected)
    return blocks


def _cost_if_related(bench: Workbench, rating: Rating, missing: Floats) -> float:
    """Find what it would cost to explain the missing pairs of a block without a root.

    Real distances saturate, so a tree may understate all the paths of a block at once. The block
    may therefore be stretched towards the limit, at a price.
    """
    best = math.inf
    for stretch in _STRETCHES:
        price = (stretch / _USUAL_STRETCH) ** 2 / 2
        if price >= best:
            break
        all_missing = rating.tally.missing + stretched(missing, math.exp(stretch))
        detection = fit_detection(rating.tally.seen, all_missing, bench.known_limit)
        best = min(best, price + detection.cost - rating.detection.cost)
    return best
