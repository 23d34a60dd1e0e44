"""What the quartets of the gene trees say of a species tree, and of each of its branches."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, bit_positions
from .counting import QuartetCounter, Terms, node_score, resolutions

_YULE_RATE = 0.5  # of the prior; it makes all shares from a third to 1 equally likely
_CELLS_AT_ONCE = 1 << 22
_NOISE = 1e-12


class BranchVerdict(NamedTuple):
    """The three shares are of the branch itself, and of its two alternatives."""

    shares: tuple[float, float, float]
    genes: float  # the effective number of genes behind them
    posterior: float
    length: float  # in coalescent units

    def fields(self) -> dict[str, Any]:
        """Give all but the length, under the names that results have for them."""
        shares = dict(zip(("q1", "q2", "q3"), self.shares, strict=True))
        return shares | {"local_posterior": self.posterior, "effective_genes": self.genes}


def score(
    counter: QuartetCounter, nodes: Sequence[Sequence[int]], whole: int, sampled_twice: int
) -> tuple[float, float]:
    """Give the weight of the quartets that a tree has, and of all that a species tree could have.

    `nodes` has the children of each node, as sets. The tips of one species count as a clade
    without any order inside, so no species tree has a quartet with three of them.
    """
    agreeing: Terms = [term for node in nodes for term in node_score(node, whole, sampled_twice)]
    # Each factor undoes the ways to draw one quartet: a pair from one set can be drawn in two
    # orders, and so can two pairs from the same sets.
    possible: Terms = [((whole, whole, whole, whole), 1 / 8)]
    for position in bit_positions(sampled_twice & whole).tolist():
        species = 1 << position
        others = whole ^ species
        agreeing.append(((species, species, others, others), 1 / 4))
        possible.append(((species, species, species, others), -1 / 2))
        possible.append(((species, species, species, species), -1 / 8))
    agreeing_weight, possible_weight = counter.totals([agreeing, possible])
    return agreeing_weight, possible_weight


def branch_verdicts(
    counter: QuartetCounter, branches: Sequence[tuple[int, int, int, int]], *, is_weighed: bool
) -> list[BranchVerdict | None]:
    """Judge each branch AB|CD against AC|BD and AD|BC. Give None if no quartet decides."""
    weights = counter.steps.weights
    verdicts = []
    branches_at_once = 1 + _CELLS_AT_ONCE // (3 * len(weights))
    for start in range(0, len(branches), branches_at_once):
        some = branches[start : start + branches_at_once]
        answers = counter.by_gene([question for sets in some for question in resolutions(*sets)])
        for of_branch in answers.reshape(len(weights), len(some), 3).swapaxes(0, 1):
            verdicts.append(_verdict(_votes(of_branch, weights, is_weighed=is_weighed)))
    return verdicts


def _votes(answers: Floats, weights: Floats, *, is_weighed: bool) -> Floats:
    """Turn a row of three answers for each gene into three numbers of genes.

    Without weighing, each gene has one vote, which it divides as its quartets do. With it, a gene
    votes by the weight of its quartets, and the votes add up to Kish's effective number of genes.
    """
    totals = answers.sum(axis=1)
    decides = totals > 0
    if not decides.any():
        return np.zeros(3)
    answers, totals, weights = answers[decides], totals[decides], weights[decides]
    if not is_weighed:
        return np.asarray((weights / totals) @ answers)
    influences = totals / totals.max()  # so that no square of a tiny weight becomes 0
    # A total is w·s for a record that weighs w. As w copies, it adds w·s² to the sum of squares.
    effective_genes = influences.sum() ** 2 / (influences**2 / weights).sum()
    return np.asarray(answers.sum(axis=0) / totals.sum() * effective_genes)


def _verdict(votes: Floats) -> BranchVerdict | None:
    """The posterior and the length are those of Sayyari and Mirarab (2016)."""
    votes = np.maximum(votes, 0)
    genes = float(votes.sum())
    if genes < _NOISE:
        return None
    # A resolution is as likely as its votes are, summed over all true shares above a third.
    shape = votes + 1, genes - votes + 2 * _YULE_RATE
    with np.errstate(divide="ignore"):
        above_a_third = np.log(special.betaincc(*shape, 1 / 3))
    posteriors = special.softmax(votes * math.log(2) + special.betaln(*shape) + above_a_third)
    length = -math.log(1.5 * (1 - votes[0] / (genes + 2 * _YULE_RATE)))
    first, second, third = (votes / genes).tolist()
    return BranchVerdict((first, second, third), genes, float(posteriors[0]), max(0.0, length))
