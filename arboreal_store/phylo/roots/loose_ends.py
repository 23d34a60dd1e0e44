"""Deciding where a clade hangs when only a few of its distances to the rest are known.

Those few are the pairs that noise has brought just within the limit. Least squares would hang the
clade beside them, even from a single tip, and so break up a well-supported group. Such a *loose*
edge is therefore slid towards the midpoint of the rest, as far as its distances allow.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.paths.marked_tree import NONE, MarkedTree, depth_first, link, other_ports, visible
from .patchiness import crossing_pairs
from .workbench import Rating, Workbench

_LOOSE_SHARE = 0.15  # of the pairs across an edge, that have a distance at most
_ALLOWANCE = 3.0  # the loss in log-likelihood that a slide may cost
_ALLOWANCE_PER_HIT = 1.0
_NEAR_THE_LIMIT = 3  # all distances across a loose edge are within so many deviations of it
_STEPS = 40
_ROUNDS = 3  # sliding one edge moves the midpoints for the others
_NO_MOVE = 1e-4  # in typical distances


def slide_loose_edges(bench: Workbench, tree: MarkedTree, rating: Rating) -> Rating:
    """Change the tree that was rated last, and rate it again."""
    limit = rating.detection.limit
    if limit is None:  # then pairs were lost at random, and not selected
        return rating
    for _ in range(_ROUNDS):
        moves = 0
        for port in _loose_ports(bench, tree, rating):
            bench.effort.progress("placing distant clades", 0)
            if not bench.effort.is_spent:
                moves += _slide(bench, tree, port, limit)
        if not moves:
            break
        rating = bench.rate(tree)
    return rating


def _loose_ports(bench: Workbench, tree: MarkedTree, rating: Rating) -> Iterator[int]:
    """Yield the inner ends of the loose edges, the loosest first."""
    ports = depth_first(tree, 0)
    leaving, _ = crossing_pairs(bench, tree, rating)
    pairs, seen, _ = leaving[ports // 3].T
    shares = seen / np.maximum(pairs, 1)
    order = np.argsort(shares, kind="stable")
    ends = np.column_stack((ports, tree.across[ports]))[order[shares[order] <= _LOOSE_SHARE]]
    for port in ends.ravel().tolist():
        if port // 3 >= tree.leaves and tree.child_port[port // 3] == NONE:
            yield port


def _slide(bench: Workbench, tree: MarkedTree, joint: int, limit: float) -> bool:
    """Move the vertex of a port, with the clade that hangs from it. Tell whether it moved."""
    clade, clade_depths = visible(tree, tree.across[joint])
    rest, depths = visible(tree, joint)
    distances = bench.distances[np.ix_(clade, rest)]
    rows, columns = np.nonzero(distances < np.inf)
    hits = distances[rows, columns]
    if not len(hits) or hits.min() < limit * np.exp(-_NEAR_THE_LIMIT * bench.deviation):
        return False
    # The midpoint lies on the way to the farthest leaf, from which each other leaf branches off.
    farthest = int(rest[depths.argmax()])
    branchings = (depths.max() + depths - _distances_from(tree, farthest)[rest]) / 2
    midpoint = (depths.max() - (depths - 2 * branchings)[rest != farthest].max()) / 2
    if midpoint < _NO_MOVE:
        return False

    shifts = np.linspace(0, midpoint, _STEPS)[:, None]
    onward = depths[columns] + shifts - 2 * np.minimum(shifts, branchings[columns])
    wanted_stems = hits - clade_depths[rows] - onward
    weights = 1 / (bench.deviation * (hits + hits.mean() / 20 + _NO_MOVE)) ** 2
    stems = np.maximum(wanted_stems @ weights / weights.sum(), 0)
    losses = (wanted_stems - stems[:, None]) ** 2 @ weights / 2
    allowed = losses <= losses[0] + _ALLOWANCE + _ALLOWANCE_PER_HIT * len(hits)
    step = np.flatnonzero(allowed)[-1]
    if not step:
        return False
    return _moved(tree, joint, _way_to(tree, joint, farthest), shifts[step, 0], stems[step])


def _distances_from(tree: MarkedTree, leaf: int) -> Floats:
    unmarked = tree._replace(child_port=np.full_like(tree.child_port, NONE))
    leaves, depths = visible(unmarked, tree.across[3 * leaf])
    distances = np.zeros(tree.leaves)
    distances[leaves] = depths + tree.length[3 * leaf]
    return distances


def _way_to(tree: MarkedTree, start: int, leaf: int) -> Ints:
    """List the port by which each vertex is left, on the way from that of `start` to a leaf."""
    ports = depth_first(tree, leaf)
    towards_leaf = np.full(len(tree.child_port), NONE)
    towards_leaf[ports // 3] = ports
    way = [towards_leaf[start // 3]]
    while tree.across[way[-1]] != 3 * leaf:
        way.append(towards_leaf[tree.across[way[-1]] // 3])
    return np.array(way)


def _moved(tree: MarkedTree, joint: int, way: Ints, shift: float, stem: float) -> bool:
    """Move a vertex so far along a way, unless a hybrid lies on it."""
    reached = np.cumsum(tree.length[way])
    last = min(int(reached.searchsorted(shift)), len(way) - 1)
    if (tree.child_port[way[: last + 1] // 3] != NONE).any():
        return False
    one, other = other_ports(joint)
    ahead = tree.across[way[last]]
    link(tree, tree.across[one], tree.across[other], tree.length[one] + tree.length[other])
    behind, length = tree.across[ahead], tree.length[ahead]
    remaining = min(max(reached[last] - shift, 0.0), length)
    link(tree, one, ahead, remaining)
    link(tree, other, behind, length - remaining)
    link(tree, joint, tree.across[joint], stem)
    return last > 0 or shift > 10 * _NO_MOVE
