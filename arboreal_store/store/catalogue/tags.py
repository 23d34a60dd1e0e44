"""Key-value tags on records and collections."""

import re
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, Table, bindparam, delete, select

from ... import notices
from ...errors import InputError, NotFoundError, UsageError, suggestion
from ...formats.tables.tag_sheets import TagSheet
from ...formats.text.missing import is_missing
from ...phylo.taxa import check_name
from ...results.changes import SheetReport
from .. import schema
from ..database.bulk import batches, insert_rows, matching, owner_column
from ..database.history import Change
from ..database.journal import Aspect
from ..records.access import LIVE, formerly, names_of
from .filter import Tags
from .filter_values import tag_number

_STEPS_SPELLED_OUT = 10  # in a summary; beyond this, it names only the keys
_VALUE_LENGTH_SHOWN = 100
_RENAMINGS_LOOKED_UP = 10
_KEYS_TO_SUGGEST = 1_000
_ASPECTS: dict[Table, Aspect] = {
    schema.record_tag: "tag",
    schema.collection_tag: "collection tag",
    schema.taxon_tag: "taxon tag",
}

_TagStep = tuple[str, str | None, str | None]  # a key, its old value and its new value


def checked(tags: Tags) -> dict[str, str | None]:
    """Check tags, and give their values as text. NaN, NaT and pandas' NA count as None."""
    if not isinstance(tags, Mapping) or not all(isinstance(key, str) for key in tags):
        raise TypeError("tags are a mapping from keys to values, such as {'year': 2020}")
    for key, value in tags.items():
        if re.search(r"[=!<>]|^\s|\s$", check_name(key, "tag's key")):
            raise UsageError(
                f"the tag {key!r} cannot hold = ! < or >, nor start or end with a space"
            )
        if re.search("[\0\ud800-\udfff]", str(value)):
            raise InputError(f"the value of the tag {key!r} holds a NUL or a broken character")
    return {key: None if is_missing(value) else str(value) for key, value in tags.items()}


def put_tags(change: Change, wanted: Mapping[int, Tags], table: Table) -> dict[_TagStep, list[int]]:
    """Write tags by the ids of their owners. Return the ids that took each step."""
    steps: dict[_TagStep, list[int]] = {}
    for batch in batches(wanted.items()):
        for step, ids in _put_some_tags(change, dict(batch), table).items():
            steps.setdefault(step, []).extend(ids)
    return steps


def _put_some_tags(
    change: Change, wanted: Mapping[int, Tags], table: Table
) -> dict[_TagStep, list[int]]:
    connection = change.connection
    owner = owner_column(table)
    wanted = {id: tags for id, tags in wanted.items() if tags}
    query = select(owner, table.c.key, table.c.value)
    old = {(id, key): value for id, key, value in matching(connection, query, owner, wanted)}
    new = {
        (id, key): value
        for id, tags in wanted.items()
        for key, value in checked(tags).items()
        if old.get((id, key)) != value
    }
    if outdated := [{"owner": id, "tag_key": key} for id, key in new if (id, key) in old]:
        one_tag = (owner == bindparam("owner")) & (table.c.key == bindparam("tag_key"))
        connection.execute(delete(table).where(one_tag), outdated)
    rows = [
        (id, key, value, tag_number(value)) for (id, key), value in new.items() if value is not None
    ]
    insert_rows(connection, table, (owner.name, "key", "value", "number"), rows)

    steps: dict[_TagStep, list[int]] = {}
    for (id, key), value in new.items():
        steps.setdefault((key, old.get((id, key)), value), []).append(id)
    for (key, before, after), ids in steps.items():
        change.altered(_ASPECTS[table], ids, before, after, key)
    return steps


def set_tags(change: Change, wanted: Mapping[int, Tags], table: Table = schema.record_tag) -> int:
    """Give each record or collection its tags, and log that. Return how many of them changed."""
    steps = put_tags(change, wanted, table)
    owners = {id for ids in steps.values() for id in ids}
    if not owners:
        return 0
    what = steps_in_words(steps)
    if table is schema.record_tag:
        change.did(f"tagged {len(owners):,}: {what}", owners)
    else:
        collection = schema.collection.c
        name = change.connection.scalar(select(collection.name).where(collection.id.in_(owners)))
        change.did(f"tagged the collection {name}: {what}")
    return len(owners)


def tag_remaining(change: Change, wanted: Mapping[int, Tags]) -> None:
    """Save what an analysis found as tags, except on the records that were removed meanwhile."""
    still_stored = names_of(change.connection, list(wanted))
    set_tags(change, {id: tags for id, tags in wanted.items() if id in still_stored})


def values_of_tag(
    connection: Connection, ids: Sequence[int], key: str, advice: str = ""
) -> dict[int, str]:
    """Give a tag's value for those of the records that have it. At least one must."""
    tag = schema.record_tag.c
    query = select(tag.record_id, tag.value).where(tag.key == key)
    values = {id: value for id, value in matching(connection, query, tag.record_id, ids)}
    if not values:
        keys = connection.scalars(select(tag.key).distinct().limit(_KEYS_TO_SUGGEST)).all()
        hint = suggestion(key, keys) or advice
        raise NotFoundError(f"none of these records has the tag {key!r}{hint}")
    return values


def keys_starting_with(connection: Connection, prefix: str) -> list[str]:
    """List the keys of records' tags that begin with this text."""
    key = schema.record_tag.c.key
    query = select(key).distinct().where(key.startswith(prefix, autoescape=True))
    # SQLite's LIKE ignores case.
    return sorted(found for found in connection.scalars(query) if found.startswith(prefix))


def steps_in_words(steps: Collection[_TagStep]) -> str:
    if len(steps) <= _STEPS_SPELLED_OUT:
        return ", ".join(_step_in_words(*step) for step in steps)
    return ", ".join(dict.fromkeys(key for key, _, _ in steps))


def _step_in_words(key: str, before: str | None, after: str | None) -> str:
    words = f"no {key}" if after is None else f"{key}={after[:_VALUE_LENGTH_SHOWN]}"
    if before is not None:
        words += f" (was {before[:_VALUE_LENGTH_SHOWN]})"
    return words


def apply_sheet(change: Change, sheet: TagSheet) -> SheetReport:
    """Tag the records that a sheet names, and report the rows that name none."""
    connection = change.connection
    record = schema.record.c
    query = select(record.name, record.id).where(LIVE)
    if connection.execute(query.where(record.name == sheet.guessed_heading)).first():
        raise InputError(
            f"the sheet's first row starts with the record {sheet.guessed_heading!r}, so it seems "
            "to have no header; add a row that names the tags, or confirm this one with --key"
        )
    names = {name for _, name, _ in sheet.rows}
    ids = {name: id for name, id in matching(connection, query, record.name, names)}
    wanted: dict[int, dict[str, str]] = {}
    unmatched = []
    for line, name, tags in sheet.rows:
        if name in ids:
            wanted.setdefault(ids[name], {}).update(tags)
        else:
            unmatched.append((line, name))
    set_tags(change, wanted)
    for _, name in unmatched[:_RENAMINGS_LOOKED_UP]:
        if former := formerly(connection, name):
            notices.warn(f"{name!r} was renamed to {former.name!r}")
    places = [f"line {line}: {name}" for line, name in unmatched]
    return SheetReport(len(sheet.rows) - len(unmatched), places)
