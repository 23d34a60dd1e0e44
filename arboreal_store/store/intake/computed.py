"""Storing a record that was computed, rather than read from a file."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from sqlalchemy import Connection

from ..catalogue.collections import add_members
from ..database.history import Change
from ..records import packing
from ..records.access import Origin, bodies, insert_records, lookup, without_purged_source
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
    """Store a result and return its name. The same result under one name is stored only once.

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
    """Do as `keep_result` for results that belong together. Each key is a suffix for `name`."""
    connection = change.connection
    for number in count(1):
        stem = name if number == 1 else f"{name}.{number}"
        stored_ids = {
            suffix: _id_if_stored(connection, stem + suffix, prepared, origin)
            for suffix, (prepared, origin) in results.items()
        }
        if not numbered or _is_free(connection, stem, stored_ids):
            break
    for suffix, (prepared, origin) in results.items():
        id = stored_ids[suffix] or _insert(change, stem + suffix, prepared, origin)
        if collection is not None:
            add_members(change, collection, [id])
    return [stem + suffix for suffix in results]


def _is_free(connection: Connection, stem: str, stored_ids: dict[str, int | None]) -> bool:
    """Say whether no record uses this stem, other than these very results."""
    suffixes = {"", "/1", *stored_ids}  # an earlier run may have had other groups, or none
    needed = (stem + suffix for suffix in suffixes if not stored_ids.get(suffix))
    return not any(lookup(connection, name) for name in needed)


def _insert(change: Change, name: str, prepared: Prepared, origin: Origin) -> int:
    origin = without_purged_source(change.connection, origin)
    (id,) = insert_records(change, Interner(change.connection), [(name, prepared, origin)])
    change.did(f"stored {name} from job {origin.job_id}" if origin.job_id else f"stored {name}")
    return id


def _id_if_stored(
    connection: Connection, name: str, prepared: Prepared, origin: Origin
) -> int | None:
    """Give the id of the record with this name, if that record is this very result."""
    row = lookup(connection, name)
    if not row or revisions_in(row.lineage) != revisions_in(origin.lineage):
        return None
    source_id = without_purged_source(connection, origin).source_id
    if row.source_id != source_id or not _same_method(row.method, origin.method):
        return None
    (stored,) = bodies(connection, [row.id])
    if packing.unpack_record(stored.chunks) == packing.unpack_record(prepared.chunks):
        return int(row.id)
    return None


def _same_method(stored: Any, present: Any) -> bool:
    """An earlier release may have recorded less of the method, at any depth."""
    if stored and isinstance(stored, dict) and isinstance(present, dict):
        # A filter leaves out what it does not ask, so there a further key is a difference.
        return stored.get("where") == present.get("where") and all(
            key in present and _same_method(value, present[key]) for key, value in stored.items()
        )
    if isinstance(stored, list) and isinstance(present, list):
        return len(stored) == len(present) and all(map(_same_method, stored, present))
    return bool(stored == present)
