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

_MUCH = 0.1  # of the greater distance, by which two for one pair may differ without a word
_ASK = "say which with --values distances or --values similarities"


class Repeat(NamedTuple):
    """A pair that a file has several times in one direction."""

    first: int
    second: int
    least: float
    greatest: float


@dataclass
class Cells:
    """`values` is square, with NaN where the file has nothing. A pair may be in either half."""

    taxa: list[str]
    values: Floats
    layout: Layout
    repeats: list[Repeat] = field(default_factory=list)
    small_are_distances: bool = False  # where nothing else tells what the values are


def table_of(cells: Cells, given: Values | None, text: Text) -> DistanceTable:
    layout, values = cells.layout, cells.values
    uncompared = values == UNCOMPARED
    values[uncompared] = np.nan
    has_value = ~np.isnan(values)
    diagonal = np.diagonal(values)[np.diagonal(values) >= 0]
    np.fill_diagonal(values, np.nan)
    if layout.no_hit is not None and layout.no_hit < 0:
        _drop_misses(cells, text)
    if given and layout.values and given != layout.values:
        text.warn(f"the file gives its values as {layout.values}, and --values overruled that")
    if (given or _meaning(cells, diagonal, text)) == "similarities":
        values = _from_similarities(cells, diagonal, text)
    else:
        _check_distances(cells, diagonal, text)
    _warn_of_differences(cells, values, uncompared, text)
    means = np.fmin(values, values.T)
    means += np.fmax(values, values.T)
    means /= 2
    uncompared = (uncompared | uncompared.T) & ~(has_value | has_value.T)
    table = DistanceTable(cells.taxa, means, uncompared=uncompared)
    if table.uncompared is not None:
        text.warn(f"{table._uncompared_pairs()}, so no network can be reconstructed from it")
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
        if greatest <= identical * 1.0001 and np.allclose(diagonal, identical, rtol=0.01):
            return "similarities"
    return None


def _meaning(cells: Cells, diagonal: Floats, text: Text) -> Values:
    stated, greatest = cells.layout.values, _greatest(cells.values)
    shown = shown_by_diagonal(diagonal, greatest)
    if stated and shown and stated != shown:
        raise InputError(
            f"it gives its values as {stated}, but the values of taxa with themselves are those "
            f"of {shown}; {_ASK}"
        )
    if meaning := stated or shown:
        return meaning
    if len(diagonal):
        raise InputError(
            "taxa are at neither 0, 1 nor 100 from themselves, so its values could be "
            f"distances or similarities; {_ASK}"
        )
    if cells.layout.meant_for_distances:
        if _plausible_distances(cells, text):
            return "distances"
    elif cells.small_are_distances and not 0.5 <= greatest <= 100:
        if greatest < 0.5:  # as similarities, no two taxa would be even half alike
            text.warn(f"it has no diagonal, and its small values were read as distances; {_ASK}")
        return "distances"
    raise InputError(f"its values could be distances, or similarities such as ANI; {_ASK}")


def _plausible_distances(cells: Cells, text: Text) -> bool:
    """For a layout that is meant for distances, in which programs also write identities."""
    found = cells.values[(cells.values > 0) & (cells.values != cells.layout.no_hit)]
    if not len(found):
        return True
    greatest = found.max()
    if (greatest <= 100 and np.median(found) >= 50) or (greatest < 1 and found.min() >= 0.5):
        return False
    if 50 <= greatest <= 100 or 0.5 <= greatest <= 1:
        text.warn(f"it has no diagonal, and its values were read as distances; {_ASK}")
    return True


def _from_similarities(cells: Cells, diagonal: Floats, text: Text) -> Floats:
    values = cells.values
    greatest = max(_greatest(values), diagonal.max(initial=0))
    if greatest > 100.01:
        raise InputError(f"a similarity is a share or a percentage, and {greatest:g} is neither")
    # Vclust's values can be a little over 1.
    identical = cells.layout.identical or (100 if greatest > 1.0001 else 1)
    if greatest > 2:
        identical = 100
    values[values == 0] = np.nan
    text.warn(f"similarities were read as the distances 1 − s{'/100' * (identical == 100)}")
    distances: Floats = np.maximum(0, 1 - values / identical).round(14)
    return distances


def _check_distances(cells: Cells, diagonal: Floats, text: Text) -> None:
    if diagonal.any():
        text.warn("the distances of taxa to themselves are not all 0, and were passed over")
    values, greatest = cells.values, _greatest(cells.values)
    if greatest == cells.layout.no_hit:
        _drop_misses(cells, text)
    elif greatest in (1, 100) and (values % 1 > 0).any():
        at_most = values == greatest
        if np.count_nonzero(at_most | at_most.T) > 2:
            text.warn(
                f"several pairs are at exactly {greatest:g}, which many programs write for no hit; "
                f"if they are unrelated, say so with --unrelated-above {0.9999 * greatest:g}"
            )


def _drop_misses(cells: Cells, text: Text) -> None:
    layout = cells.layout
    misses = cells.values == layout.no_hit
    cells.values[misses] = np.nan
    if misses.any() and not layout.values:  # such a layout could be another program's
        text.warn(
            f"{layout.no_hit:g} was read as {layout.name} means it: that pair has no distance, "
            "and is unrelated"
        )


def _warn_of_differences(cells: Cells, values: Floats, uncompared: PairMask, text: Text) -> None:
    apart = np.argwhere(values < (1 - _MUCH) * values.T)
    repeats = [repeat for repeat in cells.repeats if repeat.least < (1 - _MUCH) * repeat.greatest]
    if count := len(apart) + len(repeats):
        if repeats:
            first, second = repeats[0].first, repeats[0].second
        else:
            first, second = apart[(values.T - values)[tuple(apart.T)].argmax()]
        text.warn(
            f"two values for one pair were averaged, and for {count:,} they differ by more "
            f"than a tenth, as for {spelled(cells.taxa[first])} and {spelled(cells.taxa[second])}"
        )
    present = ~np.isnan(values)
    one_way = np.count_nonzero(present & ~present.T & ~uncompared.T)
    if one_way and (present & present.T).any():
        text.warn(f"{one_way:,} pairs have a value in one direction only, which was taken")
