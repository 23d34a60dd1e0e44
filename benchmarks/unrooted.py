"""Quartets and splits, against tqDist and rapidtrees."""

import ctypes
import time
from functools import partial
from itertools import count
from math import comb
from statistics import median

import numpy as np

import arboreal_store as arb

from .harness import Bench, member, numbered, row, timed, versus

_ROOM = 1 << 12  # more than either of tqDist's objects takes


def _tqdist(bench: Bench, pairs: list[tuple[arb.Network, arb.Network]]) -> float:
    """The median time of its computation, for binary trees. Its answers must be ours.

    The Python module parses in every call, so its C++ functions are called directly.
    """
    import tqdist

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
        if 2 * quartets != arb.distance(*pair, metric="quartet").distance:
            raise SystemExit(f"tqDist disagrees on {pair}")
    return median(times)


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
    for leaves, target in (1_000, 3), (10_000, 1):
        pairs = [tuple(member(False, 1, leaves, seed + n) for n in (0, 100)) for seed in range(5)]
        ours = median(timed(partial(arb.distance, *pair, metric="quartet")) for pair in pairs)
        versus(
            f"`quartet`, one pair at {leaves:,} leaves",
            ours,
            _tqdist(bench, pairs),
            "tqDist",
            target,
        )


def unrooted_matrix(bench: Bench) -> None:
    import rapidtrees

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

        texts = [arb.to_text(numbered(tree)) for tree in trees]
        names, tables = list(map(str, range(len(texts)))), [0] * len(texts)

        def theirs() -> np.ndarray:
            _, cells = rapidtrees.pairwise_rf_from_newick_iter(names, iter(texts), [{}], tables)
            return np.frombuffer(cells, np.uint32).reshape(len(texts), -1)

        if (theirs() != store.matrix("mammal", metric="rf").distances).any():
            raise SystemExit("rapidtrees disagrees")
        ours = timed(lambda: store.matrix("mammal", metric="rf").distances, runs=21)
        versus("`rf`, all pairs of the mammal trees", ours, timed(theirs, runs=21), "rapidtrees", 1)
