"""The choices of a network's picture."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..errors import NotFoundError, UsageError
from ..formats.tables.colour_sheets import read_colours
from ..formats.taxon_tags import TaxonTags, tags_of
from ..formats.text.decoding import opened
from ..formats.text.missing import is_missing
from ..phylo.taxa import spelled_set, taxon_key
from .dates import year_of_youngest_tip
from .pie_shares import KINDS, PieName


@dataclass(frozen=True, kw_only=True)
class Style:
    """How `draw` draws a network or a tanglegram.

    Parameters
    ----------
    cladogram : bool, optional
        Whether to ignore branch lengths. Default: one network is drawn with its lengths, and a
        tanglegram without.
    ladderize : bool, default False
        Put small clades first.
    italic : bool, default False
        Set the names of the taxa in italics.
    supports : bool, default True
        Write the support of each branch beside it.
    pies : {"quartets", "concordance"}, optional
        Draw a pie on each inner branch: of its three quartet shares, or of its gene concordance
        counts. The tree must have them as annotations. Default: no pies.
    rows : int, optional
        Draw at most this many rows, from 2 upwards, by collapsing clades into triangles. The roots,
        the hybrids and the paths between them are always drawn, even if they need more rows.
        Default: what fits one page, usually 50, for a network with several roots and more than
        100 tips, and otherwise a row for each tip. A tanglegram cannot be collapsed.
    width, height : float, optional
        The size of the picture in inches, from 1 to 200. Default: as large as the network needs.
    dpi : int, optional
        The resolution of a PNG in dots per inch, from 10 to 2400. Default: 200, or less for a
        very large picture.
    colours : dict, str or path-like, optional
        The value to colour each tip by: a dict from taxa to values, or the path of a CSV or TSV
        sheet with a column of taxa and a column of values. Default: tips are not coloured.
    colour_by : str, optional
        The key in `taxon_tags` to colour tips and clades by. With `colours`, it is the sheet's
        column of values instead, which is needed if it has several. For a dict, or a sheet
        without a header, it is the title of the legend.
    collapse_by : str, optional
        Draw each clade whose tips share one value as a labelled triangle. This names a key or a
        column, as `colour_by` does. A group that is not one clade gets several rows, whose labels
        say so. With `rows`, mixed clades may stay closed too. Default: no groups are collapsed.
    taxon_tags : dict or callable, optional
        The tags of each taxon, as in ``{"Human": {"order": "Primates"}}``, or a function that gives
        those of a list of labels, such as ``store.taxa.tags``.
    circular : bool, default False
        Draw a tree around a centre. If its tips are too many to name, their colours form a ring
        with the names of the groups. A tanglegram or a network with hybrids cannot be circular.
    youngest_tip : float, str or datetime.date, optional
        The date of the youngest tip, as a decimal year such as 2020.2 or as "2020-03-15". The tree
        then gets an axis of calendar years, and its branch lengths must be in years. Default: a
        tree with HPD intervals for its ages gets an axis of ages, and any other a scale bar.

    Raises
    ------
    UsageError
        If `pies`, `rows`, `width`, `height` or `dpi` is out of range, if `colour_by` or
        `collapse_by` is given without `colours` or `taxon_tags`, if both of those are given, or if
        `youngest_tip` is not a date or is given for a cladogram.

    Examples
    --------
    >>> tree = arb.parse("((Cow,Sheep),Wolf);")
    >>> diets = {"Cow": "grass", "Sheep": "grass", "Wolf": "meat"}
    >>> style = arb.Style(colours=diets, colour_by="diet", width=3.3)
    >>> figure = arb.draw(tree, path="diets.svg", style=style)
    """

    cladogram: bool | None = None
    ladderize: bool = False
    italic: bool = False
    supports: bool = True
    pies: PieName | None = None
    rows: int | None = None
    width: float | None = None
    height: float | None = None
    dpi: int | None = None
    colours: Mapping[str, object] | str | os.PathLike[str] | None = None
    colour_by: str | None = None
    youngest_tip: float | str | date | None = None
    collapse_by: str | None = None
    taxon_tags: TaxonTags | None = None
    circular: bool = False

    def __post_init__(self) -> None:
        if self.pies is not None and self.pies not in KINDS:
            raise UsageError(f"--pies must be {' or '.join(KINDS)}, and not {self.pies!r}")
        if self.rows is not None and not (self.rows >= 2 and self.rows % 1 == 0):
            raise UsageError("--rows must be a whole number, and at least 2")
        if not all(inches is None or 1 <= inches <= 200 for inches in (self.width, self.height)):
            raise UsageError("--width and --height are in inches, from 1 to 200")
        if self.dpi is not None and not 10 <= self.dpi <= 2400:
            raise UsageError("--dpi must be from 10 to 2400")
        self._check_groups()
        if self.youngest_tip is not None:
            year_of_youngest_tip(self.youngest_tip)  # a bad date should fail before any drawing
            if self.cladogram:
                raise UsageError("--youngest-tip needs branch lengths, which --cladogram ignores")

    def _check_groups(self) -> None:
        if self.collapse_by == "":
            raise UsageError("--collapse-by needs the key of a taxon tag, or a sheet's column")
        has_key = bool(self.colour_by or self.collapse_by)
        if has_key and self.colours is None and self.taxon_tags is None:
            raise UsageError(
                "colour_by and collapse_by name a taxon tag or a column of a sheet; give the tags "
                "as taxon_tags, or the sheet as colours"
            )
        if self.taxon_tags is not None and (self.colours is not None or not has_key):
            raise UsageError(
                "taxon_tags needs colour_by or collapse_by, and cannot go with colours"
            )
        names_two_columns = self.colour_by and self.collapse_by not in (None, self.colour_by)
        if names_two_columns and isinstance(self.colours, Mapping):
            raise UsageError(
                "a dict of colours has one value for each taxon; to colour by one key and "
                "collapse by another, give taxon_tags"
            )

    def values(self, taxa: Collection[str] = ()) -> tuple[str, dict[str, str]]:
        """Read the values that the tips are coloured by.

        Parameters
        ----------
        taxa : collection of str, optional
            The taxa that will be drawn. A sheet whose first row names one of them is taken to
            have no header. Default: no taxa are known.

        Returns
        -------
        title : str
            The title of the legend, which may be empty.
        values : dict of str to str
            The value of each taxon that has one. In these names, underscores have become spaces.

        Raises
        ------
        InputError
            If the sheet cannot be read, gives a taxon two values, or leaves it unclear which
            column to colour by.
        NotFoundError
            If none of the taxa has the tag to colour by.
        """
        if self.taxon_tags is not None and self.colour_by:
            return self.colour_by, self._tag_values(self.colour_by, taxa)
        if self.colours is None:
            return self.colour_by or "", {}
        if isinstance(self.colours, Mapping):
            values = {
                taxon_key(taxon): str(value)
                for taxon, value in self.colours.items()
                if not is_missing(value)
            }
            return self.colour_by or "", values
        with opened(Path(self.colours), None) as text:
            return read_colours(text, self.colour_by, taxa)

    def _tag_values(self, key: str, taxa: Collection[str]) -> dict[str, str]:
        tags_by_label = tags_of(self.taxon_tags, taxa)
        values = {
            taxon_key(label): tags[key] for label, tags in tags_by_label.items() if key in tags
        }
        if taxa and not values:
            keys = {other for tags in tags_by_label.values() for other in tags}
            advice = (
                f"their tags are {spelled_set(sorted(keys), 20)}"
                if keys
                else "tag them with `arboreal taxa tag`, or give a sheet with --colours"
            )
            raise NotFoundError(f"no taxon in the picture has the tag {key!r}; {advice}")
        return values
