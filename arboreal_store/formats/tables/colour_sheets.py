"""Sheets that give each taxon a value to colour it by."""

from collections.abc import Collection
from unicodedata import normalize

from ...errors import InputError
from ...phylo.taxa import spelled, taxon_key
from ..text.decoding import Text
from .cells import Row, heading
from .sheets import header_and_rows, looks_like_data, sheet_rows, without_missing

# Where a header has several of these, the first counts.
_TAXON_HEADINGS = "taxon", "taxa", "label", "tip", "name", "species", "sample", "id"


def read_colours(
    text: Text, colour_by: str | None, taxa: Collection[str]
) -> tuple[str, dict[str, str]]:
    """Give the legend's title, and the value for each taxon's key. `taxa` are those to be drawn."""
    table = sheet_rows(text)
    drawn_keys = set(map(taxon_key, taxa))
    if _has_header(table, colour_by, drawn_keys):
        header, rows = header_and_rows(table)
        taxon_column, value_column = _columns(header, colour_by)
        title = header[value_column]
    elif max(len(cells) for _, cells in table) > 2:
        raise InputError(
            "the sheet has no header and more than two columns; add a row that names the columns, "
            "and choose one with --colour-by"
        )
    else:
        rows = table
        title = colour_by or ""
        taxa_come_second = _count_drawn(table, 1, drawn_keys) > _count_drawn(table, 0, drawn_keys)
        taxon_column, value_column = (1, 0) if taxa_come_second else (0, 1)
    values: dict[str, str] = {}
    for line, cells in without_missing(rows, text):
        if len(cells) <= max(taxon_column, value_column):
            continue
        label = cells[taxon_column]
        value = cells[value_column]
        if label and value and values.setdefault(taxon_key(label), value) != value:
            raise InputError(f"{spelled(label)} has two values", f"line {line}")
    return title, values


def _has_header(table: list[Row], colour_by: str | None, drawn_keys: set[str]) -> bool:
    _, first_row = table[0]
    headings = set(map(heading, first_row))
    if not first_row[0] or (colour_by and heading(colour_by) in headings):
        return True
    if not headings.isdisjoint(_TAXON_HEADINGS):
        return True
    has_a_taxon = any(_count_drawn(table[:1], column, drawn_keys) for column in (0, 1))
    return not (has_a_taxon or (len(first_row) == 2 and looks_like_data(table)))


def _count_drawn(table: list[Row], column: int, drawn_keys: set[str]) -> int:
    """Count the cells of this column that are taxa of the picture."""
    cells = (row[column] for _, row in table if column < len(row))
    return sum(normalize("NFC", cell).replace("_", " ") in drawn_keys for cell in cells)


def _columns(header: list[str], colour_by: str | None) -> tuple[int, int]:
    """Find the column of the taxon and that of its value."""
    headings = list(map(heading, header))
    wanted = heading(colour_by or "")
    chosen = [column for column, name in enumerate(headings) if name and name == wanted]
    others = [column for column in range(len(headings)) if column not in chosen]
    taxon_columns = (
        column for known in _TAXON_HEADINGS for column in others if headings[column] == known
    )
    taxon_column = next(taxon_columns, 0)
    candidates = chosen if colour_by else others
    value_columns = [column for column in candidates if column != taxon_column and headings[column]]
    if len(value_columns) != 1:
        raise InputError(
            f"the sheet has the columns {', '.join(filter(None, header))}; say with --colour-by "
            "which one to colour by"
        )
    return taxon_column, value_columns[0]
