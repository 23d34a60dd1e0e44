"""Where a daemon is, how its certificate is verified, and the token for it."""

import os
import ssl
from contextlib import suppress
from functools import cached_property
from http.client import HTTP_PORT, HTTPS_PORT, HTTPConnection, HTTPSConnection
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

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
    """A daemon's URL, with the token and the certificate authority that go with it."""

    def __init__(self, url: str, token: str | None, ca_file: str | os.PathLike[str] | None) -> None:
        parts = _checked_parts(url)
        self.path = parts.path.rstrip("/")
        self._url = url.rstrip("/")
        self._host = parts.hostname or ""
        self._port = parts.port
        self._has_tls = parts.scheme == "https"
        self._token = token
        self._ca_file = ca_file or os.environ.get("ARBOREAL_CA_FILE") or None
        if not self._has_tls and not is_loopback(self._host):
            notices.warn(f"{self} has no TLS, so the token and the data travel in the clear")
        elif not self._has_tls and self._ca_file:
            notices.warn(f"{self} has no TLS, so the authority's certificate has no effect")

    def __str__(self) -> str:
        return self._url

    def connection(self) -> HTTPConnection:
        """Make a connection straight to the daemon. It uses no proxy, and follows no redirect."""
        if not self._has_tls:
            return HTTPConnection(self._host, self._port or HTTP_PORT, _CONNECT_SECONDS)
        return HTTPSConnection(
            self._host, self._port or HTTPS_PORT, timeout=_CONNECT_SECONDS, context=self._context
        )

    @cached_property
    def _context(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            cause = error.strerror
            if isinstance(error, ssl.SSLError):
                cause = "the file holds no PEM certificate"
            raise ArborealError(
                f"the authority's certificate {self._ca_file} cannot be used: {cause}"
            ) from None

    @cached_property
    def token(self) -> str:
        """The token that was given, or that of ARBOREAL_TOKEN, or that of the token file."""
        token = self._token or os.environ.get("ARBOREAL_TOKEN", "")
        token = token.strip() or self._token_from_file()
        if not (token.isascii() and token.isprintable()):
            raise AccessError("the token must be one line of plain characters")
        return token

    def _token_from_file(self) -> str:
        named_file = os.environ.get("ARBOREAL_TOKEN_FILE")
        file = Path(named_file) if named_file else usual_token_file()
        try:
            token = file.read_text("utf-8-sig", "replace").strip() if file else ""
        except OSError as error:
            if named_file or not isinstance(error, FileNotFoundError):
                raise AccessError(
                    f"the token file {file} cannot be read: {error.strerror}"
                ) from None
            token = ""
        if not token:
            raise AccessError(
                f"{self} needs a token; set ARBOREAL_TOKEN, or put the token in {file}"
            )
        return token


def _checked_parts(url: str) -> SplitResult:
    is_plain = url.isascii() and url.isprintable() and set(url).isdisjoint(" @?#")
    with suppress(ValueError):
        parts = urlsplit(url)
        parts.port  # noqa: B018 (reading it raises ValueError if it is not a port)
        if parts.hostname and is_plain:
            return parts
    # The message does not repeat the address, since a token may be in it.
    raise UsageError(
        "a daemon's address is https://host:port, and its token goes in ARBOREAL_TOKEN"
    )
