"""The runs of an MCMC analysis as chains of trees, and the checks that they can be compared."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, LimitError
from ..options.convergence import ConvergenceOptions
from ..phylo.arrays import Ints
from ..phylo.taxa import spelled_set
from .sample import NetworkSet

FEWEST_TREES = 10  # of one run; the effective sample size is not defined for much fewer
MOST_RUNS = 100


@dataclass(frozen=True)
class Chain:
    """Trees that follow each other in a run. They are the members `start:stop` of a set."""

    name: str
    start: int
    stop: int
    burnin: int = 0  # the number of trees that were left out before these

    def __len__(self) -> int:
        return self.stop - self.start

    def halves(self) -> list["Chain"]:
        middle = self.start + len(self) // 2
        return [Chain("first half", self.start, middle), Chain("second half", middle, self.stop)]


def after_burnin(
    sample: NetworkSet, runs: dict[str, Ints], options: ConvergenceOptions
) -> tuple[NetworkSet, list[Chain]]:
    """Give the trees that count, run after run. `runs` has the members of each run, in order."""
    _check_no_weights(sample, runs)
    if len(runs) > MOST_RUNS:
        raise LimitError(
            f"these records fall into {len(runs):,} runs, and at most {MOST_RUNS} can be compared; "
            "give --by a tag that has one value for each run"
        )
    chains = []
    kept = []
    start = 0
    for name, members in runs.items():
        burnin = options.burnin_of(len(members))
        _check_length(name, len(members), burnin)
        kept.append(members[burnin:])
        stop = start + len(members) - burnin
        chains.append(Chain(name, start, stop, burnin))
        start = stop
    trees = sample.select(np.concatenate(kept))
    _check_all_are_trees(trees)
    _check_taxa(trees, chains)
    return trees, chains


def _check_no_weights(sample: NetworkSet, runs: dict[str, Ints]) -> None:
    for name, members in runs.items():
        weights = sample.weights[members]
        if weights.min() != weights.max():
            raise InputError(
                f"the trees of {name!r} differ in weight, as in a .trprobs file. Such a summary "
                "has lost the order in which the trees were sampled, so it cannot show "
                "convergence; ingest the sampled trees, such as the .t or .trees files"
            )


def _check_length(name: str, trees: int, burnin: int) -> None:
    left = max(0, trees - burnin)
    if left >= FEWEST_TREES:
        return
    needed = f"and a run needs at least {FEWEST_TREES} trees"
    if burnin:
        raise InputError(f"--burnin leaves {left} of the {trees:,} trees of {name!r}, {needed}")
    raise InputError(
        f"{name!r} has only {trees}, {needed}; choose the sampled trees with a filter such as "
        "--collection, and use --by if one run is spread over several files"
    )


def _check_all_are_trees(sample: NetworkSet) -> None:
    others = np.flatnonzero((sample.hybrids > 0) | (sample.roots > 1))
    if len(others):
        raise InputError(
            f"convergence is judged on trees, and {len(others):,} of these records are networks, "
            f"such as {sample.names[others[0]]!r}"
        )


def _check_taxa(trees: NetworkSet, chains: list[Chain]) -> None:
    """Refuse trees on different taxa, which cannot be samples from one posterior."""
    if trees.patchy:
        raise InputError(
            f"the trees differ in their taxa, so they are not from one analysis: "
            f"{_first_with_missing_taxa(trees, chains)}. Join spellings with `arboreal taxa "
            "synonym`, or prune the trees with `arboreal derive --without`"
        )
    fewest_taxa = 3 if trees.rooted else 4
    if len(trees.all_taxa) < fewest_taxa:
        raise InputError(
            f"these trees have only {len(trees.all_taxa)} taxa, and so only one possible topology"
        )


def _first_with_missing_taxa(trees: NetworkSet, chains: list[Chain]) -> str:
    member = int(np.argmax(trees.pack.leaves() < len(trees.all_taxa)))
    run = next(chain for chain in chains if member < chain.stop)
    missing = np.setdiff1d(trees.all_taxa, trees.pack.taxa_of(member)).tolist()
    labels = sorted(trees.labels[id] for id in missing)
    return f"{trees.names[member]!r} of the run {run.name!r} lacks {spelled_set(labels)}"
