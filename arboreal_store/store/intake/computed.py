"""Storing a record that was computed, rather than read from a file."""

from itertools import count
from typing import Any

from ..catalogue.collections import add_members
from ..database.history import Change
from ..records import packing
from ..records.access import Origin, bodies, insert_records, lookup, names_of
from ..records.derived import Prepared
from ..records.interning import Interner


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
    connection = change.connection
    if origin.source_id and not names_of(connection, [origin.source_id]):  # purged meanwhile
        origin = origin._replace(source_id=None)
    for number in count(1):
        own = name if number == 1 else f"{name}.{number}"
        row = lookup(connection, own)
        if row and row.source_id == origin.source_id and _same_way(row.method, origin.method):
            (stored,) = bodies(connection, [row.id])
            if packing.unpack_record(stored.chunks) == packing.unpack_record(prepared.chunks):
                id = row.id
                break
        if not (row and numbered):
            (id,) = insert_records(change, Interner(connection), [(own, prepared, origin)])
            change.did(f"stored {own}" + (f" from job {origin.job_id}" if origin.job_id else ""))
            break
    if collection is not None:
        add_members(change, collection, [id])
    return own


def _same_way(stored: dict[str, Any] | None, now: dict[str, Any] | None) -> bool:
    """An earlier release may have recorded less of the method."""
    return stored.items() <= now.items() if stored and now else stored == now
