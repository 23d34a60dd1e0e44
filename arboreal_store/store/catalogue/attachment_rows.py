"""The rows that say which files a record or a collection has."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, insert, select, update

from ... import notices
from ...errors import NotFoundError, not_found
from ...phylo.taxa import check_text, natural_order
from ...results.catalogue import Attachment
from .. import schema
from ..database.bulk import allocate, matching
from ..database.history import Change
from ..database.journal import Aspect
from ..records.access import find, lookup
from .filter_sql import collection_id
from .version_rows import check_not_a_version

_attachment = schema.attachment.c
_collection = schema.collection.c
_content = schema.file_content.c
_history = schema.history.c
PRESENT = _attachment.removed_in.is_(None)


class Owner(NamedTuple):
    """The record or the collection that has an attachment."""

    id: int
    is_collection: bool

    @property
    def column(self) -> Any:
        return _attachment.collection_id if self.is_collection else _attachment.record_id

    @property
    def owns(self) -> ColumnElement[bool]:
        condition: ColumnElement[bool] = self.column == self.id
        return condition

    @property
    def records(self) -> list[int]:
        """The records in whose log a change to this owner's files appears."""
        return [] if self.is_collection else [self.id]

    def called(self, name: str) -> str:
        return f"the collection {name}" if self.is_collection else name


def find_owner(connection: Connection, name: str, collection: bool) -> Owner:
    """A name means a record, unless the collection is asked for or only a collection has it."""
    if collection:
        return Owner(collection_id(connection, name), is_collection=True)
    record = lookup(connection, name)
    namesake = select(_collection.id).where(_collection.name == check_text(name, "name"))
    namesake_id = connection.scalar(namesake)
    if record is None and namesake_id:
        return Owner(namesake_id, is_collection=True)
    if record is None:
        check_not_a_version(connection, name)
    if namesake_id:
        notices.note(f"{name} is taken to be the record; for the collection of that name, add -c")
    try:
        return Owner(find(connection, name).id, is_collection=False)
    except NotFoundError as error:
        if str(error) != str(not_found("record", name, ())):  # it has a cause or a suggestion
            raise
        collections = connection.scalars(select(_collection.name))
        raise not_found("record or collection", name, collections) from None


def files_of(connection: Connection, owner: Owner) -> dict[str, Any]:
    """Give the row of each attachment that an owner has now, by its name and in order."""
    rows = connection.execute(select(schema.attachment).where(owner.owns, PRESENT))
    return {row.name: row for row in sorted(rows, key=lambda row: natural_order(row.name))}


def insert_attachment(change: Change, owner: Owner, name: str, content_id: int) -> int:
    """Insert a row as a removed one, for `set_file` to put in place."""
    (id,) = allocate(change.connection, schema.attachment)
    row = {"id": id, owner.column.name: owner.id, "name": name, "file_content_id": content_id}
    statement = insert(schema.attachment).values(**row, created_in=change.id, removed_in=change.id)
    change.connection.execute(statement)
    return id


def set_file(change: Change, owner: Owner, name: str, id: int | None) -> None:
    """Let a file's name stand for the attachment with this id, or for none."""
    connection = change.connection
    has_the_name = select(_attachment.id).where(owner.owns, PRESENT, _attachment.name == name)
    before = connection.scalar(has_the_name)
    for changed, removed_in in (before, change.id), (id, None):
        if changed is not None:
            this_row = update(schema.attachment).where(_attachment.id == changed)
            connection.execute(this_row.values(removed_in=removed_in))
    aspect: Aspect = "collection attachment" if owner.is_collection else "attachment"
    change.altered(aspect, [owner.id], before, id, key=name)


def content_ids(connection: Connection, records: Sequence[int]) -> set[int]:
    """Give the contents of all files of these records, also of the removed files."""
    query = select(_attachment.file_content_id)
    return {id for (id,) in matching(connection, query, _attachment.record_id, records)}


def described(connection: Connection, *conditions: ColumnElement[bool]) -> Mapping[int, Attachment]:
    """Describe attachments by their ids: first those of collections, and each owner's by name."""
    query = (
        select(
            _attachment.id,
            _attachment.name,
            schema.record.c.name.label("record"),
            _collection.name.label("collection"),
            _content.size,
            _content.sha256,
            _history.made_at,
            _history.made_by,
        )
        .join_from(schema.attachment, schema.file_content)
        .join(schema.history, _history.id == _attachment.created_in)
        .outerjoin(schema.record, schema.record.c.id == _attachment.record_id)
        .outerjoin(schema.collection, _collection.id == _attachment.collection_id)
        .where(*conditions)
    )
    rows = sorted(connection.execute(query), key=_place_in_a_listing)
    return {id: Attachment(*fields) for id, *fields in rows}


def _place_in_a_listing(row: Any) -> tuple[Any, ...]:
    names = (row.record or "", row.collection or "", row.name)
    return *map(natural_order, names), row.id
