"""A dated summary tree of a posterior sample, beside TreeAnnotator's."""

import shutil
import time
from pathlib import Path
from random import Random
from statistics import median

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, versus

_TREES = 10_000
_TAXA = 100
_RUNS = 5


def dated(bench: Bench) -> None:
    sample = posterior_sample(bench)
    database = bench.work / "posterior.db"
    database.unlink(missing_ok=True)
    ingest, _ = command(ARBOREAL, "ingest", sample, "-c", "c", "--db", database, cpu=True)

    consensus = ARBOREAL, "consensus", "-c", "c", "--db", database, "--method"
    command(*consensus, "hipstr", "--heights", "ca", "--name", "compiled")
    runs = [command(*consensus, "mcc", "--name", f"mcc{run}", cpu=True) for run in range(_RUNS)]
    ours = median(seconds for seconds, _ in runs)
    our_peak = max(peak for _, peak in runs)
    hipstr, _ = command(*consensus, "hipstr", "--heights", "ca", "--name", "hipstr", cpu=True)

    theirs = None
    memory = megabytes(our_peak)
    if annotator := shutil.which("treeannotator"):
        output = bench.work / "posterior.mcc.tre"
        output.unlink(missing_ok=True)
        theirs, their_peak = command(annotator, "-heights", "mean", sample, output, cpu=True)
        memory += f", TreeAnnotator {megabytes(their_peak)}"

    work = (
        f"dated MCC tree of {_TREES:,} stored trees of {_TAXA} taxa with rates, command's CPU time"
    )
    versus(work, ours, theirs, "TreeAnnotator", 10)
    versus("the same from an open store", _from_open_store(database), theirs, "TreeAnnotator", 10)
    versus("the same with the ingest", ingest + ours, theirs, "TreeAnnotator", None)
    row(f"its peak memory, for a file of {megabytes(sample.stat().st_size)}", memory)
    row("HIPSTR tree of the same trees with `--heights ca`, CPU time", duration(hipstr))


def _from_open_store(database: Path) -> float:
    """Give the median CPU time, without the start of Python and its libraries."""
    times = []
    with arb.Store(database) as store:
        for run in range(_RUNS):
            started = time.process_time()
            store.consensus("c", f"open{run}", method="mcc")
            times.append(time.process_time() - started)
    return median(times)


def posterior_sample(bench: Bench) -> Path:
    sample = bench.work / "posterior.trees"
    if not sample.exists():
        _write_sample(sample)
    return sample


def _write_sample(path: Path) -> None:
    """Write time trees as BEAST does, with all digits and with a rate on each branch."""
    random = Random(0)
    # Neighbouring tips join at these heights. Noise reorders the joins, and so varies the clades.
    usual_heights = [random.expovariate(0.1) for _ in range(_TAXA - 1)]
    names = [f"taxon{number}" for number in range(1, _TAXA + 1)]
    table = ",\n".join(f"{number} {name}" for number, name in enumerate(names, 1))
    with path.open("w") as file:
        file.write(f"#NEXUS\nBegin taxa;\nDimensions ntax={_TAXA};\n")
        file.write(f"Taxlabels {' '.join(names)};\nEnd;\nBegin trees;\nTranslate\n{table}\n;\n")
        for state in range(_TREES):
            heights = [height * random.lognormvariate(0, 0.2) for height in usual_heights]
            _, newick = _subtree(heights, 0, _TAXA - 1, random)
            file.write(f"tree STATE_{state} = [&R] {newick};\n")
        file.write("End;\n")


def _subtree(heights: list[float], first: int, last: int, random: Random) -> tuple[float, str]:
    """Give the height and the Newick of the clade of the tips from `first` to `last`."""
    if first == last:
        return 0.0, str(first + 1)
    join = max(range(first, last), key=heights.__getitem__)
    children = _subtree(heights, first, join, random), _subtree(heights, join + 1, last, random)
    branches = [
        f"{newick}:[&rate={random.lognormvariate(-6, 0.3)}]{heights[join] - height}"
        for height, newick in children
    ]
    return heights[join], f"({','.join(branches)})"
