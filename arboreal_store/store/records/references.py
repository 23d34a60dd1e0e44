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
    """A name gives way to its network, and the store's synonyms apply to the reference."""
    if not isinstance(reading, Reading | None):
        raise TypeError(f"reading must be a Reading, and not {type(reading).__name__}")
    if reading is None or (given := reading.root_like) is None:
        return reading or Reading()
    try:
        with database.read() as connection:
            synonyms = load_synonyms(connection)
            if isinstance(given, str):
                (body,) = bodies(connection, [find(connection, given).id])
                return replace(reading, root_like=Reference.of(given, body.open(), synonyms))
    except StoreMissingError:
        if isinstance(given, str):
            raise
        return reading
    assert isinstance(given, Reference)
    own = Reference.of(given.name, accepted(given.network, synonyms, given.name), synonyms)
    return replace(reading, root_like=replace(own, unrooted=given.unrooted))
