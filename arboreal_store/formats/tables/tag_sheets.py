"""Sheets with a row for each record, and a column for each tag."""

import re

from ...errors import InputError
from ..text.decoding import Text
from .cells import GROUPED_OR_DECIMAL, delimiter_of, heading, plain_number, read_sheet

TagRow = tuple[int, str, dict[str, str]]
"""The line, the record's name, and its tags."""

LISTED = ("name", "class", "leaves", "roots", "hybrids", "triplets", "duets")
LISTED_IN_A_SHEET = (*LISTED, "encoded", "digest", "collections")
PREFIX = "tag:"  # of a tag's column in a listing, where it could be taken for one of those

_NAME_COLUMNS = ("name", "record", "recordname", "id", "network", "tree", "file", "filename")


def sheet_tags(text: Text, key_column: str | None) -> list[TagRow]:
    """An empty cell sets nothing."""
    header, rows = read_sheet(text)
    headings = list(map(heading, header))
    wanted = _NAME_COLUMNS if key_column is None else (heading(key_column),)
    at = next((headings.index(name) for name in wanted if name in headings), None)
    if at is None and key_column is not None:
        raise InputError(f"there is no column {key_column!r}, only {', '.join(header)}")
    at = at or 0
    listing = set(LISTED_IN_A_SHEET) <= set(header) and "tags" not in header
    # Our own values come back as they were, unless a spreadsheet has saved decimal commas.
    verbatim = listing and delimiter_of(text.head) != ";"
    seen: dict[tuple[str, str], str] = {}
    commas = any(
        re.fullmatch(r"[-+]?[\d. ]+,\d+", cell) and not GROUPED_OR_DECIMAL.fullmatch(cell)
        for _, cells in rows
        for cell in cells
    )
    found = []
    for line, cells in rows:
        name = cells[at] if at < len(cells) else ""
        tags = {}
        for column, (title, cell) in enumerate(zip(header, cells, strict=False)):
            if not cell or column == at or not (title or column):
                continue
            if listing and title in LISTED_IN_A_SHEET:
                continue
            if not (key := title.removeprefix(PREFIX) if listing else title):
                raise InputError(f"{cell[:40]!r} is in a column with no name", f"line {line}")
            ours = verbatim and key != title
            tags[key] = cell if ours else _value(cell, text, decimal_commas=commas)
            if name and seen.setdefault((name, key), tags[key]) != tags[key]:
                raise InputError(f"{name} has two values for {key}", f"line {line}")
        found.append((line, name, tags))
    return found


def _value(cell: str, text: Text, *, decimal_commas: bool) -> str:
    """Numbers get the usual form. One that has two readings is kept as it is, with a warning."""
    if GROUPED_OR_DECIMAL.fullmatch(cell) and ("," in cell) != decimal_commas:
        text.warn(
            "numbers such as 1,234 or 1.234 could have a decimal mark or grouped thousands here, "
            "and were kept as written; to be sure, write them without grouping"
        )
        return cell
    return plain_number(cell)
