"""An undo, from the choice of its change to its entry in the log."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from ...errors import ConflictError, NotFoundError
from ...results.catalogue import LogEntry
from ...results.changes import Undone
from .. import schema
from ..database.bulk import has_id
from ..database.caller import actor
from ..database.history import Change
from ..database.journal import Journal
from .obstacles import LaterChanges, described
from .reverting import revert

_history = schema.history.c
_WHY_FINAL = {
    "purge": "a purge is for good; only a backup has what it deleted",
    "token": "use `arboreal tokens revoke` or `arboreal tokens create`",
    "upgrade": "the store as it was is in the backup from before the upgrade",
    "attach": "it only mended a damaged file",
    "repair": "it only rebuilt what is derived",
}


def undo(change: Change, id: int | None) -> Undone:
    """Take back the change with this id, or with None the caller's last one."""
    connection = change.connection
    entry = _last_of_actor(connection) if id is None else _entry(connection, id)
    journal = Journal.load(connection, entry.id)
    if not journal.steps:
        message = f"{described(entry)} cannot be undone: {_why_no_journal(entry)}"
        if id is None:
            message += ". `arboreal undo ID` takes back an earlier change in the log"
        raise ConflictError(message)
    standing = list(_standing(connection, after=entry.id))
    for other in standing:
        if other.undoes == entry.id:
            raise ConflictError(
                f"change {entry.id} was already undone by {described(other)}; "
                f"`arboreal undo {other.id}` brings it back"
            )
    change.undoes = entry.id
    # Quoting the summary of an undo would make the summary grow with each turn.
    what = f"the undo of change {entry.undoes}" if entry.undoes else entry.summary
    change.did(f"undid change {entry.id}: {what}")
    undo_id = change.id
    records = revert(change, journal, LaterChanges(connection, entry, standing))
    return Undone(undo_id, entry, records)


def _why_no_journal(entry: LogEntry) -> str:
    if entry.version.startswith("1.0."):
        return f"it was made by release {entry.version}, which did not keep the old values"
    return _WHY_FINAL.get(entry.action, "it changed nothing")


def _entry(connection: Connection, id: int) -> LogEntry:
    query = select(schema.history).where(has_id(schema.history, id))
    if row := connection.execute(query).first():
        return LogEntry(*row)
    raise NotFoundError(f"there is no change {id}; `arboreal log` shows them")


def _standing(connection: Connection, after: int) -> Iterator[LogEntry]:
    """Yield the later changes, newest first, without each pair of a change and its undo."""
    query = select(schema.history).where(_history.id > after).order_by(_history.id.desc())
    entries = [LogEntry(*row) for row in connection.execute(query)]
    undone: set[int] = set()
    for entry in entries:
        if entry.id in undone:
            continue
        if entry.undoes is not None and entry.undoes > after:
            undone.add(entry.undoes)
        else:
            yield entry


def _last_of_actor(connection: Connection) -> LogEntry:
    """Undos are passed over with their changes, so that each further undo goes further back."""
    for entry in _standing(connection, after=0):
        if entry.made_by == actor():
            return entry
    raise NotFoundError(
        f"{actor()} has no change left to undo; `arboreal log` shows everyone's changes, and "
        "`arboreal undo ID` takes back any of them"
    )
