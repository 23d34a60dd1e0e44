"""Our own error for each of a driver's. Only `StoreUnavailableError` is worth waiting on."""

import re

from sqlalchemy.exc import DBAPIError

from ... import errors
from .location import Location

# A failed connection has no SQLSTATE, so only its words tell an outage from a refusal.
_PASSING = re.compile(
    r"starting up|shutting down|recovery|not (?:yet )?accepting conn|too many|remaining connection"
    r"|no more connections|terminating connection|timeout|login has been failing|conn crashed"
    r"|connect failed|closed the connection|SSL SYSCALL"
)
_REFUSED = re.compile(
    r"FATAL|ERROR|invalid|SSL|GSS|certificate|authentication|password|not found|could not match"
    r"|could not parse|unrecognized|channel binding|Permission denied"
)
_TOO_COMPLEX = re.compile(
    r"too many SQL variables|Expression tree is too large|number of parameters must be between"
    r"|too many references to"
)


def translated(error: Exception, location: Location) -> errors.ArborealError:
    cause = error.orig if isinstance(error, DBAPIError) else error
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
    detail = location.redact(str(cause).strip().partition("\n")[0])
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "55P03", "40P01")):
        return errors.StoreLockedError(
            f"{location} is locked by another writer; try again, or wait longer by setting "
            "ARBOREAL_LOCK_TIMEOUT to a number of seconds"
        )
    if code.startswith(("SQLITE_READONLY", "25006", "42501")):
        return read_only(location)
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "53100")):
        return errors.StoreFullError(
            f"the disk of {location} is full or cannot be written, so nothing was changed; "
            "free some space and try again"
        )
    if code.startswith("54001") or _TOO_COMPLEX.search(detail):
        return errors.LimitError(
            "the filters have more values than the database can take in one query; use at most "
            "10,000, or collect the records in a collection in several steps"
        )
    lost_table = location.path and "no such " in detail
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "XX", "42P01")) or lost_table:
        return errors.StoreDamagedError(
            f"{location} is damaged ({detail}); keep a copy, run `arboreal db check`, and if "
            "need be restore a backup into a new store"
        )
    if not location.path and _is_outage(code, detail):
        return errors.StoreUnavailableError(f"{location} cannot be reached: {detail}")
    return errors.StoreError(f"{location} cannot be used: {detail}")


def _is_outage(code: str, detail: str) -> bool:
    if code:
        return code.startswith(("08", "57", "25P03", "53300"))
    words = re.sub(r'"[^"]*"', "", detail)  # without names, which could be anything
    return bool(_PASSING.search(words) or not _REFUSED.search(words))


def read_only(location: Location) -> errors.StoreReadOnlyError:
    return errors.StoreReadOnlyError(
        f"{location} is read-only for this user; get leave to write it"
        f"{' and its folder' if location.path else ''}, or work on a copy (`arboreal db copy`)"
    )
