"""Which contents a result was computed from, so that it can tell when they have been replaced.

A lineage is JSON, with up to three keys:

- `runs`: the ids of the sources, if there are many, as ranges [first, last];
- `revisions`: the revision that was used, for each source that was not at its first;
- `carried`: for a record that came from another store, its provenance there.
"""

from bisect import bisect
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from .. import schema

Lineage = dict[str, Any]
_record = schema.record.c


class Present(NamedTuple):
    """A record's name and revision today."""

    name: str
    revision: int


def replaced(connection: Connection) -> dict[int, Present]:
    """Find the records that have had several contents. There are few of them."""
    was_replaced = _record.id.in_(select(schema.revision.c.record_id))
    query = select(_record.id, _record.name, _record.revision).where(was_replaced)
    return {id: Present(name, revision) for id, name, revision in connection.execute(query)}


def present_revision(connection: Connection, id: int) -> int:
    return int(connection.execute(select(_record.revision).where(_record.id == id)).scalar_one())


def of_source(revision: int, id: int) -> Lineage | None:
    """Give the lineage of a result with one source."""
    return {"revisions": {str(id): revision}} if revision > 1 else None


def of_sources(connection: Connection, ids: Collection[int]) -> Lineage:
    """Give the lineage of a result that was computed from these records as they are now."""
    ordered = np.sort(np.fromiter(ids, np.int64))
    gaps = np.flatnonzero(np.diff(ordered) > 1)  # the positions at which a run ends
    firsts = ordered[np.append(0, gaps + 1)]
    lasts = ordered[np.append(gaps, -1)]
    lineage: Lineage = {"runs": np.column_stack((firsts, lasts)).tolist()}
    revised = {
        id: present.revision for id, present in replaced(connection).items() if present.revision > 1
    }
    if revised and not revised.keys().isdisjoint(ids):
        lineage["revisions"] = {str(id): revised[id] for id in sorted(revised.keys() & set(ids))}
    return lineage


def results_of(connection: Connection, ids: set[int]) -> list[str]:
    """Name the live records that were computed from any of these records."""
    if not ids:
        return []
    ordered = sorted(ids)

    def has_one_within(first: int, last: int) -> bool:
        return bisect(ordered, first - 1) < bisect(ordered, last)

    query = (
        select(_record.name, _record.source_id, _record.lineage)
        .where(_record.method.is_not(None), _record.trashed_in.is_(None))
        .order_by(_record.id)
    )
    return [
        name
        for name, source_id, lineage in connection.execute(query)
        if source_id in ids or any(has_one_within(*run) for run in runs_in(lineage))
    ]


def runs_in(lineage: Lineage | None) -> Sequence[Sequence[int]]:
    return lineage.get("runs", ()) if lineage else ()


def revisions_in(lineage: Lineage | None) -> dict[str, int]:
    return dict((lineage or {}).get("revisions", {}))


def revision_used(lineage: Lineage | None, id: int) -> int:
    return int((lineage or {}).get("revisions", {}).get(str(id), 1))


def changed_sources(
    lineage: Lineage | None, source_id: int | None, now: Mapping[int, tuple[str, int]]
) -> dict[str, int]:
    """Name the sources that have other content today, each with the revision that was used.

    `now` is what `replaced` gives.
    """
    if runs := runs_in(lineage):
        sources = _within_runs(now, runs)
    elif source_id is not None and source_id in now:
        sources = [source_id]
    else:
        return {}
    changed = {}
    for id in sorted(sources):
        name, revision = now[id]
        used = revision_used(lineage, id)
        if used != revision:
            changed[name] = used
    return changed


def _within_runs(ids: Iterable[int], runs: Sequence[Sequence[int]]) -> list[int]:
    firsts = [first for first, _ in runs]
    lasts = [last for _, last in runs]
    within = []
    for id in ids:
        run = bisect(firsts, id) - 1  # the last run that starts at or before this id
        if run >= 0 and id <= lasts[run]:
            within.append(id)
    return within
