"""Consensus, support, outliers and topology weights."""

import gc
import re
from functools import partial
from itertools import count
from random import Random

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, timed, versus


def consensus(bench: Bench) -> None:
    import dendropy

    plain, random = bench.file(10_000, related=True), Random(0)
    measured = bench.work / "measured.nwk"
    measured.write_text(re.sub("(?=[,)])", lambda _: f":{random.random():.6f}", plain.read_text()))
    for file, kind in (plain, "without"), (measured, "with"):
        trees = dendropy.TreeList.get(path=file, schema="newick", rooting="force-rooted")
        lengths = {"set_edge_lengths": "mean-length"} if kind == "with" else {}
        theirs = timed(partial(trees.consensus, min_freq=0.5, **lengths), runs=1, warm_up=0)
        del trees  # or our time holds the collector's passes over them
        gc.collect()
        (path := bench.work / "consensus.db").unlink(missing_ok=True)
        with arb.Store(path) as store:
            store.ingest(file, "c")
            names = map(str, count())
            ours = timed(lambda: store.consensus("c", next(names)))  # noqa: B023
        versus(
            f"majority rule of 10,000 trees of 100 taxa {kind} lengths",
            ours,
            theirs,
            "DendroPy",
            100 if kind == "with" else 50,
        )


def support(bench: Bench) -> None:
    if bench.corpus is None:
        row("support on real gene trees", "ARBOREAL_REFERENCE is not set")
        return
    (species,) = arb.read(bench.corpus.parent / "collections" / "mammals.species.nwk").values()
    with arb.Store(bench.work / "genes.db") as store:
        store.ingest(bench.corpus / "trees" / "song_mammals.424.gene.tre.gz", "mammal")
        ours = timed(partial(store.support, species, "mammal"), runs=21)
        matrix = timed(lambda: store.matrix("mammal").distances, runs=21)
    measured = f"**{ours / matrix:.2f}×** the time of their matrix: {duration(ours)}"
    row("`support` on the 424 mammal trees", measured, "within 2×", ours <= 2 * matrix)


def weights(bench: Bench) -> None:
    if bench.corpus is None:
        row("topology weights on real windows", "ARBOREAL_REFERENCE is not set")
        return
    windows = bench.corpus.parent / "collections" / "heliconius.windows.nwk.gz"
    sheet = windows.with_name("heliconius.map.txt")
    reading = timed(partial(arb.read, windows), runs=21)
    with arb.Store(bench.work / "windows.db") as store:
        store.ingest(windows, "windows")
        for size in 4, 5, 6:
            only = ["ama", "txn", "chi", "ros", "vul", "mal"][:size]
            ours = timed(partial(store.weights, "windows", groups=sheet, only=only), runs=21)
            row(
                f"`weights` of {size} groups on the 100 Heliconius windows",
                f"**{ours / reading:.2f}×** the time of reading their file: {duration(ours)}",
                "within 1.5×",
                ours <= 1.5 * reading,
            )


def whole_collections(bench: Bench) -> None:
    sizes = bench.size // 10, bench.size
    paths = [bench.catalogue(size, related=True) for size in sizes]
    for line in "consensus --name majority", "support c/1", "outliers", "clusters":
        small, large = (command(ARBOREAL, *line.split(), "-c", "c", "--db", path) for path in paths)
        times, memory = large[0] / small[0], large[1] / small[1]
        row(
            f"the whole `{line.split()[0]}`: {sizes[1]:,} trees against {sizes[0]:,}",
            f"**{times:.1f}×** the time, **{memory:.1f}×** the memory: "
            f"{duration(large[0])}, {megabytes(large[1])}",
            "10× at most",
            max(times, memory) <= 10,
        )
    for path in paths:  # which other sections search
        with arb.Store(path) as store:
            store.remove("majority")
