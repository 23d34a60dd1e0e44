"""One attempt at a call: the request with its files, and then the daemon's events."""

import json
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any

from ... import errors
from ...formats.text.sources import Source
from ...progress import Progress
from ...version import VERSION
from . import wire
from .address import Address

_SILENCE_SECONDS = 120  # a daemon at work sends a line each second
_CHUNK_BYTES = 2**20
_ERROR_BYTES = 2**16  # how much of a refusal is read
_LOCATION_CHARACTERS = 200  # how much of a redirect's address is shown
# OpenSSL's X509_V_ERR_ codes for a certificate that lacks what RFC 5280 asks of it.
_MALFORMED_CERTIFICATE = {32, *range(78, 95)}


class ConnectionLost(Exception):
    """The connection broke, perhaps after the daemon had done what was asked."""


class Throttled(Exception):
    """A proxy turned the request away for now, and may have said for how many `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Unreached(Exception):
    """No connection was made, so nothing was sent."""


class Exchange:
    """The request of one call. Each use of `events` sends it anew, with the same key."""

    def __init__(
        self, address: Address, method: str, arguments: Any, files: Sequence[Source], key: str
    ) -> None:
        self._address = address
        self._method = method
        self._files = files
        self._sizes = [_size(file) for file in files]
        self._head = wire.line({"arguments": arguments, "files": self._sizes})
        self._headers = {
            "Authorization": f"Bearer {address.token}",
            "Content-Type": wire.CALL_MEDIA_TYPE,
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
                    _check_response(self._address, response)
                    for line in iter(response.readline, b""):
                        # An empty line is a heartbeat, and a line without its end was cut short.
                        if line.endswith(b"\n") and line.strip():
                            yield json.loads(line)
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
            raise Unreached(
                f"TLS failed: {error.reason}; the daemon may have an http:// address"
            ) from None
        except (OSError, UnicodeError) as error:
            raise Unreached(_cause(error)) from None
        connection.sock.settimeout(_SILENCE_SECONDS)

    def _body(self, progress: Progress) -> Iterator[bytes]:
        yield self._head
        total_bytes = sum(self._sizes)
        sent_bytes = 0
        for file, size in zip(self._files, self._sizes, strict=True):
            for chunk in _chunks(file, size):
                progress(f"sending {file.name}", sent_bytes / total_bytes)
                sent_bytes += len(chunk)
                yield chunk


def _chunks(file: Source, size: int) -> Iterator[bytes]:
    """Read exactly the size that was announced, since a running program may add to the file."""
    bytes_left = size
    try:
        with file.path.open("rb") as stream:
            while bytes_left:
                chunk = stream.read(min(bytes_left, _CHUNK_BYTES))
                if not chunk:
                    raise errors.InputError("the file shrank while it was being sent", file.name)
                bytes_left -= len(chunk)
                yield chunk
    except OSError as error:
        raise _unreadable(file, error) from None


def _check_response(address: Address, response: HTTPResponse) -> None:
    """Raise the fitting error, unless the response holds the events of a call."""
    if 300 <= response.status < 400:
        target = response.getheader("Location", "")[:_LOCATION_CHARACTERS]
        raise errors.StoreError(
            f"{address} redirects to {target}, and the token follows no redirect; if you trust "
            "that address, give it as --db"
        )
    protocol = response.getheader("Arboreal-Protocol")
    if protocol not in (None, str(wire.PROTOCOL)):
        version = response.getheader("Arboreal-Version", "")
        raise other_release(address, version, newer=protocol > str(wire.PROTOCOL))
    if protocol and "ndjson" in response.getheader("Content-Type", ""):
        return
    message = _error_message(response)
    if not protocol:
        _check_proxy(address, response, message)
    raise _refusal(address, response.status, message, has_protocol=bool(protocol))


def _error_message(response: HTTPResponse) -> str:
    """Give the message of a daemon's refusal, or "" if the body is anything else."""
    try:
        return str(json.loads(response.read(_ERROR_BYTES))["error"])
    except (LookupError, TypeError, ValueError):
        return ""


def _refusal(address: Address, status: int, message: str, *, has_protocol: bool) -> Exception:
    if status in (401, 403) and message:
        return errors.AccessError(f"{address} refuses the token: {message}")
    if status == 401 and has_protocol:  # a proxy may lose the body if the upload is cut off
        return errors.AccessError(f"{address} refuses the token")
    if status == 413:
        return errors.LimitError(f"{address} refuses so much at once: {message}")
    if has_protocol and status == 404:
        return errors.UsageError(f"{address} is not the daemon's address; leave out {address.path}")
    if has_protocol:
        return errors.StoreUnavailableError(f"{address}: {message}")
    if message and status == 404:  # release 1.0 names no protocol, and has no route for calls
        return other_release(address, "1.0", newer=False)
    return errors.StoreForeignError(
        f"{address} is no Arboreal daemon: it answers with the HTTP status {status}"
    )


def _check_proxy(address: Address, response: HTTPResponse, message: str) -> None:
    """Raise if an answer without a daemon's headers is one that a proxy would give."""
    status = response.status
    answer = f"{status} {response.reason}".strip()
    if status == 429:
        delay = response.getheader("Retry-After", "").strip()
        raise Throttled(float(delay) if delay.isdecimal() else 0)
    if status in (408, 502, 504) or (status == 503 and not message):
        raise ConnectionLost(f"a proxy answered {answer}")
    if status == 413 and not message:
        raise errors.LimitError(
            f"a proxy at {address} refuses so large an upload ({answer}); the proxy's limit must "
            "be raised. In nginx that is client_max_body_size, which is 1 MB by default"
        )
    if status in (401, 403, 407) and not message:
        raise errors.AccessError(
            f"a proxy or another server at {address} denies access ({answer}), so no daemon saw "
            "the token; ask whoever runs that server"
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
    """Make the error for a daemon whose release is too new or too old for this client."""
    releases = f"{address} runs release {version}, and this client is release {VERSION}"
    if newer:
        return errors.StoreTooNewError(f"{releases}, which is too old; upgrade arboreal-store")
    return errors.StoreTooOldError(f"{releases}; for this, the daemon must be upgraded")


def _size(file: Source) -> int:
    try:
        return file.path.stat().st_size
    except OSError as error:
        raise _unreadable(file, error) from None


def _unreadable(file: Source, error: OSError) -> errors.InputError:
    return errors.InputError(f"the file cannot be read: {error.strerror}", file.name)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
