"""Turning a driver's errors into ours. Only a `StoreUnavailableError` is worth waiting out."""

import re

from sqlalchemy.exc import DBAPIError

from ... import errors
from .location import Location

# A failed connection has no SQLSTATE, so only its words tell an outage from a refusal.
_TEMPORARY = re.compile(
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

# How the codes of each kind of fault begin: SQLite's names, and then PostgreSQL's SQLSTATEs.
_LOCKED_CODES = ("SQLITE_BUSY", "SQLITE_LOCKED", "55P03", "40P01")
_READ_ONLY_CODES = ("SQLITE_READONLY", "25006", "42501")
_FULL_CODES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "53100")
_DAMAGED_CODES = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "XX", "42P01")
_TOO_COMPLEX_CODE = "54001"
_OUTAGE_CODES = ("08", "57", "25P03", "53300")


def translated(error: Exception, location: Location) -> errors.ArborealError:
    cause = error.orig if isinstance(error, DBAPIError) else error
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
    detail = location.redact(str(cause).strip().partition("\n")[0])
    if code.startswith(_LOCKED_CODES):
        return errors.StoreLockedError(
            f"{location} is locked by another writer; try again, or wait longer by setting "
            "ARBOREAL_LOCK_TIMEOUT to a number of seconds"
        )
    if code.startswith(_READ_ONLY_CODES):
        return read_only(location)
    if code.startswith(_FULL_CODES):
        return errors.StoreFullError(
            f"the disk of {location} is full or cannot be written, so nothing was changed; "
            "free some space and try again"
        )
    if code.startswith(_TOO_COMPLEX_CODE) or _TOO_COMPLEX.search(detail):
        return errors.LimitError(
            "the filters have more values than the database can take in one query; use at most "
            "10,000, or collect the records in a collection in several steps"
        )
    lost_table = location.path and "no such " in detail
    if code.startswith(_DAMAGED_CODES) or lost_table:
        return errors.StoreDamagedError(
            f"{location} is damaged ({detail}); keep a copy, run `arboreal db check`, and if "
            "need be restore a backup into a new store"
        )
    if not location.path and _is_outage(code, detail):
        return errors.StoreUnavailableError(f"{location} cannot be reached: {detail}")
    return errors.StoreError(f"{location} cannot be used: {detail}")


def _is_outage(code: str, detail: str) -> bool:
    if code:
        return code.startswith(_OUTAGE_CODES)
    words = re.sub(r'"[^"]*"', "", detail)  # without names, which could be anything
    return bool(_TEMPORARY.search(words) or not _REFUSED.search(words))


def read_only(location: Location) -> errors.StoreReadOnlyError:
    what = "the file and its folder" if location.path else "the database"
    return errors.StoreReadOnlyError(
        f"{location} is read-only for this user; get permission to write {what}, "
        "or work on a copy (`arboreal db copy`)"
    )
