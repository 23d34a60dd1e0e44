"""New records from stored ones: shaped into a temporary spool, and then stored all or none."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from ... import notices
from ...errors import ConflictError, InputError, NotFoundError
from ...formats.options import Reading
from ...formats.reader import Report
from ...formats.shaping.findings import Place
from ...formats.shaping.stored import StoredRecordShaper
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ...results.changes import Derivation
from .. import schema
from ..catalogue.collections import add_members
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve, selected_ids
from ..catalogue.tags import set_tags
from ..database.bulk import matching
from ..database.history import Change, counted, named
from ..records import lineage
from ..records.access import LIVE, Origin, bodies, insert_records, names_of
from ..records.derived import Body, Prepared
from ..records.interning import Interner
from .parsing import Spool, in_batches

_record = schema.record.c
_REASONS_SHOWN = 5


class _NewRecord(NamedTuple):
    name: str
    prepared: Prepared
    origin: Origin


class Shaped(NamedTuple):
    """The derived records before they are stored."""

    spool: Spool
    names: dict[Place, str]  # of the sources, with the number of a piece
    skipped: list[str]
    warnings: list[str]


class AsRead(NamedTuple):
    """A source's state when it was read. A frozen version may have another than the store."""

    revision: int
    tags: dict[str, str]


def as_read(connection: Connection, ids: list[int]) -> dict[int, AsRead]:
    revisions = {id: present.revision for id, present in lineage.replaced(connection).items()}
    tags = _tags_of(connection, set(ids))
    return {id: AsRead(revisions.get(id, 1), tags.get(id, {})) for id in ids}


def sources_of(connection: Connection, where: Filter, into: str) -> dict[int, Body]:
    """Load the sources, without what an earlier run derived, so that a rerun adds nothing."""
    ids = selected_ids(connection, resolve(connection, where))
    query = select(_record.id, _record.method).where(_record.source_id.is_not(None))
    rows = matching(connection, query, _record.id, ids)
    earlier_results = {id for id, method in rows if method and method.get("into") == into}
    if earlier_results:
        notices.warn(
            f"left out {len(earlier_results):,} of {counted(len(ids), 'record')}, which an "
            f"earlier run derived into {into}"
        )
    ids = [id for id in ids if id not in earlier_results]
    if not ids:
        raise NotFoundError("no stored record matches the filters")
    return dict(zip(ids, bodies(connection, ids), strict=True))


def shape(sources: list[Body], reading: Reading, folder: Path, progress: Progress) -> Shaped:
    """Reshape the sources into a spool. This needs no database, so a worker process can do it."""
    reshaping = StoredRecordShaper(reading, sources[0].synonyms)
    spool = Spool(folder / "derived", Report("", findings=reshaping.findings))
    names = {}

    def reshaped() -> Iterator[tuple[Place, Network | System]]:
        opened = ((body.name, body.open()) for body in sources)
        for place, name, subject in reshaping.records(opened):
            progress("deriving", place.position / len(sources))
            names[place] = name
            yield place, subject

    try:
        spool.fill(reshaped())
    except InputError as error:
        cause = error.cause
        if len(sources) > 1:
            cause += " (--skip-bad leaves such records out)"
        raise type(error)(cause, error.place) from None
    if not names:
        reasons = notices.grouped(reshaping.skipped)[:_REASONS_SHOWN]
        raise InputError("no record is left: " + "; ".join(reasons))
    return Shaped(spool, names, reshaping.skipped, reshaping.warnings())


def commit(
    change: Change, read: dict[int, AsRead], shaped: Shaped, method: dict[str, Any], job_id: int
) -> Derivation:
    """Store the derived records. `read` has each source by its id, in order."""
    connection = change.connection
    sources = list(read)
    if len(names_of(connection, sources)) < len(sources):
        raise ConflictError(
            "some of the source records were purged while the job ran; run it again"
        )
    into = method["into"]
    interner = Interner(connection)
    result = Derivation(skipped=shaped.skipped, warnings=shaped.warnings)
    members: list[int] = []
    for batch in in_batches(shaped.spool):
        records = {}
        for place, prepared in batch:
            source = sources[place.position - 1]
            used = lineage.of_source(read[source].revision, source)
            origin = Origin(job_id=job_id, source_id=source, method=method, lineage=used)
            records[place] = _NewRecord(f"{into}/{shaped.names[place]}", prepared, origin)
        earlier = _derived_earlier(connection, records.values())
        new = {place: record for place, record in records.items() if record.name not in earlier}
        ids = insert_records(change, interner, list(new.values())) if new else range(0)
        inherited = {place: read[sources[place.position - 1]].tags for place in new}
        _give_tags(change, dict(zip(new, ids, strict=True)), inherited, shaped)
        result.names += [record.name for record in new.values()]
        result.unchanged += [record.name for record in records.values() if record.name in earlier]
        members += ids
        members += earlier.values()
    if result.names:
        result.added = change.created = len(result.names)
        change.did(f"derived {result.added:,} into {into} by job {job_id}")
    add_members(change, into, members)
    result.warnings += interner.warnings()
    return result


def _derived_earlier(connection: Connection, records: Iterable[_NewRecord]) -> dict[str, int]:
    """Give the ids, by name, of the records that an earlier run derived in the same way."""
    origins = {record.name: record.origin for record in records}
    query = select(_record.name, _record.id, _record.source_id, _record.method, _record.lineage)
    rows = matching(connection, query.where(LIVE), _record.name, origins)
    ids = {}
    outdated = []
    for name, id, source_id, method, stored_lineage in rows:
        origin = origins[name]
        if source_id != origin.source_id or method != origin.method:
            raise ConflictError(
                f"the name {name!r} is taken by a record that was made in another way; "
                "choose another collection for --into, or first remove those records"
            )
        if stored_lineage != origin.lineage:
            outdated.append(name)
        ids[name] = id
    if outdated:
        notices.warn(
            f"{named(outdated)}: the source has had other content since this was derived; "
            "remove the derived record, and derive it again"
        )
    return ids


def _give_tags(
    change: Change, ids: dict[Place, int], inherited: dict[Place, dict[str, str]], shaped: Shaped
) -> None:
    """Give each new record the tags of its source, and those that reshaping gave it."""
    from_reshaping = shaped.spool.report.findings.tags
    tags = {id: inherited[place] | from_reshaping.get(place, {}) for place, id in ids.items()}
    set_tags(change, tags)


def _tags_of(connection: Connection, ids: set[int]) -> dict[int, dict[str, str]]:
    tag = schema.record_tag.c
    query = select(tag.record_id, tag.key, tag.value)
    tags: dict[int, dict[str, str]] = {}
    for id, key, value in matching(connection, query, tag.record_id, ids):
        tags.setdefault(id, {})[key] = value
    return tags
