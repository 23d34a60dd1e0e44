"""The species tree by quartets, beside ASTRAL-IV, weighted ASTRAL and TREE-QMC.

The peers are found on the PATH as `astral4`, `wastral` and `tree-qmc`.
"""

import gzip
import re
import shutil
import subprocess
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from statistics import mean

import numpy as np

import arboreal_store as arb
from arboreal_store.cores import threads

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, versus
from .simulated_genes import Node, alignment, gene_tree, star_tree, yule_tree

_REAL_SETS = {
    "the mammals": "corpus/trees/song_mammals.424.gene.tre.gz",
    "1KP": "corpus/trees/1KP-genetrees.tre.gz",
    "S100": "collections/s100.genes.nwk.gz",
}
# The peer, our weighing that answers to it, and how many times as fast we want to be.
_PEERS = ("astral4", "none", 5), ("tree-qmc", "none", 1), ("wastral", None, None)
_STUDIES = 12
_SPECIES = 40
_GENES = 60
_STRONG = 0.95


def _peer_line(program: str, genes: Path, output: Path) -> list[object]:
    output.unlink(missing_ok=True)
    cores = [] if program == "tree-qmc" else ["-t", threads()]  # TREE-QMC has no threads
    quiet = "sh", "-c", 'exec "$@" 2> /dev/null', "sh"
    return [*quiet, program, *cores, "-i", genes, "-o", output]


def _stored(genes: Path) -> Path:
    database = genes.with_suffix(".db")
    database.unlink(missing_ok=True)
    with arb.Store(database) as store:
        store.ingest(genes, "genes")
    return database


def _our_line(database: Path, name: str, weigh: str | None) -> list[object]:
    method = ["--method", "quartet", *(["--weigh", weigh] if weigh else [])]
    return [ARBOREAL, "consensus", "-c", "genes", "--db", database, "--name", name, *method]


def _score(store: arb.Store, tree: str | arb.Network) -> str:
    return f"{store.support(tree, 'genes', quartets=True)[0].score:,}"


def _missed(truth: arb.Network, tree: arb.Network) -> int:
    return arb.distance(truth, tree, metric="rf").only_first


def species_speed(bench: Bench) -> None:
    if bench.corpus is None:
        row("species trees of real gene trees", "ARBOREAL_REFERENCE was not given")
        return
    genes, output = bench.work / "genes.nwk", bench.work / "peer.nwk"
    names = (f"species{number}" for number in count())
    truth = arb.parse((bench.corpus.parent / "collections/s100.true.nwk").read_text())
    for title, path in _REAL_SETS.items():
        genes.write_bytes(gzip.decompress((bench.corpus.parent / path).read_bytes()))
        database = _stored(genes)
        command(*_our_line(database, next(names), None))  # which compiles
        for program, weigh, target in _PEERS:
            if (title, program) == ("the mammals", "wastral"):
                continue  # it needs supports, and these trees have none
            ours, _ = command(*_our_line(database, name := next(names), weigh))
            theirs = None
            with arb.Store(database) as store:
                trees = {"ours": store.get(name)}
                if shutil.which(program):
                    theirs, _ = command(*_peer_line(program, genes, output))
                    trees[program] = arb.parse(output.read_text())
                work = f"species tree of {title}, whole command, `--weigh {weigh or 'both'}`"
                versus(work, ours, theirs, program, None if title == "the mammals" else target)
                row("scores", "; ".join(f"{n} {_score(store, t)}" for n, t in trees.items()))
            if title == "S100":
                missed = (f"{name} {_missed(truth, tree)}" for name, tree in trees.items())
                row("true branches missed, of 98", "; ".join(missed))


def species_growth(bench: Bench) -> None:
    """The gene trees are true ones, with a typical branch of one coalescent unit."""
    for species, gene_count in (100, 100), (100, 1000), (1000, 100), (1000, 1000):
        random = np.random.default_rng(species)
        tree = yule_tree(species, 0.5, random)
        genes = bench.work / "genes.nwk"
        trees = (gene_tree(tree, 0, random).newick(0.01) + ";\n" for _ in range(gene_count))
        genes.write_text("".join(trees))
        database = _stored(genes)
        seconds, peak = command(*_our_line(database, "species", None))
        with arb.Store(database) as store:
            missed = _missed(arb.parse(tree.newick() + ";"), store.get("species"))
        measured = f"{duration(seconds)}, {megabytes(peak)}; {missed} true branches missed"
        work = f"species tree of {gene_count:,} gene trees of {species:,} taxa"
        row(work, measured, "4,000 MB", peak < 4e9)


def species_accuracy(bench: Bench) -> None:
    if not all(map(shutil.which, ("FastTree", "wastral", "astral4"))):
        row("accuracy of species trees", "FastTree, wastral and astral4 are needed")
        return
    for title, rate, absent in ("some conflict", 0.5, 0), ("much conflict, 30% missing", 2, 0.3):
        missed: dict[str, list[int]] = {}
        for seed in range(_STUDIES):
            random = np.random.default_rng([seed, int(rate)])
            tree = yule_tree(_SPECIES, rate, random)
            truth = arb.parse(tree.newick() + ";")
            for name, newick in _estimates(bench, tree, absent, random):
                missed.setdefault(name, []).append(_missed(truth, arb.parse(newick)))
        means = "; ".join(f"{name} {mean(counts):.2f}" for name, counts in missed.items())
        excess = np.subtract(missed["ours"], missed["wastral"])
        met = bool(excess.mean() <= 2 * excess.std(ddof=1) / _STUDIES**0.5)
        work = f"true branches missed of {_SPECIES - 3}, mean of {_STUDIES} studies with {title}"
        row(work, means, "as weighted ASTRAL, within two standard errors", met)

    posteriors: dict[str, list[float]] = {}
    for seed in range(_STUDIES):
        random = np.random.default_rng([seed, 9])
        for name, newick in _estimates(bench, star_tree(_SPECIES), 0, random):
            posteriors.setdefault(name, []).extend(map(float, re.findall(r"\)([\d.]+)", newick)))
    strong = (
        f"{name} {sum(value >= _STRONG for value in values)} of {len(values)}"
        for name, values in posteriors.items()
    )
    row(f"branches with a posterior of {_STRONG} or more, where none is true", "; ".join(strong))


def _estimates(
    bench: Bench, tree: Node, absent: float, random: np.random.Generator
) -> Iterator[tuple[str, str]]:
    """Estimate gene trees from short alignments, and yield each program's species tree."""
    alignments = [
        alignment(gene_tree(tree, absent, random), random.integers(100, 400), 0.02, random)
        for _ in range(_GENES)
    ]
    genes, output = bench.work / "genes.nwk", bench.work / "peer.nwk"
    line = ["FastTree", "-nt", "-nocat", "-quiet", "-n", str(_GENES)]
    done = subprocess.run(line, input="".join(alignments), text=True, capture_output=True)
    done.check_returncode()
    genes.write_text(done.stdout)
    with arb.Store(_stored(genes)) as store:
        yield "ours", store.consensus("genes", "weighed", method="quartet").newick
        plain = store.consensus("genes", "plain", method="quartet", weigh="none")
        yield "ours with `--weigh none`", plain.newick
    for program in "wastral", "astral4":
        command(*_peer_line(program, genes, output))
        yield program, output.read_text()
