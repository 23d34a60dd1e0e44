"""One attempt at a call: the request with its files, and then the daemon's events."""

import json
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse
from itertools import accumulate
from typing import Any

from ... import errors
from ...formats.text.sources import Source
from ...progress import Progress
from ...version import VERSION
from . import wire
from .address import Address

_SILENCE_SECONDS = 120  # a daemon at work sends a line each second
_CHUNK = 1 << 20
# OpenSSL's X509_V_ERR_ codes for a certificate that lacks what RFC 5280 asks of it.
_MALFORMED_CERTIFICATE = {32, *range(78, 95)}


class ConnectionLost(Exception):
    """The connection broke, perhaps after the daemon had done what was asked."""


class Throttled(Exception):
    """A proxy turned the request away for now, and may have said for how many `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Unreached(Exception):
    """Nothing was sent."""


class Exchange:
    def __init__(
        self, address: Address, method: str, arguments: Any, files: Sequence[Source], key: str
    ) -> None:
        self._address, self._method, self._files = address, method, files
        self._sizes = [_size(file) for file in files]
        self._head = wire.line({"arguments": arguments, "files": self._sizes})
        self._headers = {
            "Authorization": f"Bearer {address.token}",
            "Content-Type": "application/x-arboreal-call",
            "Content-Length": str(len(self._head) + sum(self._sizes)),
            "Idempotency-Key": key,
            "Arboreal-Protocol": str(wire.PROTOCOL),
            "Arboreal-Version": VERSION,
        }

    def events(self, progress: Progress) -> Iterator[dict[str, Any]]:
        with closing(self._address.connection()) as connection:
            self._connect(connection)
            try:
                # A daemon that refuses may hang up before all is sent, and still have answered.
                with suppress(ConnectionError, ssl.SSLEOFError):
                    path = f"{self._address.path}/v1/call/{self._method}"
                    connection.request("POST", path, self._body(progress), self._headers)
                with connection.getresponse() as response:
                    self._check(response)
                    for text in iter(response.readline, b""):
                        if text.endswith(b"\n") and text.strip():
                            yield json.loads(text)
            except (OSError, HTTPException) as error:
                raise ConnectionLost(_cause(error)) from None
        raise ConnectionLost("the answer was cut short")

    def _connect(self, connection: HTTPConnection) -> None:
        try:
            connection.connect()
        except ssl.SSLCertVerificationError as error:
            raise errors.StoreError(
                f"the certificate of {self._address} is refused ({error.verify_message}); "
                + _certificate_advice(error)
            ) from None
        except ssl.SSLError as error:
            raise Unreached(f"TLS failed: {error.reason}; it may be an http:// address") from None
        except (OSError, UnicodeError) as error:
            raise Unreached(_cause(error)) from None
        connection.sock.settimeout(_SILENCE_SECONDS)

    def _body(self, progress: Progress) -> Iterator[bytes]:
        yield self._head
        ends = list(accumulate(self._sizes))
        for file, left, end in zip(self._files, self._sizes, ends, strict=True):
            try:
                with file.path.open("rb") as stream:  # a running program may be adding to it
                    while left and (chunk := stream.read(min(left, _CHUNK))):
                        progress(f"sending {file.name}", (end - left) / ends[-1])
                        left -= len(chunk)
                        yield chunk
            except OSError as error:
                raise _unreadable(file, error) from None
            if left:
                raise errors.InputError("it shrank while it was being sent", file.name)

    def _check(self, response: HTTPResponse) -> None:
        address, status = self._address, response.status
        protocol, version = map(response.getheader, ("Arboreal-Protocol", "Arboreal-Version"))
        if 300 <= status < 400:
            raise errors.StoreError(
                f"{address} redirects to {response.getheader('Location', '')[:200]}, and the token "
                "follows no redirect; if you trust that address, give it as --db"
            )
        if protocol not in (None, str(wire.PROTOCOL)):
            raise other_release(address, version or "", newer=protocol > str(wire.PROTOCOL))
        if protocol and "ndjson" in response.getheader("Content-Type", ""):
            return
        try:
            message = str(json.loads(response.read(1 << 16))["error"])
        except (LookupError, TypeError, ValueError):
            message = ""
        if not protocol:
            _check_proxy(address, response, message)
        if status in (401, 403) and message:
            raise errors.AccessError(f"{address} refuses the token: {message}")
        if status == 413:
            raise errors.LimitError(f"{address} refuses so much at once: {message}")
        if protocol and status == 404:
            raise errors.UsageError(f"{address} is no daemon's address; leave out {address.path}")
        if protocol:
            raise errors.StoreUnavailableError(f"{address}: {message}")
        if message and status == 404:
            raise other_release(address, "1.0", newer=False)
        raise errors.StoreForeignError(f"{address} is no Arboreal daemon: it answers with {status}")


def _check_proxy(address: Address, response: HTTPResponse, message: str) -> None:
    """Raise if an answer without a daemon's headers is one that a proxy before it would give."""
    status = response.status
    answer = f"{status} {response.reason}".strip()
    if status == 429:
        delay = response.getheader("Retry-After", "").strip()
        raise Throttled(float(delay) if delay.isdecimal() else 0)
    if status in (408, 502, 504) or (status == 503 and not message):
        raise ConnectionLost(f"a proxy answered {answer}")
    if status == 413 and not message:
        raise errors.LimitError(
            f"a proxy at {address} refuses so large an upload ({answer}); its limit must be "
            "raised, which in nginx is client_max_body_size, and 1 MB by default"
        )
    if status in (401, 403, 407) and not message:
        raise errors.AccessError(
            f"a proxy or another server at {address} denies access ({answer}), so no daemon saw "
            "the token; ask whoever runs it"
        )
    if status >= 500 and not message:
        raise errors.StoreUnavailableError(
            f"a proxy or another server at {address} failed ({answer}); its log should say why"
        )


def _certificate_advice(error: ssl.SSLCertVerificationError) -> str:
    if error.verify_code in _MALFORMED_CERTIFICATE:
        return (
            "Python 3.13 and later verify strictly, so the certificates must be made again: the "
            "authority's needs basicConstraints=critical,CA:TRUE, keyUsage=keyCertSign and a "
            "subjectKeyIdentifier, and the daemon's needs a subjectAltName and an "
            "authorityKeyIdentifier"
        )
    return "if your lab has its own authority, name its certificate in ARBOREAL_CA_FILE"


def other_release(address: Address, version: str, *, newer: bool) -> errors.StoreError:
    lead = f"{address} runs release {version}, and this is {VERSION}"
    if newer:
        return errors.StoreTooNewError(f"{lead}, which is too old for it; upgrade arboreal-store")
    return errors.StoreTooOldError(f"{lead}; for this, the daemon must be upgraded")


def _size(file: Source) -> int:
    try:
        return file.path.stat().st_size
    except OSError as error:
        raise _unreadable(file, error) from None


def _unreadable(file: Source, error: OSError) -> errors.InputError:
    return errors.InputError(f"it cannot be read: {error.strerror}", file.name)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
