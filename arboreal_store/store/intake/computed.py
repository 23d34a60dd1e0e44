"""Storing a record that was computed, rather than read from a file."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from sqlalchemy import Connection

from ..catalogue.collections import add_members
from ..database.history import Change
from ..records import packing
from ..records.access import Origin, bodies, insert_records, lookup, names_of
from ..records.derived import Prepared
from ..records.interning import Interner
from ..records.lineage import revisions_in


def keep_result(
    change: Change,
    prepared: Prepared,
    origin: Origin,
    name: str,
    *,
    numbered: bool = False,
    collection: str | None = None,
) -> str:
    """Store it and return its name. The same result under the same name is stored only once.

    If something else has the name, `numbered` takes the first free one of `name.2`, `name.3`, ….
    """
    return keep_results(change, {"": (prepared, origin)}, name, numbered, collection)[0]


def keep_results(
    change: Change,
    results: Mapping[str, tuple[Prepared, Origin]],
    name: str,
    numbered: bool,
    collection: str | None,
) -> list[str]:
    """Likewise for several that belong together, by what their names have after `name`."""
    connection, names = change.connection, []
    for number in count(1):
        stem = name if number == 1 else f"{name}.{number}"
        same = {end: _stored(connection, stem + end, *own) for end, own in results.items()}
        # An earlier run may have had other groups, or none.
        others = (stem + end for end in {"", "/1", *results} if not same.get(end))
        if not numbered or not any(lookup(connection, own) for own in others):
            break
    for end, (prepared, origin) in results.items():
        names.append(own := stem + end)
        if not (id := same[end]):
            (id,) = insert_records(
                change, Interner(connection), [(own, prepared, _live(connection, origin))]
            )
            change.did(f"stored {own}" + (f" from job {origin.job_id}" if origin.job_id else ""))
        if collection is not None:
            add_members(change, collection, [id])
    return names


def _live(connection: Connection, origin: Origin) -> Origin:
    """Its source may have been purged meanwhile."""
    gone = origin.source_id and not names_of(connection, [origin.source_id])
    return origin._replace(source_id=None) if gone else origin


def _stored(connection: Connection, name: str, prepared: Prepared, origin: Origin) -> int | None:
    """The id of the record with that name, if it is this very result."""
    row, source = lookup(connection, name), _live(connection, origin).source_id
    if not row or revisions_in(row.lineage) != revisions_in(origin.lineage):
        return None
    if row.source_id == source and _same_way(row.method, origin.method):
        (stored,) = bodies(connection, [row.id])
        if packing.unpack_record(stored.chunks) == packing.unpack_record(prepared.chunks):
            return int(row.id)
    return None


def _same_way(stored: dict[str, Any] | None, now: dict[str, Any] | None) -> bool:
    """An earlier release may have recorded less of the method."""
    return stored.items() <= now.items() if stored and now else stored == now
