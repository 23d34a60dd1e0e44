"""From tables of distances and from incomplete systems."""

from collections.abc import Iterable
from functools import partial
from random import Random
from statistics import mean

import numpy as np

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, timed, versus

_NOISE = 0, 0.02, 0.05, 0.1, 0.2
_TRIALS = 50


def _distances(network: arb.Network, random: np.random.Generator, noise: float = 0) -> np.ndarray:
    """Twice the height where each pair meets, times e to a normal with this deviation."""
    leaves = len(network.taxa)
    heights, below = [0.0] * leaves, [[leaf] for leaf in range(leaves)]
    table = np.full((leaves, leaves), np.inf)
    for children in network.children[leaves:]:
        heights.append(max(heights[child] for child in children) + random.uniform(0.1, 1))
        below.append([])
        for child in children:
            cells = np.ix_(below[child], np.array(below[-1], int))
            table[cells] = table.T[cells] = 2 * heights[-1]
            below[-1] += below[child]
    errors = np.triu(random.normal(0, noise, table.shape), 1)
    return table * np.exp(errors + errors.T)


def _upgma(table: arb.DistanceTable) -> arb.Network:
    """It needs every distance, so an unrelated pair gets twice the greatest."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    known = np.isfinite(table.distances)
    filled = np.where(known, table.distances, 2 * table.distances[known].max())
    merges, names = (
        linkage(squareform(filled), "average")[:, :2].astype(int),
        dict(enumerate(table.taxa)),
    )
    vertices = enumerate(merges.tolist(), len(names))
    return arb.Network(
        (vertex, names.get(child, child)) for vertex, pair in vertices for child in pair
    )


def _recovery(found: Iterable[arb.Network], planted: list[arb.Network]) -> str:
    apart = [arb.distance(*pair).normalized or 0 for pair in zip(found, planted, strict=True)]
    return f"{apart.count(0)} of {len(apart)} exact, {mean(apart):.3f} away"


def recovery(bench: Bench) -> None:
    random = np.random.default_rng(0)
    for roots in 4, 1:
        planted = [arb.random_network(30, roots, seed=seed) for seed in range(_TRIALS)]
        for noise in _NOISE:
            tables = [
                arb.DistanceTable(network.taxa, _distances(network, random, noise))
                for network in planted
            ]
            fits = [arb.best_fit(table).network for table in tables]
            right = sum(len(fit.roots) == roots for fit in fits)
            row(
                f"30 taxa under {roots} root(s), {noise:.0%} noise",
                f"**{_recovery(fits, planted)}**, {right} with as many roots; "
                f"UPGMA {_recovery(map(_upgma, tables), planted)}",
            )
    for gaps, lost in {
        "no pair lost": lambda table: np.zeros(table.shape, bool),
        "2% of pairs lost at random": lambda table: random.random(table.shape) < 0.02,
        "10% lost at random": lambda table: random.random(table.shape) < 0.1,
        "the farthest 2% cut off": lambda table: table > np.quantile(table[table < np.inf], 0.98),
        "the farthest 10% cut off": lambda table: table > np.quantile(table[table < np.inf], 0.9),
    }.items():
        invented = 0
        for tree in planted:
            absent = np.triu(lost(table := _distances(tree, random, 0.1)))
            table[absent | absent.T] = np.inf
            invented += bool(arb.best_fit(arb.DistanceTable(tree.taxa, table)).network.hybrids)
        row(f"a second root from one tree: 10% noise, {gaps}", f"**{invented} of {_TRIALS}**")


def large_table(bench: Bench) -> None:
    for roots in 1, 8:
        network = arb.random_network(2000, roots, seed=0)
        table = arb.DistanceTable(network.taxa, _distances(network, np.random.default_rng(0)))
        arb.write(table, file := bench.work / "table.csv")
        (path := bench.work / "table.db").unlink(missing_ok=True)
        seconds, memory = command(ARBOREAL, "reconstruct", file, "--db", path)
        with arb.Store(path) as store:
            if store.get("table.network") != network:
                raise SystemExit("the table gave another network")
        work = f"a table of 2,000 taxa under {roots} root(s), as a whole command"
        row(work, f"{megabytes(memory)}, in {duration(seconds)}", "under 1 GB", memory < 1e9)


def incomplete(bench: Bench) -> None:
    from tralda.supertree import Build

    tree, random = arb.random_network(200, seed=0), Random(0)
    some = [tuple(triplet) for triplet in tree.triplets() if random.random() < 0.1]
    ours = timed(partial(arb.reconstruct, arb.System(some), partial=True), runs=21)
    theirs = timed(lambda: Build(some, set(tree.taxa)).build_tree())
    versus(
        "`--partial` on a tenth of the triplets of 200 leaves", ours, theirs, "tralda's BUILD", 20
    )
