"""The second half of an ingest: staged records go into the store, all or none."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, exists, insert, select

from ...errors import ConflictError
from ...formats.carried import RecordMetadata
from ...formats.shaping.findings import Place
from ...progress import Progress, silent
from ...results.changes import Ingested
from .. import schema
from ..catalogue.collections import add_members
from ..catalogue.filter import Tags, each
from ..catalogue.tags import set_tags
from ..database.bulk import allocate, column_of, insert_chunks, matching
from ..database.history import Change
from ..records import packing
from ..records.access import LIVE, bodies, check_free, insert_batch
from ..records.derived import Body
from ..records.interning import Interner
from .staging import Staged, StagedFile

_record = schema.record.c
_dataset = schema.dataset.c
# Once the format is known, these options change no record, so they may differ between two ingests.
_IGNORED_OPTIONS = {"format": None, "skip_bad": None}


def commit(
    change: Change,
    staged: Staged,
    collections: str | Sequence[str] | None,
    tags: Tags,
    job_id: int | None = None,
    progress: Progress = silent,
) -> Ingested:
    """Store the staged records, and put all of them into `collections` with `tags`."""
    interner = Interner(change.connection)
    result = Ingested(skipped=staged.skipped, warnings=list(staged.warnings))
    total = sum(len(file.names) for file in staged.files)
    ids = array("q")  # there may be millions, and a list would take five times the memory
    metadata = _FileMetadata()
    for file in staged.files:
        if earlier := _already_ingested(change.connection, file, staged, result):
            ids.extend(earlier)
            continue
        dataset_id = insert_dataset(change, file, staged)
        for places, batch in file.batches():
            progress("storing", len(ids) / total)
            names = list(map(file.names.__getitem__, places))
            origins = _origins(file, places, dataset_id, job_id)
            new_ids = insert_batch(change, interner, names, batch, origins)
            ids.extend(new_ids)
            result.names += names
            metadata.collect(file, places, new_ids)
        change.created += len(file.names)
        result.datasets.append(dataset_id)
        change.did(f"{len(file.names):,} from {file.source.name} as dataset {dataset_id}")
    result.added = len(result.names)
    result.warnings += interner.warnings()
    metadata.store(change, ids, each(collections), tags)
    return result


class _FileMetadata:
    """The tags and collections that the files themselves give to their records."""

    def __init__(self) -> None:
        self._tags: dict[int, Tags] = {}
        self._members: dict[str, list[int]] = {}

    def collect(self, file: StagedFile, places: Sequence[Place], ids: Sequence[int]) -> None:
        if not file.tags and not file.carried:
            return
        for id, place in zip(ids, places, strict=True):
            carried = file.carried.get(place.position, RecordMetadata())
            self._tags[id] = carried.tags | file.tags.get(place, {})
            for collection in carried.collections:
                self._members.setdefault(collection, []).append(id)

    def store(
        self, change: Change, ids: Sequence[int], collections: Sequence[str], tags: Tags
    ) -> None:
        """Store these with the caller's collections and tags, which win and are for all `ids`."""
        members_of = {**self._members, **dict.fromkeys(collections, ids)}
        for collection, members in members_of.items():
            add_members(change, collection, members)
        wanted = dict.fromkeys(ids, tags) if tags else {}
        for id, from_file in self._tags.items():
            wanted[id] = {**from_file, **tags}
        set_tags(change, wanted)


def _origins(
    file: StagedFile, places: Sequence[Place], dataset_id: int, job_id: int | None
) -> dict[str, Sequence[Any]]:
    """Give the fields of `Origin` that an ingest fills, as columns."""
    positions = [place.position for place in places]
    origins: dict[str, Sequence[Any]] = {
        "dataset_id": [dataset_id] * len(places),
        "position": positions,
        "job_id": [job_id] * len(places),
    }
    if file.carried:
        provenances = [file.carried[position].provenance for position in positions]
        origins["lineage"] = [{"carried": steps} if steps else None for steps in provenances]
    return origins


def rehearse(connection: Connection | None, staged: Staged) -> Ingested:
    """Report what `commit` would add, and check the names. There may be no store yet."""
    result = Ingested(skipped=staged.skipped, warnings=list(staged.warnings))
    for file in staged.files:
        if connection is None or not _already_ingested(connection, file, staged, result):
            result.names += file.names.values()
    check_free(connection, result.names)
    result.added = len(result.names)
    return result


def _already_ingested(
    connection: Connection, file: StagedFile, staged: Staged, result: Ingested
) -> list[int]:
    """Give the records of an earlier ingest of this file with these options, and note them.

    If there are none, the names that the file needs must not belong to another dataset.
    """
    records = select(_record.id, _record.name, _record.position).where(LIVE).order_by(_record.id)
    for dataset_id in _same_datasets(connection, file, staged):
        rows = connection.execute(records.where(_record.dataset_id == dataset_id)).all()
        if rows:
            result.unchanged += column_of(rows, "name")
            result.datasets.append(dataset_id)
            result.warnings += _differences(connection, file, dataset_id, rows)
            return column_of(rows, "id")
    if not staged.options.get("keep_names"):  # kept names do not come from the stem
        _check_stem_is_free(connection, file)
    return []


def _same_datasets(connection: Connection, file: StagedFile, staged: Staged) -> list[int]:
    """Find the datasets that are this file, ingested under this name and with these options."""
    query = (
        select(_dataset.id, _dataset.format, _dataset.options)
        .join(schema.history)
        .where(_dataset.sha256 == file.sha256, _dataset.stem == file.source.stem)
        .where(schema.history.c.action != "replace")
        .order_by(_dataset.id)
    )
    wanted_options = staged.options | _IGNORED_OPTIONS
    return [
        row.id
        for row in connection.execute(query)
        if row.format == file.format and row.options | _IGNORED_OPTIONS == wanted_options
    ]


def _differences(
    connection: Connection, file: StagedFile, dataset_id: int, rows: Sequence[Any]
) -> Iterator[str]:
    """Warn of the ways in which the stored records are not what the file gives today."""
    if removed := len(file.names) - len(rows):
        yield (
            f"{file.source.name}: this file was ingested before, and {removed:,} of its records "
            "have since been removed or replaced"
        )
    if misread := _read_differently(connection, file, rows):
        yield (
            f"{file.source.name}: this release reads {len(misread):,} of its stored "
            f"records differently, such as {misread[0]}; to replace them, run "
            f"`arboreal datasets undo {dataset_id}` and ingest the file again"
        )


def _check_stem_is_free(connection: Connection, file: StagedFile) -> None:
    if not connection.scalar(select(exists().where(_dataset.stem == file.source.stem))):
        return  # as is usual, which spares a search for every name
    query = (
        select(_dataset.id, _dataset.sha256)
        .join(schema.record)
        .where(LIVE, _dataset.stem == file.source.stem, _record.revision == 1)
    )
    clash = next(matching(connection, query, _record.name, file.names.values()), None)
    if clash is None:
        return
    is_same_file = clash.sha256 == file.sha256
    what = "this file read with other options" if is_same_file else "a different file"
    raise ConflictError(
        f"the name {file.source.stem!r} is taken by dataset {clash.id}, which is {what}; "
        f"use `arboreal ingest --name`, or first run `arboreal datasets undo {clash.id}`"
    )


def _read_differently(connection: Connection, file: StagedFile, rows: Sequence[Any]) -> list[str]:
    """Name the stored records that an earlier release read differently from this one."""
    ids = {Place(position): id for id, _name, position in rows}
    names = []
    for places, batch in file.batches():
        placed = zip(places, batch.chunks, strict=True)
        new_chunks = {ids[place]: list(chunks) for place, chunks in placed if place in ids}
        for stored, chunks in zip(bodies(connection, new_chunks), new_chunks.values(), strict=True):
            fresh = Body(stored.name, chunks, synonyms={})
            if stored.chunks != chunks and stored.written() != fresh.written():
                names.append(stored.name)
    return names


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
    chunks = packing.file_chunks(file.source.path)
    insert_chunks(change.connection, schema.dataset_chunk, id, chunks)
    return id
