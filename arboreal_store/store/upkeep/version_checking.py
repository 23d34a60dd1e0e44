"""Finding damage in frozen versions."""

from sqlalchemy import Connection, select

from ...errors import StoreDamagedError
from ...progress import Progress
from .. import schema
from ..records.file_contents import is_sound
from ..versions.stored import StoredVersion, standing_versions
from .findings import Findings


def check_versions(connection: Connection, findings: Findings, progress: Progress) -> None:
    rows = standing_versions(connection)
    is_whole: dict[str, bool] = {}  # by the checksum of a file, since versions share most files
    for done, row in enumerate(rows):
        progress("checking versions", done / len(rows))
        try:
            version = StoredVersion.of(connection, row)
            for _ in version.bodies():
                pass
        except StoreDamagedError as error:
            findings.add(str(error).partition(";")[0])  # without the advice to run this check
            continue
        _check_files(version, findings, is_whole)


def _check_files(version: StoredVersion, findings: Findings, is_whole: dict[str, bool]) -> None:
    connection = version.connection
    held = (
        select(schema.file_content)
        .select_from(schema.version_attachment.join(schema.attachment).join(schema.file_content))
        .where(schema.version_attachment.c.version_id == version.row.id)
    )
    contents = {content.sha256: content for content in connection.execute(held)}
    for checksum in contents.keys() - is_whole.keys():
        is_whole[checksum] = is_sound(connection, contents[checksum])
    manifest = version.manifest
    for file in *manifest.files, *(file for member in manifest.members for file in member.files):
        if file.sha256 not in contents or not is_whole[file.sha256]:
            findings.add(f"the version {version.row.name} has lost its attachment {file.name!r}")
