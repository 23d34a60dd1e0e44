"""The second half of an ingest: staged records go into the store, all or none."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, insert, select

from ...errors import ConflictError
from ...formats.carried import RecordMetadata
from ...formats.shaping.findings import Place
from ...progress import Progress, silent
from ...results.changes import Ingested
from .. import schema
from ..catalogue.collections import add_members
from ..catalogue.filter import Tags, each
from ..catalogue.tags import set_tags
from ..database.bulk import allocate, insert_rows, matching
from ..database.history import Change
from ..records import packing
from ..records.access import LIVE, Origin, bodies, check_free, insert_records
from ..records.derived import Body
from ..records.interning import Interner
from .staging import Staged, StagedFile

_record, _dataset = schema.record.c, schema.dataset.c


def commit(
    change: Change,
    staged: Staged,
    collections: str | Sequence[str] | None,
    tags: Tags,
    job_id: int | None = None,
    progress: Progress = silent,
) -> Ingested:
    connection, interner = change.connection, Interner(change.connection)
    result = Ingested(skipped=staged.skipped, warnings=list(staged.warnings))
    total = sum(len(file.names) for file in staged.files)
    ids: list[int] = []
    own_tags: dict[int, Tags] = {}
    members: dict[str, list[int]] = {}  # of the collections that the files name
    for file in staged.files:
        if earlier := _earlier(connection, file, staged, result):
            ids += earlier
            continue
        dataset_id = insert_dataset(change, file, staged)
        for batch in file.batches():
            progress("storing", len(ids) / total)
            rows = [
                (file.names[at], own, _origin(file, at, dataset_id, job_id)) for at, own in batch
            ]
            ids += (new := insert_records(change, interner, rows))
            for id, (at, _) in zip(new, batch, strict=True) if file.tags or file.carried else ():
                carried = file.carried.get(at.position, RecordMetadata())
                own_tags[id] = carried.tags | file.tags.get(at, {})
                for collection in carried.collections:
                    members.setdefault(collection, []).append(id)
        change.created += len(file.names)
        result.names += file.names.values()
        result.datasets.append(dataset_id)
        change.did(f"{len(file.names):,} from {file.source.name} as dataset {dataset_id}")
    result.added = len(result.names)
    result.warnings += interner.warnings()
    for collection, own in (members | dict.fromkeys(each(collections), ids)).items():
        add_members(change, collection, own)
    given = dict.fromkeys(ids if tags else (), tags)
    set_tags(change, given | {id: {**own, **tags} for id, own in own_tags.items()})
    return result


def _origin(file: StagedFile, at: Place, dataset_id: int, job_id: int | None) -> Origin:
    steps = (carried := file.carried.get(at.position)) and carried.provenance
    return Origin(dataset_id, at.position, job_id, lineage={"carried": steps} if steps else None)


def rehearse(connection: Connection | None, staged: Staged) -> Ingested:
    """What `commit` would add, with its check of the names. There may be no store yet."""
    result = Ingested(skipped=staged.skipped, warnings=list(staged.warnings))
    for file in staged.files:
        if not (connection and _earlier(connection, file, staged, result)):
            result.names += file.names.values()
    check_free(connection, result.names)
    result.added = len(result.names)
    return result


def _earlier(
    connection: Connection, file: StagedFile, staged: Staged, result: Ingested
) -> list[int]:
    """The records of an earlier ingest of this file in this way, which are noted in `result`."""
    same = (_dataset.sha256 == file.sha256, _dataset.stem == file.source.stem)
    query = select(_dataset.id, _dataset.format, _dataset.options).join(schema.history)
    query = query.where(*same, schema.history.c.action != "replace")
    for id, format, options in connection.execute(query.order_by(_dataset.id)).all():
        unstated = {"format": None, "skip_bad": None}  # given the format, these change no record
        if format != file.format or options | unstated != staged.options | unstated:
            continue
        own = select(_record.id, _record.name, _record.position)
        own = own.where(_record.dataset_id == id, LIVE)
        if rows := connection.execute(own.order_by(_record.id)).all():
            result.unchanged += [row.name for row in rows]
            result.datasets.append(id)
            if removed := len(file.names) - len(rows):
                result.warnings.append(
                    f"{file.source.name}: {removed:,} of its records have since been removed "
                    "or replaced"
                )
            if misread := _read_otherwise(connection, file, rows):
                result.warnings.append(
                    f"{file.source.name}: this release reads {len(misread):,} of its stored "
                    f"records differently, such as {misread[0]}; to replace them, run "
                    f"`arboreal datasets undo {id}` and ingest it again"
                )
            return [row.id for row in rows]
    clashing = select(_dataset.id, _dataset.sha256).join(schema.record).where(LIVE)
    clashing = clashing.where(_dataset.stem == file.source.stem, _record.revision == 1)
    if staged.options.get("keep_names"):  # then the stem plays no part
        return []
    for id, sha256 in matching(connection, clashing, _record.name, file.names.values()):
        how = "this file read with other options" if sha256 == file.sha256 else "a different file"
        raise ConflictError(
            f"the name {file.source.stem!r} is taken by dataset {id}, which is {how}; "
            f"use `arboreal ingest --name`, or first run `arboreal datasets undo {id}`"
        )
    return []


def _read_otherwise(connection: Connection, file: StagedFile, rows: Sequence[Any]) -> list[str]:
    """An earlier release may have misread the file."""
    ids, found = {Place(row.position): row.id for row in rows}, []
    for batch in file.batches():
        both = {ids[at]: own.chunks for at, own in batch if at in ids}
        for stored, chunks in zip(bodies(connection, both), both.values(), strict=True):
            now = Body(stored.name, chunks, {})
            if stored.chunks != chunks and stored.written() != now.written():
                found.append(stored.name)
    return found


def insert_dataset(change: Change, file: StagedFile, staged: Staged) -> int:
    (id,) = allocate(change.connection, schema.dataset)
    change.connection.execute(
        insert(schema.dataset).values(
            id=id,
            history_id=change.id,
            file=file.source.name,
            sha256=file.sha256,
            size=file.source.path.stat().st_size,
            format=file.format,
            stem=file.source.stem,
            options=staged.options,
        )
    )
    for at, chunk in enumerate(packing.file_chunks(file.source.path)):
        columns = ("dataset_id", "position", "data")
        insert_rows(change.connection, schema.dataset_chunk, columns, [(id, at, chunk)])
    return id
