"""Which members of a version each of its computed records was made from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, select

from .. import schema
from ..database.bulk import matching
from ..records import lineage

Runs = list[list[int]]
"""Numbers of members, counted from 1, as ranges [first, last]."""

_record = schema.record.c


def member_sources(connection: Connection, ids: Sequence[int]) -> dict[int, Runs]:
    """Find the sources among records whose ids ascend. One that was replaced since is left out."""
    revisions = {id: present.revision for id, present in lineage.replaced(connection).items()}
    query = select(_record.id, _record.source_id, _record.lineage)
    has_sources = _record.source_id.is_not(None) | _record.lineage.is_not(None)
    sources = {}
    for row in matching(connection, query.where(has_sources), _record.id, ids):
        single_source = [(row.source_id, row.source_id)] if row.source_id else []
        sources[row.id] = runs_of(
            place + 1
            for first, last in lineage.runs_in(row.lineage) or single_source
            for place in range(bisect_left(ids, first), bisect_right(ids, last))
            if lineage.revision_used(row.lineage, ids[place]) == revisions.get(ids[place], 1)
        )
    return sources


def runs_of(numbers: Iterable[int]) -> Runs:
    """Join numbers that ascend into runs."""
    runs: Runs = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return runs
