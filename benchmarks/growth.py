"""How the questions about a whole collection grow with the leaves, on ladders too."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

import arboreal_store as arb

from . import trees
from .harness import ARBOREAL, Bench, command, duration, megabytes, row

_SHAPES = {"binary trees": trees.random_tree, "ladders": trees.caterpillar}
_METHODS = "majority", "strict", "greedy", "mcc"
_STEPS = (
    *(f"consensus --method {method}" for method in _METHODS),
    "support c/1",
    "outliers --by taxon",
    "outliers --by taxon --metric triplet",
    "clusters",
)


def analyses(bench: Bench) -> None:
    """Four trees in two pairs. The trees of a pair are close, and the pairs are unrelated."""
    fewer = max(10, 3 * bench.size // 100)
    for shape in _SHAPES:
        _compare(bench, shape, _STEPS, (fewer, 10 * fewer), 20)
        # A median weighs every triplet, so twice the leaves are eight times the work.
        _compare(bench, shape, ["consensus --method median"], (60, 120), 10)


def _compare(
    bench: Bench, shape: str, steps: Sequence[str], sizes: tuple[int, int], most: int
) -> None:
    small, large = (_store(bench, shape, leaves) for leaves in sizes)
    names = map(str, count())
    for step in steps:
        measured = []
        for store in small, small, large:  # the first run compiles
            words = [*step.split(), "-c", "c", "--db", store]
            words += ["--name", next(names)] if step.startswith("consensus") else []
            measured.append(command(ARBOREAL, *words, cpu=True))
        _, (small_time, small_memory), (time, memory) = measured
        times, growth = time / small_time, memory / small_memory
        row(
            f"`{step}` of four {shape}: {sizes[1]:,} leaves against {sizes[0]:,}",
            f"**{times:.1f}×** the CPU time, **{growth:.1f}×** the memory: "
            f"{duration(time)}, {megabytes(memory)}",
            f"{most}× at most",
            max(times, growth) <= most,
        )


def _store(bench: Bench, shape: str, leaves: int) -> Path:
    file = bench.work / f"four-{shape.split()[-1]}-{leaves}.nwk"
    with file.open("w") as text:
        for seed in range(2):
            text.writelines(trees.related(_SHAPES[shape](leaves, seed), leaves // 20, range(2)))
    path = file.with_suffix(".db")
    path.unlink(missing_ok=True)
    with arb.Store(path) as store:
        store.ingest(file, "c", name="c")
    return path
