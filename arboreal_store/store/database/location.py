"""Where a store is, and how to say so without its password."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ... import extras
from ...errors import UsageError
from .choice import chosen, is_daemon

_SECRET = re.compile(r"(?i)pass(?!file)|pwd|secret|token")
_KEYWORDS = re.compile(
    r"(?i)(?:^|[\s;])(?:host|hostaddr|port|dbname|user|service|sslmode)\s*=[^/]*$"
    r"|^\s*(?:host|dbname)\s*=|password\s*="
)
_POSTGRES = URL.create("postgresql+psycopg")
# The text is not repeated, since a password is somewhere in it.
_UNREADABLE = (
    "the database cannot be read from this; write postgresql://user:password@host/database, "
    "with %40 for an @ and %2F for a / in the password"
)


@dataclass(frozen=True, repr=False)
class Location:
    """An SQLite file, or a PostgreSQL URL with the `settings` that such a URL cannot hold."""

    path: Path | None
    url: URL
    settings: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        if self.path:
            return str(self.path)
        if self.settings:
            shown = {name: v for name, v in self.settings.items() if not _SECRET.search(name)}
            return f"postgresql:///{shown.pop('dbname', '')}?{urlencode(shown, safe='/,:')}"
        url = self.url.difference_update_query(filter(_SECRET.search, list(self.url.query)))
        return url.set(drivername="postgresql").render_as_string(hide_password=True)

    def redact(self, message: str) -> str:
        given = {name: (value,) for name, value in self.settings.items()} | dict(
            self.url.normalized_query
        )
        secrets = [own for name in filter(_SECRET.search, given) for own in given[name]]
        for secret in filter(None, [self.url.password, *secrets]):
            message = message.replace(secret, "***")
        return message


def locate(given: str | os.PathLike[str] | None) -> Location:
    text = chosen(given)
    if is_daemon(text):
        raise UsageError("this needs an SQLite file or a postgresql:// URL, and not a daemon")
    if "://" not in text:
        if not os.path.isfile(text) and not isinstance(given, os.PathLike):  # noqa: PTH113 (it may be too long)
            if re.match(r"postgres\S*:", text):
                raise UsageError(_UNREADABLE)
            if re.fullmatch(r"[\w.-]+:[0-9]{2,5}/?", text):
                raise UsageError(f"for a daemon write https://{text}, and for a file ./{text}")
            if _KEYWORDS.search(text):
                return _as_libpq_reads(text)
        return _file(os.path.expanduser(text))  # noqa: PTH111 (a user may have no home)
    scheme, _, rest = text.partition("://")
    backend = scheme.partition("+")[0]
    hosts = re.split("[/?]", rest.rpartition("@")[2] if "@" in rest.partition("/")[0] else rest)[0]
    if backend in ("postgresql", "postgres") and re.search("[,%]", hosts):
        return _as_libpq_reads(f"postgresql://{rest}")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise UsageError(_UNREADABLE) from None
    if "@" in (url.host or "") + (url.database or "") and url.host:
        raise UsageError(_UNREADABLE)
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return _file(url.database)
    if backend not in ("postgresql", "postgres"):
        raise UsageError("a store is an SQLite file, a postgresql:// URL or a daemon's URL")
    return Location(None, url.set(drivername=_POSTGRES.drivername))


def _file(name: str) -> Location:
    return Location(Path(name).absolute(), URL.create("sqlite"))


def _as_libpq_reads(text: str) -> Location:
    """`host=h dbname=x`, or a URL with several hosts or a socket's folder."""
    extras.require("postgres", "a PostgreSQL store")
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict

    try:
        settings = {name: str(value) for name, value in conninfo_to_dict(text).items()}
    except (Error, UnicodeError):
        raise UsageError(_UNREADABLE) from None
    if not re.fullmatch(r"[\d,]*", settings.get("port", "")) or "@" in settings.get("host", "")[1:]:
        raise UsageError(_UNREADABLE)  # a part of the password has ended up there
    return Location(None, _POSTGRES, settings)
