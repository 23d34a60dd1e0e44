"""The numbers of a table, in whatever layout they came, made into distances."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...phylo.arrays import Floats
from ...phylo.model.table import DistanceTable, PairMask
from ...phylo.taxa import spelled
from ..tables.choices import Values
from ..text.decoding import Text
from .layouts import Layout
from .numbers import UNCOMPARED

_TOLERANCE = 0.1  # two values for one pair may differ by this share without a warning
_ROUNDING = 1.0001  # a similarity may exceed that of identical taxa by this factor
_ASK_FOR_VALUES = "say which they are with --values distances or --values similarities"


class Repeat(NamedTuple):
    """A pair that a file has several times in one direction, with the range of its values."""

    first: int
    second: int
    least: float
    greatest: float


@dataclass
class RawTable:
    """A table's numbers as the file has them, before it is known what they mean.

    `values` is square, with NaN where the file has nothing. A pair may be in either half.
    """

    taxa: list[str]
    values: Floats
    layout: Layout
    repeats: list[Repeat] = field(default_factory=list)
    small_are_distances: bool = False  # where nothing else tells what the values are


def table_of(raw: RawTable, chosen_meaning: Values | None, text: Text) -> DistanceTable:
    """Make a symmetric table of distances. `chosen_meaning` is what --values says."""
    layout = raw.layout
    values = raw.values
    uncompared = values == UNCOMPARED
    values[uncompared] = np.nan
    has_value = ~np.isnan(values)
    diagonal = np.diagonal(values)[np.diagonal(values) >= 0]
    np.fill_diagonal(values, np.nan)
    if layout.no_hit is not None and layout.no_hit < 0:
        _drop_misses(raw, text)

    if chosen_meaning and layout.values and chosen_meaning != layout.values:
        text.warn(f"the file gives its values as {layout.values}, and --values overruled that")
    meaning = chosen_meaning or _meaning(raw, diagonal, text)
    if meaning == "similarities":
        values = _from_similarities(raw, diagonal, text)
    else:
        _check_distances(raw, diagonal, text)
    _warn_of_disagreements(raw, values, text)
    _warn_of_one_way_pairs(values, uncompared, text)

    # fmin and fmax ignore NaN, so a pair with only one value keeps that value.
    means = np.fmin(values, values.T)
    means += np.fmax(values, values.T)
    means /= 2
    uncompared = (uncompared | uncompared.T) & ~(has_value | has_value.T)
    table = DistanceTable(raw.taxa, means, uncompared=uncompared)
    if table.uncompared is not None:
        text.warn(
            f"{table._uncompared_pairs()}, so no network can be reconstructed from this table"
        )
    return table


def _greatest(values: Floats) -> float:
    return float(np.fmax.reduce(values, axis=None, initial=0))


def shown_by_diagonal(diagonal: Floats, greatest: float) -> Values | None:
    """A taxon is at no distance from itself, and wholly similar to itself."""
    if not len(diagonal):
        return None
    if not diagonal.any():
        return "distances"
    for identical in 1, 100:
        if greatest <= identical * _ROUNDING and np.allclose(diagonal, identical, rtol=0.01):
            return "similarities"
    return None


def _meaning(raw: RawTable, diagonal: Floats, text: Text) -> Values:
    """Tell distances from similarities: by the layout, the diagonal, or the size of the values."""
    greatest = _greatest(raw.values)
    stated = raw.layout.values
    shown = shown_by_diagonal(diagonal, greatest)
    if stated and shown and stated != shown:
        raise InputError(
            f"the file gives its values as {stated}, but the values of the taxa with themselves "
            f"look like {shown}; {_ASK_FOR_VALUES}"
        )
    if meaning := stated or shown:
        return meaning
    if len(diagonal):
        raise InputError(
            "the values of the taxa with themselves are not all 0, 1 or 100, so the table's "
            f"values could be distances or similarities; {_ASK_FOR_VALUES}"
        )
    if raw.layout.meant_for_distances:
        if _are_plausible_distances(raw, text):
            return "distances"
    elif raw.small_are_distances and not 0.5 <= greatest <= 100:
        if greatest < 0.5:  # as similarities, no two taxa would be even half alike
            text.warn(
                "the table has no diagonal, and its small values were read as distances; "
                f"{_ASK_FOR_VALUES}"
            )
        return "distances"
    raise InputError(
        f"the table's values could be distances, or similarities such as ANI; {_ASK_FOR_VALUES}"
    )


def _are_plausible_distances(raw: RawTable, text: Text) -> bool:
    """Programs also write identities in layouts that are meant for distances."""
    hits = raw.values[(raw.values > 0) & (raw.values != raw.layout.no_hit)]
    if not len(hits):
        return True
    greatest = hits.max()
    like_percentages = greatest <= 100 and np.median(hits) >= 50
    like_shares = greatest < 1 and hits.min() >= 0.5
    if like_percentages or like_shares:
        return False
    if 50 <= greatest <= 100 or 0.5 <= greatest <= 1:
        text.warn(
            f"the table has no diagonal, and its values were read as distances; {_ASK_FOR_VALUES}"
        )
    return True


def _from_similarities(raw: RawTable, diagonal: Floats, text: Text) -> Floats:
    values = raw.values
    greatest = max(_greatest(values), diagonal.max(initial=0))
    if greatest > 100.01:
        raise InputError(f"a similarity is a share or a percentage, and {greatest:g} is neither")
    identical: int
    if greatest > 2:
        identical = 100
    elif raw.layout.identical:  # Vclust's shares can be a little over 1
        identical = raw.layout.identical
    else:
        identical = 100 if greatest > _ROUNDING else 1
    values[values == 0] = np.nan
    formula = "1 − s/100" if identical == 100 else "1 − s"
    text.warn(f"the values are similarities, so each value s was read as the distance {formula}")
    distances: Floats = np.maximum(0, 1 - values / identical).round(14)
    return distances


def _check_distances(raw: RawTable, diagonal: Floats, text: Text) -> None:
    if diagonal.any():
        text.warn("the distances of taxa to themselves are not all 0, and were passed over")
    greatest = _greatest(raw.values)
    if greatest == raw.layout.no_hit:
        _drop_misses(raw, text)
    elif greatest in (1, 100) and (raw.values % 1 > 0).any():
        is_greatest = raw.values == greatest
        if np.count_nonzero(is_greatest | is_greatest.T) > 2:  # each pair counts twice
            text.warn(
                f"several pairs are at exactly {greatest:g}, which many programs write for no hit; "
                f"if they are unrelated, say so with --unrelated-above {0.9999 * greatest:g}"
            )


def _drop_misses(raw: RawTable, text: Text) -> None:
    layout = raw.layout
    misses = raw.values == layout.no_hit
    raw.values[misses] = np.nan
    if misses.any() and not layout.values:  # such a layout could be another program's
        text.warn(
            f"pairs with the value {layout.no_hit:g} were taken as unrelated, since {layout.name} "
            "writes that value for a pair that has no distance"
        )


def _warn_of_disagreements(raw: RawTable, values: Floats, text: Text) -> None:
    """Warn of pairs whose values differ much: between the two directions, or within one."""
    asymmetric = np.argwhere(values < (1 - _TOLERANCE) * values.T)
    repeats = [
        repeat for repeat in raw.repeats if repeat.least < (1 - _TOLERANCE) * repeat.greatest
    ]
    count = len(asymmetric) + len(repeats)
    if not count:
        return
    if repeats:
        first, second = repeats[0].first, repeats[0].second
    else:
        differences = (values.T - values)[tuple(asymmetric.T)]
        first, second = asymmetric[differences.argmax()]
    pairs = "1 pair" if count == 1 else f"{count:,} pairs"
    text.warn(
        f"where a pair has several values, they were averaged. For {pairs} they differ by more "
        f"than a tenth, as for {spelled(raw.taxa[first])} and {spelled(raw.taxa[second])}"
    )


def _warn_of_one_way_pairs(values: Floats, uncompared: PairMask, text: Text) -> None:
    present = ~np.isnan(values)
    count = np.count_nonzero(present & ~present.T & ~uncompared.T)
    if count and (present & present.T).any():
        pairs = "1 pair has" if count == 1 else f"{count:,} pairs have"
        text.warn(f"{pairs} a value in one direction only, which was used for both directions")
