"""New content for a stored record."""

from ...errors import InputError, StoreDamagedError
from ...results.changes import Replaced
from ..catalogue.tags import set_tags
from ..database.history import Change
from ..records import packing, revisions
from ..records.access import Origin, bodies, find
from ..records.derived import Prepared
from .ingesting import insert_dataset
from .staging import Staged


def from_file(change: Change, name: str, staged: Staged, position: int | None) -> Replaced:
    """`position` counts the records that reading gave, from 1."""
    if len(staged.files) > 1:
        raise InputError(f"one file is needed, and this holds {len(staged.files):,}")
    (file,) = staged.files
    count, shown = len(file.names), file.source.name
    if position is None and count > 1:
        raise InputError(f"it has {count:,} records; choose one, as in {shown}#2", shown)
    if not 1 <= (position := 1 if position is None else position) <= count:
        raise InputError(f"it has no record {position}, only 1 to {count}", shown)
    place = list(file.names)[position - 1]
    prepared = next(own for batch in file.batches() for at, own in batch if at == place)
    row = find(change.connection, name)
    if _is_present(change, row.id, prepared):
        return Replaced(name, row.revision, row.revision)
    origin = Origin(insert_dataset(change, file, staged), place.position)
    done = _revise(change, name, prepared, origin, f" from {shown}")
    set_tags(change, {row.id: file.tags.get(place, {})})
    return done


def with_prepared(change: Change, name: str, prepared: Prepared) -> Replaced:
    row = find(change.connection, name)
    if _is_present(change, row.id, prepared):
        return Replaced(name, row.revision, row.revision)
    return _revise(change, name, prepared, Origin(), "")


def _is_present(change: Change, id: int, prepared: Prepared) -> bool:
    """Damaged content is like no other, so that it can be replaced."""
    (body,) = bodies(change.connection, [id])
    try:
        with packing.decoding(body.name):
            return packing.unpack_record(body.chunks) == packing.unpack_record(prepared.chunks)
    except StoreDamagedError:
        return False


def _revise(change: Change, name: str, prepared: Prepared, origin: Origin, how: str) -> Replaced:
    row = find(change.connection, name)
    number = revisions.add(change, row, prepared.chunks, origin)
    change.did(f"gave {name} revision {number}{how}", [row.id])
    return Replaced(name, row.revision, number)
