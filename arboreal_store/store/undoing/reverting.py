"""Giving everything in a journal its value from before."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import select

from ... import notices
from ...errors import ConflictError
from .. import schema
from ..catalogue import collections, memberships, taxa
from ..catalogue.tags import put_tags
from ..catalogue.trash import set_live
from ..database.bulk import matching
from ..database.history import Change, named
from ..database.journal import Aspect, Journal, Step
from ..records import lineage, revisions
from ..records.access import LIVE
from ..records.interning import load_synonyms
from ..records.naming import set_names
from .obstacles import OF_A_RECORD, Later

_record, _collection = schema.record.c, schema.collection.c
_Values = dict[tuple[int, Any], Any]  # by id and key


def revert(change: Change, journal: Journal, later: Later) -> int:
    """Returns how many records it touched."""
    ids_named = {
        id for step, ids in journal.steps.items() if step.aspect in OF_A_RECORD for id in ids
    }
    query = select(_record.id, _record.name, _record.created_in, LIVE.label("live"))
    rows = {row.id: row for row in matching(change.connection, query, _record.id, ids_named)}
    purged = ids_named - rows.keys()
    _check_purged(change, journal, later, purged, anything_left=bool(rows))
    later.check(journal, purged)
    # What a change made goes to the trash whole, with the tags and collections that it got.
    made = {id for id, row in rows.items() if row.created_in == later.entry.id}
    old: dict[Aspect, _Values] = {}
    for step, ids in reversed(journal.steps.items()):
        if step.aspect in OF_A_RECORD:
            ids = [id for id in ids if id in rows and (step.aspect == "live" or id not in made)]
        old.setdefault(step.aspect, {}).update({(id, step.key): step.before for id in ids})

    def values(aspect: Aspect) -> dict[int, Any]:
        return {id: value for (id, _), value in old.get(aspect, {}).items()}

    _names(change, later, rows, values("name"), values("live"))
    touched = _collections(change, later, values("collection"), values("description"), old)
    put_tags(change, _by_owner(old.get("tag", {})), schema.record_tag)
    try:
        for id, number in values("revision").items():
            revisions.switch(change, id, number)
        _synonyms(change, values("synonym"))
    except ConflictError as error:
        aspects = ("synonym", "live", "revision") if "synonym" in old else ("synonym",)
        later.refuse(str(error), lambda step, _: step.aspect in aspects)
    change.touched(rows.keys() | touched)
    if results := lineage.results_of(
        change.connection, {i for i, x in values("live").items() if not x}
    ):
        notices.warn(f"{named(results)}: computed from what is now in the trash, and still stored")
    return len(rows)


def _check_purged(
    change: Change, journal: Journal, later: Later, purged: set[int], *, anything_left: bool
) -> None:
    """Records that are gone need no undoing, unless they are what should come back."""
    if not purged:
        return
    back = (ids for step, ids in journal.steps.items() if step.aspect == "live" and step.before)
    others = any(step.aspect not in OF_A_RECORD for step in journal.steps)
    if any(not purged.isdisjoint(ids) for ids in back) or not (anything_left or others):
        touched = schema.history_record.c
        query = select(touched.record_id)
        later.refuse_for_purge(
            purged, lambda id: set(change.connection.scalars(query.where(touched.history_id == id)))
        )
    notices.warn(f"{len(purged):,} of its records have since been purged, and were passed over")


def _names(
    change: Change, later: Later, rows: dict[int, Any], names: dict[int, str], live: dict[int, bool]
) -> None:
    """Records leave before any is renamed, and come back after, so no two live share a name."""
    wanted = {
        names.get(id, rows[id].name): id
        for id in names.keys() | live.keys()
        if live.get(id, rows[id].live)
    }
    query = select(_record.name, _record.id).where(LIVE)
    for name, holder in matching(change.connection, query, _record.name, wanted):
        if holder not in names and holder not in live:
            later.refuse(f"the name {name!r} is taken", _took("live", "name", id=holder))
    set_live(change, [id for id, own in live.items() if not own], False)
    set_names(change, names)
    set_live(change, [id for id, own in live.items() if own], True)


def _collections(
    change: Change,
    later: Later,
    names: dict[int, str | None],
    descriptions: dict[int, str | None],
    old: dict[Aspect, _Values],
) -> set[int]:
    """Returns the records of the collections that it deleted."""
    connection, touched = change.connection, set[int]()
    query = select(_collection.name, _collection.id)
    for name, holder in matching(connection, query, _collection.name, filter(None, names.values())):
        if holder not in names:
            later.refuse(f"there is another collection {name!r}", _took("collection", id=holder))
    there = {id for _, id in matching(connection, query, _collection.id, names)}
    gone = {id for id, name in names.items() if name is None}
    for id, name in names.items():
        if name is None:
            touched.update(collections.drop(change, id))
        elif id in there:
            collections.set_field(change, id, "collection", name)
        else:
            memberships.put(change, id, name, descriptions.pop(id) or "")
    for id, description in descriptions.items():
        if description is not None:
            collections.set_field(change, id, "description", description)
    members: dict[tuple[int, bool], list[int]] = {}
    for (id, collection), member in old.get("member", {}).items():
        members.setdefault((collection, member), []).append(id)
    for (collection, member), ids in members.items():
        if collection not in gone:
            memberships.set_members(change, collection, ids, member)
    put_tags(change, _by_owner(old.get("collection tag", {})), schema.collection_tag)
    return touched


def _synonyms(change: Change, accepted: dict[int, int | None]) -> None:
    if not accepted:
        return
    before = load_synonyms(change.connection)
    for id, other in accepted.items():
        taxa.point(change, id, other)
    points_to = taxa.pointers(change.connection)
    for id in accepted:
        reached = points_to.get(id)
        for _ in points_to:
            if reached is None or reached == id:
                break
            reached = points_to.get(reached)
        if reached == id:
            raise ConflictError("a name would come to stand for itself")
    taxa.follow(change, before)


def _by_owner(values: _Values) -> dict[int, dict[str, Any]]:
    owners: dict[int, dict[str, Any]] = {}
    for (id, key), value in values.items():
        owners.setdefault(id, {})[key] = value
    return owners


def _took(*aspects: Aspect, id: int) -> Any:
    def test(step: Step, ids: Iterable[int]) -> bool:
        return step.aspect in aspects and id in ids

    return test
