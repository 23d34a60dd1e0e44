"""What options name in a store: a record to compare with, and taxa by their tags."""

from dataclasses import replace

from ... import notices
from ...errors import StoreMissingError
from ...formats.options import Reading
from ...phylo.edit.reference import Reference
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ..database.engines import version_of
from ..database.transactions import Database
from ..records.access import bodies, find, lookup
from ..records.derived import Body, accepted
from ..records.interning import load_synonyms
from .tagged_taxa import with_tagged_taxa


def resolved(database: Database, reading: Reading | None) -> Reading:
    """Look up tags and a reference that is given by name, and apply the store's synonyms to it."""
    if not isinstance(reading, Reading | None):
        raise TypeError(f"reading must be a Reading, and not {type(reading).__name__}")
    if reading is None:
        return Reading()
    if reading._open_tags:
        reading = _with_tags(database, reading)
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


def _with_tags(database: Database, reading: Reading) -> Reading:
    try:
        with database.read() as connection:
            return with_tagged_taxa(connection, reading)
    except StoreMissingError:
        notices.warn(f"{reading._open_tags[0]!r} was taken as a label, since there is no store yet")
        return reading


def _stored_reference(database: Database, name: str) -> Reference:
    body = named_body(database, name)
    return Reference.of(name, body.open(), body.synonyms)


def named_body(database: Database, name: str) -> Body:
    """Read a record. Beside a version, a name means its member, or else the record of today."""
    with database.read() as connection:
        if database.origin is None or lookup(connection, name):
            return next(bodies(connection, [find(connection, name).id]))
        version = version_of(connection)
        synonyms = load_synonyms(connection)
    body = named_body(database.origin, name)
    notices.note(f"{name} is not in {version}, so it is taken as it is today")
    return body._replace(synonyms=synonyms)


def member_or_object(database: Database, ref: str | Network | System) -> str | Network | System:
    """Load a record that is named beside a version but is not in it. Leave all else as it is."""
    if database.origin is None or not isinstance(ref, str):
        return ref
    with database.read() as connection:
        if lookup(connection, ref):
            return ref
    return named_body(database, ref).written()
