"""Attaching files, and listing, reading, removing and purging them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, select

from ...errors import ConflictError, not_found
from ...progress import Progress
from ...results.catalogue import Attachment
from ...results.changes import Attached
from .. import schema
from ..database.bulk import batches, column_of, matching
from ..database.history import Change, named
from ..records import file_contents
from ..records.access import LIVE
from ..records.file_contents import StagedFile
from .attachment_rows import PRESENT, described, files_of, find_owner, insert_attachment, set_file
from .filter import each
from .version_rows import release

_attachment = schema.attachment.c


def attach(
    change: Change,
    name: str,
    collection: bool,
    files: Sequence[StagedFile],
    replace: bool,
    progress: Progress,
) -> Attached:
    owner = find_owner(change.connection, name, collection)
    present = described(change.connection, owner.owns, PRESENT).values()
    checksums = {file.name: file.sha256 for file in present}
    result = Attached(name, owner.is_collection)
    for file in files:
        if file.name not in checksums:
            result.added.append(file.name)
        elif checksums[file.name] == file.sha256:
            result.unchanged.append(file.name)
        elif replace:
            result.replaced.append(file.name)
        else:
            raise ConflictError(
                f"{owner.called(name)} already has another file named {file.name!r}, so nothing "
                "was attached; use --replace, or give the new file another name with --as"
            )
    for file in files:
        content_id = file_contents.intern(change, file, progress)  # which may mend an unchanged one
        if checksums.get(file.name) != file.sha256:
            id = insert_attachment(change, owner, file.name, content_id)
            set_file(change, owner, file.name, id)
    if result.added:
        added = named(result.added, "files")
        change.did(f"attached {added} to {owner.called(name)}", owner.records)
    if result.replaced:
        replaced = named(result.replaced, "files")
        change.did(f"replaced {replaced} of {owner.called(name)}", owner.records)
    return result


def listed(
    connection: Connection, name: str | None, collection: bool, removed: bool
) -> Mapping[int, Attachment]:
    # The file of a collection is joined to no record, and so counts as live.
    conditions: list[ColumnElement[bool]] = [~PRESENT] if removed else [PRESENT, LIVE]
    if name is not None:
        conditions.append(find_owner(connection, name, collection).owns)
    elif collection:
        conditions.append(_attachment.collection_id.is_not(None))
    return described(connection, *conditions)


def checksum_of(connection: Connection, name: str, collection: bool, file_name: str) -> str:
    files = {file.name: file for file in listed(connection, name, collection, False).values()}
    _check_attached(name, file_name, files)
    return files[file_name].sha256


def read(connection: Connection, name: str, collection: bool, file_name: str) -> Iterator[bytes]:
    files = files_of(connection, find_owner(connection, name, collection))
    _check_attached(name, file_name, files)
    this_content = schema.file_content.c.id == files[file_name].file_content_id
    content = connection.execute(select(schema.file_content).where(this_content)).first()
    return file_contents.read(connection, content, file_name)


def remove(change: Change, name: str, collection: bool, file_names: str | Sequence[str]) -> int:
    owner = find_owner(change.connection, name, collection)
    files = files_of(change.connection, owner)
    leaving = dict.fromkeys(each(file_names))
    for file_name in leaving:
        _check_attached(name, file_name, files)
        set_file(change, owner, file_name, None)
    if leaving:
        change.did(f"removed {named(leaving, 'files')} from {owner.called(name)}", owner.records)
    return len(leaving)


def delete_for_good(change: Change, ids: Sequence[int]) -> int:
    """Delete the attachments that are still removed, and the content that only they had."""
    connection = change.connection
    still_removed = select(schema.attachment).where(~PRESENT).order_by(_attachment.id)
    rows = list(matching(connection, still_removed, _attachment.id, ids))
    release(connection, schema.version_attachment, {row.id: row.name for row in rows}, "files")
    for batch in batches(column_of(rows, "id")):
        connection.execute(delete(schema.attachment).where(_attachment.id.in_(batch)))
    file_contents.drop_unused_contents(connection, column_of(rows, "file_content_id"))
    if rows:
        change.did(f"purged removed attachments: {named(column_of(rows, 'name'), 'files')}")
    return len(rows)


def _check_attached(name: str, file_name: str, files: Mapping[str, Any]) -> None:
    if file_name not in files:
        raise not_found(f"attachment of {name}", file_name, files)
