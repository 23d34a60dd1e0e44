"""Sheets with a row for each record, and a column for each tag."""

import re
from typing import NamedTuple

from ...errors import InputError
from ..text.decoding import Text
from .cells import GROUPED_OR_DECIMAL, delimiter_of, heading, plain_number
from .sheets import read_sheet

TagRow = tuple[int, str, dict[str, str]]
"""The line, the record's name, and its tags."""

LISTED = ("name", "class", "leaves", "roots", "hybrids", "triplets", "duets")
LISTED_IN_A_SHEET = (*LISTED, "encoded", "digest", "collections")
PREFIX = "tag:"  # of a tag's column in a listing, where it could be taken for one of those

_IN_A_FRAME = {"kind", "arboreal", "stack_free", "banyan", "provenance", "weight", "unrooted"}
_IN_A_FRAME |= {"pairs", "revision", "source_changed", "source_removed"}
_NAME_COLUMNS = ("name", "record", "recordname", "id", "network", "tree", "file", "filename")


class TagSheet(NamedTuple):
    rows: list[TagRow]
    guessed_heading: str  # of the records' column, unless it is a usual one or was asked for


def sheet_tags(text: Text, key_column: str | None) -> TagSheet:
    """An empty cell sets nothing."""
    header, rows = read_sheet(text)
    headings = list(map(heading, header))
    wanted = _NAME_COLUMNS if key_column is None else (heading(key_column),)
    at = next((headings.index(name) for name in wanted if name in headings), None)
    if at is None and key_column is not None:
        raise InputError(f"there is no column {key_column!r}, only {', '.join(header)}")
    guessed_heading = header[0] if at is None else ""
    if at is None and any(cells[1:] and cells[-1] == header[-1] for _, cells in rows):
        text.warn(f"its first row was taken as the header, though {header[-1][:40]!r} comes again")
    at = at or 0
    listed = _listed_columns(header, at, text)
    # Our own values come back as they were, unless a spreadsheet has saved decimal commas.
    verbatim = delimiter_of(text.head) != ";"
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
            if not cell or column == at or column in listed or not (title or column):
                continue
            prefixed = _is_prefixed(title)
            if not (key := title[len(PREFIX) :].strip() if prefixed else title):
                raise InputError(f"{cell[:40]!r} is in a column with no name", f"line {line}")
            tags[key] = cell if verbatim and prefixed else _value(cell, text, decimal_commas=commas)
            if name and seen.setdefault((name, key), tags[key]) != tags[key]:
                raise InputError(f"{name} has two values for {key}", f"line {line}")
        found.append((line, name, tags))
    return TagSheet(found, guessed_heading)


def _is_prefixed(title: str) -> bool:
    return title.casefold().startswith(PREFIX)


def _listed_columns(header: list[str], key: int, text: Text) -> set[int]:
    """Those that `list` or `to_frame` wrote to describe a record, and that are no tags."""
    titles = [title.casefold() for title in header]
    if not (any(map(_is_prefixed, titles)) or {"leaves", "digest", "collections"} <= {*titles}):
        return set()
    ours = {*LISTED_IN_A_SHEET, "tags", *(_IN_A_FRAME if "provenance" in titles else ())}
    found = {at for at, title in enumerate(titles) if title in ours and at != key}
    if found and {titles[at] for at in (*found, key)} != {*LISTED_IN_A_SHEET}:
        text.warn(
            f"the columns {', '.join(header[at] for at in sorted(found))} are a listing's own, and "
            f"were passed over; a tag's column is {PREFIX}KEY, as `arboreal list --tag-columns` "
            "writes it"
        )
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
