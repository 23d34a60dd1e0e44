"""The choices of a network's picture."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import UsageError
from ..formats.tables.colour_sheets import read_colours
from ..formats.text.decoding import opened
from ..formats.text.missing import is_missing
from ..phylo.taxa import taxon_key


@dataclass(frozen=True, kw_only=True)
class Style:
    """A `cladogram` leaves lengths aside, as a tanglegram does unless it is False.

    `ladderize` puts small clades first.

    `width` and `height` are in inches, and `dpi` is for PNG. `colours` gives taxa a value each, as
    a mapping or a sheet. `colour_by` names the sheet's column, and heads the legend.
    """

    cladogram: bool | None = None
    ladderize: bool = False
    italic: bool = False
    supports: bool = True
    width: float | None = None
    height: float | None = None
    dpi: int | None = None
    colours: Mapping[str, object] | str | os.PathLike[str] | None = None
    colour_by: str | None = None

    def __post_init__(self) -> None:
        if not all(own is None or 1 <= own <= 200 for own in (self.width, self.height)):
            raise UsageError("--width and --height are in inches, from 1 to 200")
        if self.dpi is not None and not 10 <= self.dpi <= 2400:
            raise UsageError("--dpi is from 10 to 2400")
        if self.colour_by and self.colours is None:
            raise UsageError("--colour-by names a column of the sheet that --colours gives")

    def values(self, taxa: Collection[str] = ()) -> tuple[str, dict[str, str]]:
        """The legend's title, and the value of each taxon's key.

        A sheet whose first row starts with one of the `taxa` has no header.
        """
        if self.colours is None or isinstance(self.colours, Mapping):
            given = (self.colours or {}).items()
            known = {
                taxon_key(taxon): str(value) for taxon, value in given if not is_missing(value)
            }
            return self.colour_by or "", known
        with opened(Path(self.colours), None) as text:
            return read_colours(text, self.colour_by, taxa)
