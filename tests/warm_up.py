"""Calls most kernels once, so that they are in the cache. The two parts run side by side."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import arboreal_store as arb


def fit():
    arb.reconstruct(arb.parse("ab|c, ad|c"))
    arb.reconstruct(arb.random_network(9, 3, seed=0).system())
    arb.best_fit(arb.parse("ab|c, ac|b, ad|c"))


def search(*metrics):
    with TemporaryDirectory() as folder, arb.Store(Path(folder, "store.db")) as store:
        for seed in range(40):
            store.add(f"n{seed}", arb.random_network(9, seed=seed % 2))
        store.add("n40", arb.random_network(8, 2, seed=0))
        for metric in metrics:
            for _ in range(2):
                store.nearest("n0", metric=metric)
            store.nearest("n40", metric=metric, taxa="shared")
            store.explain("n0", "n40", metric=metric)


if __name__ == "__main__":
    if sys.argv[1] == "rooted":
        search("triplet")
        fit()
    else:
        search("rf", "quartet")
