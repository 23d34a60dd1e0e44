"""New records from stored ones: shaped into a temporary spool, and then stored all or none."""

from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from ... import notices
from ...errors import ConflictError, InputError, NotFoundError
from ...formats.options import Reading
from ...formats.reader import Report
from ...formats.shaping.findings import Place
from ...formats.shaping.stored import Reshaping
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
from ..database.history import Change, named
from ..records import lineage
from ..records.access import LIVE, Origin, bodies, insert_records, names_of
from ..records.derived import Body
from ..records.interning import Interner
from .parsing import Spool, in_batches

_record = schema.record.c


class Shaped(NamedTuple):
    spool: Spool
    names: dict[Place, str]  # of the sources, with the number of a piece
    skipped: list[str]
    warnings: list[str]


def sources_of(connection: Connection, where: Filter, into: str) -> dict[int, Body]:
    """What an earlier run put into the collection is no source, so that a rerun adds nothing."""
    ids = selected_ids(connection, resolve(connection, where))
    query = select(_record.id, _record.method).where(_record.source_id.is_not(None))
    rows = matching(connection, query, _record.id, ids)
    if results := {id for id, method in rows if method and method.get("into") == into}:
        notices.warn(f"left out {len(results):,} that were themselves derived into {into}")
    if not (ids := [id for id in ids if id not in results]):
        raise NotFoundError("no stored record matches the filters")
    return dict(zip(ids, bodies(connection, ids), strict=True))


def shape(sources: list[Body], reading: Reading, folder: Path, progress: Progress) -> Shaped:
    """It needs no database, so a worker process can do it."""
    reshaping, names = Reshaping(reading, sources[0].synonyms), {}
    spool = Spool(folder / "derived", Report("", findings=reshaping.findings))

    def noted(place: Place, name: str, subject: Network | System) -> tuple[Place, Network | System]:
        progress("deriving", place.position / len(sources))
        names[place] = name
        return place, subject

    try:
        records = reshaping.records((body.name, body.open()) for body in sources)
        spool.fill(noted(*record) for record in records)
    except InputError as error:
        advice = " (--skip-bad leaves such records out)" * (len(sources) > 1)
        raise type(error)(error.cause + advice, error.place) from None
    if not names:
        raise InputError("no record is left: " + "; ".join(notices.grouped(reshaping.skipped)[:5]))
    return Shaped(spool, names, reshaping.skipped, reshaping.warnings())


def commit(
    change: Change, revisions: dict[int, int], shaped: Shaped, method: dict[str, Any], job_id: int
) -> Derivation:
    """`revisions` has that of each source as it was read, in their order."""
    sources = list(revisions)
    connection, interner, into = change.connection, Interner(change.connection), method["into"]
    if len(names_of(connection, sources)) < len(sources):
        raise ConflictError("some of the sources have been purged meanwhile; run it again")
    result, members = Derivation(skipped=shaped.skipped, warnings=shaped.warnings), list[int]()

    def origin(source: int) -> Origin:
        return Origin(None, None, job_id, source, method, lineage.of_one(revisions[source], source))

    for batch in in_batches(shaped.spool):
        rows = {
            at: (f"{into}/{shaped.names[at]}", own, origin(sources[at.position - 1]))
            for at, own in batch
        }
        earlier = _earlier(connection, {name: own for name, _, own in rows.values()})
        new = {at: row for at, row in rows.items() if row[0] not in earlier}
        ids = insert_records(change, interner, list(new.values())) if new else range(0)
        tags = _tags(connection, {sources[at.position - 1] for at in new})
        found = shaped.spool.report.findings.tags
        set_tags(
            change,
            {
                id: tags.get(sources[at.position - 1], {}) | found.get(at, {})
                for id, at in zip(ids, new, strict=True)
            },
        )
        result.names += [name for name, _, _ in new.values()]
        result.unchanged += [name for name, _, _ in rows.values() if name in earlier]
        members += *ids, *earlier.values()
    if result.names:
        result.added = change.created = len(result.names)
        change.did(f"derived {result.added:,} into {into} by job {job_id}")
    add_members(change, into, members)
    result.warnings += interner.warnings()
    return result


def _earlier(connection: Connection, origins: dict[str, Origin]) -> dict[str, int]:
    """The ids of those that were derived in this way before."""
    query = select(_record.name, _record.id, _record.source_id, _record.method).where(LIVE)
    found, stale = {}, []
    rows = matching(connection, query.add_columns(_record.lineage), _record.name, origins)
    for name, id, source_id, method, used in rows:
        stale += [name] * (used != origins[name].lineage)
        if (source_id, method) != (origins[name].source_id, origins[name].method):
            raise ConflictError(
                f"the name {name!r} is taken by a record that was made in another way; "
                "choose another collection for --into, or first remove those records"
            )
        found[name] = id
    if stale:
        notices.warn(
            f"{named(stale)}: the source has had other content since this was derived; "
            "remove the derived record, and derive it again"
        )
    return found


def _tags(connection: Connection, ids: set[int]) -> dict[int, dict[str, str]]:
    tag, found = schema.record_tag.c, dict[int, dict[str, str]]()
    query = select(tag.record_id, tag.key, tag.value)
    for id, key, value in matching(connection, query, tag.record_id, ids):
        found.setdefault(id, {})[key] = value
    return found
