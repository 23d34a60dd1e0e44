"""ARA, reading, ingest, export and listing."""

import sys
from functools import partial
from pathlib import Path
from statistics import median

import arboreal_store as arb

from .dated import posterior_sample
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
    file = bench.file(10_000, related=False)
    ours = _ingest_seconds(bench, file)
    work = "ingest of 10,000 unrelated trees of 100 taxa, as a whole command"
    for peer, code in _DENDROPY.items():
        theirs, _ = command(sys.executable, "-c", f"import sys, dendropy; {code}", file, runs=3)
        versus(work, ours, theirs, peer, None if "yield" in peer else 12)
        work = "the same, against a parse that keeps no tree"
    for url in (bench.postgres or ())[2:3]:
        seconds, _ = command(ARBOREAL, "ingest", file, "--db", url)
        _within("the same into PostgreSQL", seconds, ours, "on SQLite", 1.5)
    _export(bench, "export of all those records", "newick", ours)

    networks = _ingest_seconds(bench, bench.file(10_000, related=False, roots=5))
    _within("ingest of as many networks with five roots", networks, ours, "on trees", 1.5)
    _export(bench, "export of all those records", "newick", networks)


def ingest_beast(bench: Bench) -> None:
    sample = posterior_sample(bench)
    ours = _ingest_seconds(bench, sample)
    code = "import sys, dendropy; dendropy.TreeList.get(path=sys.argv[1], schema='nexus')"
    theirs, _ = command(sys.executable, "-c", code, sample)
    work = "ingest of a BEAST sample of 10,000 trees of 100 taxa with rates, as a whole command"
    versus(work, ours, theirs, "DendroPy's `TreeList.get`", 12)
    _export(bench, "export of all those records", "newick", ours)
    _export(bench, "the same as NEXUS", "nexus", ours)


def _ingest_seconds(bench: Bench, file: Path) -> float:
    """Give the median time, and leave the records in ingest.db."""
    times = []
    for _ in range(3):
        (store := bench.work / "ingest.db").unlink(missing_ok=True)
        times.append(command(ARBOREAL, "ingest", file, "--db", store)[0])
    return median(times)


def _export(bench: Bench, work: str, format: str, ingest_seconds: float) -> None:
    arguments = "--match", "*", "--format", format, "-o", bench.work / "exported"
    seconds, _ = command(ARBOREAL, "export", *arguments, "--db", bench.work / "ingest.db", runs=3)
    _within(work, seconds, ingest_seconds, "of their ingest", 1)


def _within(work: str, seconds: float, base: float, what: str, most: float) -> None:
    measured = f"**{seconds / base:.2f}×** the time {what}: {duration(seconds)}"
    row(work, measured, f"within {most:g}×", seconds <= most * base)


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
