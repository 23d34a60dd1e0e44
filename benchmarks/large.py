"""Large trees, large catalogues, and many queries."""

from functools import partial
from pathlib import Path

import arboreal_store as arb

from . import trees
from .growth import analyses
from .harness import ARBOREAL, Bench, command, duration, megabytes, row, taxa, timed, versus
from .search import searched

_SHAPES = {
    "binary trees": trees.random_tree,
    "caterpillars": trees.caterpillar,
    "trees with polytomies": partial(trees.random_tree, widest=5),
}


def _files(bench: Bench, shape: str, leaves: int, seeds: tuple[int, ...] = (1, 2)) -> list[Path]:
    paths = [bench.work / f"{shape.split()[-1]}-{leaves}-{seed}.nwk" for seed in seeds]
    for path, seed in zip(paths, seeds, strict=True):
        if not path.exists():
            path.write_text(trees.newick(_SHAPES[shape](leaves, seed)))
    return paths


def _read(path: Path) -> arb.Network:
    (network,) = arb.read(path).values()
    return network


def pairs(bench: Bench) -> None:
    on_trees = {}
    for shape in _SHAPES:
        for leaves in 1_000, 10_000, 100_000, 1_000_000:
            runs, files = 3 if leaves > 100_000 else 15, _files(bench, shape, leaves)
            pair = list(map(_read, files))
            ours = on_trees.setdefault((shape, leaves), timed(partial(arb.distance, *pair), runs))
            theirs = bench.peer_files(files, pair, runs, general="polytomies" in shape)
            target = 1.5 if (shape, leaves) == ("binary trees", 1_000) else 1.2
            versus(f"one pair of {shape}, {leaves:,} leaves", ours, theirs, "CacheTD", target)
    labels, usual = taxa(120_000), on_trees["binary trees", 100_000]
    for work, roots, others in (
        ("five roots", 5, labels[:100_000]),
        ("a fifth of other taxa", 1, labels[20_000:]),
    ):
        pair = (
            arb.random_network(labels[:100_000], roots, seed=1),
            arb.random_network(others, roots, seed=2),
        )
        ratio = timed(partial(arb.distance, *pair)) / usual
        row(
            f"one pair with {work}, 100,000 leaves",
            f"**{ratio:.2f}×** our time on trees",
            "within 3×",
            ratio <= 3,
        )
    for leaves, most in (100_000, 15), (1_000_000, 5):
        files, work = (
            _files(bench, "binary trees", leaves),
            f"the whole `arboreal distance`, {leaves:,} leaves",
        )
        ours, memory = command(ARBOREAL, "distance", *files, runs=3)
        measured, met = f"{duration(ours)} and {megabytes(memory)}", None
        if bench.cachetd:
            theirs, _ = command(bench.cachetd, *files, runs=3)
            measured = f"**{ours / theirs:.1f}×** the time: {measured}, CacheTD {duration(theirs)}"
            met = ours <= most * theirs and memory < 2e9
        row(work, measured, f"within {most}×, under 2 GB", met)


def _related(bench: Bench, size: int, leaves: int, moves: int) -> tuple[Path, float | None]:
    """A store with c/1, c/2, …, and the time of CacheTD's loop over it."""
    base, file = trees.random_tree(leaves, 0), bench.work / f"moved-{leaves}-{size}.nwk"
    with arb.Store(path := file.with_suffix(".db")) as store:
        if "c/1" not in store:
            with file.open("w") as text:
                text.writelines(trees.related(base, moves, range(size)))
            store.ingest(file, name="c")
            file.unlink()
    first, *others = map(arb.parse, trees.related(base, moves, range(52)))
    pair = bench.peer_pair([(first, other) for other in others])
    return path, pair and pair * size


def catalogues(bench: Bench) -> None:
    for size, leaves, target in (1_000, 1_000, 60), (100, 10_000, 20):
        path, loop = _related(bench, size, leaves, leaves // 20)
        work = f"top 10 of {size:,} related trees of {leaves:,} leaves, index loaded"
        versus(work, searched(path)[0], loop, "CacheTD loop", target)
    with arb.Store(bench.catalogue(bench.size, related=True)) as store:
        names = [f"c/{number + 1}" for number in range(min(1000, bench.size))]
        together = timed(lambda: store.nearest(names), runs=3)
        loop = timed(lambda: [store.nearest(name) for name in names], runs=1, warm_up=0)
    work = f"{len(names):,} queries at once among {bench.size:,} related trees"
    versus(work, together, loop, "our own loop", 3)


def million(bench: Bench) -> None:
    path, loop = _related(bench, size := 10 * bench.size, 100, 10)
    loaded, cold, memory = searched(path)
    versus(
        f"top 10 of {size:,} related trees of 100 taxa, index loaded",
        loaded,
        loop,
        "CacheTD loop",
        1000,
    )
    versus("the same, as a whole cold `arboreal nearest`", cold, loop, "CacheTD loop", 25)
    row("its memory", megabytes(memory), "under 1 GB", memory < 1e9)


def growth(bench: Bench) -> None:
    """Not run by default, for the time that it takes."""
    analyses(bench)
    for shape in "binary trees", "caterpillars":
        results = [_steps(bench, shape, leaves) for leaves in (bench.size, 10 * bench.size)]
        for step, (small, _) in results[0].items():
            large, memory = results[1][step]
            measured = f"**{large / small:.1f}×**: {duration(large)}, {megabytes(memory)}"
            row(f"`{step}` of {shape}: {10 * bench.size:,} leaves against {bench.size:,}", measured)


def _steps(bench: Bench, shape: str, leaves: int) -> dict[str, tuple[float, int]]:
    files = _files(bench, shape, leaves)
    (store := bench.work / "growth.db").unlink(missing_ok=True)
    steps = {
        "ingest": ["ingest", files[0], "--name", "t"],
        "show": ["show", "t"],
        "export": ["export", "t"],
        "--outgroup": ["export", "t", "--outgroup", "1"],
        "--without": ["export", "t", "--without", "1*"],
        "--explain": ["distance", *files, "--explain"],
        "--metric rf": ["distance", *files, "--metric", "rf"],
        "db check": ["db", "check"],
    }
    return {step: command(ARBOREAL, *line, "--db", store) for step, line in steps.items()}
