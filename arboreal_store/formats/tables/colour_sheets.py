"""Sheets that give each taxon a value to colour it by."""

from collections.abc import Collection

from ...errors import InputError
from ...phylo.taxa import spelled, taxon_key
from ..text.decoding import Text
from .cells import Row, heading
from .sheets import as_header, looks_like_data, sheet_rows, without_missing

_TAXON_COLUMNS = "taxon", "taxa", "label", "tip", "name", "species", "sample", "id"


def read_colours(
    text: Text, colour_by: str | None, taxa: Collection[str]
) -> tuple[str, dict[str, str]]:
    """The legend's title, and the value of each taxon's key. `taxa` are those to be drawn."""
    table = sheet_rows(text)
    if _has_header(table, colour_by, set(map(taxon_key, taxa))):
        header, rows = as_header(table)
        taxon, column = _columns(header, colour_by)
        title = header[column]
    elif max(len(cells) for _, cells in table) > 2:
        raise InputError(
            "it has no header and more than two columns; add a row that names them, and choose "
            "one with --colour-by"
        )
    else:
        rows, taxon, column, title = table, 0, 1, colour_by or ""
    found: dict[str, str] = {}
    for line, cells in without_missing(rows, text):
        label, value = (cells[at] if at < len(cells) else "" for at in (taxon, column))
        if label and value and found.setdefault(taxon_key(label), value) != value:
            raise InputError(f"{spelled(label)} has two values", f"line {line}")
    return title, found


def _has_header(table: list[Row], colour_by: str | None, keys: set[str]) -> bool:
    first = table[0][1]
    names = list(map(heading, first))
    if "\n" not in first[0] and taxon_key(first[0]) in keys:
        return names[0] in _TAXON_COLUMNS and any(cells[0] == first[0] for _, cells in table[1:])
    if colour_by and heading(colour_by) in names:
        return True
    return not first[0] or not set(names).isdisjoint(_TAXON_COLUMNS) or not looks_like_data(table)


def _columns(header: list[str], colour_by: str | None) -> tuple[int, int]:
    """Those of the taxon and of its value."""
    names = list(map(heading, header))
    chosen = [at for at, name in enumerate(names) if name and name == heading(colour_by or "")]
    others = [at for at in range(len(names)) if at not in chosen]
    taxon = next((at for known in _TAXON_COLUMNS for at in others if names[at] == known), 0)
    columns = [at for at in (chosen if colour_by else others) if at != taxon and names[at]]
    if len(columns) != 1:
        raise InputError(
            f"say with --colour-by which of {', '.join(filter(None, header))} to colour by"
        )
    return taxon, columns[0]
