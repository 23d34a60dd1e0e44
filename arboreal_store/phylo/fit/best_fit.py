"""The network of A(X) that is closest to a system, as far as a search can tell."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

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
_ROUNDING = 1e-3  # costs are summed as 32-bit floats
NO_CYCLES = (
    "the input has cycles, but a reconstructed network is arboreal and cannot have any, so the "
    "result will lack hybrids that the input has"
)


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """The options of a best fit.

    Parameters
    ----------
    max_roots : int or None
        Allow at most this many roots. With 1, the result is a tree. Default: no limit.
    seed : int
        The same seed gives the same network, unless `time_limit` ends the search. Default: 0.
    missing : {"absent", "ignore"}
        What it means if the input says nothing about three taxa. With "absent", the default, they
        have no triplet. With "ignore", they were not sampled and do not count.
    restarts : int
        How many searches to make. More searches take longer, and may fit better. Default: 8.
    time_limit : float or None
        End the search after this many seconds, and take the best network so far.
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
    """The closest network that `best_fit` found, and where it differs from the input.

    A table of distances has a fit for each of its `groups`. The other attributes then describe the
    largest group.

    Attributes
    ----------
    network : Network
        The network.
    heuristic : bool
        Whether the network comes from a search. If not, no closer network exists.
    distance : float
        The misfit: the weight of the triplets and duets that the network lacks, plus 1 minus the
        weight for each that it has. Without weights, this is the triplet distance.
    unexplained_count : int
        How many triplets and duets weigh more than a half, but are not in the network.
    unexplained : list of str
        The 20 heaviest of those.
    unsupported_count : int
        How many triplets and duets are in the network, but weigh less than a half or are absent.
    unsupported : list of str
        The 20 lightest of those.
    worst_taxa : dict
        For the 20 taxa that fit worst, the part of the misfit in which each is named.
    unexplained_weights : list of float
        The weight of each entry of `unexplained`.
    unsupported_weights : list of float
        The weight of each entry of `unsupported`.
    trust : list of Trust
        If there are several roots, how strongly the data support each root and each hybrid.
    groups : list of Fit
        For a table, the fit of each group of related taxa.
    unrelated : list of str
        For a table, the taxa that are related to no other.
    total : float or None
        The scale of `distance`: the weight of the input plus the number of the network's triplets
        and duets. It is None for a table that fits exactly.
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
    total: float | None = field(default=None, repr=False)


def best_fit(
    system: System | Network, fitting: Fitting | None = None, *, progress: Progress = silent
) -> Fit:
    """Search for the arboreal network that is closest to triplets and duets, or to a table.

    Weights above 1, such as counts, are first divided by the largest total weight on any three
    taxa. For the pool of networks on the same taxa, the closest network is their median.

    Parameters
    ----------
    system : System, DistanceTable or Network
        What to fit. A network stands for its triplets and duets.
    fitting : Fitting, optional
        The options of the search.
    progress : callable, optional
        Called with the name of the current step and the share of it that is done.

    Returns
    -------
    Fit
        An encoded network on the taxa of the input, and where it differs from the input.

    Raises
    ------
    InputError
        If the input is empty, or a table has no related pair or has pairs that were never compared.
    LimitError
        If a search is needed, and there are more than 500 taxa.

    Examples
    --------
    >>> fit = arb.best_fit(arb.parse("ab|c, ac|b, ab|d, ac|d, bc|d"))
    >>> fit.distance, fit.total
    (1, 9)
    """
    from ..ara.partial import NO_SECOND_ROOT

    fitting = fitting or Fitting()
    if isinstance(system, DistanceTable):
        return _fit_of_table(system, fitting, progress)
    if isinstance(system, Network):
        if not system.arboreal:
            notices.warn(NO_CYCLES)
        system = system.system()
    check_not_empty(system)
    if len(system):
        system = scaled(system)
    if fitting.missing == "ignore" and not system.duet_count:
        notices.warn(NO_SECOND_ROOT)
    # Inducing just the items that weigh more than a half minimises every term.
    exact = run_stages(present(system, above=0.5), progress, explain=False).network
    closest = _closest(system, exact, fitting, progress)
    ratings = _ratings(system, closest, fitting)
    return replace(_described(system, closest, fitting), trust=list(ratings.values()))


def _fit_of_table(table: DistanceTable, fitting: Fitting, progress: Progress) -> Fit:
    table._check_compared()
    fits = [fit_of_group(group, fitting, progress) for group in table.groups()]
    if not fits:
        raise InputError(NOTHING_RELATED)
    warn_of_groups(table)
    return replace(fits[0], groups=fits, unrelated=table.unrelated)


def fit_of_group(group: DistanceTable, fitting: Fitting, progress: Progress) -> Fit:
    """Fit a table whose taxa are all linked by related pairs."""
    from ..ara.from_table import network_of_table

    if fitting.missing == "ignore":
        raise UsageError("in a table an absent pair is unrelated, so --missing ignore cannot apply")
    if group.pairs == math.comb(len(group.taxa), 2):
        fitting = replace(fitting, max_roots=1)  # only an unrelated pair speaks for a second root
    exact = None
    with suppress(NoNetwork):
        exact = network_of_table(group, progress, explain=False)
    closest = _closest(group, exact, fitting, progress)
    ratings = _ratings(group, closest, fitting)
    roots = {vertex: rating for vertex, rating in ratings.items() if rating.kind == "root"}
    unneeded = [root.name for root in roots.values() if not root.counts["unrelated"]]
    if unneeded:
        notices.warn(
            f"no unrelated pair needs the root {', '.join(unneeded)}, so it may only reflect "
            "triplets that conflict. To allow fewer roots, give --max-roots"
        )
    if closest.heuristic:
        fit = _described(group, closest, fitting)
    else:  # nothing differs, so the table's triplets need not be listed
        fit = Fit(closest.network, False, 0, 0, [], 0, [], {})
    names = {vertex: root.name for vertex, root in roots.items()}
    network = with_lengths(closest.network, group, names)
    return replace(fit, network=network, trust=list(ratings.values()))


class _Closest(NamedTuple):
    network: Network
    heuristic: bool
    rivals: dict[int, Rival]  # for each root and hybrid, the best network without it


def _closest(
    system: System, exact: Network | None, fitting: Fitting, progress: Progress
) -> _Closest:
    """Take the exact network if there is one with few enough roots, and else search."""
    taxa = len(system.taxa)
    most_roots = min(fitting.max_roots or taxa, taxa)
    if not exact or len(exact.roots) > most_roots:
        return _searched(system, most_roots, fitting, progress)
    if not exact.hybrids:
        return _Closest(exact, False, {})
    if not exact.encoded or taxa > limits.FIT_LEAVES:
        notices.warn(
            f"the roots were not rated: roots are rated only up to {limits.FIT_LEAVES} taxa, and "
            "if each root has two children"
        )
        return _Closest(exact, False, {})
    return _Closest(exact, False, rivals(exact, _costs(system, fitting)))


def _searched(system: System, most_roots: int, fitting: Fitting, progress: Progress) -> _Closest:
    from .search import closest_network, network_of_arcs

    taxa = system.taxa
    if len(taxa) > limits.FIT_LEAVES:
        raise LimitError(
            f"a best fit is limited to {limits.FIT_LEAVES} taxa, and the input has {len(taxa):,}"
        )
    costs = _costs(system, fitting)
    seconds = fitting.time_limit or math.inf
    seeds = np.random.SeedSequence(fitting.seed).spawn(fitting.restarts)
    network = closest_network(taxa, costs, most_roots, seeds, seconds, progress)
    # A rival that is better takes over. In a table, whose costs are whole numbers, so does one that
    # is equally good: a root that explains nothing is not kept.
    least_gain = (0.5 if isinstance(system, DistanceTable) else 0) - _ROUNDING
    while alternatives := rivals(network, costs):
        progress("rating the roots", 0)
        best = min(alternatives.values(), key=lambda rival: rival.worse)
        if best.worse > least_gain:
            break
        network = network_of_arcs(taxa, best.arcs)
    return _Closest(network, True, alternatives)


def _costs(system: System, fitting: Fitting) -> Costs:
    return costs_of(system, ignore_missing=fitting.missing == "ignore")


def _ratings(system: System, closest: _Closest, fitting: Fitting) -> dict[int, Trust]:
    """Rate each root and hybrid that has a rival, in the order in which they are written."""
    from .search import network_of_arcs

    if not closest.rivals:
        return {}
    ignore_missing = fitting.missing == "ignore"
    ratings = {}
    for vertex, name in names_as_written(closest.network).items():
        if vertex in closest.rivals:
            rival = network_of_arcs(system.taxa, closest.rivals[vertex].arcs)
            ratings[vertex] = trust(closest.network, vertex, name, rival, system, ignore_missing)
    return ratings


def _described(system: System, closest: _Closest, fitting: Fitting) -> Fit:
    taxa = system.taxa
    misfit = residuals(system, closest.network, ignore_missing=fitting.missing == "ignore")
    blame = tally(misfit.unexplained, len(taxa), misfit.unexplained_terms)
    blame += tally(misfit.unsupported, len(taxa), misfit.unsupported_terms)
    worst = np.argsort(-blame, kind="stable")[:_MOST_SHOWN].tolist()
    # Only items on the wrong side of a half are named: no network could do better on the others.
    lacked = _heaviest(taxa, misfit.unexplained, misfit.unexplained_terms)
    added = _heaviest(taxa, misfit.unsupported, misfit.unsupported_terms)
    return Fit(
        network=closest.network,
        heuristic=closest.heuristic,
        distance=tidy(misfit.unexplained_terms.sum() + misfit.unsupported_terms.sum()),
        unexplained_count=int((misfit.unexplained_terms > 0.5).sum()),
        unexplained=list(lacked),
        unsupported_count=int((misfit.unsupported_terms > 0.5).sum()),
        unsupported=list(added),
        worst_taxa={taxa[leaf]: tidy(blame[leaf]) for leaf in worst if blame[leaf]},
        unexplained_weights=[tidy(term) for term in lacked.values()],
        unsupported_weights=[tidy(1 - term) for term in added.values()],
        total=tidy(misfit.total),
    )


def _heaviest(taxa: tuple[str, ...], codes: Ints, terms: Floats) -> dict[str, float]:
    order = np.argsort(-terms, kind="stable")[:_MOST_SHOWN]
    return {str(item(taxa, codes[index])): terms[index] for index in order if terms[index] > 0.5}
