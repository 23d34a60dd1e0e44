"""The choices of a network's picture."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, UsageError
from ..formats.tables.cells import heading, read_sheet
from ..formats.text.decoding import opened
from ..phylo.taxa import spelled, taxon_key

_TAXON_COLUMNS = "taxon", "taxa", "label", "tip", "name", "species", "sample", "id"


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

    def values(self) -> tuple[str, dict[str, str]]:
        """The legend's title, and the value of each taxon's key."""
        if self.colours is None or isinstance(self.colours, Mapping):
            given = (self.colours or {}).items()
            return self.colour_by or "", {taxon_key(taxon): str(own) for taxon, own in given}
        with opened(Path(self.colours), None) as text:
            header, rows = read_sheet(text)
            names = list(map(heading, header))
            others = [
                at
                for at, name in enumerate(names)
                if name != heading(self.colour_by or "?") or not name
            ]
            taxon = next((at for own in _TAXON_COLUMNS for at in others if names[at] == own), 0)
            columns = [at for at, name in enumerate(names) if at != taxon and name]
            columns = [at for at in columns if not self.colour_by or at not in others]
            if len(columns) != 1:
                raise InputError(
                    f"say with --colour-by which of {', '.join(filter(None, header))} to colour by"
                )
            found: dict[str, str] = {}
            for line, cells in rows:
                label, value = ([*cells, *[""] * len(header)][at] for at in (taxon, columns[0]))
                if label and value and found.setdefault(taxon_key(label), value) != value:
                    raise InputError(f"{spelled(label)} has two values", f"line {line}")
        return header[columns[0]], found
