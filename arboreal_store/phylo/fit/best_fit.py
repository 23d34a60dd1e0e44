"""The network of A(X) that is closest to a system, as far as a search can tell."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ... import limits, notices
from ...errors import InputError, LimitError, UsageError
from ...progress import Progress, silent
from ..ara.algorithm import NOTHING_RELATED, check_not_empty, run_stages, warn_of_groups
from ..ara.witness import NoNetwork
from ..arrays import Floats, Ints
from ..metrics.explain import tally
from ..model.heights import with_lengths
from ..model.network import Network, names_as_written
from ..model.table import DistanceTable
from ..systems.system import System, item, present
from .objective import Costs, costs_of, residuals, scaled, tidy
from .trust import Rival, Trust, rivals, trust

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

    With several roots, `trust` says how far the data carry each of them, and each hybrid. A table
    has a fit for each of its `groups`, and the other fields are those of the largest.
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
    trust: list[Trust] = field(default_factory=list, repr=False)
    groups: list["Fit"] = field(default_factory=list, repr=False)
    unrelated: list[str] = field(default_factory=list, repr=False)


def best_fit(
    system: System | Network, fitting: Fitting | None = None, *, progress: Progress = silent
) -> Fit:
    """Always gives a network of A(X) on the system's taxa.

    Weights above 1, such as counts, are first divided by the largest total on one set of three
    leaves. For the pooled system of networks on equal taxa, the optimum is their median.
    """
    from ..ara.partial import NO_SECOND_ROOT

    fitting = fitting or Fitting()
    if isinstance(system, DistanceTable):
        system._check_compared()
        if not (groups := [fit_of_group(own, fitting, progress) for own in system.groups()]):
            raise InputError(NOTHING_RELATED)
        warn_of_groups(system)
        return replace(groups[0], groups=groups, unrelated=system.unrelated)
    if isinstance(system, Network) and not system.arboreal:
        notices.warn(NO_CYCLES)
    system = system.system() if isinstance(system, Network) else system
    check_not_empty(system)
    system = scaled(system) if len(system) else system
    if fitting.missing == "ignore" and not system.duet_count:
        notices.warn(NO_SECOND_ROOT)
    # Inducing just the items that weigh more than a half minimises every term.
    exact = run_stages(present(system, above=0.5), progress, explain=False).network
    network, heuristic, found = _closest(system, exact, fitting, progress)
    fit = _described(system, network, heuristic, fitting)
    return replace(fit, trust=list(_trusted(system, network, found, fitting).values()))


def fit_of_group(group: DistanceTable, fitting: Fitting, progress: Progress) -> Fit:
    """Of a table that related pairs hold together."""
    from ..ara.from_table import network_of_table

    if fitting.missing == "ignore":
        raise UsageError("in a table an absent pair is unrelated, so --missing ignore cannot apply")
    if 2 * group.pairs == len(group.taxa) * (len(group.taxa) - 1):
        fitting = replace(fitting, max_roots=1)  # only an unrelated pair speaks for a second
    exact = None
    with suppress(NoNetwork):
        exact = network_of_table(group, progress, explain=False)
    network, heuristic, found = _closest(group, exact, fitting, progress)
    trusted = _trusted(group, network, found, fitting)
    if bare := [
        own.name for own in trusted.values() if own.kind == "root" and not own.counts["unrelated"]
    ]:
        notices.warn(
            f"no unrelated pair needs the root {', '.join(bare)}, which may stand only for "
            "triplets that conflict; see --max-roots"
        )
    fit = Fit(network, False, 0, 0, [], 0, [], {})
    fit = _described(group, network, True, fitting) if heuristic else fit
    names = {vertex: own.name for vertex, own in trusted.items() if own.kind == "root"}
    return replace(fit, network=with_lengths(network, group, names), trust=list(trusted.values()))


def _closest(
    system: System, exact: Network | None, fitting: Fitting, progress: Progress
) -> tuple[Network, bool, dict[int, Rival]]:
    """The network, whether it was searched for, and the rivals of its roots and hybrids."""
    from .search import closest_network, network_of_arcs

    taxa, is_table = system.taxa, isinstance(system, DistanceTable)
    most_roots = min(fitting.max_roots or len(taxa), len(taxa))
    if exact and len(exact.roots) <= most_roots:
        if exact.hybrids and not (rated := exact.encoded and len(taxa) <= limits.FIT_LEAVES):
            notices.warn(
                f"roots are rated only up to {limits.FIT_LEAVES} taxa, and if each has two children"
            )
        return (
            exact,
            False,
            rivals(exact, _costs(system, fitting)) if exact.hybrids and rated else {},
        )
    if len(taxa) > limits.FIT_LEAVES:
        raise LimitError(
            f"a best fit is limited to {limits.FIT_LEAVES} taxa, and this has {len(taxa):,}"
        )
    costs, seconds = _costs(system, fitting), fitting.time_limit or math.inf
    seeds = np.random.SeedSequence(fitting.seed).spawn(fitting.restarts)
    network = closest_network(taxa, costs, most_roots, seeds, seconds, progress)
    while found := rivals(network, costs):
        progress("rating the roots", 0)
        # A table's fit keeps no root that it does as well without.
        if (best := min(found.values(), key=lambda own: own.worse)).worse > 0.5 * is_table - 1e-3:
            break
        network = network_of_arcs(taxa, best.arcs)
    return network, True, found


def _costs(system: System, fitting: Fitting) -> Costs:
    return costs_of(system, ignore_missing=fitting.missing == "ignore")


def _trusted(
    system: System, network: Network, found: dict[int, Rival], fitting: Fitting
) -> dict[int, Trust]:
    from .search import network_of_arcs

    ignore_missing = fitting.missing == "ignore"
    return {
        vertex: trust(
            network, vertex, name, network_of_arcs(system.taxa, rival.arcs), system, ignore_missing
        )
        for vertex, name in (names_as_written(network) if found else {}).items()
        if (rival := found.get(vertex))
    }


def _described(system: System, network: Network, heuristic: bool, fitting: Fitting) -> Fit:
    taxa, ignore_missing = system.taxa, fitting.missing == "ignore"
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
        tidy(left.unexplained_terms.sum() + left.unsupported_terms.sum()),
        int((left.unexplained_terms > 0.5).sum()),
        list(lacked),
        int((left.unsupported_terms > 0.5).sum()),
        list(added),
        {taxa[leaf]: tidy(blame[leaf]) for leaf in worst if blame[leaf]},
        [tidy(term) for term in lacked.values()],
        [tidy(1 - term) for term in added.values()],
    )


def _heaviest(taxa: tuple[str, ...], codes: Ints, terms: Floats) -> dict[str, float]:
    order = np.argsort(-terms, kind="stable")[:_MOST_SHOWN]
    return {str(item(taxa, codes[at])): terms[at] for at in order if terms[at] > 0.5}
