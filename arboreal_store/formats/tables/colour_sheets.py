"""Sheets that give each taxon a value to colour it by."""

from collections.abc import Collection
from unicodedata import normalize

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
    keys = set(map(taxon_key, taxa))
    if _has_header(table, colour_by, keys):
        header, rows = as_header(table)
        taxon, column = _columns(header, colour_by)
        title = header[column]
    elif max(len(cells) for _, cells in table) > 2:
        raise InputError(
            "it has no header and more than two columns; add a row that names them, and choose "
            "one with --colour-by"
        )
    else:
        rows, title = table, colour_by or ""
        taxa_come_second = _drawn_in(table, 1, keys) > _drawn_in(table, 0, keys)
        taxon, column = (1, 0) if taxa_come_second else (0, 1)
    found: dict[str, str] = {}
    for line, cells in without_missing(rows, text):
        label, value = (cells[at] if at < len(cells) else "" for at in (taxon, column))
        if label and value and found.setdefault(taxon_key(label), value) != value:
            raise InputError(f"{spelled(label)} has two values", f"line {line}")
    return title, found


def _has_header(table: list[Row], colour_by: str | None, keys: set[str]) -> bool:
    first = table[0][1]
    names = list(map(heading, first))
    if not first[0] or (colour_by and heading(colour_by) in names):
        return True
    if not set(names).isdisjoint(_TAXON_COLUMNS):
        return True
    has_a_taxon = any(_drawn_in(table[:1], column, keys) for column in (0, 1))
    return not (has_a_taxon or (len(first) == 2 and looks_like_data(table)))


def _drawn_in(table: list[Row], column: int, keys: set[str]) -> int:
    """How many cells of this column are taxa of the picture."""
    cells = (cell for _, row in table for cell in row[column : column + 1])
    return sum(normalize("NFC", cell).replace("_", " ") in keys for cell in cells)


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
