"""Finding damage in attached files."""

from sqlalchemy import Connection, exists, select

from ...errors import InputError
from ...formats.text.attached import check_file_name
from ...progress import Progress
from ...results.catalogue import Attachment
from .. import schema
from ..catalogue.attachment_rows import PRESENT, described
from ..records.file_contents import is_sound
from .findings import Findings

_attachment = schema.attachment.c


def check_attachments(connection: Connection, findings: Findings, progress: Progress) -> None:
    contents = connection.execute(select(schema.file_content).order_by("id")).all()
    for done, content in enumerate(contents):
        progress("checking attachments", done / len(contents))
        if not is_sound(connection, content):
            for file in described(connection, _attachment.file_content_id == content.id).values():
                findings.add(f"{_called(file)} is damaged, until the same file is attached again")
    for file in described(connection).values():
        try:
            check_file_name(file.name)
        except InputError:
            findings.add(f"{_called(file)} has a name that no file may have")
    has_collection = exists().where(schema.collection.c.id == _attachment.collection_id)
    is_stray = PRESENT & _attachment.record_id.is_(None) & ~has_collection
    for name in connection.scalars(select(_attachment.name).where(is_stray)):
        findings.add(f"the attachment {name!r} belongs to a missing collection")


def _called(file: Attachment) -> str:
    owner = file.record or file.collection or "a deleted collection"
    return f"the attachment {file.name!r} of {owner}"
