"""Key-value tags on records and collections."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sqlalchemy import Table, bindparam, delete, select

from ...errors import InputError, UsageError
from ...formats.tables.cells import GROUPED_OR_DECIMAL, heading, plain_number, read_sheet
from ...formats.text.decoding import Text
from ...phylo.taxa import check_name
from .. import schema
from ..database.bulk import insert_rows, matching
from ..database.history import Change
from ..records.access import LIVE
from .filter import tag_number

Tags = Mapping[str, object]
"""Values are stored as text. None takes a tag off."""

_NAME_COLUMNS = ("name", "record", "recordname", "id", "network", "tree", "file", "filename")


@dataclass(frozen=True)
class SheetReport:
    """How many rows of a sheet were applied, and those that matched nothing."""

    applied: int
    unmatched: list[str]


def checked(tags: Tags) -> dict[str, str | None]:
    for key, value in tags.items():
        if re.search(r"[=!<>]|^\s|\s$", check_name(key, "tag's key")):
            raise UsageError(f"the tag {key!r} cannot hold = ! < or >, nor start or end blank")
        if re.search("[\0\ud800-\udfff]", str(value)):
            raise InputError(f"the value of the tag {key!r} holds a NUL or a broken character")
    return {key: None if value is None else str(value) for key, value in tags.items()}


def set_tags(change: Change, wanted: Mapping[int, Tags], table: Table = schema.record_tag) -> int:
    """Give each owner its tags. Returns how many owners changed."""
    connection, owner = change.connection, table.c[0]
    wanted = {id: tags for id, tags in wanted.items() if tags}
    query = select(owner, table.c.key, table.c.value)
    old = {(id, key): value for id, key, value in matching(connection, query, owner, wanted)}
    new = {
        (id, key): value
        for id, tags in wanted.items()
        for key, value in checked(tags).items()
        if old.get((id, key)) != value
    }
    if replaced := [{"own": id, "name": key} for id, key in new if (id, key) in old]:
        statement = delete(table).where(owner == bindparam("own"), table.c.key == bindparam("name"))
        connection.execute(statement, replaced)
    rows = [(*at, value, tag_number(value)) for at, value in new.items() if value is not None]
    insert_rows(connection, table, (owner.name, "key", "value", "number"), rows)
    owners = {id for id, _ in new}
    if new:
        steps = dict.fromkeys(_step(key, old.get((id, key)), now) for (id, key), now in new.items())
        what = ", ".join(steps if len(steps) <= 10 else dict.fromkeys(key for _, key in new))
        if table is schema.record_tag:
            change.did(f"tagged {len(owners):,}: {what}", owners)
        else:
            names = select(schema.collection.c.name).where(schema.collection.c.id.in_(owners))
            change.did(f"tagged the collection {connection.scalar(names)}: {what}")
    return len(owners)


def _step(key: str, before: str | None, after: str | None) -> str:
    was = "" if before is None else f" (was {before[:100]})"
    return f"no {key}{was}" if after is None else f"{key}={after[:100]}{was}"


def sheet_tags(text: Text, key_column: str | None) -> list[tuple[int, str, dict[str, str]]]:
    """The line, the record's name and the tags of each row. An empty cell sets nothing."""
    header, rows = read_sheet(text)
    headings = list(map(heading, header))
    wanted = _NAME_COLUMNS if key_column is None else (heading(key_column),)
    at = next((headings.index(name) for name in wanted if name in headings), None)
    if at is None and key_column is not None:
        raise InputError(f"there is no column {key_column!r}, only {', '.join(header)}")
    at = at or 0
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
        for column, (key, cell) in enumerate(zip(header, cells, strict=False)):
            if cell and column != at and (key or column):
                if not key:
                    raise InputError(f"{cell[:40]!r} is in a column with no name", f"line {line}")
                tags[key] = _value(cell, text, decimal_commas=commas)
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


def apply_sheet(change: Change, rows: Iterable[tuple[int, str, dict[str, str]]]) -> SheetReport:
    record, every = schema.record.c, list(rows)
    query = select(record.name, record.id).where(LIVE)
    ids = {
        n: id for n, id in matching(change.connection, query, record.name, {r[1] for r in every})
    }
    wanted: dict[int, dict[str, str]] = {}
    for _, name, tags in every:
        if name in ids:
            wanted.setdefault(ids[name], {}).update(tags)
    set_tags(change, wanted)
    unmatched = [f"line {line}: {name}" for line, name, _ in every if name not in ids]
    return SheetReport(len(every) - len(unmatched), unmatched)
