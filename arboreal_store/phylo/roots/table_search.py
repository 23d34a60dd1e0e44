"""The whole search on one table: the exact step, the best single tree, and then further roots."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..kernels.paths.marked_tree import MarkedTree
from .loose_ends import slide_loose_edges
from .resolving import resolved
from .root_search import Marking, best_marking, blocks_of
from .skeleton import Skeleton, skeleton_of_pairs
from .tree_search import best_tree
from .workbench import Effort, Workbench

FEWEST_JUDGED = 10  # a table of fewer taxa is never called too sparse


class Found(NamedTuple):
    bench: Workbench  # whose squares are those of this marking
    marking: Marking
    is_exact: bool
    most_possible: int  # the roots that the missing pairs would need if all were unrelated, or 0


def is_too_sparse(is_seen: Mask, skeleton: Skeleton | None) -> bool:
    """Tell whether there are fewer distances than a tree has edges, for no good reason.

    A few roots are such a reason. A chain of pairs would fit too, with a root for each pair.
    """
    taxa = len(is_seen)
    pairs = (int(is_seen.sum()) - taxa) // 2
    has_few_roots = skeleton is not None and 2 <= len(skeleton.roots) <= taxa // 2
    return taxa >= FEWEST_JUDGED and pairs < 2 * taxa - 3 and not has_few_roots


def search_table(
    distances: Floats, limit: float | None, most_roots: int, effort: Effort, *, may_be_exact: bool
) -> Found | None:
    """Fit a table whose taxa are all linked by distances. Give None if it is too sparse.

    Where it `may_be_exact`, a network that has just these distances needs no further evidence.
    """
    is_seen = distances < np.inf if limit is None else distances <= limit
    skeleton = skeleton_of_pairs(is_seen)
    if is_too_sparse(is_seen, skeleton):
        return None
    most_possible = len(skeleton.roots) if skeleton else 0
    starts = []
    if skeleton and most_possible > 1 and most_roots > 1:
        within_limit = distances if limit is None else np.where(is_seen, distances, np.inf)
        starts.append(resolved(skeleton, within_limit, effort))
        del within_limit
    bench = Workbench(distances, limit, effort)
    for start in starts:
        start.length[:] /= bench.unit
        exact = _if_exact(bench, start) if may_be_exact else None
        if exact and len(exact.blocks) < most_roots:
            return Found(bench, exact, True, most_possible)

    tree, rating = best_tree(bench)
    marking = Marking(tree, rating, {}, -math.inf, 1.0)
    if rating.tally.missing.any() and most_roots > 1:
        marking = best_marking(bench, tree, rating, starts, most_roots)
        rating = bench.rate(marking.tree)  # the search may have rated another tree last
    rating = slide_loose_edges(bench, marking.tree, rating)
    marking = marking._replace(rating=rating)
    return Found(bench, marking, rating.is_exact, most_possible)


def _if_exact(bench: Workbench, tree: MarkedTree) -> Marking | None:
    rating = bench.rate(tree)
    if not rating.is_exact:
        return None
    blocks = blocks_of(bench, tree, rating, 1.0)
    if bench.known_limit is not None:
        for block in blocks.values():
            nearest = float(bench.paths[np.ix_(block.rows, block.columns)].min())
            if nearest >= bench.known_limit:
                return None  # the cut-off alone would have hidden these pairs
    return Marking(tree, rating, blocks, -math.inf, 1.0)
