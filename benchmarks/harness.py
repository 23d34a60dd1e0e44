"""Timing, the rows of the report, and the inputs that several sections share."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from math import comb
from pathlib import Path
from statistics import median

import networkx as nx

import arboreal_store as arb

ARBOREAL = str(Path(sys.executable).with_name("arboreal"))

# A child inherits its parent's peak memory, so commands are started from a small process.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


def timed(action: Callable[[], object], runs: int = 5, warm_up: int = 1) -> float:
    """The median, in seconds."""
    times = []
    for _ in range(warm_up + runs):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return median(times[warm_up:])


def command(*arguments: object, runs: int = 1, cpu: bool = False) -> tuple[float, int]:
    """The median seconds, by the clock or of the `cpu`, and the peak bytes of a whole process."""
    line = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    env = os.environ | {"LC_ALL": "C"}
    results = [subprocess.check_output(line, env=env).split() for _ in range(runs)]
    unit = 1 if sys.platform == "darwin" else 1024
    seconds = median(float(used if cpu else elapsed) for elapsed, _, used in results)
    return seconds, max(int(peak) for _, peak, _ in results) * unit


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return (
        f"{seconds * scale:.3g} {unit}"
        if seconds * scale < 999
        else f"{seconds * scale:,.0f} {unit}"
    )


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def row(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else "met" if met else "**missed**"
    print(f"| {work} | {measured} | {target} | {verdict} |", flush=True)


def versus(work: str, ours: float, theirs: float | None, peer: str, target: float | None) -> None:
    """A row for how many times as fast we are."""
    goal = f"{target:g}×" if target else ""
    if theirs is None:
        row(work, f"{duration(ours)}; {peer} was not given", goal)
        return
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}"
    measured = f"**{shown}×**: {duration(ours)}, {peer} {duration(theirs)}"
    row(work, measured, goal, ratio >= target if target else None)


def taxa(count: int) -> list[str]:
    """CacheTD wants the integers from 1."""
    return [str(number + 1) for number in range(count)]


def numbered(network: arb.Network) -> arb.Network:
    """Also without lengths, which CacheTD cannot read."""
    graph = nx.DiGraph(network.arcs())
    nx.set_node_attributes(graph, "", "label")
    nx.set_node_attributes(graph, dict(enumerate(taxa(len(network.taxa)))), "label")
    return arb.Network.from_networkx(graph)


def member(related: bool, roots: int, leaves: int, seed: int) -> arb.Network:
    if related:
        return arb.random_neighbour(_base(roots, leaves), 10, seed=seed)
    return arb.random_network(taxa(leaves), roots, seed=seed)


@cache
def _base(roots: int, leaves: int) -> arb.Network:
    return arb.random_network(taxa(leaves), roots, seed=10**9)


def _line(related: bool, roots: int, leaves: int, seed: int) -> str:
    return arb.to_text(member(related, roots, leaves, seed))


@dataclass(frozen=True)
class Bench:
    work: Path
    size: int
    cachetd: Path | None
    cachetd_general: Path | None
    corpus: Path | None
    postgres: list[str] | None

    def file(self, count: int, *, related: bool, roots: int = 1, leaves: int = 100) -> Path:
        path = self.work / f"{'related' if related else 'unrelated'}-{roots}-{leaves}-{count}.nwk"
        if not path.exists():
            with (
                ProcessPoolExecutor() as pool,
                (draft := path.with_suffix(".draft")).open("w") as file,
            ):
                file.writelines(
                    pool.map(partial(_line, related, roots, leaves), range(count), chunksize=500)
                )
            draft.rename(path)
        return path

    def catalogue(self, count: int, *, related: bool, roots: int = 1, leaves: int = 100) -> Path:
        """A store with the collection `c` of c/1, c/2, …. It is kept in the work folder."""
        file = self.file(count, related=related, roots=roots, leaves=leaves)
        with arb.Store(path := file.with_suffix(".db")) as store:
            if "c/1" not in store:
                store.ingest(file, "c", name="c")
        return path

    def peer_pair(self, pairs: list[tuple[arb.Network, arb.Network]]) -> float | None:
        """The median time of CacheTD on binary trees."""
        if self.cachetd is None:
            return None
        times, files = [], [self.work / "first.nwk", self.work / "second.nwk"]
        for pair in pairs:
            for network, path in zip(pair, files, strict=True):
                arb.write(network, path)
            times.append(self.peer_files(files, pair, 1))
        return median(times)

    def peer_files(
        self, files: list[Path], pair: Sequence[arb.Network], runs: int, *, general: bool = False
    ) -> float | None:
        """The median of the computation time that CacheTD prints. Its answers must be ours."""
        if (program := self.cachetd_general if general else self.cachetd) is None:
            return None
        # It recurses on the depth of a tree.
        line = ["sh", "-c", 'ulimit -s unlimited; exec "$@"', "sh", program, *files]
        printed = [subprocess.check_output(line, text=True) for _ in range(runs)]
        found = [re.findall(r": (\S+)", line) for line in printed]
        # It counts the sets of three that differ, where two unresolved ones agree.
        ours, sets = arb.distance(*pair), comb(len(pair[0].taxa), 3)
        least, most = max(ours.only_first, ours.only_second), min(ours.distance, sets - ours.shared)
        if not least <= int(found[0][0]) <= most:
            raise SystemExit(f"CacheTD disagrees on {files[0]} and {files[1]}")
        return median(float(seconds) for _, seconds in found)
