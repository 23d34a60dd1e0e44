"""Named tokens for the daemon. Only their hashes are stored."""

import hashlib
import re
import secrets
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, insert, select, update

from ..errors import AccessError, ConflictError, UsageError, not_found
from ..phylo.taxa import check_name
from ..results.catalogue import Token
from . import schema
from .database.caller import RIGHTS, Caller, Right
from .database.clock import now, stamp
from .database.history import changing
from .database.transactions import Database

PREFIX = "arb_"  # so that a token is recognised when it turns up where it should not be
_token = schema.token.c
_history = schema.history.c
_ALL_TOKENS = select(schema.token, _history.made_at, _history.made_by).join(schema.history)
_HOURS_PER_UNIT = {"h": 1, "d": 24, "w": 7 * 24}
_SECRET_BYTES = 32


class Tokens:
    """The tokens with which users reach a store through its daemon, as `store.tokens`.

    The log records whatever is done with a token under that token's name.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, name: str, *, may: Right = "write", expires: str | datetime | timedelta | None = None
    ) -> Token:
        """Create a token for a user.

        Parameters
        ----------
        name : str
            The user's name, as the log will show it.
        may : {"read", "write", "purge"}, default "write"
            What the token allows. Each right includes those before it.
        expires : str, datetime or timedelta, optional
            When the token stops working: a time, a date such as "2030-12-31", or a span from now
            such as "12h", "90d" or "4w". A time without a zone is in UTC. Default: never.

        Returns
        -------
        Token
            The new token. Its attribute `token` is the secret, which cannot be shown again.

        Raises
        ------
        ConflictError
            If a valid token already has this name.
        UsageError
            If `may` or `expires` is not valid, or the name starts with "http:".

        Examples
        --------
        >>> store = arb.Store("tokens.db")
        >>> token = store.tokens.create("ada", may="read", expires="90d")
        >>> token.name, token.may, token.state
        ('ada', 'read', 'valid')
        """
        if may not in RIGHTS:
            raise UsageError(f"a token may read, write or purge, and not {may!r}")
        if check_name(name).startswith("http:"):
            raise UsageError(
                "a token's name cannot start with http:, because the log uses such names for the "
                "daemon's own tokens"
            )
        secret = PREFIX + secrets.token_urlsafe(_SECRET_BYTES)
        expires_at = _expiry(expires)
        with changing(self._database, "token", create=True) as change:
            if _valid_row(change.connection, name):
                raise ConflictError(f"{name} already has a token; revoke it first")
            row = {"sha256": _hash(secret), "name": name, "may": may, "history_id": change.id}
            change.connection.execute(insert(schema.token).values(**row, expires_at=expires_at))
            change.did(f"created a token for {name}, which may {may}")
            return _as_token(_valid_row(change.connection, name), secret)

    def revoke(self, name: str) -> Token:
        """Revoke a user's token. Every daemon refuses the token from the next request on.

        Parameters
        ----------
        name : str
            The name under which the token was created.

        Returns
        -------
        Token
            The token, now in the state "revoked".

        Raises
        ------
        NotFoundError
            If no valid token has this name.
        """
        with changing(self._database, "token") as change:
            connection = change.connection
            row = _valid_row(connection, check_name(name))
            if row is None:
                rows = connection.execute(_ALL_TOKENS)
                valid_names = (other.name for other in rows if _state(other) == "valid")
                raise not_found("valid token", name, valid_names)
            this_token = _token.sha256 == row.sha256
            connection.execute(update(schema.token).where(this_token).values(revoked_at=now()))
            change.did(f"revoked the token of {name}")
            return _as_token(connection.execute(_ALL_TOKENS.where(this_token)).one())

    def _caller(self, secret: str) -> Caller | None:
        """Find whose secret this is. An unknown secret gives None, and a lapsed one an error."""
        with self._database.read() as connection:
            row = connection.execute(_ALL_TOKENS.where(_token.sha256 == _hash(secret))).first()
        if row is None:
            return None
        state = _state(row)
        if state == "revoked":
            raise AccessError(f"the token of {row.name} was revoked")
        if state == "expired":
            raise AccessError(f"the token of {row.name} has expired")
        return Caller(row.name, row.may)

    def list(self) -> list[Token]:
        """List all tokens, including the expired and the revoked ones.

        Returns
        -------
        list of Token
            The tokens, oldest first, without their secrets.
        """
        with self._database.read() as connection:
            rows = connection.execute(_ALL_TOKENS.order_by(_history.id))
            return [_as_token(row) for row in rows]


def _hash(secret: str) -> str:
    """A secret has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _valid_row(connection: Connection, name: str) -> Any:
    """Find the row of the valid token with this name, or None."""
    rows = connection.execute(_ALL_TOKENS.where(_token.name == name)).all()
    return next((row for row in rows if _state(row) == "valid"), None)


def _state(row: Any) -> Literal["valid", "expired", "revoked"]:
    if row.revoked_at:
        return "revoked"
    if row.expires_at and row.expires_at <= now():
        return "expired"
    return "valid"


def _as_token(row: Any, secret: str | None = None) -> Token:
    return Token(
        name=row.name,
        may=row.may,
        state=_state(row),
        made_at=row.made_at,
        made_by=row.made_by,
        expires_at=row.expires_at,
        revoked_at=row.revoked_at,
        token=secret,
    )


def _expiry(expires: str | datetime | timedelta | None) -> str | None:
    if expires is None:
        return None
    try:
        expires_at = stamp(_as_time(expires))
    except (OverflowError, ValueError):
        raise UsageError(
            "--expires is a date, such as 2030-12-31, or a span, such as 12h, 90d or 4w"
        ) from None
    if expires_at <= now():
        raise UsageError(f"--expires gives {expires_at}, which is past")
    return expires_at


def _as_time(expires: str | datetime | timedelta) -> datetime:
    if isinstance(expires, str):
        span = re.fullmatch(r"(?P<count>[0-9]+(?:\.[0-9]+)?)(?P<unit>[hdw])", expires)
        if span:
            expires = timedelta(hours=float(span["count"]) * _HOURS_PER_UNIT[span["unit"]])
        else:
            expires = datetime.fromisoformat(expires)
    if isinstance(expires, timedelta):
        return datetime.now(UTC) + expires
    return expires if expires.tzinfo else expires.replace(tzinfo=UTC)
