"""The network of A(X) that is closest to a system, as far as a search can tell."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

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
from .fitting import Fit, Fitting
from .objective import Costs, costs_of, residuals, scaled, tidy
from .trust import Rival, Trust, rivals, trust

_MOST_SHOWN = 20
_ROUNDING = 1e-3  # costs are summed as 32-bit floats
NO_CYCLES = (
    "the input has cycles, but a reconstructed network is arboreal and cannot have any, so the "
    "result will lack hybrids that the input has"
)


def best_fit(
    system: System | Network, fitting: Fitting | None = None, *, progress: Progress = silent
) -> Fit:
    """Search for the arboreal network that is closest to triplets and duets, or to a table.

    Weights above 1, such as counts, are first divided by the largest total weight on any three
    taxa. For the pool of networks on the same taxa, the closest network is their median.

    A table of distances is fitted by the lengths of paths, without a molecular clock. It gets a
    second root only where its missing pairs are neither too far apart nor lost by chance.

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
        If the input is empty, or a table has too few distances or has pairs that were never
        compared.
    LimitError
        If triplets must be searched, and there are more than 500 taxa.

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
    if fitting.clock:
        notices.warn("--clock has no effect, because the input is not a table of distances")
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


def fit_families(
    genes: Mapping[str, Network | System],
    fitting: Fitting | None = None,
    *,
    progress: Progress = silent,
) -> Fit:
    """Reconstruct one network from a tree or a table of distances for each gene.

    Each tree, and each connected group of a table, is a family whose taxa are all related. The
    overlaps of the families give the roots and the hybrids, and their distances resolve the rest.

    Parameters
    ----------
    genes : dict of str to Network or DistanceTable
        The genes by name. Their labels are those of the taxa.
    fitting : Fitting, optional
        The options of the search, without `clock` and `missing`.
    progress : callable, optional
        Called with the name of the current step and the share of it that is done.

    Returns
    -------
    Fit
        The network, the families behind each root and hybrid, and those that were left out.

    Raises
    ------
    InputError
        If a gene is neither a tree nor a table, or too few pairs of taxa have a hit.
    LimitError
        If there are more than 5,000 taxa.

    Examples
    --------
    >>> rep = arb.parse("((a,b),(c,(x,y)));")
    >>> capsid = arb.parse("((d,e),(f,(x,y)));")
    >>> fit = arb.fit_families({"Rep": rep, "capsid": capsid})
    >>> [(trust.name, trust.families) for trust in fit.trust]
    [('R1', ['Rep']), ('R2', ['capsid']), ('H1', ['Rep', 'capsid'])]
    """
    from .from_families import fit_of_families

    return fit_of_families(genes, fitting or Fitting(), progress=progress)


def _fit_of_table(table: DistanceTable, fitting: Fitting, progress: Progress) -> Fit:
    from ..roots.table_search import FEWEST_JUDGED
    from .from_distances import too_sparse

    table._check_compared()
    groups = table.groups()
    if not groups:
        raise InputError(NOTHING_RELATED)
    linked = len(table.taxa) - len(table.unrelated)
    # With fewer distances than taxa, the groups are so small that each would fit exactly.
    is_too_sparse = not fitting.clock and linked >= FEWEST_JUDGED and table.pairs < linked
    fits = [] if is_too_sparse else fits_of_groups(groups, fitting, progress)
    if not fits:
        raise InputError(
            f"{too_sparse(table)}. Compare the taxa with a more sensitive method, or give a "
            "greater --unrelated-above if the table has a cut-off"
        )
    warn_of_groups(table)
    return replace(fits[0], groups=fits, unrelated=table.unrelated)


def fits_of_groups(groups: list[DistanceTable], fitting: Fitting, progress: Progress) -> list[Fit]:
    """Fit tables whose taxa are all linked by related pairs. A sparse one may get no fit."""
    from . import from_distances

    if fitting.missing == "ignore":
        raise UsageError(
            "--missing ignore is for triplets, and cannot apply to a table. To fit one tree "
            "whatever pairs are missing, give --max-roots 1"
        )
    if fitting.clock:
        return [_fit_with_a_clock(group, fitting, progress) for group in groups]
    return from_distances.fits_of_groups(groups, fitting, progress)


def _fit_with_a_clock(group: DistanceTable, fitting: Fitting, progress: Progress) -> Fit:
    from ..ara.from_table import network_of_table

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
