"""The exact reconstruction, from tables of distances and from incomplete systems."""

from functools import partial
from random import Random

import numpy as np

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, timed, versus


def _distances(network: arb.Network, random: np.random.Generator) -> np.ndarray:
    """Twice the height where each pair meets."""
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
    return table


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
