"""Tracing a record's content through what it was computed from, back to a file."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select

from ...results.catalogue import Provenance
from .. import schema
from ..database.bulk import matching
from ..database.engines import version_of
from ..records import lineage
from ..records.lost_sources import Losses, LostSources

Content = tuple[int, int]  # a record's id, and a revision
_record = schema.record.c
_revision = schema.revision.c


class _Origin(NamedTuple):
    """How one content came to be. Its fields are quicker to read than those of a database row."""

    id: int
    revision: int
    name: str
    action: str
    made_at: str
    made_by: str
    version: str
    job_id: int | None
    method: dict[str, Any] | None
    dataset_id: int | None
    file: str | None
    sha256: str | None
    position: int | None
    options: dict[str, Any] | None
    source_id: int | None
    lineage: dict[str, Any] | None


def trace(connection: Connection, contents: Sequence[Content]) -> dict[Content, list[Provenance]]:
    """Trace up to some thousands of contents. All of them go one step back in each round."""
    if version_of(connection):
        return _frozen_traces(connection, contents)
    traces: dict[Content, list[Provenance]] = {content: [] for content in contents}
    reached = {content: content for content in contents}  # how far back each trace has come
    replaced: dict[int, lineage.Present] | None = None  # loaded only if some record has a source
    lost = LostSources(connection)
    while reached:
        origins = _origins(connection, {id for id, _ in reached.values()})
        if replaced is None and any(
            origin.source_id or origin.lineage for origin in origins.values()
        ):
            replaced = lineage.replaced(connection)
        further = {}
        for start, content in reached.items():
            origin = origins.get(content)
            if origin is None:  # the record has been purged
                continue
            traces[start] += _steps(origin, replaced or {}, lost)
            source = origin.source_id or 0
            # A source is always older, which ends the trace even in a damaged store.
            if 0 < source < origin.id:
                further[start] = source, lineage.revision_used(origin.lineage, source)
        reached = further
    return traces


def _frozen_traces(
    connection: Connection, contents: Sequence[Content]
) -> dict[Content, list[Provenance]]:
    """A version has each record's trace as it was at the time of the freezing."""
    query = select(_record.id, _record.revision, _record.lineage)
    rows = matching(connection, query, _record.id, [id for id, _ in contents])
    return {
        (id, revision): [Provenance(**step) for step in frozen["provenance"]]
        for id, revision, frozen in rows
    }


def _origins(connection: Connection, ids: set[int]) -> dict[Content, _Origin]:
    """Load the origin of every content of these records.

    A record that was never replaced has its origin only in its row of `record`. For the others,
    the rows of `revision` are read second, and so take its place.
    """
    of_records = _origin_query(schema.record, schema.record, _record.revision, _record.created_in)
    joined = schema.revision.join(schema.record)
    of_revisions = _origin_query(schema.revision, joined, _revision.number, _revision.history_id)
    origins = {}
    for query in of_records, of_revisions:
        for origin in map(_Origin._make, connection.execute(query.where(_record.id.in_(ids)))):
            origins[origin.id, origin.revision] = origin
    return origins


def _origin_query(table: Table, rows: Any, revision: Any, history_id: Any) -> Any:
    """Select the fields of `_Origin`, in their order, from `record` or from `revision`."""
    history = schema.history.c
    dataset = schema.dataset.c
    rows = rows.outerjoin(schema.history, history_id == history.id)
    rows = rows.outerjoin(schema.dataset, table.c.dataset_id == dataset.id)
    return select(
        _record.id,
        revision,
        _record.name,
        history.action,
        history.made_at,
        history.made_by,
        history.version,
        table.c.job_id,
        table.c.method,
        table.c.dataset_id,
        dataset.file,
        dataset.sha256,
        table.c.position,
        dataset.options,
        table.c.source_id,
        table.c.lineage,
    ).select_from(rows)


def _steps(
    origin: _Origin, replaced: dict[int, lineage.Present], lost: LostSources
) -> Iterator[Provenance]:
    """Yield the step that made this content, and any that it carries from another store."""
    losses = _lost_sources(origin, lost)
    yield Provenance(
        record=origin.name,
        action=origin.action,
        made_at=origin.made_at,
        made_by=origin.made_by,
        version=origin.version,
        job=origin.job_id,
        method=origin.method,
        dataset=origin.dataset_id,
        file=origin.file,
        sha256=origin.sha256,
        position=origin.position,
        options=origin.options,
        revision=origin.revision,
        changed_sources=lineage.changed_sources(origin.lineage, origin.source_id, replaced),
        removed_sources=losses.removed,
        purged_sources=losses.purged,
    )
    for carried in (origin.lineage or {}).get("carried", ()):
        yield Provenance(**carried, elsewhere=True)


def _lost_sources(origin: _Origin, lost: LostSources) -> Losses:
    if runs := lineage.runs_in(origin.lineage):
        return lost.among(runs)
    if origin.source_id:
        return lost.among([(origin.source_id, origin.source_id)])
    # A purge clears `source_id`. Only a pool of release 1.0 never recorded its sources.
    if origin.method and origin.method.get("name") not in ("pool", "union"):
        return Losses(removed=[], purged=1)
    return Losses(removed=[], purged=0)
