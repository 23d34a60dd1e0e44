"""Compiling every kernel ahead, by giving each a small piece of work."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .. import notices
from ..formats.options import Reading
from ..phylo.ara.algorithm import reconstruct
from ..phylo.fit.best_fit import best_fit
from ..phylo.fit.fitting import Fitting
from ..phylo.metrics.comparing import distance, explain
from ..phylo.metrics.registry import MetricName, metric_named
from ..phylo.model.generate import random_neighbour, random_network
from ..phylo.model.table import DistanceTable
from ..phylo.systems.system import System
from ..progress import Progress, silent
from ..store.catalogue.filter import Filter
from .files import parse, to_text
from .store import Store


def compile_kernels(*, progress: Progress = silent) -> None:
    """Compile now what each method would compile on its first use. This takes a minute or two.

    Parameters
    ----------
    progress : callable, optional
        Called with the name of the current step and the share of it that is done.
    """
    for done, part in enumerate(PARTS):
        progress("compiling", done / len(PARTS))
        part()


def _searches(*metrics: MetricName) -> None:
    with (
        TemporaryDirectory(prefix="arboreal-") as folder,
        Store(Path(folder, "store.db")) as store,
        notices.collecting(),
    ):
        for seed in range(40):
            store.add(f"n{seed}", random_network(9, seed=seed % 2))
        store.add("other", random_network(8, 2, seed=0))
        for metric in metrics:
            store.nearest(["n0", "n1", "other"], metric=metric)
            store.nearest("other", metric=metric, taxa="shared")
            store.explain("n0", "other", metric=metric)
            if metric in ("triplet", "quartet"):
                store.outliers(metric=metric)
        if "triplet" in metrics:
            store.duplicates(by="system")
            for seed in range(3):
                store.add(f"r{seed}", random_neighbour(random_network(300, seed=0), seed=seed), "r")
            store.nearest("r0", where="r")
        if "rf" in metrics:
            store.add("measured", parse("((t1:1,t2:1):1,t3:1);"), "one")
            store.consensus("one", "consensus")
            store.nearest("measured", where="one", metric="weighted-rf")
            store.explain("measured", "measured", metric="weighted-rf")
            assert store.matrix("one", metric="weighted-rf").distances.size
            assert store.matrix(metric="rf").distances.size
            store.support("n0")
            store.weights(["n0"], groups={f"t{tip}": f"g{tip % 4}" for tip in range(1, 9)})
            store.taxa.tag({f"t{tip}": {"half": tip % 2} for tip in range(1, 10)})
            store.taxa.monophyly("half", ["n0"])
            store.support("n0", by="splits")
            store.support("n0", ["n1", "n2"], transfer=True)
            store.add("timed", parse("((t1:1,t2:1):[&rate=1,at=x]1,t3:2);"), "timed")
            store.consensus("timed", "dated", method="hipstr", heights="ca")
        store.list(Filter(split="t1,t2") if "rf" in metrics else Filter(contains="t1 t2 | t3"))


def _rooted() -> None:
    _searches("triplet")
    tree = random_network(9, 3, seed=0)
    for text in "ab|c, ad|c", to_text(tree.system()), "ab|c, ac|b, ad|c":
        system = parse(text)
        assert isinstance(system, System)
        reconstruct(system)
    best_fit(system)
    with notices.collecting():
        reconstruct(system, partial=True)
        distances = np.abs(np.subtract.outer(range(5), range(5)))
        best_fit(DistanceTable("abcde", distances**2, unrelated_above=5), Fitting(clock=True))
        best_fit(DistanceTable("abcde", distances, unrelated_above=1), Fitting(clock=True))


def _paths() -> None:
    distances = np.abs(np.subtract.outer(range(12), range(12))) ** 1.2
    with notices.collecting():
        best_fit(DistanceTable("abcdefghijkl", distances, unrelated_above=4))
        best_fit(DistanceTable("abc", [[0, 1, np.inf], [1, 0, 1], [np.inf, 1, 0]]))


def _species() -> None:
    with TemporaryDirectory(prefix="arboreal-") as folder, Store(Path(folder, "store.db")) as store:
        store.add("gene", random_network(12, seed=0), "genes")
        store.consensus("genes", "species", method="quartet", restarts=1)


def _unrooted() -> None:
    _searches("rf", "quartet")
    parse("(t1,t2,t3);", Reading(root_like=random_network(9, seed=0)))
    _species()
    explain(random_network(900, seed=0), random_network(900, seed=1), most=0, metric="quartet")
    distance(random_network(1500, seed=0), random_network(1500, seed=1), metric="quartet")


def _large() -> None:
    from ..formats.newick.plain import plain_tree
    from ..formats.systems.builder import SystemBuilder
    from ..formats.systems.bulk import add_in_bulk
    from ..phylo.kernels.packs.narrow import narrowed, triangle_bounds, widened
    from ..phylo.kernels.triplets.fork_dictionary import fork_dictionary
    from ..phylo.kernels.triplets.shared_triplets import related_triplets
    from ..phylo.kernels.triplets.walk import walked

    for leaves in 9, 2500:  # past 2,400, the walks count in 64 bits
        tree = random_network(leaves, seed=0)
        other = random_neighbour(tree, seed=0)
        packs = metric_named("triplet").pair(tree, other)
        related_triplets(*packs)
        widened(narrowed(packs[0]))
    walked(*packs)
    forks = fork_dictionary(packs[0].select(np.zeros(2, np.int64)))
    assert forks
    forks.shared(packs[1], common_only=False)
    if plain := plain_tree("((a:1,b),c);", {}):
        assert plain.labels and plain.arc_data  # each is computed by a kernel when first read
    add_in_bulk("a b | c", 1, SystemBuilder())
    distance(random_network(2500, 3, seed=0), random_network(2400, 3, seed=1))
    distance(tree, other)
    distance(tree, other, metric="quartet")
    explain(tree, other, most=0)
    triangle_bounds(np.zeros((2, 2), np.int32), np.zeros(2, np.int64), False)


def _records() -> None:
    from ..formats.entry import NewickText
    from ..formats.export import UnopenedNetwork
    from ..formats.newick.batches import read_batch
    from ..phylo.graphs.packed import Packed
    from ..phylo.graphs.unpacked import LazyGraph

    read = read_batch([NewickText("((a:1,b),c)")])
    to_text(UnopenedNetwork(LazyGraph(Packed(read.taxa[0], read.own[0]))))


PARTS: tuple[Callable[[], None], ...] = (_rooted, _unrooted, _large, _paths, _records)
