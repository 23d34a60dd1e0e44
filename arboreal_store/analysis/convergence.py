"""Whether the runs of a Bayesian analysis have sampled the same topologies, and enough of them."""

from dataclasses import dataclass, field
from itertools import combinations
from math import ceil

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints, Mask
from ..progress import Progress
from .chains import Chain
from .sample import NetworkSet
from .split_frequencies import ChainSplits, asdsf, deviations, is_common
from .tree_ess import effective_sample_size
from .verdict import ConvergenceCheck, Evidence, disputed_splits, judge

MOST_TREES_COMPARED = 5_000  # of one run, since its ESS takes the distance between every two
_POINTS_ALONG_THE_CHAINS = 100
_FIRST_POINT = 11  # among fewer trees, even a split that occurs once would count
_LISTED_SPLITS = 20


@dataclass(frozen=True)
class Run:
    """One run of a Bayesian analysis.

    Attributes
    ----------
    name : str
        The run's value of the tag, or else the name that its records got from their file.
    trees : int
        The number of trees after the burn-in.
    burnin : int
        The number of stored trees that were left out at the start.
    ess : float
        The effective sample size of the topologies: the Fréchet correlation ESS of Magee and
        others (2024), by Robinson-Foulds distance. It is 1 if the topology never changes.
    asdsf_without : float or None
        The ASDSF of the other runs. It is None if there are fewer than three runs.
    step : int
        `ess` and `distances` are from every `step`-th tree. This is 1 for up to 5,000 trees.
    distances : list of int
        The Robinson-Foulds distance from these trees, in order, to the reference tree.
    """

    name: str
    trees: int
    burnin: int
    ess: float
    asdsf_without: float | None
    step: int
    distances: list[int] = field(repr=False)


@dataclass(frozen=True)
class ComparedSplit:
    """A split or clade, with its frequency in each run.

    Attributes
    ----------
    taxa : list of str
        The taxa of the clade. For a split, these are the taxa of its smaller side.
    frequencies : list of float
        The share of the trees that have it, from 0 to 1, in the order of `Convergence.compared`.
    deviation : float
        The standard deviation of those frequencies.
    disputed : bool
        Whether its frequencies in some two runs differ by over 0.1, and by more than chance.
    """

    taxa: list[str]
    frequencies: list[float]
    deviation: float
    disputed: bool


@dataclass(frozen=True)
class Convergence:
    """A comparison of the runs of a Bayesian analysis, as `Store.convergence` gives it.

    Attributes
    ----------
    converged : bool
        Whether all checks passed. That means no sign of a problem, and is no proof.
    asdsf : float
        The average standard deviation of split frequencies, as MrBayes defines it. It is taken
        over the splits that have a frequency of at least 0.10 in some run.
    max_sdsf : float
        The greatest of those standard deviations.
    verdict : str
        The outcome in plain words.
    odd_run : str or None
        The name of the run that is to blame for a failed check, if a single one is.
    checks : list of ConvergenceCheck
        The conditions behind the verdict, with their thresholds and sources.
    rooted : bool
        Whether the roots count, so that clades take the place of splits throughout.
    taxa : int
        The number of taxa.
    compared : list of str
        The names of the runs, or "first half" and "second half" if there is only one.
    reference : str
        The name of the tree with the least mean distance to all the trees.
    runs : list of Run
        The runs, in the order in which they were stored.
    splits : list of ComparedSplit
        Up to 20 splits on which the runs differ, with the greatest deviation first.
    frequencies : list of list of float
        For each name in `compared`, the frequencies of all the splits that count for the ASDSF.
    lengths : list of int
        Some numbers of trees, which rise to the length of the longest run or half.
    asdsf_by_length : list of float
        The ASDSF if each run is cut off after that many trees.
    """

    converged: bool
    asdsf: float
    max_sdsf: float
    verdict: str
    odd_run: str | None
    checks: list[ConvergenceCheck] = field(repr=False)
    rooted: bool = field(repr=False)
    taxa: int = field(repr=False)
    compared: list[str] = field(repr=False)
    reference: str = field(repr=False)
    runs: list[Run] = field(repr=False)
    splits: list[ComparedSplit] = field(repr=False)
    frequencies: list[list[float]] = field(repr=False)
    lengths: list[int] = field(repr=False)
    asdsf_by_length: list[float] = field(repr=False)


def convergence(trees: NetworkSet, chains: list[Chain], progress: Progress) -> Convergence:
    """Compare the chains, or the halves of the only one. `chains.after_burnin` gives the input."""
    splits = ChainSplits(trees, progress)
    compared = chains if len(chains) > 1 else chains[0].halves()
    lengths = _lengths_to_try(compared)
    numbers = splits.ever_common(compared, lengths)
    asdsf_by_length = []
    for frequencies in splits.frequencies(numbers, compared, lengths):
        asdsf_by_length.append(asdsf(frequencies))
    # The last table is that of the whole chains.
    counts_in_the_end = is_common(frequencies)
    numbers = numbers[counts_in_the_end]
    frequencies = frequencies[:, counts_in_the_end]

    reference = splits.most_central_tree()
    distances = splits.distances_to(reference)
    runs = [
        _run(trees, chain, distances, _asdsf_without(frequencies, row), progress)
        for row, chain in enumerate(chains)
    ]
    evidence = _evidence(splits, chains, runs, frequencies, distances)
    verdict = judge(evidence)
    return Convergence(
        converged=all(check.passed for check in verdict.checks),
        asdsf=asdsf_by_length[-1],
        max_sdsf=float(deviations(frequencies).max(initial=0)),
        verdict=verdict.text,
        odd_run=verdict.odd_run,
        checks=verdict.checks,
        rooted=trees.rooted,
        taxa=len(trees.all_taxa),
        compared=[chain.name for chain in compared],
        reference=trees.names[reference],
        runs=runs,
        splits=_most_different(splits, numbers, frequencies, disputed_splits(evidence)),
        frequencies=frequencies.tolist(),
        lengths=lengths,
        asdsf_by_length=asdsf_by_length,
    )


def _lengths_to_try(chains: list[Chain]) -> list[int]:
    """Spread some numbers of trees evenly, up to the length of the longest chain."""
    longest = max(map(len, chains))
    shortest = min(longest, max(_FIRST_POINT, longest // _POINTS_ALONG_THE_CHAINS))
    lengths = np.linspace(shortest, longest, _POINTS_ALONG_THE_CHAINS).round().astype(int)
    return sorted(set(lengths.tolist()))


def _asdsf_without(frequencies: Floats, row: int) -> float | None:
    return asdsf(np.delete(frequencies, row, axis=0)) if len(frequencies) > 2 else None


def _run(
    trees: NetworkSet,
    chain: Chain,
    distances: Ints,
    asdsf_without: float | None,
    progress: Progress,
) -> Run:
    step = ceil(len(chain) / MOST_TREES_COMPARED)
    members = np.arange(chain.start, chain.stop, step)
    if step > 1:
        notices.warn(
            f"the ESS and the trace of {chain.name!r} are from 1 in {step:,} of its "
            f"{len(chain):,} trees, so that ESS may be too low; the split frequencies are from all"
        )

    def report(name: str, done: float) -> None:
        progress(name, (chain.start + done * len(chain)) / len(trees))

    ess = effective_sample_size(trees.select(members), report)
    trace = distances[members].tolist()
    return Run(chain.name, len(chain), chain.burnin, ess, asdsf_without, step, trace)


def _evidence(
    splits: ChainSplits, chains: list[Chain], runs: list[Run], frequencies: Floats, distances: Ints
) -> Evidence:
    is_at_reference = distances == 0
    return Evidence(
        names=[run.name for run in runs],
        trees=[run.trees for run in runs],
        sample_sizes=[run.ess for run in runs],
        frequencies=frequencies,
        shares_at_reference=[is_at_reference[chain.start : chain.stop].mean() for chain in chains],
        copies=[
            (first.name, second.name)
            for first, second in combinations(chains, 2)
            if splits.are_copies(first, second)
        ],
    )


def _most_different(
    splits: ChainSplits, numbers: Ints, frequencies: Floats, is_disputed: Mask
) -> list[ComparedSplit]:
    spreads = deviations(frequencies)
    differs = frequencies.max(axis=0) > frequencies.min(axis=0)
    # Rounding lets equal deviations tie, so that the split that occurred first comes first.
    ranking = np.argsort(-spreads.round(12), kind="stable")
    return [
        ComparedSplit(
            taxa=splits.taxa(int(numbers[column])),
            frequencies=frequencies[:, column].tolist(),
            deviation=float(spreads[column]),
            disputed=bool(is_disputed[column]),
        )
        for column in ranking[differs[ranking]][:_LISTED_SPLITS].tolist()
    ]
