"""The best fit of a table under each of a range of cut-offs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import notices
from ...errors import InputError, UsageError
from ...progress import Progress, silent
from ..metrics.comparing import distance
from ..model.network import Network
from ..model.table import DistanceTable, check_cut
from .best_fit import fits_of_groups
from .fitting import Fit, Fitting
from .objective import tidy

_DEFAULT_STEPS = 20
_MOST_STEPS = 200
_LOWEST_QUANTILE = 0.05  # of the distances, at which the default cut-offs start
_NEGLIGIBLE = 1e-9  # a relative difference between distances
_ROUND_FACTORS = (1, 2, 2.5, 5, 10)


@dataclass(frozen=True)
class SweepStep:
    """How well a table of distances is fitted under one cut-off of a `sweep`.

    Attributes
    ----------
    cut_off : float
        The distance above which a pair of taxa is taken as unrelated.
    pairs : int
        The number of pairs that are still related.
    groups : int
        The number of groups of related taxa. Each group gets its own network.
    unrelated : int
        The number of taxa that are related to no other taxon.
    roots : int
        The number of roots of all networks together.
    misfit : float or None
        The number of triplets and duets in which the networks differ from the table. None if a
        fit did not count them; see `Fit.distance`.
    normalized_misfit : float or None
        `misfit` on a scale from 0 to 1: its share of the triplets and duets of both sides.
    to_next : int or None
        The number of triplets and duets in which the networks differ from those of the next
        cut-off. None for the last cut-off.
    normalized_to_next : float or None
        `to_next` on a scale from 0 to 1.
    error : float or None
        The usual relative error of a distance in the largest network. None with a clock.
    """

    cut_off: float
    pairs: int
    groups: int
    unrelated: int
    roots: int
    misfit: float | None
    normalized_misfit: float | None
    to_next: int | None = None
    normalized_to_next: float | None = None
    error: float | None = None


def sweep(
    table: DistanceTable,
    cut_offs: Sequence[float] | None = None,
    fitting: Fitting | None = None,
    *,
    progress: Progress = silent,
) -> list[SweepStep]:
    """Fit networks to a table of distances under a range of cut-offs, to help in choosing one.

    Parameters
    ----------
    table : DistanceTable
        The distances.
    cut_offs : sequence of float, optional
        From 1 to 200 distances, above which a pair is taken as unrelated. Default: up to about 20
        round values, from one that relates the closest 5% of the pairs to one that relates all.
    fitting : Fitting, optional
        The options of each fit. Default: those of `Fitting`.
    progress : callable, optional
        Called with the name of the current step and the share of the sweep that is done.

    Returns
    -------
    list of SweepStep
        One step for each distinct cut-off, from the least to the greatest.

    Raises
    ------
    UsageError
        If `table` is not a table of distances, a cut-off is negative or not finite, or there are
        too few or too many cut-offs.
    InputError
        If some pairs were never compared, or no cut-offs are given and no two taxa are related.
    LimitError
        With a clock, if a group has no exact network and too many taxa for a search.

    Examples
    --------
    >>> table = arb.DistanceTable("abc", [[0, 1, 2], [1, 0, 2], [2, 2, 0]])
    >>> [(step.cut_off, step.pairs, step.unrelated) for step in arb.sweep(table, [1, 2])]
    [(1.0, 1, 1), (2.0, 3, 0)]
    """
    if not isinstance(table, DistanceTable):
        raise UsageError("a sweep needs a table of distances, and this input is not one")
    table._check_compared()
    cut_offs = _default_cut_offs(table) if cut_offs is None else checked_cut_offs(cut_offs)
    fitting = fitting or Fitting()
    steps: list[SweepStep] = []
    previous_networks: list[Network] = []
    for position, cut_off in enumerate(cut_offs):
        report = _progress_within(progress, cut_offs, position)
        cut_table = table.cut(cut_off)
        groups = cut_table.groups()
        with notices.collecting() as warnings:  # most are about one network, and none is kept
            fits = fits_of_groups(groups, fitting, report)
        if len(fits) < len(groups):
            notices.warn(
                "under some cut-offs, a group of taxa has too few distances for a network. Its "
                "roots are not counted"
            )
        for warning in warnings:
            if warning.startswith("--time-limit"):
                notices.warn(warning)
        networks = [fit.network for fit in fits]
        if steps:
            steps[-1] = _with_distance_to_next(steps[-1], previous_networks, networks)
        steps.append(_step(cut_off, cut_table, fits))
        previous_networks = networks
    return steps


def _progress_within(progress: Progress, cut_offs: Sequence[float], position: int) -> Progress:
    """Report the progress of the fits for one cut-off as a share of the whole sweep."""

    def report(step: str, done: float) -> None:
        progress(f"cut-off {cut_offs[position]:g}", (position + done) / len(cut_offs))

    return report


def _step(cut_off: float, cut_table: DistanceTable, fits: list[Fit]) -> SweepStep:
    networks = [fit.network for fit in fits]
    misfits = [fit.distance for fit in fits if fit.distance is not None]
    groups = len(cut_table._pieces) - len(cut_table.unrelated)
    misfit = share = None
    if len(misfits) == groups:
        misfit = tidy(sum(misfits))
        share = misfit / max(len(cut_table) + _item_count(networks), 1)
    return SweepStep(
        cut_off=cut_off,
        pairs=cut_table.pairs,
        groups=groups,
        unrelated=len(cut_table.unrelated),
        roots=sum(len(network.roots) for network in networks),
        misfit=misfit,
        normalized_misfit=share,
        error=fits[0].error if fits else None,
    )


def _with_distance_to_next(
    step: SweepStep, networks: list[Network], next_networks: list[Network]
) -> SweepStep:
    items = _item_count(networks) + _item_count(next_networks)
    differing = items - 2 * _shared_item_count(networks, next_networks)
    return replace(step, to_next=differing, normalized_to_next=differing / max(items, 1))


def checked_cut_offs(cut_offs: Sequence[float]) -> list[float]:
    """Check the cut-offs that a user gave, and return the distinct ones in rising order."""
    if not 1 <= len(cut_offs) <= _MOST_STEPS:
        raise UsageError(f"a sweep has from 1 to {_MOST_STEPS} cut-offs")
    for cut_off in cut_offs:
        check_cut(cut_off, None)
    return sorted(set(map(float, cut_offs)))


def _default_cut_offs(table: DistanceTable) -> list[float]:
    """Choose evenly spaced round numbers that span the table's distances."""
    distances = table._related[table._related < np.inf]
    if not len(distances):
        raise InputError("no two taxa of the table are related, so there is nothing to sweep")
    low = np.quantile(distances, _LOWEST_QUANTILE)
    high = distances.max()
    if high - low <= _NEGLIGIBLE * high:
        return [float(high)]
    least_step = (high - low) / (_DEFAULT_STEPS - 1)
    unit = 10 ** math.floor(math.log10(least_step))
    step = next(unit * factor for factor in _ROUND_FACTORS if unit * factor >= least_step)
    multiples = range(math.ceil(low / step), math.ceil(high / step) + 1)
    return [float(f"{step * multiple:.12g}") for multiple in multiples]  # without rounding errors


def _item_count(networks: list[Network]) -> int:
    return sum(network.triplet_count + network.duet_count for network in networks)


def _shared_item_count(firsts: list[Network], seconds: list[Network]) -> int:
    return sum(
        distance(first, second).shared
        for first in firsts
        for second in seconds
        if not set(first.taxa).isdisjoint(second.taxa)
    )
