"""The reference of `root_like`, as a store knows it."""

from dataclasses import replace

from ...errors import StoreMissingError
from ...formats.options import Reading
from ...phylo.edit.reference import Reference
from ..database.transactions import Database
from .access import bodies, find
from .derived import accepted
from .interning import load_synonyms


def resolved(database: Database, reading: Reading | None) -> Reading:
    """Look up a reference that is given by name, and apply the store's synonyms to it."""
    if not isinstance(reading, Reading | None):
        raise TypeError(f"reading must be a Reading, and not {type(reading).__name__}")
    if reading is None:
        return Reading()
    reference = reading.root_like
    if reference is None:
        return reading
    if isinstance(reference, str):
        return replace(reading, root_like=_stored_reference(database, reference))
    assert isinstance(reference, Reference)
    try:
        with database.read() as connection:
            synonyms = load_synonyms(connection)
    except StoreMissingError:
        return reading
    network = accepted(reference.network, synonyms, reference.name)
    renamed = Reference.of(reference.name, network, synonyms)
    return replace(reading, root_like=replace(renamed, unrooted=reference.unrooted))


def _stored_reference(database: Database, name: str) -> Reference:
    with database.read() as connection:
        (body,) = bodies(connection, [find(connection, name).id])
        return Reference.of(name, body.open(), body.synonyms)
