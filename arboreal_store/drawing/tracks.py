"""Topology weights laid out along a genome, with a track for each chromosome."""

from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from ..analysis.weights import Weights, WeightsRow
from ..errors import UsageError
from ..phylo.arrays import Floats, Ints, Mask, run_starts
from ..phylo.taxa import natural_order

_MOST_BARS = 600  # beyond which a bar would be thinner than a line in print
# The running mean reaches this far to each side: a share of a chromosome, but only a few bars.
_REACH_SHARE = 0.02
_REACH_BARS = 5
# A bar reaches halfway to its neighbour, unless the gap is wide by both of these measures.
_WIDE_GAP_STEPS = 5  # times the usual distance between neighbours
_WIDE_GAP_SHARE = 0.02  # of the chromosome
_BETWEEN_TRACKS = 0.1  # as a share of the mean length of a chromosome


class Track(NamedTuple):
    """The bars of one chromosome. A bar has a column for each topology, and one for unresolved."""

    name: str
    lefts: Floats
    centres: Floats
    rights: Floats
    is_before_gap: Mask  # as the last bar always is
    shares: Floats  # NaN where no record has weights
    smoothed: Floats


class Genome(NamedTuple):
    tracks: list[Track]
    records_per_bar: int
    records_per_mean: int


def laid_out(result: Weights) -> Genome:
    """Put the records in order on one axis. Only a single chromosome keeps its own positions."""
    placed = _placed_rows(result)
    if not any(row.weights for _, _, row in placed):
        raise UsageError("no record has both weights and a position, so there is nothing to draw")
    records_per_bar = ceil(len(placed) / _MOST_BARS)
    records_per_chromosome = len(placed) / len({name for name, _, _ in placed})
    reach = min(round(_REACH_SHARE * records_per_chromosome), _REACH_BARS * records_per_bar)
    reach = max(reach, records_per_bar - 1)  # or the lines would be rougher than the bars
    no_shares = [np.nan] * (len(result.topologies) + 1)
    tracks = []
    for name, on_chromosome in groupby(placed, key=lambda entry: entry[0]):
        _, positions, rows = zip(*on_chromosome, strict=True)
        shares = [[*row.weights, row.unresolved] if row.weights else no_shares for row in rows]
        tracks.append(_track(name, np.array(positions), np.array(shares), records_per_bar, reach))
    return Genome(_side_by_side(tracks), records_per_bar, 2 * reach + 1)


def _placed_rows(result: Weights) -> list[tuple[str, float, WeightsRow]]:
    """List the rows that have a place, each after its chromosome and position, in that order."""
    placed = []
    for number, row in enumerate(result.rows, 1):
        position = row.position if result.along else number
        chromosome = row.chromosome if result.by else ""
        if position is not None and chromosome is not None:
            placed.append((chromosome, float(position), row))
    return sorted(placed, key=lambda entry: (natural_order(entry[0]), entry[0], entry[1]))


def _track(name: str, positions: Floats, shares: Floats, per_bar: int, reach: int) -> Track:
    gaps = np.diff(positions)
    usual_gap = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    is_wide = gaps > max(_WIDE_GAP_STEPS * usual_gap, _WIDE_GAP_SHARE * np.ptp(positions))
    margins = np.concatenate([[usual_gap], np.where(is_wide, usual_gap, gaps), [usual_gap]]) / 2

    # A bar starts at every few records and after each wide gap, but never within one position.
    firsts = np.union1d(np.arange(0, len(positions), per_bar), np.flatnonzero(is_wide) + 1)
    position_starts = run_starts(positions)
    firsts = np.unique(position_starts[position_starts.searchsorted(firsts, "right") - 1])
    ends = np.append(firsts[1:], len(positions))
    middles = (firsts + ends - 1) // 2
    bar_means = _means(shares, firsts, ends)
    smoothed = _means(
        shares,
        np.minimum(firsts, (middles - reach).clip(min=0)),
        np.maximum(ends, (middles + reach + 1).clip(max=len(positions))),
    )
    lefts = positions[firsts] - margins[firsts]
    rights = positions[ends - 1] + margins[ends]
    is_before_gap = np.append(is_wide, True)[ends - 1]
    return Track(name, lefts, positions[middles], rights, is_before_gap, bar_means, smoothed)


def _means(shares: Floats, firsts: Ints, ends: Ints) -> Floats:
    """Average each range of rows over those that have weights."""
    sums = np.vstack([np.zeros(shares.shape[1]), np.nancumsum(shares, axis=0)])
    counts = np.append(0, np.cumsum(~np.isnan(shares[:, 0])))
    with np.errstate(invalid="ignore"):
        return np.asarray((sums[ends] - sums[firsts]) / (counts[ends] - counts[firsts])[:, None])


def _side_by_side(tracks: list[Track]) -> list[Track]:
    if len(tracks) == 1:
        return tracks
    space = _BETWEEN_TRACKS * float(
        np.mean([track.rights[-1] - track.lefts[0] for track in tracks])
    )
    start = 0.0
    moved = []
    for track in tracks:
        shift = start - track.lefts[0]
        moved.append(
            track._replace(
                lefts=track.lefts + shift,
                centres=track.centres + shift,
                rights=track.rights + shift,
            )
        )
        start = moved[-1].rights[-1] + space
    return moved


def joined(tracks: list[Track]) -> Track:
    """Make one track of all, since thousands of scaffolds would be slow to draw one by one."""
    _, *columns = zip(*tracks, strict=True)
    return Track("", *map(np.concatenate, columns))
