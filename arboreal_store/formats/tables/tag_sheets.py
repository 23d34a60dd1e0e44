"""Sheets with a row for each record, and a column for each tag."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ..text.decoding import Text
from .cells import GROUPED_OR_DECIMAL, Row, delimiter_of, heading, plain_number
from .sheets import read_sheet

TagRow = tuple[int, str, dict[str, str]]
"""The line, the record's name, and its tags."""

# The columns in which `arboreal list` describes a record: on the screen, and in CSV or TSV.
LISTED = ("name", "class", "leaves", "roots", "hybrids", "triplets", "duets")
LISTED_IN_A_SHEET = (*LISTED, "encoded", "digest", "collections")
LISTED_OF_TAXA = ("label", "records", "synonyms")  # by `arboreal taxa list`
PREFIX = "tag:"  # sets a tag's column apart from those columns

# The further columns of `to_frame`.
_IN_A_FRAME = {"kind", "arboreal", "stack_free", "banyan", "provenance", "weight", "unrooted"}
_IN_A_FRAME |= {"pairs", "revision", "source_changed", "source_removed", "attachments"}
_NAME_HEADINGS = ("name", "record", "recordname", "id", "network", "tree", "file", "filename")
TAXON_HEADINGS = ("taxon", "label", "tip", "tiplabel", "name")
# A number that ends in a comma and digits, such as 0,5 or 1.234,56.
_COMMA_NUMBER = re.compile(r"[-+]?[\d. ]+,\d+")


class TagSheet(NamedTuple):
    rows: list[TagRow]
    guessed_heading: str  # of the records' column; empty if it is a usual one or was asked for


def sheet_tags(
    text: Text, key_column: str | None, usual_headings: Sequence[str] = _NAME_HEADINGS
) -> TagSheet:
    """Read the tags of each record, whose name is in `key_column`. An empty cell sets nothing."""
    header, rows = read_sheet(text)
    name_column = _name_column(header, key_column, usual_headings)
    guessed_heading = ""
    if name_column is None:
        name_column = 0
        guessed_heading = header[0]
        _warn_if_header_is_data(header, rows, text)
    skipped_columns = {name_column, *_listing_columns(header, name_column, text)}
    if not header[0]:
        skipped_columns.add(0)  # row names
    # Values that we wrote come back as they were, unless a spreadsheet has saved decimal commas.
    verbatim = delimiter_of(text.head) != ";"
    decimal_commas = _has_decimal_commas(rows)

    earlier_values: dict[tuple[str, str], str] = {}
    tag_rows = []
    for line, cells in rows:
        name = cells[name_column] if name_column < len(cells) else ""
        tags = {}
        for column, (title, cell) in enumerate(zip(header, cells, strict=False)):
            if not cell or column in skipped_columns:
                continue
            prefixed = _is_prefixed(title)
            key = title[len(PREFIX) :].strip() if prefixed else title
            if not key:
                raise InputError(f"{cell[:40]!r} is in a column with no name", f"line {line}")
            if verbatim and prefixed:
                value = cell
            else:
                value = _value(cell, text, decimal_commas=decimal_commas)
            if name and earlier_values.setdefault((name, key), value) != value:
                raise InputError(f"{name} has two values for {key}", f"line {line}")
            tags[key] = value
        tag_rows.append((line, name, tags))
    return TagSheet(tag_rows, guessed_heading)


def _name_column(header: list[str], key_column: str | None, usual: Sequence[str]) -> int | None:
    headings = list(map(heading, header))
    if key_column is None:
        return next((headings.index(name) for name in usual if name in headings), None)
    if heading(key_column) not in headings:
        raise InputError(f"there is no column {key_column!r}, only {', '.join(header)}")
    return headings.index(heading(key_column))


def _warn_if_header_is_data(header: list[str], rows: list[Row], text: Text) -> None:
    if any(len(cells) > 1 and cells[-1] == header[-1] for _, cells in rows):
        text.warn(
            f"the sheet's first row was taken as the header, though {header[-1][:40]!r} comes "
            "again below it"
        )


def _is_prefixed(title: str) -> bool:
    return title.casefold().startswith(PREFIX)


def _listing_columns(header: list[str], name_column: int, text: Text) -> set[int]:
    """Find the columns that `list` or `to_frame` wrote to describe a record. They are no tags."""
    titles = [title.casefold() for title in header]
    if tuple(titles[: len(LISTED_OF_TAXA)]) == LISTED_OF_TAXA:
        return set(range(len(LISTED_OF_TAXA)))
    is_listing = any(map(_is_prefixed, titles)) or {"leaves", "digest", "collections"} <= {*titles}
    if not is_listing:
        return set()
    descriptive = {*LISTED_IN_A_SHEET, "tags"}
    if "provenance" in titles:
        descriptive |= _IN_A_FRAME
    columns = {column for column, title in enumerate(titles) if title in descriptive}
    columns.discard(name_column)
    is_unchanged = {titles[column] for column in (*columns, name_column)} == {*LISTED_IN_A_SHEET}
    if columns and not is_unchanged:
        names = ", ".join(header[column] for column in sorted(columns))
        text.warn(
            f"the columns {names} were passed over, since a listing uses them to describe a "
            f"record. To set a tag, name its column {PREFIX}KEY, as `arboreal list --tag-columns` "
            "does"
        )
    return columns


def _has_decimal_commas(rows: list[Row]) -> bool:
    """Tell whether some number has a comma that can only be a decimal mark."""
    return any(
        _COMMA_NUMBER.fullmatch(cell) and not GROUPED_OR_DECIMAL.fullmatch(cell)
        for _, cells in rows
        for cell in cells
    )


def _value(cell: str, text: Text, *, decimal_commas: bool) -> str:
    """Numbers get the usual form. One that has two readings is kept as it is, with a warning."""
    if GROUPED_OR_DECIMAL.fullmatch(cell) and ("," in cell) != decimal_commas:
        text.warn(
            "numbers such as 1,234 or 1.234 could have a decimal mark or grouped thousands here, "
            "and were kept as written; to be sure, write them without grouping"
        )
        return cell
    return plain_number(cell)
