"""The single tree whose path lengths fit a table best, by weighted least squares."""

import numpy as np

from ..arrays import Ints, Mask
from ..kernels.paths.marked_tree import MarkedTree
from .workbench import Rating, Workbench

_NO_ERROR = 1e-6
_CORE = 100  # the restarts are made on so many taxa, and the best of them gets all the others
_GROWTH = 1.5  # the lengths are fitted anew whenever the tree has grown by this factor
_MOST_ROUNDS = 8
_SETTLED = 0.01  # the gain in log-likelihood for each taxon, below which a round is the last


def best_tree(bench: Workbench) -> tuple[MarkedTree, Rating]:
    bench.weigh_by_distances()
    order = _connected_order(bench.is_seen, bench.effort.random)
    core = order[:_CORE]
    tree = _best_core(bench, core)
    _grow(bench, tree, order, len(core))
    rating = bench.rate(tree)
    bench.learn_deviation(rating)
    if rating.error > _NO_ERROR:
        rating = polish(bench, tree, "moving subtrees")
        bench.learn_deviation(rating)
    return tree, bench.rate(tree)


def polish(bench: Workbench, tree: MarkedTree, step: str, penalty: float = np.inf) -> Rating:
    """Move subtrees and fit the lengths in turn, until that gains little."""
    rating = bench.rate(tree)
    for _ in range(_MOST_ROUNDS):
        if bench.effort.is_spent:
            break
        bench.weigh_by_paths(rating)
        bench.settle(tree)
        moves = bench.move(tree, step, penalty)
        bench.settle(tree)
        before = rating.cost
        rating = bench.rate(tree)
        if not moves or abs(before - rating.cost) < _SETTLED * bench.leaves:
            break
    return rating


def _best_core(bench: Workbench, core: Ints) -> MarkedTree:
    """Build a tree on a few taxa once for each restart, and keep the best."""
    is_seen = bench.is_seen[np.ix_(core, core)]
    best_loss = np.inf
    for _ in range(bench.effort.restarts):
        order = core[_connected_order(is_seen, bench.effort.random)]
        tree = bench.seedling(order[0], order[1])
        _grow(bench, tree, order, 2)
        for _ in range(_MOST_ROUNDS):
            if not bench.move(tree, "building a tree"):
                break
            bench.settle(tree)
        loss = bench.loss_among(tree, core)
        if loss < best_loss:
            best_loss = loss
            best = tree
        if bench.effort.is_spent or loss < _NO_ERROR:
            break
    return best


def _grow(bench: Workbench, tree: MarkedTree, order: Ints, placed: int) -> None:
    while placed < len(order):
        stage = order[: int(placed * _GROWTH)]
        bench.add(tree, stage, placed)
        bench.settle(tree, sweeps=3)
        placed = len(stage)


def _connected_order(is_seen: Mask, random: np.random.Generator) -> Ints:
    """Order the taxa from taxon 0 on, so that each has the most distances to those before it."""
    links = random.random(len(is_seen))  # the fraction breaks ties
    order = np.zeros(len(is_seen), np.int64)
    for position in range(1, len(order)):
        last = order[position - 1]
        links += is_seen[last]
        links[last] = -np.inf
        order[position] = links.argmax()
    return order
