"""Search over catalogues, all pairs, and single pairs."""

import subprocess
import sys
from itertools import count
from math import comb
from statistics import median_low

import arboreal_store as arb

from .harness import (
    ARBOREAL,
    Bench,
    command,
    duration,
    megabytes,
    member,
    numbered,
    row,
    timed,
    versus,
)


def searched(path: object) -> tuple[float, float, int]:
    """Seconds with the index loaded, and the seconds and bytes of a cold command."""
    with arb.Store(str(path)) as store:
        queries = (f"c/{number}" for number in count(1))
        loaded = timed(lambda: store.nearest(next(queries)), runs=21, warm_up=3)
    return loaded, *command(ARBOREAL, "nearest", "c/1", "--db", path, runs=5)


def nearest(bench: Bench) -> None:
    for related, kind, target in (True, "related", 200), (False, "unrelated", 10):
        loaded, cold, memory = searched(bench.catalogue(bench.size, related=related))
        trees = [member(related, 1, 100, seed) for seed in range(102)]
        pair = bench.peer_pair([(trees[0], other) for other in trees[1:]])
        loop = pair and pair * bench.size
        work = f"top 10 of {bench.size:,} {kind} trees of 100 taxa, index loaded"
        versus(work, loaded, loop, "CacheTD loop", target)
        versus("the same, as a whole cold `arboreal nearest`", cold, loop, "CacheTD loop", 2)
        row("its memory", megabytes(memory), "under 1 GB", memory < 1e9)
        several = searched(bench.catalogue(bench.size, related=related, roots=5))
        ratios = several[0] / loaded, several[1] / cold
        measured = f"**{ratios[0]:.2f}×** our time on trees loaded, **{ratios[1]:.2f}×** cold"
        row(f"{kind} networks with 5 roots", measured, "within 1.5×", max(ratios) <= 1.5)


def matrix(bench: Bench) -> None:
    if bench.corpus is None:
        row("all pairs of real gene trees", "ARBOREAL_REFERENCE is not set")
        return
    for title, file, target in ("mammal", "song_mammals.424.gene", 50), ("1KP", "1KP-genetrees", 5):
        with arb.Store(bench.work / "genes.db") as store:
            store.ingest(bench.corpus / "trees" / f"{file}.tre.gz", title)
            ours = timed(lambda: store.matrix(title).distances, runs=11)  # noqa: B023
            records = store.list(title)
            if title == "mammal":
                trees = [numbered(store.get(record.name)) for record in records[:52]]
            else:  # CacheTD needs equal taxa
                trees = [member(False, 1, 76, seed) for seed in range(52)]
        pair = bench.peer_pair([(trees[0], other) for other in trees[1:]])
        work = f"all pairs of the {len(records)} {title} gene trees, from the store"
        versus(work, ours, pair and pair * comb(len(records), 2), "CacheTD loop", target)


def imports(bench: Bench) -> None:
    path = bench.catalogue(1000, related=False)
    for arguments, barred in (
        ("--help", "sqlalchemy numba"),
        ("list", "numba"),
        ("show c/1", "numba"),
    ):
        line = [sys.executable, "-X", "importtime", ARBOREAL, "--db", str(path), *arguments.split()]
        report = subprocess.run(line, capture_output=True, text=True, check=True).stderr
        loaded = [name for name in ("sqlalchemy", "numba") if f" {name}\n" in report]
        seconds, _ = command(*line[3:], runs=3)
        measured = f"{duration(seconds)}, imports {' and '.join(loaded) or 'neither'}"
        row(
            f"`arboreal {arguments}`",
            measured,
            "no " + ", no ".join(barred.split()),
            set(loaded).isdisjoint(barred.split()),
        )


def scale(bench: Bench) -> None:
    """Not run by default: it takes some ten minutes and 4 GB of disk."""
    sizes, results = (bench.size, 10 * bench.size), []
    for size, runs in zip(sizes, (3, 1), strict=True):
        file, ingests = bench.file(size, related=False, leaves=30), []
        for _ in range(runs):
            (path := bench.work / "scale.db").unlink(missing_ok=True)
            ingests.append(command(ARBOREAL, "ingest", file, "--name", "c", "--db", path))
        results.append((*median_low(ingests), *searched(path), path.stat().st_size))
    path.unlink()
    titles = (
        "ingest",
        "its memory",
        "top 10, index loaded",
        "cold command",
        "its memory",
        "file size",
    )
    for title, small, large in zip(titles, *results, strict=True):
        show = megabytes if isinstance(small, int) else duration
        work = f"{title}: {sizes[1]:,} unrelated trees of 30 taxa, against {sizes[0]:,}"
        row(
            work,
            f"**{large / small:.1f}×**: {show(large)}, {show(small)}",
            "10× at most",
            large <= 10 * small,
        )
