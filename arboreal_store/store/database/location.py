"""Where a store is, and how to say so without its password."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ... import extras
from ...errors import UsageError
from .choice import chosen, is_daemon

_SECRET = re.compile(r"(?i)pass(?!file)|pwd|secret|token")
_LIBPQ_KEYWORDS = re.compile(
    r"(?i)(?:^|[\s;])(?:host|hostaddr|port|dbname|user|service|sslmode)\s*=[^/]*$"
    r"|^\s*(?:host|dbname)\s*=|password\s*="
)
_POSTGRES = URL.create("postgresql+psycopg")
_POSTGRES_SCHEMES = ("postgresql", "postgres")
# The message does not repeat the user's text, since a password is somewhere in it.
_UNREADABLE = (
    "the database's address cannot be read; write postgresql://user:password@host/database, "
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
            shown = {
                name: value for name, value in self.settings.items() if not _SECRET.search(name)
            }
            database = shown.pop("dbname", "")
            return f"postgresql:///{database}?{urlencode(shown, safe='/,:')}"
        secret_names = [name for name in self.url.query if _SECRET.search(name)]
        url = self.url.difference_update_query(secret_names)
        return url.set(drivername="postgresql").render_as_string(hide_password=True)

    def redact(self, message: str) -> str:
        """Hide this location's password and other secrets in a driver's message."""
        parameters: dict[str, Sequence[str]] = {
            name: (value,) for name, value in self.settings.items()
        }
        parameters.update(self.url.normalized_query)
        secrets = [self.url.password]
        for name, values in parameters.items():
            if _SECRET.search(name):
                secrets.extend(values)
        for secret in secrets:
            if secret:
                message = message.replace(secret, "***")
        return message


def locate(location: str | os.PathLike[str] | None) -> Location:
    text = chosen(location)
    if is_daemon(text):
        raise UsageError("this needs an SQLite file or a postgresql:// URL, and not a daemon")
    if "://" in text:
        return _from_url(text)
    # Unlike `Path.is_file`, this does not raise for a text that is too long for a file's name.
    is_file = os.path.isfile(text)  # noqa: PTH113
    if not is_file and not isinstance(location, os.PathLike):
        if re.match(r"postgres\S*:", text):
            raise UsageError(_UNREADABLE)
        if re.fullmatch(r"[\w.-]+:[0-9]{2,5}/?", text):
            raise UsageError(f"for a daemon write https://{text}, and for a file ./{text}")
        if _LIBPQ_KEYWORDS.search(text):
            return _as_libpq_reads(text)
    return _file(os.path.expanduser(text))  # noqa: PTH111 (a user may have no home)


def _from_url(text: str) -> Location:
    scheme, _, rest = text.partition("://")
    backend = scheme.partition("+")[0]
    # SQLAlchemy reads neither several hosts (with a comma) nor a socket's folder (with %2F).
    if backend in _POSTGRES_SCHEMES and re.search("[,%]", _hosts_in(rest)):
        return _as_libpq_reads(f"postgresql://{rest}")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise UsageError(_UNREADABLE) from None
    if url.host and "@" in url.host + (url.database or ""):
        raise UsageError(_UNREADABLE)  # a part of the password has ended up there
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return _file(url.database)
    if backend not in _POSTGRES_SCHEMES:
        raise UsageError("a store is an SQLite file, a postgresql:// URL or a daemon's URL")
    return Location(None, url.set(drivername=_POSTGRES.drivername))


def _hosts_in(address: str) -> str:
    """Take the hosts out of a URL's ``user:password@hosts/database?settings``."""
    has_user = "@" in address.partition("/")[0]
    if has_user:
        address = address.rpartition("@")[2]
    return re.split("[/?]", address)[0]


def _file(name: str) -> Location:
    return Location(Path(name).absolute(), URL.create("sqlite"))


def _as_libpq_reads(text: str) -> Location:
    """Read `host=h dbname=x`, or a URL with several hosts or a socket's folder."""
    extras.require("postgres", "a PostgreSQL store")
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict

    try:
        settings = {name: str(value) for name, value in conninfo_to_dict(text).items()}
    except (Error, UnicodeError):
        raise UsageError(_UNREADABLE) from None
    ports_are_numbers = re.fullmatch(r"[\d,]*", settings.get("port", ""))
    host_has_at_sign = "@" in settings.get("host", "")[1:]  # a leading @ names an abstract socket
    if not ports_are_numbers or host_has_at_sign:
        raise UsageError(_UNREADABLE)  # a part of the password has ended up there
    return Location(None, _POSTGRES, settings)
