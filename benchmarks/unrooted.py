"""Quartets and splits, against tqDist and rapidtrees."""

import ctypes
import resource
import time
from fractions import Fraction
from functools import partial
from itertools import count
from math import comb
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np

import arboreal_store as arb
from arboreal_store.store.indexes.length_cache import LengthCache

from . import trees as shapes
from .harness import Bench, member, numbered, row, timed, versus

_ROOM = 1 << 12  # more than either of tqDist's objects takes


def _tqdist(bench: Bench, pairs: list[tuple[arb.Network, arb.Network]]) -> float:
    """The median time of its computation, for binary trees. Its answers must be ours.

    The Python module parses in every call, so its C++ functions are called directly.
    """
    import tqdist

    # It recurses on the depth of a tree.
    _, largest_stack = resource.getrlimit(resource.RLIMIT_STACK)
    resource.setrlimit(resource.RLIMIT_STACK, (largest_stack, largest_stack))
    library = ctypes.CDLL(tqdist.__file__)
    parse = library["_ZN12NewickParser9parseFileEPKc"]
    compute = library["_ZN25QuartetDistanceCalculator24calculateQuartetDistanceEP12UnrootedTreeS1_"]
    parse.restype, compute.restype = ctypes.c_void_p, ctypes.c_int64
    library["_ZN25QuartetDistanceCalculatorC1Ev"](calculator := ctypes.create_string_buffer(_ROOM))
    times, path = [], bench.work / "peer.nwk"
    for pair in pairs:
        parsed = []
        for tree in pair:
            arb.write(tree, path)
            parsed.append(ctypes.c_void_p(parse(ctypes.create_string_buffer(_ROOM), bytes(path))))
        started = time.perf_counter()
        quartets = compute(calculator, *parsed)
        times.append(time.perf_counter() - started)
        quartets += _lost_to_overflow(len(pair[0].taxa))
        if 2 * quartets != arb.distance(*pair, metric="quartet").distance:
            raise SystemExit(f"tqDist disagrees on {pair}")
    return median(times)


def _lost_to_overflow(leaves: int) -> int:
    """tqDist multiplies out C(n, 4) in 64 bits before dividing, which fails past 55,000 leaves."""
    product = ctypes.c_int64(24 * comb(leaves, 4)).value
    return comb(leaves, 4) - int(Fraction(product, 24))


def quartets(bench: Bench) -> None:
    with arb.Store(bench.catalogue(bench.size, related=True)) as store:
        queries = (f"c/{number}" for number in count(1))
        ours = timed(lambda: store.nearest(next(queries), metric="quartet"), runs=21, warm_up=3)
        hits = store.nearest("c/1", metric="quartet")
        pairs = [(store.get("c/1"), store.get(hit.name)) for hit in hits]
        if [x.distance for x in hits] != [
            arb.distance(*x, metric="quartet").distance for x in pairs
        ]:
            raise SystemExit("a search disagrees with its pairs")
    pairs += [(pairs[0][0], member(True, 1, 100, seed)) for seed in range(1, 92)]
    work = f"`quartet`, top 10 of {bench.size:,} related trees of 100 taxa, index loaded"
    versus(work, ours, _tqdist(bench, pairs) * bench.size, "tqDist loop", 2000)


def quartet_pairs(bench: Bench) -> None:
    for leaves, target, runs in (1_000, 3, 5), (10_000, 1, 5), (100_000, 1, 1):
        seeds = [(seed, seed + 100) for seed in range(runs)]
        random = [(member(False, 1, leaves, a), member(False, 1, leaves, b)) for a, b in seeds]
        ladders = [(_ladder(leaves, a), _ladder(leaves, b)) for a, b in seeds]
        for shape, pairs, goal in ("binary trees", random, target), ("ladders", ladders, 1):
            ours = [timed(partial(arb.distance, *pair, metric="quartet"), runs) for pair in pairs]
            work = f"`quartet`, one pair of {shape}, {leaves:,} leaves"
            versus(work, median(ours), _tqdist(bench, pairs), "tqDist", goal)


def _ladder(leaves: int, seed: int) -> arb.Network:
    return arb.parse(shapes.newick(shapes.caterpillar(leaves, seed)))


def unrooted_matrix(bench: Bench) -> None:
    if bench.corpus is None:
        row("quartets and splits of real gene trees", "ARBOREAL_REFERENCE is not set")
        return
    with arb.Store(bench.work / "genes.db") as store:
        for title, file, taxa, target in (
            ("1KP", "1KP-genetrees", "shared", 50),
            ("mammal", "song_mammals.424.gene", "all", 300),
        ):
            store.ingest(bench.corpus / "trees" / f"{file}.tre.gz", title)
            matrix = partial(store.matrix, title, taxa=taxa, metric="quartet")
            ours = timed(lambda: matrix().distances, runs=11)  # noqa: B023
            trees = [tree for _, tree in store.items(arb.Filter(collection=title))]
            first_row = [arb.distance(trees[0], x, taxa, metric="quartet").distance for x in trees]
            if matrix().distances[0].tolist() != first_row:
                raise SystemExit("a matrix disagrees with its pairs")
            if title == "mammal":
                sample = list(map(numbered, trees[:102]))
            else:  # tqDist needs equal taxa
                sample = [member(False, 1, 76, seed) for seed in range(102)]
            loop = _tqdist(bench, [(sample[0], other) for other in sample[1:]]) * comb(
                len(trees), 2
            )
            work = f"`quartet`, all pairs of the {len(trees)} {title} gene trees, over {taxa} taxa"
            versus(work, ours, loop, "tqDist loop", target)

        _against_rapidtrees(store, "mammal", "the mammal trees")
        store.ingest(_rescaled_copies(bench, trees, 5), "copies")
        _against_rapidtrees(store, "copies", f"{5 * len(trees):,} rescaled mammal trees")


def _rescaled_copies(bench: Bench, trees: list[arb.Network], copies: int) -> Path:
    """Write a larger collection, in which comparing takes longer than reading."""
    path = bench.work / "copies.nwk"
    texts = (_without_root(tree, 1 + copy / 10) for copy in range(copies) for tree in trees)
    path.write_text("\n".join(texts))
    return path


def _without_root(tree: arb.Network, scale: float = 1) -> str:
    """rapidtrees does not join the two branches at a root if one of them leads to a tip."""
    graph = tree.underlying_tree()
    top = max(graph)
    texts: dict[int, str] = {}
    parents = nx.dfs_predecessors(graph, top)
    for node in nx.dfs_postorder_nodes(graph, top):
        children = [texts[other] for other in graph[node] if other != parents.get(node)]
        texts[node] = f"({','.join(children)})" if children else tree.taxa[node]
        if node != top:
            texts[node] += f":{scale * graph.edges[node, parents[node]]['length']:.12g}"
    return texts[top] + ";"


def _against_rapidtrees(store: arb.Store, collection: str, description: str) -> None:
    import rapidtrees

    trees = [tree for _, tree in store.items(arb.Filter(collection=collection))]
    names = list(map(str, range(len(trees))))
    tables = [0] * len(trees)
    topologies = [arb.to_text(numbered(tree)) for tree in trees]
    with_lengths = list(map(_without_root, trees))

    def their_rf() -> bytes:
        return rapidtrees.pairwise_rf_from_newick_iter(names, iter(topologies), [{}], tables)[1]

    def their_weighted() -> list[float]:
        return rapidtrees.pairwise_wrf_from_newick_iter(names, iter(with_lengths), [{}], tables)[1]

    def ours(metric: str) -> np.ndarray:
        return store.matrix(collection, metric=metric).distances.ravel()

    def ours_from_the_database() -> np.ndarray:
        store._indexes.lengths = LengthCache()
        return ours("weighted-rf")

    if (np.frombuffer(their_rf(), np.uint32) != ours("rf")).any():
        raise SystemExit("rapidtrees disagrees on rf")
    if not np.allclose(their_weighted(), ours("weighted-rf"), rtol=0, atol=1e-9):
        raise SystemExit("rapidtrees disagrees on weighted-rf")
    work = f"all pairs of {description}"
    for title, action, theirs in (
        (f"`rf`, {work}", partial(ours, "rf"), their_rf),
        (f"`weighted-rf`, {work}", ours_from_the_database, their_weighted),
        (f"`weighted-rf`, {work}, lengths loaded", partial(ours, "weighted-rf"), their_weighted),
    ):
        versus(title, timed(action, runs=11), timed(theirs, runs=11), "rapidtrees", 1)
