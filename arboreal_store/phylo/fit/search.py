"""Restarts of the local search, side by side and within a time limit."""

import time
from collections.abc import Sequence

import numpy as np

from ...progress import Progress
from ..arrays import Ints
from ..kernels.runtime.threads import run_all
from ..model.network import Network, network_from_clusters
from .moves import anneal, grow, new_prices
from .objective import Costs
from .workspace import new_forest

_MOVES_PER_LEAF = 60
_COLDEST = 0.15
_STEPS_BETWEEN_LOOKS = 10**7  # at the clock; a move takes some n² steps


def closest_network(
    taxa: Sequence[str],
    costs: Costs,
    most_roots: int,
    seeds: Sequence[np.random.SeedSequence],
    seconds: float,
    progress: Progress,
) -> Network:
    """Each seed grows a start and anneals it. The result does not depend on the threads."""
    n = len(taxa)
    hottest = max(1.0, n / 5)
    cooling = np.geomspace(hottest, _COLDEST, _MOVES_PER_LEAF * n)
    schedule = np.concatenate((cooling, np.full(10 * n, 0.01)))
    stride = max(1, _STEPS_BETWEEN_LOOKS // n**2)
    found: dict[int, tuple[float, Ints]] = {}
    moves_done = [0] * len(seeds)
    progress("fitting", 0)
    _load_kernels(costs, n)
    deadline = time.monotonic() + seconds

    def restart(number: int) -> None:
        if number and time.monotonic() > deadline:
            return
        random = np.random.default_rng(seeds[number])
        forest, prices = new_forest(n), new_prices(n)
        arcs = np.zeros((2 * n + 1, 2), dtype=np.int64)
        count, cost = grow(costs, arcs, forest, prices, random.permutation(n), most_roots, random)
        best_arcs, best_count, best_cost = arcs.copy(), count, cost
        for first in range(0, len(schedule), stride):
            progress("fitting", sum(moves_done) / (len(seeds) * len(schedule)))
            if time.monotonic() > deadline:
                break
            temperatures = schedule[first : first + stride]
            state, record = (arcs, count, cost), (best_arcs, best_count, best_cost)
            count, cost, best_count, best_cost = anneal(
                costs, state, record, forest, prices, temperatures, most_roots, random
            )
            moves_done[number] += len(temperatures)
        found[number] = best_cost, best_arcs[:best_count]

    run_all(restart, range(len(seeds)))
    _, arcs = found[min(sorted(found), key=lambda number: found[number][0])]
    return network_of_arcs(taxa, arcs)


def network_of_arcs(taxa: Sequence[str], arcs: Ints) -> Network:
    n = len(taxa)
    inner = {vertex: at for at, vertex in enumerate(np.unique(arcs[:, 0]).tolist())}
    clusters: list[list[int]] = [[] for _ in inner]
    for tail, head in arcs.tolist():
        clusters[inner[tail]].append(n + inner[head] if head in inner else head)
    return network_from_clusters(taxa, clusters)


def _load_kernels(costs: Costs, n: int) -> None:
    """By calls with nothing to do. Compiling them would otherwise use up a first time limit."""
    random, forest, prices = np.random.default_rng(0), new_forest(n), new_prices(n)
    arcs = np.zeros((2 * n + 1, 2), dtype=np.int64)
    state = (arcs, *grow(costs, arcs, forest, prices, np.arange(1), 1, random))
    anneal(costs, state, state, forest, prices, np.empty(0), 1, random)
