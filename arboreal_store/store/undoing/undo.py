"""An undo, from the choice of its change to its entry in the log."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from ...errors import ConflictError, NotFoundError
from ...results.catalogue import LogEntry
from ...results.changes import Undone
from .. import schema
from ..database.caller import actor
from ..database.history import Change
from ..database.journal import Journal
from .obstacles import Later, described
from .reverting import revert

_history = schema.history.c
_FOR_GOOD = {
    "purge": "a purge is for good; only a backup has those records",
    "token": "use `arboreal tokens revoke` or `arboreal tokens create`",
    "upgrade": "the store as it was is in the backup from before the upgrade",
    "repair": "it only rebuilt what is derived",
}


def undo(change: Change, id: int | None) -> Undone:
    connection = change.connection
    entry = _last_of_actor(connection) if id is None else _entry(connection, id)
    journal = Journal.load(connection, entry.id)
    if not journal.steps:
        reason = _FOR_GOOD.get(entry.action, "it changed nothing")
        if entry.version.startswith("1.0."):
            reason = f"it was made by release {entry.version}, which did not keep the old values"
        further = ". `arboreal undo ID` takes back an earlier change in the log" * (id is None)
        raise ConflictError(f"{described(entry)} cannot be undone: {reason}{further}")
    standing = list(_standing(connection, after=entry.id))
    for other in (other for other in standing if other.undoes == entry.id):
        raise ConflictError(
            f"change {entry.id} was already undone by {described(other)}; "
            f"`arboreal undo {other.id}` brings it back"
        )
    change.undoes = entry.id
    what = entry.summary
    if entry.undoes:  # or the words would grow with each turn
        what = f"the undo of change {entry.undoes}"
    change.did(f"undid change {entry.id}: {what}")
    return Undone(change.id, entry, revert(change, journal, Later(connection, entry, standing)))


def _entry(connection: Connection, id: int) -> LogEntry:
    query = select(schema.history).where(_history.id == (id if 0 < id < 2**63 else 0))
    if row := connection.execute(query).first():
        return LogEntry(*row)
    raise NotFoundError(f"there is no change {id}; `arboreal log` shows them")


def _standing(connection: Connection, after: int) -> Iterator[LogEntry]:
    """The later changes, newest first, without each pair of a change and its undo."""
    undone: set[int | None] = set()
    query = select(schema.history).where(_history.id > after).order_by(_history.id.desc())
    entries = [LogEntry(*row) for row in connection.execute(query)]
    for entry in (entry for entry in entries if entry.id not in undone):
        undone.add(entry.undoes)
        if entry.undoes is None or entry.undoes <= after:
            yield entry


def _last_of_actor(connection: Connection) -> LogEntry:
    """Undos are passed over with their changes, so that each further one goes further back."""
    for entry in (own for own in _standing(connection, after=0) if own.made_by == actor()):
        return entry
    raise NotFoundError(
        f"{actor()} has no change left to undo; `arboreal log` shows everyone's, and "
        "`arboreal undo ID` takes back any"
    )
