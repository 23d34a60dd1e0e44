"""Restarts of the local search, side by side and within a time limit."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ..arrays import Floats, Ints
from ..kernels.runtime.threads import run_all
from ..model.network import Network, network_from_clusters
from .moves import anneal, grow, new_prices
from .objective import Costs
from .workspace import new_arcs, new_workspace

_COOLING_MOVES_PER_LEAF = 60
_FINAL_MOVES_PER_LEAF = 10
_LEAVES_PER_DEGREE = 5  # a move changes more triplets in a larger network, so that starts hotter
_COLDEST = 0.15  # at the end of the cooling
_FINAL_TEMPERATURE = 0.01
_STEPS_BETWEEN_CLOCK_CHECKS = 10**7  # a move on n leaves takes some n² steps


class _Outcome(NamedTuple):
    cost: float
    arcs: Ints


def closest_network(
    taxa: Sequence[str],
    costs: Costs,
    most_roots: int,
    seeds: Sequence[np.random.SeedSequence],
    seconds: float,
    progress: Progress,
) -> Network:
    """Grow and anneal a network for each seed, and return the best, whatever the threads did."""
    leaves = len(taxa)
    schedule = _temperatures(leaves)
    moves_at_once = max(1, _STEPS_BETWEEN_CLOCK_CHECKS // leaves**2)
    outcomes: dict[int, _Outcome] = {}
    moves_done = [0] * len(seeds)
    progress("fitting", 0)
    _load_kernels(costs, leaves)
    deadline = time.monotonic() + seconds

    def restart(number: int) -> None:
        if number > 0 and time.monotonic() > deadline:  # the first always gives a network
            return
        random = np.random.default_rng(seeds[number])
        workspace = new_workspace(leaves)
        prices = new_prices(leaves)
        arcs = new_arcs(leaves)
        leaf_order = random.permutation(leaves)
        count, cost = grow(costs, arcs, workspace, prices, leaf_order, most_roots, random)
        best_arcs = arcs.copy()
        best_count = count
        best_cost = cost
        for start in range(0, len(schedule), moves_at_once):
            progress("fitting", sum(moves_done) / (len(seeds) * len(schedule)))
            if time.monotonic() > deadline:
                break
            temperatures = schedule[start : start + moves_at_once]
            state = (arcs, count, cost)
            record = (best_arcs, best_count, best_cost)
            count, cost, best_count, best_cost = anneal(
                costs, state, record, workspace, prices, temperatures, most_roots, random
            )
            moves_done[number] += len(temperatures)
        outcomes[number] = _Outcome(best_cost, best_arcs[:best_count])

    run_all(restart, range(len(seeds)))
    # Of equal costs the first seed wins, and not the first thread to finish.
    winner = min(sorted(outcomes), key=lambda number: outcomes[number].cost)
    return network_of_arcs(taxa, outcomes[winner].arcs)


def _temperatures(leaves: int) -> Floats:
    hottest = max(1.0, leaves / _LEAVES_PER_DEGREE)
    cooling = np.geomspace(hottest, _COLDEST, _COOLING_MOVES_PER_LEAF * leaves)
    final = np.full(_FINAL_MOVES_PER_LEAF * leaves, _FINAL_TEMPERATURE)
    return np.concatenate((cooling, final))


def network_of_arcs(taxa: Sequence[str], arcs: Ints) -> Network:
    """Make a network of the kernels' arcs, whose inner vertices may have gaps in their numbers."""
    inner = np.unique(arcs[:, 0]).tolist()
    cluster_of = {vertex: cluster for cluster, vertex in enumerate(inner)}
    clusters: list[list[int]] = [[] for _ in inner]
    for tail, head in arcs.tolist():
        child = len(taxa) + cluster_of[head] if head in cluster_of else head
        clusters[cluster_of[tail]].append(child)
    return network_from_clusters(taxa, clusters)


def _load_kernels(costs: Costs, leaves: int) -> None:
    """Call the kernels with nothing to do, so that compiling them does not use up a time limit."""
    random = np.random.default_rng(0)
    workspace = new_workspace(leaves)
    prices = new_prices(leaves)
    arcs = new_arcs(leaves)
    count, cost = grow(costs, arcs, workspace, prices, np.arange(1), 1, random)
    state = (arcs, count, cost)
    anneal(costs, state, state, workspace, prices, np.empty(0), 1, random)
