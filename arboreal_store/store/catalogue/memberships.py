"""The rows that say which collections exist, and which records are in them."""

from array import array
from collections.abc import Sequence

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, insert, select

from ... import notices
from ...errors import StoreDamagedError
from .. import schema
from ..database.bulk import batches, insert_rows, matching
from ..database.history import Change
from ..database.journal import Journal
from .version_rows import lookup_version

_collection = schema.collection.c
_member = schema.membership.c
_record = schema.record.c
_history = schema.history.c


def insert_collection(change: Change, id: int, name: str, description: str) -> None:
    row = {"id": id, "name": name, "description": description}
    change.connection.execute(insert(schema.collection).values(row))
    change.altered("collection", [id], before=None, after=name)
    change.altered("description", [id], before=None, after=description)


def set_members(change: Change, collection: int, ids: Sequence[int], member: bool) -> Sequence[int]:
    """Put records into a collection or take them out. Return those for which it is a change."""
    changed = array("q")  # an ingest may bring millions
    for batch in batches(map(int, np.sort(ids))):
        changed.extend(_set_some_members(change, collection, batch, member))
    return changed


def _set_some_members(change: Change, collection: int, ids: list[int], member: bool) -> list[int]:
    connection = change.connection
    in_collection = _member.collection_id == collection
    query = select(_member.record_id).where(in_collection)
    present = [id for (id,) in matching(connection, query, _member.record_id, ids)]
    if member:
        changed = sorted(set(ids).difference(present))
        rows = ((collection, id) for id in changed)
        insert_rows(connection, schema.membership, ("collection_id", "record_id"), rows)
    else:
        changed = sorted(present)
        leaving = _member.record_id.in_(changed)
        connection.execute(delete(schema.membership).where(in_collection, leaving))
    change.altered("member", changed, before=not member, after=member, key=collection)
    return changed


def rejoin_collections(change: Change, ids: Sequence[int]) -> None:
    """Put records that are about to leave the trash back into the collections that an undo deleted.

    Undoing an ingest deletes the collection that the ingest created. Only the journal of that
    undo still knows which records were in it.
    """
    undos = (
        select(_record.id, _record.trashed_in)
        .join_from(schema.record, schema.history, _record.trashed_in == _history.id)
        .where(_history.undoes.is_not(None))
    )
    records_of_undo: dict[int, set[int]] = {}
    for row in matching(change.connection, undos, _record.id, ids):
        records_of_undo.setdefault(row.trashed_in, set()).add(row.id)
    for undo, records in sorted(records_of_undo.items()):
        try:
            journal = Journal.load(change.connection, undo)
        except StoreDamagedError as error:
            notices.warn(f"the records may have lost their collections, because {error}")
        else:
            _rejoin(change, journal, records)


def _rejoin(change: Change, journal: Journal, records: set[int]) -> None:
    deleted = {
        collection: step.before
        for step, collections in journal.steps.items()
        if step.aspect == "collection" and step.after is None
        for collection in collections
    }
    for step, members in journal.steps.items():
        if step.aspect != "member" or not step.before or step.key not in deleted:
            continue
        returning = sorted(records.intersection(members))
        collection = int(step.key)
        if returning and _bring_back(change, collection, deleted[collection]):
            set_members(change, collection, returning, member=True)


def _bring_back(change: Change, id: int, name: str) -> bool:
    """Make a deleted collection exist again, unless another one has taken its name."""
    connection = change.connection
    if _exists(connection, _collection.id == id):
        return True
    if _exists(connection, _collection.name == name) or lookup_version(connection, name):
        notices.warn(
            f"the restored records were in a collection {name!r} that an undo deleted, and another "
            "collection has that name now; add them to a collection with `arboreal collections add`"
        )
        return False
    insert_collection(change, id, name, description="")
    change.did(f"created the collection {name} again")
    notices.note(f"the collection {name} had been deleted by an undo, and was created again")
    return True


def _exists(connection: Connection, condition: ColumnElement[bool]) -> bool:
    return connection.scalar(select(_collection.id).where(condition)) is not None
