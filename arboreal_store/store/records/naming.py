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

_record, _former = schema.record.c, schema.former_name.c
_SET = update(schema.record).where(_record.id == bindparam("own"))


def rename(change: Change, name: str, new_name: str) -> None:
    id = find(change.connection, name).id
    check_free(change.connection, [new_name])
    if {"*", "?"} & {*new_name}:
        notices.warn(f"{name} is no pattern, so the * or ? in {new_name} is part of the name")
    set_names(change, {id: new_name})
    change.did(f"renamed {name} to {new_name}", [id])


def template(pattern: str, new: str) -> Callable[[str], str | None]:
    """Each * and ? of `new` stands for what the one in its place in `pattern` matched."""
    parts, wanted = re.split(r"([*?])", pattern), re.split(r"[*?]", new)
    if len(wanted) - 1 > len(parts) // 2:
        raise UsageError(f"{new!r} has more of * and ? than {pattern!r}, whose matches fill them")
    # A * takes as little as it can. Between two of them that never needs a second try.
    pieces = [
        "".join("(.)" if x == "?" else re.escape(x) for x in own) for own in pattern.split("*")
    ]
    middle = "".join(f"(?>(.*?){own})" for own in pieces[1:-1])
    whole = re.compile(pieces[0] + (f"{middle}(.*){pieces[-1]}" if pieces[1:] else ""))

    def renamed(name: str) -> str | None:
        if not (match := whole.fullmatch(name)):
            return None
        filled = zip(match.groups(), wanted[1:], strict=False)
        return wanted[0] + "".join(found + text for found, text in filled)

    return renamed


def check_new_names(change: Change, names: Mapping[int, str]) -> None:
    """The records may take each other's names."""
    for name, uses in Counter(names.values()).items():
        if uses > 1:
            raise ConflictError(f"{uses:,} records would all be named {name!r}")
    query = select(_record.name, _record.id).where(LIVE)
    holders = matching(change.connection, query, _record.name, map(check_name, names.values()))
    check_free(change.connection, [name for name, id in holders if id not in names])


def set_names(change: Change, names: Mapping[int, str]) -> None:
    connection = change.connection
    rows = matching(connection, select(_record.id, _record.name), _record.id, names)
    if not (old := {id: name for id, name in rows if name != names[id]}):
        return
    if not set(old.values()).isdisjoint(names.values()):  # no name holds a line break
        connection.execute(_SET, [{"own": id, "name": f"\n{id}"} for id in old])
    connection.execute(_SET, [{"own": id, "name": names[id]} for id in old])
    given_up = {name: id for id, name in old.items()}
    for batch in batches(given_up):
        connection.execute(delete(schema.former_name).where(_former.name.in_(batch)))
    insert_rows(connection, schema.former_name, ("name", "record_id"), given_up.items())
    for id, name in old.items():
        change.altered("name", [id], name, names[id])
