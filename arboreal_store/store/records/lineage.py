"""Which contents a result was computed from, so that it can tell when they have been replaced.

A lineage has `runs` of the sources' ids as [first, last], where there are many sources, and the
`revisions` of those that were not at their first. One that came from another store has its
provenance there as `carried`.
"""

from bisect import bisect
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from .. import schema

Lineage = dict[str, Any]
_record = schema.record.c


def replaced(connection: Connection) -> dict[int, tuple[str, int]]:
    """The name and present revision of each record that has had several. They are few."""
    own = _record.id.in_(select(schema.revision.c.record_id))
    rows = connection.execute(select(_record.id, _record.name, _record.revision).where(own))
    return {id: (name, revision) for id, name, revision in rows}


def of_one(revision: int, id: int) -> Lineage | None:
    return {"revisions": {str(id): revision}} if revision > 1 else None


def of_many(connection: Connection, ids: Collection[int]) -> Lineage:
    every = np.sort(np.fromiter(ids, np.int64))
    breaks = np.flatnonzero(np.diff(every) > 1)
    runs = np.column_stack((every[np.append(0, breaks + 1)], every[np.append(breaks, -1)]))
    later = {id: own for id, (_, own) in replaced(connection).items() if own > 1}
    revisions = {str(id): later[id] for id in sorted(later.keys() & set(ids) if later else ())}
    return {"runs": runs.tolist()} | ({"revisions": revisions} if revisions else {})


def results_of(connection: Connection, ids: set[int]) -> list[str]:
    """The names of the live records that were computed from any of these."""
    if not ids:
        return []
    ordered, query = sorted(ids), select(_record.name, _record.source_id, _record.lineage)
    query = query.where(_record.method.is_not(None), _record.trashed_in.is_(None))
    return [
        name
        for name, source, own in connection.execute(query.order_by(_record.id))
        if source in ids
        or any(bisect(ordered, a - 1) < bisect(ordered, b) for a, b in (own or {}).get("runs", ()))
    ]


def revisions_in(lineage: Lineage | None) -> dict[str, int]:
    return dict((lineage or {}).get("revisions", {}))


def revision_used(lineage: Lineage | None, id: int) -> int:
    return int((lineage or {}).get("revisions", {}).get(str(id), 1))


def changed_sources(
    lineage: Lineage | None, source_id: int | None, now: Mapping[int, tuple[str, int]]
) -> dict[str, int]:
    """The names of those that have other content `now`, with the revision that was used."""
    candidates: Iterable[int] = [source_id] if source_id in now else []  # type: ignore[list-item]
    if runs := (lineage or {}).get("runs"):
        firsts = [first for first, _ in runs]
        candidates = (id for id in now if (at := bisect(firsts, id)) and id <= runs[at - 1][1])
    used = {id: revision_used(lineage, id) for id in sorted(candidates)}
    return {now[id][0]: revision for id, revision in used.items() if revision != now[id][1]}
