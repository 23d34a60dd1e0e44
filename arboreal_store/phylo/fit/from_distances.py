"""The best fit of a table of distances without a clock, with its evidence in plain words."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import limits, notices
from ...progress import Progress
from ..arrays import Ints
from ..model.network import Network, names_as_written
from ..model.table import DistanceTable
from ..roots.artefacts import warn_of_artefacts
from ..roots.root_search import LEVEL, Block, chance_of
from ..roots.rooting import Rooted, rooted
from ..roots.table_search import Found, search_table
from ..roots.workbench import Effort
from ..taxa import spelled_set
from .clock_misfit import is_clock_like, with_clock_misfit
from .fitting import Fit, Fitting, rounded, uncounted_fit
from .trust import Trust

_MOST_SHOWN = 20
_LESS_THAN_A_PAIR = 0.6  # the estimated rate of loss is never quite 0
_NEARLY = 0.8


def effort_of(fitting: Fitting, progress: Progress) -> Effort:
    """Start the clock of a fit."""
    deadline = time.monotonic() + (fitting.time_limit or math.inf)
    return Effort(np.random.default_rng(fitting.seed), fitting.restarts, deadline, progress)


def warn_if_spent(effort: Effort) -> None:
    if effort.is_spent:
        notices.warn("--time-limit ended the search, so a better network may exist")


def fits_of_groups(
    groups: Sequence[DistanceTable], fitting: Fitting, progress: Progress
) -> list[Fit]:
    """Fit each group of a table's taxa, except those with too few distances."""
    effort = effort_of(fitting, progress)
    fits = []
    has_errors = False
    for group in groups:
        most_roots = fitting.max_roots or len(group.taxa)
        # A few taxa fit exactly by chance. The largest groups come first, and show if that is so.
        found = search_table(
            group.distances, group.unrelated_above, most_roots, effort, may_be_exact=not has_errors
        )
        if found is None:
            notices.warn(f"{too_sparse(group)}. These taxa are in no network")
            continue
        has_errors |= not found.is_exact
        fits.append(_described(group, found, most_roots))
        del found  # its arrays are large
    warn_if_spent(effort)
    return fits


def too_sparse(group: DistanceTable) -> str:
    taxa = len(group.taxa)
    return (
        f"too few pairs have a distance to say how {spelled_set(group.taxa, 3)} are related: "
        f"{group.pairs:,} of {math.comb(taxa, 2):,}, where even a tree needs {2 * taxa - 3:,}"
    )


def _described(group: DistanceTable, found: Found, most_roots: int) -> Fit:
    bench, marking, is_exact, _ = found
    rating = marking.rating
    tree = marking.tree._replace(length=marking.tree.length * bench.unit)
    result = rooted(tree, group.taxa, bench.unit, group.tie)
    warn_of_artefacts(bench, marking, group.taxa)
    pairs = rating.tally.seen.sum() + rating.tally.missing.sum()
    has_losses = rating.detection.loss * pairs > _LESS_THAN_A_PAIR
    fit = uncounted_fit(
        result.annotated(),
        heuristic=not is_exact,
        trust=_ratings(result, found),
        error=0.0 if is_exact else rounded(round(rating.error, 4)),
        limit=_limit(group, found),
        loss=rounded(rating.detection.loss) if has_losses else 0.0,
        verdict=_verdict(found, most_roots),
    )
    if len(group.taxa) <= limits.FIT_LEAVES:
        return with_clock_misfit(fit, group)
    if is_exact and not group.tie and is_clock_like(fit.network):
        return replace(fit, distance=0)
    return fit


def _limit(group: DistanceTable, found: Found) -> float | None:
    """Give the cut-off as the limit, unless the table shows a clearly lower one."""
    estimate = found.marking.rating.detection.limit
    if estimate is None:
        return None
    estimate *= found.bench.unit
    cut_off = group.unrelated_above
    return cut_off if cut_off and estimate >= _NEARLY * cut_off else rounded(estimate)


def _ratings(result: Rooted, found: Found) -> list[Trust]:
    """A root is as strong as the weakest of the marks that keep it apart from other roots."""
    network = result.network
    ratings = []
    for vertex, name in names_as_written(network).items() if network.hybrids else ():
        blocks = [found.marking.blocks[mark] for mark in result.marks[vertex]]
        choose = min if vertex in network.roots else max
        block = choose(blocks, key=lambda block: block.gain)
        ratings.append(_rating(network, vertex, name, block, found))
    return ratings


def _rating(network: Network, vertex: int, name: str, block: Block, found: Found) -> Trust:
    bench = found.bench
    cells = np.ix_(block.rows, block.columns)
    paths = np.where(bench.is_seen[cells], np.inf, bench.paths[cells])
    missing = paths.size - block.seen
    nearest = _least(paths.ravel(), min(_MOST_SHOWN, missing))
    rows, columns = np.unravel_index(nearest, paths.shape)
    pairs = zip(block.rows[rows].tolist(), block.columns[columns].tolist(), strict=True)
    below = network.leaves_below(vertex)
    return Trust(
        kind="root" if vertex in network.roots else "hybrid",
        name=name,
        taxa=[taxon for taxon in network.taxa if taxon in below],
        worse=round(max(float(block.gain), 0.0), 1),
        unrelated=[[network.taxa[leaf] for leaf in sorted(pair)] for pair in pairs],
        counts={
            "present": 0,
            "absent": 0,
            "unrelated": missing,
            "related": 0,
            "false_hits": block.seen,
            "expected_hits": round(block.expected),
        },
        expected=[rounded(path * bench.unit) for path in paths.ravel()[nearest].tolist()],
        chance=rounded(chance_of(block.gain, bench.leaves), 2),
    )


def _least(values: np.ndarray, count: int) -> Ints:
    some = np.sort(np.argpartition(values, count - 1)[:count])
    return some[np.argsort(values[some], kind="stable")]


def _verdict(found: Found, most_roots: int) -> str:
    bench, marking, is_exact, most_possible = found
    roots = len(marking.blocks) + 1
    missing = int(marking.rating.tally.missing.sum())
    if roots > 1 and is_exact:
        return f"The table has no errors, and its missing pairs are just those of {roots} roots."
    if marking.was_capped:
        return f"The missing pairs call for more than the {roots} roots that were allowed."
    if roots > 1:
        return f"The missing pairs call for {roots} roots."
    if not missing:
        return "Every pair has a distance, so nothing in this table can show a second root."
    if most_roots == 1:
        return "Only one root was allowed."
    if bench.effort.is_spent:
        return "The time ran out before the search for a second root had ended."
    verdict = (
        "The table cannot decide on a second root, so the answer is one root. A single tree "
        f"explains the missing pairs, {missing:,} of {math.comb(bench.leaves, 2):,}, as too far "
        "apart or as lost by chance."
    )
    chance = chance_of(marking.best_rejected, bench.leaves)
    if LEVEL < chance < 0.5:
        verdict += (
            f" The best sign of a second root would arise in {chance:.0%} of the tables from a "
            f"single tree, and a root needs {LEVEL:.0%} or less."
        )
    if most_possible > 1:
        verdict += f" A network with {most_possible} roots would lack the very same pairs."
    if marking.patchiness > 1:
        verdict += " Whole blocks of pairs are missing even between clades that are surely related."
    if most_possible > 1 or marking.patchiness > 1:
        verdict += " If you can compare each gene by itself, `reconstruct --families` may decide."
    return verdict
