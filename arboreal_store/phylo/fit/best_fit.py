"""The network of A(X) that is closest to a system, as far as a search can tell."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ... import limits, notices
from ...errors import InputError, LimitError, UsageError
from ...progress import Progress, silent
from ..ara.algorithm import run_stages
from ..arrays import Floats, Ints
from ..explain import tally
from ..network import Network
from ..system import System, item, present
from .objective import costs_of, residuals, scaled

_MOST_SHOWN = 20
NO_CYCLES = (
    "the input has cycles, but a reconstruction or a fit is arboreal and cannot have any: it will "
    "lack hybrids that the input has"
)


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """The choices of a best fit.

    With `missing="ignore"`, sets of three leaves on which the system says nothing are left out
    of the sum. More `restarts` search longer. `time_limit`, in seconds, ends the search early;
    without it the same seed gives the same network.
    """

    max_roots: int | None = None
    seed: int = 0
    missing: Literal["absent", "ignore"] = "absent"
    restarts: int = 8
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.missing not in ("absent", "ignore"):
            raise UsageError(f"--missing is 'absent' or 'ignore', not {self.missing!r}")
        if (self.max_roots is not None and self.max_roots < 1) or not 1 <= self.restarts <= 10**6:
            raise UsageError("--max-roots and --restarts must be 1 or more")
        if self.seed < 0 or not (self.time_limit is None or 0 < self.time_limit < math.inf):
            raise UsageError("--seed and --time-limit cannot be negative, nor a time limit zero")


@dataclass(frozen=True)
class Fit:
    """`distance` is Σ |weight − [induced]|: for a plain system, the duet-triplet distance.

    Unless it is `heuristic`, exact ARA found the network, and none is closer. `unexplained` are
    items that weigh more than a half and that the network lacks. `unsupported` are those that it
    has though they weigh less, or are absent. Both are cut short, worst first, and come with
    their weights. `worst_taxa` gives the part of the distance in which each taxon is named.
    """

    network: Network
    heuristic: bool
    distance: float
    unexplained_count: int
    unexplained: list[str]
    unsupported_count: int
    unsupported: list[str]
    worst_taxa: dict[str, float]
    unexplained_weights: list[float] = field(default_factory=list)
    unsupported_weights: list[float] = field(default_factory=list)


def best_fit(
    system: System | Network, fitting: Fitting | None = None, *, progress: Progress = silent
) -> Fit:
    """Always gives a network of A(X) on the system's taxa.

    Weights above 1, such as counts, are first divided by the largest total on one set of three
    leaves. For the pooled system of networks on equal taxa, the optimum is their median.
    """
    fitting = fitting or Fitting()
    if isinstance(system, Network) and not system.arboreal:
        notices.warn(NO_CYCLES)
    system = system.system() if isinstance(system, Network) else system
    taxa, ignore_missing = system.taxa, fitting.missing == "ignore"
    if not taxa:
        raise InputError("the system is empty: it has no triplet and no duet")
    system = scaled(system) if len(system) else system
    most_roots = min(fitting.max_roots or len(taxa), len(taxa))
    # Inducing just the items that weigh more than a half minimises every term.
    network = run_stages(present(system, above=0.5), progress, explain=False).network
    heuristic = network is None or len(network.roots) > most_roots
    if network is None or heuristic:
        if len(taxa) > limits.FIT_LEAVES:
            raise LimitError(
                f"a best fit is limited to {limits.FIT_LEAVES} taxa, and this has {len(taxa):,}"
            )
        from .search import closest_network

        seconds = fitting.time_limit or math.inf
        costs = costs_of(system, ignore_missing=ignore_missing)
        seeds = np.random.SeedSequence(fitting.seed).spawn(fitting.restarts)
        network = closest_network(taxa, costs, most_roots, seeds, seconds, progress)

    left = residuals(system, network, ignore_missing=ignore_missing)
    blame = tally(left.unexplained, len(taxa), left.unexplained_terms)
    blame += tally(left.unsupported, len(taxa), left.unsupported_terms)
    worst = np.argsort(-blame, kind="stable")[:_MOST_SHOWN].tolist()
    # Only items on the wrong side of a half are named: no network could do better on the others.
    lacked = _heaviest(taxa, left.unexplained, left.unexplained_terms)
    added = _heaviest(taxa, left.unsupported, left.unsupported_terms)
    return Fit(
        network,
        heuristic,
        _tidy(left.unexplained_terms.sum() + left.unsupported_terms.sum()),
        int((left.unexplained_terms > 0.5).sum()),
        list(lacked),
        int((left.unsupported_terms > 0.5).sum()),
        list(added),
        {taxa[leaf]: _tidy(blame[leaf]) for leaf in worst if blame[leaf]},
        [_tidy(term) for term in lacked.values()],
        [_tidy(1 - term) for term in added.values()],
    )


def _heaviest(taxa: tuple[str, ...], codes: Ints, terms: Floats) -> dict[str, float]:
    order = np.argsort(-terms, kind="stable")[:_MOST_SHOWN]
    return {str(item(taxa, codes[at])): terms[at] for at in order if terms[at] > 0.5}


def _tidy(value: float) -> float:
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() else rounded
