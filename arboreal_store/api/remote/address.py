"""Where a daemon is, how its certificate is verified, and the token for it."""

import os
import ssl
from functools import cached_property
from http.client import HTTPConnection, HTTPSConnection
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from ... import notices
from ...errors import AccessError, ArborealError, UsageError

_CONNECT_SECONDS = 10


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def usual_token_file() -> Path | None:
    try:
        home = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    except RuntimeError:  # a container's user may have no home
        return None
    return Path(home, "arboreal", "token")


class Address:
    def __init__(self, url: str, token: str | None, ca_file: str | os.PathLike[str] | None) -> None:
        try:
            parts = urlsplit(url)
            self._host, self._port = parts.hostname or "", parts.port
        except ValueError:
            self._host = ""
        plain = url.isascii() and url.isprintable() and not {*" @?#"} & {*url}
        if not self._host or not plain:  # it is not repeated, since a token may be in it
            raise UsageError(
                "a daemon's address is https://host:port, and its token goes in ARBOREAL_TOKEN"
            )
        self._url, self.path = url.rstrip("/"), parts.path.rstrip("/")
        self._secure, self._token = parts.scheme == "https", token
        self._ca_file = ca_file or os.environ.get("ARBOREAL_CA_FILE") or None
        if not self._secure and not is_loopback(self._host):
            notices.warn(f"{self} has no TLS, so the token and the data travel in the clear")
        elif not self._secure and self._ca_file:
            notices.warn(f"{self} has no TLS, so the authority's certificate has no effect")

    def __str__(self) -> str:
        return self._url

    def connection(self) -> HTTPConnection:
        """Straight to the daemon: it uses no proxy, and follows no redirect."""
        if not self._secure:
            return HTTPConnection(self._host, self._port or 80, _CONNECT_SECONDS)
        port = self._port or 443
        return HTTPSConnection(self._host, port, timeout=_CONNECT_SECONDS, context=self._context)

    @cached_property
    def _context(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            cause = (
                "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
            )
            raise ArborealError(f"the authority {self._ca_file} cannot be used: {cause}") from None

    @cached_property
    def token(self) -> str:
        token = (self._token or os.environ.get("ARBOREAL_TOKEN", "")).strip() or self._from_file()
        if not (token.isascii() and token.isprintable()):
            raise AccessError("the token must be one line of plain characters")
        return token

    def _from_file(self) -> str:
        named = os.environ.get("ARBOREAL_TOKEN_FILE")
        file = Path(named) if named else usual_token_file()
        try:
            token = file.read_text("utf-8-sig", "replace").strip() if file else ""
        except OSError as error:
            if named or not isinstance(error, FileNotFoundError):
                raise AccessError(
                    f"the token file {file} cannot be read: {error.strerror}"
                ) from None
            token = ""
        if not token:
            raise AccessError(f"{self} needs a token; set ARBOREAL_TOKEN, or put it in {file}")
        return token
