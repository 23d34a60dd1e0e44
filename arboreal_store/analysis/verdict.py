"""The checks that MCMC runs must pass, and the verdict in words."""

from dataclasses import dataclass, replace
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..phylo.arrays import Floats, Mask
from .split_frequencies import asdsf, is_common

# The manual of MrBayes 3.2 calls an ASDSF below the first very good, and one up to the second
# possibly adequate. Even independent trees often exceed the first, unless there are thousands.
VERY_GOOD_ASDSF = 0.01
HIGHEST_ASDSF = 0.05
LOWEST_ESS = 100
# One split on which the runs disagree hardly shows in the average over a large tree.
WIDEST_GAP = 0.1
_FALSE_ALARMS = 0.001  # the chance that any split of sound runs is taken to be disputed
# If the runs have one topology this often, too little varies to estimate a sample size from.
_DOMINANT_SHARE = 0.95


@dataclass(frozen=True)
class ConvergenceCheck:
    """One of the conditions that runs must meet to show no sign of a problem.

    Attributes
    ----------
    name : str
        What is measured: "ASDSF", "disputed splits" or "lowest ESS". If nearly all trees have one
        topology, "fewest trees" takes the place of the last. "copied runs" is listed if any are.
    value : float
        The measured value.
    threshold : float
        The least value that passes for a number of trees or an ESS, and otherwise the greatest.
    passed : bool
        Whether the runs meet the condition.
    rule : str
        The condition in words, with its source.
    """

    name: str
    value: float
    threshold: float
    passed: bool
    rule: str


@dataclass(frozen=True)
class Evidence:
    """What was measured. The arrays have an entry for each run."""

    names: list[str]
    trees: list[int]
    sample_sizes: list[float]
    frequencies: Floats  # with a row for each run, or for each half of the only run
    shares_at_reference: list[float]  # of the trees that have the reference's topology
    copies: list[tuple[str, str]]  # the pairs of runs that have the same trees

    @property
    def is_one_run(self) -> bool:
        return len(self.names) == 1

    @property
    def has_dominant_topology(self) -> bool:
        """Whether independent runs agree on one topology. A single run might just be stuck."""
        return not self.is_one_run and min(self.shares_at_reference) >= _DOMINANT_SHARE

    def without(self, run: int) -> "Evidence":
        others = [other for other in range(len(self.names)) if other != run]
        return replace(
            self,
            names=[self.names[other] for other in others],
            trees=[self.trees[other] for other in others],
            sample_sizes=[self.sample_sizes[other] for other in others],
            frequencies=self.frequencies[others],
            shares_at_reference=[self.shares_at_reference[other] for other in others],
        )


class Verdict(NamedTuple):
    checks: list[ConvergenceCheck]
    odd_run: str | None
    text: str


def disputed_splits(evidence: Evidence) -> Mask:
    """Mark the splits whose frequency differs widely between two runs, and by more than chance."""
    frequencies = evidence.frequencies
    sizes = np.minimum(evidence.sample_sizes, evidence.trees)
    if evidence.is_one_run:
        sizes = np.repeat(sizes / 2, 2)
    # Bonferroni's correction shares the chance of a false alarm among all splits and pairs of runs.
    pairs = list(combinations(range(len(frequencies)), 2))
    comparisons = max(1, int(is_common(frequencies).sum())) * len(pairs)
    most_errors = -NormalDist().inv_cdf(_FALSE_ALARMS / comparisons / 2)

    is_disputed = np.zeros(frequencies.shape[1], bool)
    suspects = np.flatnonzero(np.ptp(frequencies, axis=0) > WIDEST_GAP)
    for pair in map(list, pairs):
        both = frequencies[pair][:, suspects]
        gaps = np.ptp(both, axis=0)
        # This is the z-test of two proportions, with effective sample sizes in place of counts.
        pooled = np.average(both, axis=0, weights=sizes[pair])
        variances = pooled * (1 - pooled) * (1 / sizes[pair]).sum()
        is_beyond_chance = gaps**2 > most_errors**2 * variances
        is_disputed[suspects] |= is_beyond_chance & (gaps > WIDEST_GAP)
    return is_disputed


def judge(evidence: Evidence) -> Verdict:
    checks = [*_agreement_checks(evidence), _length_check(evidence)]
    copies = [] if evidence.has_dominant_topology else evidence.copies
    if copies:
        rule = "none: runs with the same trees in the same order are not independent"
        checks.append(ConvergenceCheck("copied runs", len(copies), 0, False, rule))
    if all(check.passed for check in checks):
        return Verdict(checks, None, " ".join(_reassurance(evidence)))

    sentences = ["There are signs of a problem."]
    odd_run = None
    short_runs = _short_runs(evidence)
    if not _agree(evidence):
        sentences.append(_disagreement(evidence))
        odd_run, explanation = _odd_run(evidence, short_runs)
        sentences += explanation
    elif len(short_runs) == 1 and not evidence.is_one_run:
        odd_run = evidence.names[short_runs[0]]
    sentences += _shortness(evidence, short_runs)
    if short_runs or not _agree(evidence):
        sentences.append(
            "Look at the traces that --plot draws. If they settle only after a while, drop a "
            "longer burn-in, and otherwise run the analysis for longer."
        )
    if copies:
        first, second = copies[0]
        sentences.append(
            f"{first} and {second} have the same topologies in the same order, so their agreement "
            "shows nothing. Start each run from its own seed."
        )
    if evidence.is_one_run:
        sentences.append("There is only one run, so its two halves were compared.")
    return Verdict(checks, odd_run, " ".join(sentences))


def _agreement_checks(evidence: Evidence) -> list[ConvergenceCheck]:
    average = asdsf(evidence.frequencies)
    average_rule = (
        f"at most {HIGHEST_ASDSF}, which may be adequate; below {VERY_GOOD_ASDSF} is very good "
        "(MrBayes manual)"
    )
    disputed = int(disputed_splits(evidence).sum())
    disputed_rule = (
        f"none whose frequencies differ by over {WIDEST_GAP} and beyond chance (our own rule)"
    )
    return [
        ConvergenceCheck("ASDSF", average, HIGHEST_ASDSF, average <= HIGHEST_ASDSF, average_rule),
        ConvergenceCheck("disputed splits", disputed, 0, disputed == 0, disputed_rule),
    ]


def _agree(evidence: Evidence) -> bool:
    return all(check.passed for check in _agreement_checks(evidence))


def _length_check(evidence: Evidence) -> ConvergenceCheck:
    passed = not _short_runs(evidence)
    if evidence.has_dominant_topology:
        rule = f"at least {LOWEST_ESS} in each run, in place of the ESS (our own rule)"
        return ConvergenceCheck("fewest trees", min(evidence.trees), LOWEST_ESS, passed, rule)
    rule = f"at least {LOWEST_ESS} in each run (MrBayes's rule for parameters)"
    return ConvergenceCheck("lowest ESS", min(evidence.sample_sizes), LOWEST_ESS, passed, rule)


def _short_runs(evidence: Evidence) -> list[int]:
    sizes = evidence.trees if evidence.has_dominant_topology else evidence.sample_sizes
    return [run for run, size in enumerate(sizes) if size < LOWEST_ESS]


def _reassurance(evidence: Evidence) -> list[str]:
    sentences = ["There is no sign of a problem in the topologies."]
    if evidence.is_one_run:
        sentences.append(
            "There is only one run, so its two halves were compared. That is a weak test, and a "
            "second, independent run would be a better one."
        )
    if evidence.has_dominant_topology:
        sentences.append(
            f"Every run has the same topology in at least {_DOMINANT_SHARE:.0%} of its trees, so "
            "the ESS says little and was not judged. Make sure that the runs began from different "
            "trees, and that the topology was not fixed."
        )
    if asdsf(evidence.frequencies) >= VERY_GOOD_ASDSF:
        sentences.append(
            f"The ASDSF is not below {VERY_GOOD_ASDSF}, so sample more trees if the exact support "
            "of uncertain branches matters."
        )
    sentences.append(
        "This does not prove convergence, and it says nothing of branch lengths, dates or other "
        "parameters."
    )
    return sentences


def _disagreement(evidence: Evidence) -> str:
    subject = "The halves of the run" if evidence.is_one_run else "The runs"
    average = asdsf(evidence.frequencies)
    if average > HIGHEST_ASDSF:
        return f"{subject} disagree: their ASDSF of {average:.3g} is above {HIGHEST_ASDSF}."
    disputed = int(disputed_splits(evidence).sum())
    splits = "1 split" if disputed == 1 else f"{disputed:,} splits"
    return f"{subject} agree on average, but differ on {splits} by more than chance explains."


def _odd_run(evidence: Evidence, short_runs: list[int]) -> tuple[str | None, list[str]]:
    """Name the run that is most to blame for a disagreement, if one is, and say why."""
    if evidence.is_one_run:
        return None, []
    if len(evidence.names) == 2:
        if len(short_runs) == 1:
            name = evidence.names[short_runs[0]]
            return name, [f"The odd one is probably {name}, which has explored too little."]
        return None, ["With two runs there is no telling which is the odd one; a third may tell."]

    def disagreement_without(run: int) -> tuple[bool, float]:
        others = evidence.without(run)
        return not _agree(others), asdsf(others.frequencies)

    odd = min(range(len(evidence.names)), key=disagreement_without)
    name = evidence.names[odd]
    others_disagree, average = disagreement_without(odd)
    if not others_disagree:
        return name, [f"The odd one is {name}: without it the others agree (ASDSF {average:.3g})."]
    if average < asdsf(evidence.frequencies) / 2:
        return name, [
            f"The odd one is {name}, but the others disagree too (ASDSF {average:.3g} without it)."
        ]
    return None, [
        f"No single run is to blame: {name} differs most, but the others disagree too (ASDSF "
        f"{average:.3g} without it)."
    ]


def _shortness(evidence: Evidence, short_runs: list[int]) -> list[str]:
    if not short_runs:
        return []
    if len(short_runs) == len(evidence.names) > 1:
        runs = "every run"
    else:
        runs = ", ".join(evidence.names[run] for run in short_runs)
    if all(evidence.trees[run] < LOWEST_ESS for run in short_runs):
        return [f"There are fewer than {LOWEST_ESS} trees in {runs}, which is too few to judge."]
    sentences = [
        f"The ESS is below {LOWEST_ESS} in {runs}, so there are too few independent trees."
    ]
    if evidence.is_one_run and evidence.shares_at_reference[0] >= _DOMINANT_SHARE:
        sentences.append(
            "Nearly all trees have one topology. Only a second run can tell whether that topology "
            "is certain or the run is stuck."
        )
    return sentences
