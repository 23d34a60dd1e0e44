"""ARA, reading, ingest and listing."""

import sys
from functools import partial
from pathlib import Path
from statistics import median

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, member, row, timed, versus

_DENDROPY = {
    "DendroPy's `TreeList.get`": "dendropy.TreeList.get(path=sys.argv[1], schema='newick')",
    "its `yield_from_files`": "[*map(id, dendropy.Tree.yield_from_files(sys.argv[1:], 'newick'))]",
}


def ara(bench: Bench) -> None:
    from tralda.supertree import Build

    caterpillar = arb.parse("(" * 199 + "0," + "),".join(map(str, range(1, 200))) + ");")
    for shape, tree in ("random", member(False, 1, 200, 0)), ("caterpillar", caterpillar):
        system = tree.system()
        if arb.reconstruct(system).network != tree:
            raise SystemExit("ARA gave another network")
        ours = timed(partial(arb.reconstruct, system))
        build = Build([tuple(triplet) for triplet in system], set(system.taxa))
        theirs = timed(build.build_tree, runs=1, warm_up=0)
        work = f"ARA with verification, {len(system):,} triplets of a {shape} tree"
        versus(work, ours, theirs, "tralda's BUILD", 20)


def system_file(bench: Bench) -> None:
    if not (path := bench.work / "system500.txt").exists():
        arb.write(arb.random_network(500, seed=0), path, "system")
    words, _ = command("wc", "-w", path, runs=3)
    ours, _ = command(ARBOREAL, "show", path, "--json", runs=3)
    measured = f"**{ours / words:.1f}×** the time of `wc -w`: {duration(ours)}, {duration(words)}"
    row(
        "reading the 20.7 million lines of 500 leaves, as a whole command",
        measured,
        "within 5×",
        ours <= 5 * words,
    )
    (store := bench.work / "system.db").unlink(missing_ok=True)
    seconds, memory = command(ARBOREAL, "reconstruct", path, "--db", store)
    measured = f"{megabytes(memory)}, in {duration(seconds)}"
    row("reading, storing and reconstructing it", measured, "under 2 GB", memory < 2e9)


def ingest(bench: Bench) -> None:
    file, store = bench.file(10_000, related=False), bench.work / "ingest.db"
    ours = []
    for _ in range(3):
        store.unlink(missing_ok=True)
        ours.append(command(ARBOREAL, "ingest", file, "--db", store)[0])
    work = "ingest of 10,000 unrelated trees of 100 taxa, as a whole command"
    for peer, code in _DENDROPY.items():
        theirs, _ = command(sys.executable, "-c", f"import sys, dendropy; {code}", file, runs=3)
        versus(work, median(ours), theirs, peer, None if "yield" in peer else 6)
        work = "the same, against a parse that keeps no tree"
    for url in (bench.postgres or ())[2:3]:
        seconds, _ = command(ARBOREAL, "ingest", file, "--db", url)
        measured = f"**{seconds / median(ours):.2f}×** the time on SQLite: {duration(seconds)}"
        row("the same into PostgreSQL", measured, "within 1.5×", seconds <= 1.5 * median(ours))


def listing(bench: Bench) -> None:
    sizes = 1000, bench.size
    files = [bench.file(size, related=False, leaves=10) for size in sizes]
    _pages("SQLite", [str(file.with_suffix(".db")) for file in files], files, sizes)
    if bench.postgres:
        _pages("PostgreSQL", bench.postgres[:2], files, sizes)


def _pages(database: str, locations: list[str], files: list[Path], sizes: tuple[int, int]) -> None:
    times = []
    for location, file, size in zip(locations, files, sizes, strict=True):
        with arb.Store(location) as store:
            if "c/1" not in store:
                store.ingest(file, "c", name="c")
            actions = (
                partial(store.list, limit=50),
                partial(store.list, "c", limit=50),
                partial(store.show, f"c/{size // 2}"),
            )
            times.append([timed(action, runs=101, warm_up=20) for action in actions])
    for title, small, large in zip(
        ("a page of `list`", "a page of `list -c`", "`show`"), *times, strict=True
    ):
        measured = f"**{large / small:.2f}×**: {duration(large)}, {duration(small)}"
        work = f"{title} on {database}: {sizes[1]:,} records against {sizes[0]:,}"
        row(work, measured, "within 2×", large <= 2 * small)
