"""The whole search on one table: the exact step, the best single tree, and then further roots."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernels.paths.marked_tree import MarkedTree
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


def is_too_sparse(taxa: int, pairs: int, skeleton: Skeleton | None) -> bool:
    """Tell whether there are fewer distances than a tree has edges, for no good reason.

    A few roots are such a reason. A chain of pairs would fit too, with a root for each pair.
    """
    has_few_roots = skeleton is not None and 2 <= len(skeleton.roots) <= taxa // 2
    return taxa >= FEWEST_JUDGED and pairs < 2 * taxa - 3 and not has_few_roots


def search_table(
    distances: Floats, limit: float | None, most_roots: int, effort: Effort, *, may_be_exact: bool
) -> Found | None:
    """Fit a table whose taxa are all linked by distances. Give None if it is too sparse.

    Where it `may_be_exact`, a network that has just these distances needs no further evidence.
    """
    is_seen = distances < np.inf if limit is None else distances <= limit
    taxa = len(distances)
    skeleton = skeleton_of_pairs(is_seen)
    if is_too_sparse(taxa, (np.count_nonzero(is_seen) - taxa) // 2, skeleton):
        return None
    starts = []
    if skeleton and len(skeleton.roots) > 1 and most_roots > 1:
        within_limit = distances if limit is None else np.where(is_seen, distances, np.inf)
        starts.append(resolved(skeleton, within_limit, effort))
        del within_limit
    bench = Workbench(distances, limit, effort)
    for start in starts:
        start.length[:] /= bench.unit
        exact = _if_exact(bench, start) if may_be_exact else None
        if exact and len(exact.blocks) < most_roots:
            return Found(bench, exact, True)

    tree, rating = best_tree(bench)
    marking = Marking(tree, rating, {}, -math.inf, 1.0)
    if rating.tally.missing.any() and most_roots > 1:
        marking = best_marking(bench, tree, rating, starts, most_roots)
        bench.rate(marking.tree)
    return Found(bench, marking, rating.is_exact)


def _if_exact(bench: Workbench, tree: MarkedTree) -> Marking | None:
    rating = bench.rate(tree)
    if not rating.is_exact:
        return None
    blocks = blocks_of(bench, tree, rating, 1.0)
    if bench.known_limit is not None:
        for block in blocks.values():
            if bench.paths[np.ix_(block.rows, block.columns)].min() >= bench.known_limit:
                return None  # the cut-off alone would have hidden these pairs
    return Marking(tree, rating, blocks, -math.inf, 1.0)
