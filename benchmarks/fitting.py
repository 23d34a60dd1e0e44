"""How close and how fast the best fit is."""

from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np

import arboreal_store as arb

from .harness import Bench, row, timed, versus


def _noisy(network: arb.Network, share: float, random: Random) -> arb.System:
    """So many of its triplets are turned or dropped, half and half."""
    kept: list[Sequence[str]] = list(network.duets())
    for x, y, z in sorted(network.triplets()):
        if random.random() >= share:
            kept.append((x, y, z))
        elif random.random() < 0.5:
            kept.append(random.choice([(x, z, y), (y, z, x)]))
    return arb.System(kept)


def _share(work: str, hits: Sequence[bool], least: float) -> None:
    row(work, f"**{sum(hits)} of {len(hits)}**", f"{least:.0%}", sum(hits) >= least * len(hits))


def exact(bench: Bench) -> None:
    networks = [arb.random_network(30, 1 + seed % 10, seed=seed) for seed in range(100)]
    _share(
        "a system that has a network gets it",
        [arb.best_fit(network).network == network for network in networks],
        1,
    )


def near_misses(bench: Bench) -> None:
    random = Random(1)
    for leaves in 5, 6:
        networks = list(arb.all_networks(leaves))
        systems = [set(network.system()) for network in networks]
        items = sorted(set().union(*systems))
        induced = np.array([[each in system for each in items] for system in systems])
        hits: list[bool] = []
        while len(hits) < 500:
            given = random.choice(systems) ^ set(random.sample(items, random.randint(1, 4)))
            if len((system := arb.System(given)).taxa) == leaves:
                optimum = (induced != [each in given for each in items]).sum(axis=1).min()
                hits.append(bool(arb.best_fit(system).distance == optimum))
        _share(f"the true optimum, {leaves} leaves with 1 to 4 items added or dropped", hits, 0.99)


def planted(bench: Bench) -> None:
    random, hits = Random(2), []
    for seed in range(200):
        network = arb.random_network(30, 1 + seed % 5, seed=seed)
        system = _noisy(network, 0.05, random)
        hits.append(arb.best_fit(system).distance <= arb.distance(system, network).distance)
    _share("as close as a planted network: 30 leaves, 1 to 5 roots, 5% noise", hits, 0.95)


def _from_tralda(tree: Any) -> arb.Network:
    def name(vertex: Any) -> str:
        return f"inner {id(vertex)}" if vertex.children else str(vertex.label)

    return arb.Network((name(tail), name(head)) for tail, head in tree.edges())


def yeast(bench: Bench) -> None:
    from tralda.supertree import Build, best_pair_merge_first, greedy_build

    if bench.corpus is None:
        row("the yeast triplets", "ARBOREAL_REFERENCE is not set")
        return
    (system,) = arb.read(bench.corpus / "triplets" / "tripnet_yeast_triplets.txt").values()
    triplets, leaves = [tuple(each) for each in system.triplets()], list(system.taxa)
    trees = [best_pair_merge_first(triplets, leaves), greedy_build(triplets, leaves)]
    trees += [
        Build(triplets, leaves, mincut=True, weighted_mincut=w).build_tree() for w in (False, True)
    ]
    theirs = min(arb.distance(system, _from_tralda(tree)).distance for tree in trees)
    ours = arb.best_fit(system).distance
    row(
        "distance to the yeast triplets",
        f"**{ours}**, tralda's best tree {theirs}",
        "as close",
        ours <= theirs,
    )


def mammals(bench: Bench) -> None:
    import dendropy

    if bench.corpus is None:
        row("the pooled mammal gene trees", "ARBOREAL_REFERENCE is not set")
        return
    with arb.Store(bench.work / "genes.db") as store:
        store.ingest(bench.corpus / "trees" / "song_mammals.424.gene.tre.gz", "mammal")
        store.pool("mammal", "pooled")
        fitted = arb.best_fit(store.get("pooled"), arb.Fitting(max_roots=1)).network
        trees = [tree for _, tree in store.items(arb.Filter(collection="mammal"))]
        medoid = store.collections.summary("mammal").medoid_distance or 0
    every = dendropy.TreeList.get(data=arb.to_text(trees), schema="newick", rooting="force-rooted")
    majority = every.consensus(min_freq=0.5).as_string("newick", suppress_annotations=True)
    ours, consensus = (
        sum(arb.distance(summary, tree).distance for tree in trees)
        for summary in (fitted, arb.parse(majority))
    )
    measured = f"**{ours:,}**, medoid {medoid:,}, majority rule {consensus:,}"
    row(
        "summed distance to the 424 mammal gene trees, one root",
        measured,
        "below both",
        ours < min(medoid, consensus),
    )


def speed(bench: Bench) -> None:
    from tralda.supertree import best_pair_merge_first

    tree = arb.random_network(100, seed=0)
    system = _noisy(tree, 0.05, Random(3))
    triplets = [tuple(each) for each in system.triplets()]
    ours = timed(lambda: arb.best_fit(system), runs=3, warm_up=0)
    theirs = timed(lambda: best_pair_merge_first(triplets, list(system.taxa)), runs=1, warm_up=0)
    found, right = arb.best_fit(system).distance, arb.distance(system, tree).distance
    work = f"100 leaves, 5% noise (distance {found:,}, planted {right:,})"
    versus(work, ours, theirs, "best-pair-merge-first", 1)


def fit(bench: Bench) -> None:
    for part in exact, near_misses, planted, yeast, mammals, speed:
        part(bench)
