"""Tracing a record's content through what it was computed from, back to a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Table, select

from ...results.catalogue import Provenance
from .. import schema
from ..records import lineage
from ..records.lost_sources import Losses, LostSources

Content = tuple[int, int]  # a record's id, and a revision
_record, _revision = schema.record.c, schema.revision.c


def trace(connection: Connection, contents: Sequence[Content]) -> dict[Content, list[Provenance]]:
    """For up to some thousands of contents."""
    traces: dict[Content, list[Provenance]] = {own: [] for own in contents}
    reached = {own: own for own in contents}
    replaced: dict[int, tuple[str, int]] | None = None
    lost = LostSources(connection)
    while reached:
        rows = _rows(connection, {id for id, _ in reached.values()})
        if replaced is None and any(row.source_id or row.lineage for row in rows.values()):
            replaced = lineage.replaced(connection)
        further = {}
        for start, content in reached.items():
            if row := rows.get(content):  # unless it has been purged
                traces[start] += _steps(row, replaced or {}, lost)
                # A source is always older, which ends the trace even in a damaged store.
                if 0 < (source := row.source_id or 0) < row.id:
                    further[start] = source, lineage.revision_used(row.lineage, source)
        reached = further
    return traces


def _rows(connection: Connection, ids: set[int]) -> dict[Content, Any]:
    """A record that was never replaced has its origin in its own row alone."""
    first = _query(schema.record, _record.revision, _record.created_in, schema.record)
    source = schema.revision.join(schema.record)
    others = _query(schema.revision, _revision.number, _revision.history_id, source)
    return {
        (row.id, row.number): row
        for query in (first, others)
        for row in connection.execute(query.where(_record.id.in_(ids)))
    }


def _query(origin: Table, number: Any, made_in: Any, source: Any) -> Any:
    own, history, dataset = origin.c, schema.history.c, schema.dataset.c
    source = source.outerjoin(schema.history, made_in == history.id)
    return select(
        *(_record.name, history.action, history.made_at, history.made_by, history.version),
        *(own.job_id, own.method, own.dataset_id, dataset.file, dataset.sha256, own.position),
        *(dataset.options, number.label("number"), _record.id, own.source_id, own.lineage),
    ).select_from(source.outerjoin(schema.dataset, own.dataset_id == dataset.id))


def _steps(
    row: Any, replaced: dict[int, tuple[str, int]], lost: LostSources
) -> Iterator[Provenance]:
    *fields, _, source_id, used = row
    removed, purged = _lost_sources(row, lost)
    fields.append(lineage.changed_sources(used, source_id, replaced))
    step = Provenance(*fields)
    if removed or purged:
        step = replace(step, removed_sources=removed, purged_sources=purged)
    yield step
    for carried in (used or {}).get("carried", ()):
        yield Provenance(**carried, elsewhere=True)


def _lost_sources(row: Any, lost: LostSources) -> Losses:
    if runs := (row.lineage or {}).get("runs"):
        return lost.among(runs)
    if row.source_id:
        return lost.among([(row.source_id, row.source_id)])
    # A purge clears `source_id`. Only a pool of release 1.0 never recorded its sources.
    had_a_source = bool(row.method) and row.method.get("name") not in ("pool", "union")
    return Losses([], int(had_a_source))
