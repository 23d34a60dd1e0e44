"""Giving records other names. An old name goes on leading to its record."""

import re
from collections import Counter
from collections.abc import Callable, Mapping

from sqlalchemy import bindparam, delete, select, update

from ... import notices
from ...errors import ConflictError, UsageError
from ...phylo.taxa import check_name
from .. import schema
from ..database.bulk import batches, insert_rows, matching
from ..database.history import Change
from .access import LIVE, check_free, find

_record = schema.record.c
_former = schema.former_name.c
_UPDATE_BY_ID = update(schema.record).where(_record.id == bindparam("record_id"))


def rename(change: Change, name: str, new_name: str) -> None:
    id = find(change.connection, name).id
    check_free(change.connection, [new_name])
    if "*" in new_name or "?" in new_name:
        notices.warn(f"{name} is not a pattern, so the * or ? in {new_name} is part of the name")
    set_names(change, {id: new_name})
    change.did(f"renamed {name} to {new_name}", [id])


def template(pattern: str, new: str) -> Callable[[str], str | None]:
    """Make a function that gives the new name for an old one, or None if that does not match.

    Each * and ? of `new` stands for what the wildcard in its place in `pattern` matched.
    """
    prefix, *after_wildcards = re.split(r"[*?]", new)
    if len(after_wildcards) > pattern.count("*") + pattern.count("?"):
        raise UsageError(f"{new!r} has more of * and ? than {pattern!r}, whose matches fill them")
    expression = _as_regex(pattern)

    def renamed(name: str) -> str | None:
        match = expression.fullmatch(name)
        if not match:
            return None
        filled = zip(match.groups(), after_wildcards, strict=False)
        return prefix + "".join(matched + text for matched, text in filled)

    return renamed


def _as_regex(pattern: str) -> re.Pattern[str]:
    """Translate a pattern into an expression with one group for each wildcard."""
    pieces = [
        "".join("(.)" if character == "?" else re.escape(character) for character in piece)
        for piece in pattern.split("*")
    ]
    if len(pieces) == 1:
        return re.compile(pieces[0])
    first, *middle, last = pieces
    # Each * but the last takes as little as it can. That never needs a second try, so the groups
    # are atomic, and matching cannot take exponential time.
    between = "".join(f"(?>(.*?){piece})" for piece in middle)
    return re.compile(f"{first}{between}(.*){last}")


def check_new_names(change: Change, names: Mapping[int, str]) -> None:
    """Refuse new names that clash. The records may take each other's names."""
    for name, uses in Counter(names.values()).items():
        if uses > 1:
            raise ConflictError(f"{uses:,} records would all be named {name!r}")
    query = select(_record.name, _record.id).where(LIVE)
    holders = matching(change.connection, query, _record.name, map(check_name, names.values()))
    check_free(change.connection, [name for name, id in holders if id not in names])


def set_names(change: Change, names: Mapping[int, str]) -> None:
    connection = change.connection
    rows = matching(connection, select(_record.id, _record.name), _record.id, names)
    old_names = {id: name for id, name in rows if name != names[id]}
    if not old_names:
        return
    if not set(old_names.values()).isdisjoint(names.values()):
        # Records that swap names first get placeholders. No real name holds a line break.
        placeholders = [{"record_id": id, "name": f"\n{id}"} for id in old_names]
        connection.execute(_UPDATE_BY_ID, placeholders)
    connection.execute(_UPDATE_BY_ID, [{"record_id": id, "name": names[id]} for id in old_names])
    given_up = {name: id for id, name in old_names.items()}
    for batch in batches(given_up):
        connection.execute(delete(schema.former_name).where(_former.name.in_(batch)))
    insert_rows(connection, schema.former_name, ("name", "record_id"), given_up.items())
    for id, name in old_names.items():
        change.altered("name", [id], before=name, after=names[id])
