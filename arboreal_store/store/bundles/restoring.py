"""The second half of restoring a bundle: its records, collection and version, all or none."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, select, update

from ...errors import ConflictError
from ...progress import Progress
from ...results.changes import Ingested
from .. import schema
from ..catalogue.attachment_rows import Owner, insert_attachment, set_file
from ..catalogue.collections import add_members, set_field
from ..catalogue.filter_sql import collection_id
from ..catalogue.tags import put_tags
from ..catalogue.version_rows import check_free_for_version, lookup_version
from ..database.bulk import batches, matching
from ..database.history import Change, counted, named
from ..records import file_contents
from ..records.access import LIVE, check_free, insert_batch
from ..records.interning import Interner
from ..versions.freezing import keep_version
from ..versions.manifest import Member
from . import taxa
from .exact import carried_steps
from .staging import StagedBundle

_record = schema.record.c
_collection = schema.collection.c


def rehearse(connection: Connection | None, staged: StagedBundle) -> Ingested:
    """Report what `commit` would add, and check the names. There may be no store yet."""
    names = [member.name for member in staged.manifest.members]
    result = Ingested(version=staged.name, checksum=staged.checksum)
    check_free(None, names)
    if connection and _is_there(connection, staged):
        result.unchanged = names
        return result
    if connection:
        _check_names(connection, staged, names)
    result.names = names
    result.added = len(names)
    return result


def _is_there(connection: Connection, staged: StagedBundle) -> bool:
    version = lookup_version(connection, staged.name)
    if version and version.checksum != staged.checksum:
        raise _clash(f"another version named {staged.name}, with the checksum {version.checksum}")
    return version is not None


def _check_names(connection: Connection, staged: StagedBundle, names: Sequence[str]) -> None:
    collection, _, _ = staged.name.rpartition("@")
    check_free_for_version(connection, staged.name)
    if connection.scalar(select(_collection.id).where(_collection.name == collection)):
        raise _clash(f"a collection named {collection!r}", "rename that collection, or ")
    query = select(_record.name).where(LIVE)
    taken = {name for (name,) in matching(connection, query, _record.name, names)}
    if taken:
        listed = named((name for name in names if name in taken), "records")
        raise _clash(f"records with names from the bundle: {listed}", "rename those, or ")


def _clash(what: str, other_way: str = "") -> ConflictError:
    return ConflictError(
        f"nothing was stored, since this store already has {what}; {other_way}restore the bundle "
        "into a new store with --db"
    )


def commit(
    change: Change, staged: StagedBundle, job_id: int | None, progress: Progress
) -> Ingested:
    connection = change.connection
    result = rehearse(connection, staged)
    if _is_there(connection, staged):
        return result
    manifest = staged.manifest
    collection, _, label = staged.name.rpartition("@")
    change.did(f"restored {counted(result.added, 'record')} from the bundle {staged.source}")
    result.warnings += taxa.adopt_synonyms(change, manifest.taxa)
    ids = _insert_records(change, staged, job_id, progress)
    result.warnings += taxa.adopt_tags(change, manifest.taxa)

    add_members(change, collection, ids)
    owner = Owner(collection_id(connection, collection), is_collection=True)
    set_field(change, owner.id, "description", manifest.description)
    put_tags(change, {owner.id: manifest.tags}, schema.collection_tag)
    tags = {id: member.tags for id, member in zip(ids, manifest.members, strict=True)}
    put_tags(change, tags, schema.record_tag)
    _attach(change, staged, owner, ids, progress)
    keep_version(change, collection, label, manifest, ids)
    return result


def _insert_records(
    change: Change, staged: StagedBundle, job_id: int | None, progress: Progress
) -> list[int]:
    interner = Interner(change.connection)
    members = staged.manifest.members
    ids: list[int] = []
    for _, batch in staged.records.batches():
        progress("storing", len(ids) / len(members))
        some = members[len(ids) : len(ids) + batch.size]
        origins: dict[str, Sequence[Any]] = {
            "job_id": [job_id] * batch.size,
            "lineage": [{"carried": carried_steps(member)} for member in some],
        }
        ids += insert_batch(change, interner, [member.name for member in some], batch, origins)
    change.created += len(ids)
    _link_sources(change.connection, members, ids)
    return ids


def _link_sources(connection: Connection, members: list[Member], ids: list[int]) -> None:
    """Let each computed record know its sources here. The ids of one change have no gaps."""
    statement = update(schema.record).where(_record.id == bindparam("record_id"))
    computed = ((id, member) for id, member in zip(ids, members, strict=True) if member.sources)
    for batch in batches(computed):
        rows = []
        for id, member in batch:
            runs = [[ids[first - 1], ids[last - 1]] for first, last in member.sources]
            lineage = {"carried": carried_steps(member), "runs": runs}
            rows.append({"record_id": id, "lineage": lineage})
        connection.execute(statement, rows)


def _attach(
    change: Change, staged: StagedBundle, collection: Owner, ids: list[int], progress: Progress
) -> None:
    files_of = {collection: staged.manifest.files}
    for id, member in zip(ids, staged.manifest.members, strict=True):
        files_of[Owner(id, is_collection=False)] = member.files
    content_ids: dict[str, int] = {}
    with staged.file_spool.open("rb") as spool:
        for owner, files in files_of.items():
            for file in files:
                if file.sha256 not in content_ids:
                    place = staged.files[file.sha256]
                    content = file_contents.StagedFile(
                        file.name, file.sha256, file.size, spool, *place
                    )
                    content_ids[file.sha256] = file_contents.intern(change, content, progress)
                id = insert_attachment(change, owner, file.name, content_ids[file.sha256])
                set_file(change, owner, file.name, id)
