"""Named tokens for the daemon. Only their hashes are stored."""

import hashlib
import re
import secrets
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, insert, select, update

from ..errors import AccessError, ConflictError, UsageError, not_found
from ..phylo.taxa import check_name
from ..results.catalogue import Token
from . import schema
from .database.caller import RIGHTS, Caller, Right
from .database.clock import now, stamp
from .database.history import changing
from .database.transactions import Database

PREFIX = "arb_"  # so that one is known when it turns up where it should not be
_token, _history = schema.token.c, schema.history.c
_EVERY = select(schema.token, _history.made_at, _history.made_by).join(schema.history)
_HOURS = {"h": 1, "d": 24, "w": 7 * 24}


class Tokens:
    """`store.tokens`. The log has a token's name for whatever is done with it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, name: str, *, may: Right = "write", expires: str | datetime | timedelta | None = None
    ) -> Token:
        """It `expires` at a time or a date, or after a span such as "90d", "12h" or "4w"."""
        if may not in RIGHTS:
            raise UsageError(f"a token may read, write or purge, and not {may!r}")
        if check_name(name).startswith("http:"):
            raise UsageError("in the log, names that start with http: are the daemon's own tokens")
        secret, until = PREFIX + secrets.token_urlsafe(32), _expiry(expires)
        with changing(self._database, "token", create=True) as change:
            if _valid(change.connection, name):
                raise ConflictError(f"{name} already has a token; revoke it first")
            row = {"sha256": _hash(secret), "name": name, "may": may, "history_id": change.id}
            change.connection.execute(insert(schema.token).values(**row, expires_at=until))
            change.did(f"created a token for {name}, which may {may}")
            return _described(_valid(change.connection, name), secret)

    def revoke(self, name: str) -> Token:
        """Every daemon refuses it from its next request."""
        with changing(self._database, "token") as change:
            connection = change.connection
            if not (row := _valid(connection, check_name(name))):
                rows = map(_described, connection.execute(_EVERY))
                raise not_found("valid token", name, (x.name for x in rows if x.state == "valid"))
            own = _token.sha256 == row.sha256
            connection.execute(update(schema.token).where(own).values(revoked_at=now()))
            change.did(f"revoked the token of {name}")
            return _described(connection.execute(_EVERY.where(own)).one())

    def _caller(self, secret: str) -> Caller | None:
        with self._database.read() as connection:
            row = connection.execute(_EVERY.where(_token.sha256 == _hash(secret))).first()
        if row and (state := _described(row).state) != "valid":
            raise AccessError(
                f"the token of {row.name} {'was' if row.revoked_at else 'has'} {state}"
            )
        return Caller(row.name, row.may) if row else None

    def list(self) -> list[Token]:
        with self._database.read() as connection:
            return [*map(_described, connection.execute(_EVERY.order_by(_history.id)))]


def _hash(secret: str) -> str:
    """It has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _valid(connection: Connection, name: str) -> Any:
    rows = connection.execute(_EVERY.where(_token.name == name)).all()
    return next((row for row in rows if _described(row).state == "valid"), None)


def _described(row: Any, secret: str | None = None) -> Token:
    state: Any = "expired" if row.expires_at and row.expires_at <= now() else "valid"
    state = "revoked" if row.revoked_at else state
    times = row.made_at, row.made_by, row.expires_at, row.revoked_at
    return Token(row.name, row.may, state, *times, secret)


def _expiry(given: str | datetime | timedelta | None) -> str | None:
    if given is None:
        return None
    try:
        if isinstance(given, str):
            span = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?)([hdw])", given)
            hours = float(span[1]) * _HOURS[span[2]] if span else 0
            given = timedelta(hours=hours) if span else datetime.fromisoformat(given)
        time = datetime.now(UTC) + given if isinstance(given, timedelta) else given
        until = stamp(time if time.tzinfo else time.replace(tzinfo=UTC))
    except (OverflowError, ValueError):
        raise UsageError("--expires is a date, as 2030-12-31, or a span: 12h, 90d or 4w") from None
    if until <= now():
        raise UsageError(f"--expires gives {until}, which is past")
    return until
