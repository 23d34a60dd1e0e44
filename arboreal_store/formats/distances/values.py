"""The numbers of a table, in whatever layout they came, made into distances."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...errors import InputError
from ...phylo.annotations import NUMBER
from ...phylo.arrays import Floats
from ...phylo.table import DistanceTable
from ...phylo.taxa import spelled
from ..tables.cells import MISSING, number_cell
from ..text.decoding import Text

Values = Literal["distances", "similarities"]

_NO_VALUE = {own.casefold() for own in (*MISSING, "nan", "-nan", "-", "?", ".", "n/c", "#NUM!")}
_INFINITE = {"inf", "+inf", "infinity", "∞"}
_MUCH = 0.1  # of the greater distance, by which two for one pair may differ without a word
_ASK = "say which with --values distances or --values similarities"


def is_value(cell: str) -> bool:
    cell = cell.strip().casefold()
    return cell in _NO_VALUE | _INFINITE or bool(
        re.fullmatch(rf"{NUMBER}%?", cell.replace(",", "."))
    )


def value_of(cell: str, text: Text) -> float:
    """NaN where there is none."""
    try:
        if "_" in cell:  # which Python would pass over
            raise ValueError
        value = float(cell)
    except ValueError:
        if (word := cell.strip().casefold()) in _NO_VALUE | _INFINITE:
            return np.nan
        if not re.fullmatch(NUMBER, plain := number_cell(word.removesuffix("%").strip(), text)):
            raise InputError(
                f"{cell[:40]!r} is not a number; for an unrelated pair, leave it empty or write NA"
            ) from None
        value = float(plain)
    if value < 0:
        raise InputError(f"{cell.strip()} is negative, which no distance or similarity can be")
    return value if value < np.inf else np.nan


@dataclass
class Cells:
    """`values` is square, with NaN where the file has nothing. A pair may be in either half."""

    taxa: list[str]
    values: Floats
    stated: Values | None = None  # by the program or the header
    usual: Values | None = None  # for the layout, unless the values speak against it
    percent: bool | None = None  # of similarities
    repeats: list[tuple[int, int, float, float]] = field(default_factory=list)  # low and high

    def table(self, given: Values | None, text: Text) -> DistanceTable:
        own = np.diagonal(self.values)[~np.isnan(np.diagonal(self.values))]
        if given and self.stated and given != self.stated:
            text.warn(f"the file gives its values as {self.stated}, and --values overruled that")
        np.fill_diagonal(values := self.values, np.nan)
        top = float(np.nanmax(values, initial=0))
        kind = given or self.stated or self._evident(own, top)
        if kind == "similarities":
            if (top := max(top, own.max(initial=0))) > 100.01:
                raise InputError(f"a similarity is a share or a percentage, and {top:g} is neither")
            whole = 100 if self.percent or (self.percent is None and top > 1.0001) else 1
            values[values == 0] = np.nan
            values = np.maximum(0, 1 - values / whole).round(14)
            text.warn(f"similarities were read as the distances 1 − s{'/100' * (whole == 100)}")
        elif own.any():
            text.warn("the distances of taxa to themselves are not all 0, and were passed over")
        self._warn_of_differences(values, text)
        lower, upper = np.fmin(values, values.T), np.fmax(values, values.T)
        lower += upper
        del upper
        lower /= 2
        return DistanceTable(self.taxa, lower)

    def _evident(self, own: Floats, top: float) -> Values:
        if len(own) and not own.any():
            return "distances"
        for whole in 1, 100:
            if len(own) and top <= whole and np.allclose(own, whole, rtol=0.01):
                return "similarities"
        if len(own):
            raise InputError(
                f"taxa are at neither 0, 1 nor 100 from themselves, so its values could be "
                f"distances or similarities; {_ASK}"
            )
        least = np.min(self.values, where=self.values > 0, initial=np.inf)
        if not self.usual or 50 <= least <= top <= 100 or 0.5 <= least <= top < 1:
            raise InputError(f"its values could be distances, or similarities such as ANI; {_ASK}")
        return self.usual

    def _warn_of_differences(self, values: Floats, text: Text) -> None:
        apart = np.argwhere(values < (1 - _MUCH) * values.T)
        pairs = [(x, y) for x, y, low, high in self.repeats if low < (1 - _MUCH) * high]
        if count := len(apart) + len(pairs):
            x, y = pairs[0] if pairs else apart[(values.T - values)[tuple(apart.T)].argmax()]
            text.warn(
                f"two values for one pair were averaged, and for {count:,} they differ by more "
                f"than a tenth, as for {spelled(self.taxa[x])} and {spelled(self.taxa[y])}"
            )
        absent = np.isnan(values)
        if (one_way := int((absent & ~absent.T).sum())) and (~absent & ~absent.T).any():
            text.warn(f"{one_way:,} pairs have a value in one direction only, which was taken")
