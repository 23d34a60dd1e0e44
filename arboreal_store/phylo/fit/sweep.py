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
from .best_fit import Fitting, fit_of_group
from .objective import tidy

_USUAL_STEPS, _MOST_STEPS = 20, 200


@dataclass(frozen=True)
class SweepStep:
    """One cut-off, with the `pairs` that it leaves related and the taxa that it leaves `unrelated`.

    `roots` are those of all `groups`. `misfit` is the fits' distance from the table's system, and
    `to_next` their distance from the fits of the next cut-off. Each has a normalized form.
    """

    cut_off: float
    pairs: int
    groups: int
    unrelated: int
    roots: int
    misfit: float
    normalized_misfit: float
    to_next: int | None = None
    normalized_to_next: float | None = None


def sweep(
    table: DistanceTable,
    cut_offs: Sequence[float] | None = None,
    fitting: Fitting | None = None,
    *,
    progress: Progress = silent,
) -> list[SweepStep]:
    """By default up to 20 round cut-offs, from the closest twentieth of the pairs to them all."""
    if not isinstance(table, DistanceTable):
        raise UsageError("a sweep needs a table of distances, and this is none")
    table._check_compared()
    every = _usual(table) if cut_offs is None else checked_cut_offs(cut_offs)
    steps: list[SweepStep] = []
    earlier: list[Network] = []
    for at, cut_off in enumerate(every):

        def report(step: str, done: float, at: int = at) -> None:
            progress(f"cut-off {every[at]:g}", (at + done) / len(every))

        cut = table.cut(cut_off)
        with notices.collecting():  # the table of steps says what these would
            fits = [fit_of_group(own, fitting or Fitting(), report) for own in cut.groups()]
        networks = [fit.network for fit in fits]
        if steps:
            sizes = _items(earlier) + _items(networks)
            apart = sizes - 2 * _shared(earlier, networks)
            steps[-1] = replace(steps[-1], to_next=apart, normalized_to_next=apart / max(sizes, 1))
        misfit = tidy(sum(fit.distance for fit in fits))
        counts = cut.pairs, len(fits), len(cut.unrelated), sum(len(own.roots) for own in networks)
        steps.append(
            SweepStep(cut_off, *counts, misfit, misfit / max(len(cut) + _items(networks), 1))
        )
        earlier = networks
    return steps


def checked_cut_offs(cut_offs: Sequence[float]) -> list[float]:
    if not 1 <= len(cut_offs) <= _MOST_STEPS:
        raise UsageError(f"a sweep has from 1 to {_MOST_STEPS} cut-offs")
    for cut_off in cut_offs:
        check_cut(cut_off, None)
    return sorted(set(map(float, cut_offs)))


def _usual(table: DistanceTable) -> list[float]:
    values = table._related[table._related < np.inf]
    if not len(values):
        raise InputError("no two taxa of the table are related, so there is nothing to sweep")
    low, high = np.quantile(values, 0.05), values.max()
    if high - low <= 1e-9 * high:
        return [float(high)]
    unit = 10 ** math.floor(math.log10(least := (high - low) / (_USUAL_STEPS - 1)))
    step = next(unit * factor for factor in (1, 2, 2.5, 5, 10) if unit * factor >= least)
    numbers = range(math.ceil(low / step), math.ceil(high / step) + 1)
    return [float(f"{step * number:.12g}") for number in numbers]


def _items(networks: list[Network]) -> int:
    return sum(own.triplet_count + own.duet_count for own in networks)


def _shared(ours: list[Network], theirs: list[Network]) -> int:
    meeting = ((a, b) for a in ours for b in theirs if not set(a.taxa).isdisjoint(b.taxa))
    return sum(distance(*pair).shared for pair in meeting)
