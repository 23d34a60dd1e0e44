"""Giving everything in a journal its value from before."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import select

from ... import notices
from ...errors import ConflictError
from .. import schema
from ..catalogue import collections, memberships, taxa
from ..catalogue.attachment_rows import Owner, set_file
from ..catalogue.tags import put_tags
from ..catalogue.trash import set_live
from ..catalogue.version_rows import check_free_for_version, lookup_version, set_standing
from ..database.bulk import matching
from ..database.history import Change, named
from ..database.journal import Aspect, Journal
from ..records import lineage, revisions
from ..records.access import LIVE
from ..records.interning import load_synonyms
from ..records.naming import set_names
from .obstacles import OF_A_RECORD, LaterChanges, StepTest

_record = schema.record.c
_collection = schema.collection.c


class _OldValues:
    """The values that an undo gives back."""

    def __init__(self, journal: Journal, existing: set[int], created: set[int]) -> None:
        """Of the journal's records, `existing` are not purged, and `created` came with it."""
        self._values: dict[Aspect, dict[tuple[int, Any], Any]] = {}  # each by id and key
        # Going backwards leaves the first value of anything that was altered twice.
        ids: Sequence[int]
        for step, ids in reversed(journal.steps.items()):
            if step.aspect == "live":
                ids = [id for id in ids if id in existing]
            elif step.aspect in OF_A_RECORD:
                # A new record goes to the trash whole, with the tags and collections that it got.
                ids = [id for id in ids if id in existing and id not in created]
            values = self._values.setdefault(step.aspect, {})
            values.update({(id, step.key): step.before for id in ids})

    def of(self, aspect: Aspect) -> dict[int, Any]:
        """Give the values by id, for an aspect that has no key."""
        return {id: value for (id, _), value in self._values.get(aspect, {}).items()}

    def tags(self, aspect: Aspect) -> dict[int, dict[str, Any]]:
        """Give the old tags of each record, collection or taxon."""
        tags: dict[int, dict[str, Any]] = {}
        for (id, key), value in self._values.get(aspect, {}).items():
            tags.setdefault(id, {})[key] = value
        return tags

    def attachments(self) -> dict[tuple[Owner, str], int | None]:
        """Give the id of the attachment that each owner had under each name."""
        aspects: tuple[Aspect, ...] = ("attachment", "collection attachment")
        return {
            (Owner(id, is_collection=aspect != "attachment"), name): attachment
            for aspect in aspects
            for (id, name), attachment in self._values.get(aspect, {}).items()
        }

    def memberships(self) -> dict[tuple[int, bool], list[int]]:
        """Group the records by a collection, and by whether they were in it."""
        records: dict[tuple[int, bool], list[int]] = {}
        for (id, collection), was_member in self._values.get("member", {}).items():
            records.setdefault((collection, was_member), []).append(id)
        return records


def revert(change: Change, journal: Journal, later: LaterChanges) -> int:
    """Take back every step of a journal, and return how many records that touched."""
    record_ids = {
        id for step, ids in journal.steps.items() if step.aspect in OF_A_RECORD for id in ids
    }
    query = select(_record.id, _record.name, _record.created_in, LIVE.label("live"))
    rows = {row.id: row for row in matching(change.connection, query, _record.id, record_ids)}
    purged = record_ids - rows.keys()
    if purged:
        _check_purged(journal, later, purged, records_left=len(rows))
    later.check(journal, purged)

    created = {id for id, row in rows.items() if row.created_in == later.entry.id}
    old = _OldValues(journal, set(rows), created)
    was_live = old.of("live")
    _revert_names_and_trash(change, later, rows, old.of("name"), was_live)
    _revert_versions(change, later, old)
    former_members = _revert_collections(change, later, old)
    put_tags(change, old.tags("tag"), schema.record_tag)
    put_tags(change, old.tags("taxon tag"), schema.taxon_tag)
    _revert_attachments(change, later, old)
    _revert_contents(change, later, old)
    change.touched(rows.keys() | former_members)

    trashed = {id for id, live in was_live.items() if not live}
    if results := lineage.results_of(change.connection, trashed):
        notices.warn(
            "these results are still stored, but were computed from what is now in the trash: "
            f"{named(results)}"
        )
    return len(rows)


def _check_purged(
    journal: Journal, later: LaterChanges, purged: set[int], records_left: int
) -> None:
    """Purged records need no undoing, unless they should come back or are all that was changed."""
    should_come_back = any(
        step.aspect == "live" and step.before and not purged.isdisjoint(ids)
        for step, ids in journal.steps.items()
    )
    changed_only_records = all(step.aspect in OF_A_RECORD for step in journal.steps)
    if should_come_back or (changed_only_records and not records_left):
        later.refuse_for_purge(purged)
    notices.warn(
        f"the undo passes over part of the change, because {len(purged):,} of its records have "
        "since been purged"
    )


def _revert_names_and_trash(
    change: Change,
    later: LaterChanges,
    rows: dict[int, Any],
    old_names: dict[int, str],
    was_live: dict[int, bool],
) -> None:
    affected = old_names.keys() | was_live.keys()
    needed_names = {
        old_names.get(id, rows[id].name): id for id in affected if was_live.get(id, rows[id].live)
    }
    query = select(_record.name, _record.id).where(LIVE)
    for name, holder in matching(change.connection, query, _record.name, needed_names):
        if holder not in affected:
            later.refuse(f"the name {name!r} is taken", _alters(holder, "live", "name"))
    # Records leave before any is renamed, and come back after, so no two live ones share a name.
    set_live(change, [id for id, live in was_live.items() if not live], live=False)
    set_names(change, old_names)
    set_live(change, [id for id, live in was_live.items() if live], live=True)


def _revert_versions(change: Change, later: LaterChanges, old: _OldValues) -> None:
    version = schema.version.c
    for id, stood in old.of("version").items():
        name = change.connection.scalar(select(version.name).where(version.id == id))
        if name is None:
            later.refuse("records or attachments of its version have been purged")
        if stood:
            try:
                check_free_for_version(change.connection, name)
            except ConflictError:
                later.refuse(f"the name {name!r} is taken")
        else:
            notices.note(f"this takes the version {name} away, until this undo is undone")
        set_standing(change, id, stood)


def _revert_collections(change: Change, later: LaterChanges, old: _OldValues) -> set[int]:
    """Revert all aspects of collections, and return the records of those that are deleted."""
    connection = change.connection
    old_names = old.of("collection")  # None for a collection that did not exist
    descriptions = old.of("description")
    query = select(_collection.name, _collection.id)
    needed_names = [name for name in old_names.values() if name]
    for name, holder in matching(connection, query, _collection.name, needed_names):
        if holder not in old_names:
            later.refuse(f"there is another collection {name!r}", _alters(holder, "collection"))
    for name in needed_names:
        if version := lookup_version(connection, name):
            later.refuse(f"there is a version {name}", _alters(version.id, "version"))

    existing = {id for _, id in matching(connection, query, _collection.id, old_names)}
    deleted = set()
    former_members: set[int] = set()
    for id, name in old_names.items():
        if name is None:
            former_members.update(collections.drop(change, id))
            deleted.add(id)
        elif id in existing:
            collections.set_field(change, id, "collection", name)
        else:
            memberships.insert_collection(change, id, name, descriptions.pop(id) or "")
    for id, description in descriptions.items():
        if description is not None:
            collections.set_field(change, id, "description", description)
    for (collection, was_member), ids in old.memberships().items():
        if collection not in deleted:
            memberships.set_members(change, collection, ids, was_member)
    put_tags(change, old.tags("collection tag"), schema.collection_tag)
    return former_members


def _revert_attachments(change: Change, later: LaterChanges, old: _OldValues) -> None:
    """A purged file stops an undo, except that a deleted collection comes back without it."""
    attachments = old.attachments()
    id_column = schema.attachment.c.id
    needed = {id for id in attachments.values() if id}
    kept = {id for (id,) in matching(change.connection, select(id_column), id_column, needed)}
    purged = []
    for (owner, name), id in attachments.items():
        if id is None or id in kept:
            set_file(change, owner, name, id)
        else:
            purged.append(name)
    if not purged:
        return
    names = named(purged, "files")
    if not old.of("collection"):
        later.refuse(f"its attachments have been purged: {names}")
    notices.warn(f"the collection comes back without its purged attachments: {names}")


def _revert_contents(change: Change, later: LaterChanges, old: _OldValues) -> None:
    """Revert revisions and synonyms. Either may give a record the same taxon twice."""
    accepted_ids = old.of("synonym")
    try:
        for id, number in old.of("revision").items():
            revisions.switch(change, id, number)
        if accepted_ids:
            _revert_synonyms(change, accepted_ids)
    except ConflictError as error:
        suspects = ("synonym", "live", "revision") if accepted_ids else ("synonym",)
        later.refuse(str(error), lambda step, _: step.aspect in suspects)


def _revert_synonyms(change: Change, accepted_ids: dict[int, int | None]) -> None:
    before = load_synonyms(change.connection)
    for id, accepted_id in accepted_ids.items():
        taxa.set_accepted(change, id, accepted_id)
    points_to = taxa.accepted_ids(change.connection)
    if any(taxa.stands_for_itself(id, points_to) for id in accepted_ids):
        raise ConflictError("a name would come to stand for itself")
    taxa.update_records(change, before)


def _alters(id: int, *aspects: Aspect) -> StepTest:
    """Make a test for the steps that alter one of these aspects of one record or collection."""
    return lambda step, ids: step.aspect in aspects and id in ids
