"""New content for a stored record."""

from ...errors import InputError, StoreDamagedError
from ...formats.shaping.findings import Place
from ...results.changes import Replaced
from ..catalogue.tags import set_tags
from ..database.history import Change
from ..records import packing, revisions
from ..records.access import Origin, bodies, find
from ..records.derived import Prepared
from .ingesting import insert_dataset
from .staging import Staged, StagedFile


def from_file(change: Change, name: str, staged: Staged, position: int | None) -> Replaced:
    """Replace a record's content from a file. `position` counts the file's records from 1."""
    if len(staged.files) > 1:
        raise InputError(f"one file is needed, and this holds {len(staged.files):,}")
    (file,) = staged.files
    place = _chosen_place(file, position)
    places, batch = next((places, batch) for places, batch in file.batches() if place in places)
    prepared = batch.record(places.index(place))
    row = find(change.connection, name)
    if _has_content(change, row.id, prepared):
        return Replaced(name, row.revision, row.revision)
    origin = Origin(insert_dataset(change, file, staged), place.position)
    number = revisions.add(change, row, prepared, origin)
    change.did(f"gave {name} revision {number} from {file.source.name}", [row.id])
    set_tags(change, {row.id: file.tags.get(place, {})})
    return Replaced(name, row.revision, number)


def with_prepared(change: Change, name: str, prepared: Prepared) -> Replaced:
    """Replace a record's content with one that came from no file."""
    row = find(change.connection, name)
    if _has_content(change, row.id, prepared):
        return Replaced(name, row.revision, row.revision)
    number = revisions.add(change, row, prepared, Origin())
    change.did(f"gave {name} revision {number}", [row.id])
    return Replaced(name, row.revision, number)


def _chosen_place(file: StagedFile, position: int | None) -> Place:
    places = list(file.names)
    file_name = file.source.name
    if position is None:
        if len(places) > 1:
            raise InputError(
                f"this file has {len(places):,} records; choose one, as in {file_name}#2", file_name
            )
        position = 1
    if not 1 <= position <= len(places):
        raise InputError(f"this file has no record {position}, only 1 to {len(places)}", file_name)
    return places[position - 1]


def _has_content(change: Change, id: int, prepared: Prepared) -> bool:
    """Damaged content equals no other, so that it can be replaced."""
    (body,) = bodies(change.connection, [id])
    try:
        with packing.decoding(body.name):
            return packing.unpack_record(body.chunks) == packing.unpack_record(prepared.chunks)
    except StoreDamagedError:
        return False
