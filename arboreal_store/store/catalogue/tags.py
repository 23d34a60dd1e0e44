"""Key-value tags on records and collections."""

import re
from collections.abc import Mapping

from sqlalchemy import Table, bindparam, delete, select

from ... import notices
from ...errors import InputError, UsageError
from ...formats.tables.tag_sheets import TagSheet
from ...formats.text.missing import is_missing
from ...phylo.taxa import check_name
from ...results.changes import SheetReport
from .. import schema
from ..database.bulk import insert_rows, matching
from ..database.history import Change
from ..database.journal import Aspect
from ..records.access import LIVE, formerly
from .filter import Tags, tag_number


def checked(tags: Tags) -> dict[str, str | None]:
    """The values as text. NaN, NaT and pandas' NA are no value, as None is."""
    if not isinstance(tags, Mapping) or not all(isinstance(key, str) for key in tags):
        raise TypeError("tags are a mapping from keys to values, such as {'year': 2020}")
    for key, value in tags.items():
        if re.search(r"[=!<>]|^\s|\s$", check_name(key, "tag's key")):
            raise UsageError(f"the tag {key!r} cannot hold = ! < or >, nor start or end blank")
        if re.search("[\0\ud800-\udfff]", str(value)):
            raise InputError(f"the value of the tag {key!r} holds a NUL or a broken character")
    return {key: None if is_missing(value) else str(value) for key, value in tags.items()}


def put_tags(
    change: Change, wanted: Mapping[int, Tags], table: Table
) -> dict[tuple[str, str | None, str | None], list[int]]:
    """Returns the owners for each key, old value and new value."""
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
    steps: dict[tuple[str, str | None, str | None], list[int]] = {}
    for (id, key), value in new.items():
        steps.setdefault((key, old.get((id, key)), value), []).append(id)
    for (key, before, after), ids in steps.items():
        aspect: Aspect = "tag" if table is schema.record_tag else "collection tag"
        change.altered(aspect, ids, before, after, key)
    return steps


def set_tags(change: Change, wanted: Mapping[int, Tags], table: Table = schema.record_tag) -> int:
    """Give each owner its tags. Returns how many owners changed."""
    connection, steps = change.connection, put_tags(change, wanted, table)
    if owners := {id for ids in steps.values() for id in ids}:
        keys = dict.fromkeys(key for key, _, _ in steps)
        what = ", ".join((_step(*own) for own in steps) if len(steps) <= 10 else keys)
        if table is schema.record_tag:
            change.did(f"tagged {len(owners):,}: {what}", owners)
        else:
            names = select(schema.collection.c.name).where(schema.collection.c.id.in_(owners))
            change.did(f"tagged the collection {connection.scalar(names)}: {what}")
    return len(owners)


def _step(key: str, before: str | None, after: str | None) -> str:
    was = "" if before is None else f" (was {before[:100]})"
    return f"no {key}{was}" if after is None else f"{key}={after[:100]}{was}"


def apply_sheet(change: Change, sheet: TagSheet) -> SheetReport:
    record, every = schema.record.c, sheet.rows
    query = select(record.name, record.id).where(LIVE)
    if change.connection.execute(query.where(record.name == sheet.guessed_heading)).first():
        raise InputError(
            f"the sheet's first row starts with the record {sheet.guessed_heading!r}, so it seems "
            "to have no header; add a row that names the tags, or confirm this one with --key"
        )
    ids = {
        n: id for n, id in matching(change.connection, query, record.name, {r[1] for r in every})
    }
    wanted: dict[int, dict[str, str]] = {}
    for _, name, tags in every:
        if name in ids:
            wanted.setdefault(ids[name], {}).update(tags)
    set_tags(change, wanted)
    for name in [name for _, name, _ in every if name not in ids][:10]:
        if former := formerly(change.connection, name):
            notices.warn(f"{name!r} was renamed to {former.name!r}")
    unmatched = [f"line {line}: {name}" for line, name, _ in every if name not in ids]
    return SheetReport(len(every) - len(unmatched), unmatched)
