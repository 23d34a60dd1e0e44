"""What every answer gets: headers with the release and the warnings, and a usable Location.

A proxy that serves the daemon under a path names that path in X-Forwarded-Prefix.
"""

import re
from urllib.parse import quote

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ... import notices
from ...api.remote.wire import PROTOCOL
from ...version import VERSION

# nginx answers 502 if all the headers together pass 4 KiB.
_ONE_WARNING_BYTES = 700
_ALL_WARNINGS_BYTES = 2_400
_WARNING_HEADER = b"arboreal-warning"
_RELEASE_HEADERS = (
    (b"arboreal-version", VERSION.encode()),
    (b"arboreal-protocol", b"%d" % PROTOCOL),
)
_PLAIN_PATH = re.compile(rb"(/[\w.~%-]+)+")  # which can lead to no other host
_ORIGIN = re.compile(rb"(https?://[^/]*)?")


class AnswerHeaders:
    """Adds the headers to every answer, and treats HEAD as a GET without the body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = [
                    (name, _with_prefix(value, scope) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
                message["headers"] = [*headers, *_RELEASE_HEADERS, *_warning_headers(warnings)]
            await send(message)

        if scope.get("method") == "HEAD":  # the server keeps its own scope, and drops the body
            scope = {**scope, "method": "GET"}
        with notices.collecting() as warnings:
            await self._app(scope, receive, send_with_headers)


def _with_prefix(location: bytes, scope: Scope) -> bytes:
    prefix = dict(scope["headers"]).get(b"x-forwarded-prefix", b"").rstrip(b"/")
    if not prefix:
        return location
    if not _PLAIN_PATH.fullmatch(prefix):
        notices.warn("X-Forwarded-Prefix is not a plain path, so it was left out of Location")
        return location
    return _ORIGIN.sub(lambda origin: origin[0] + prefix, location, count=1)


def _warning_headers(warnings: list[str]) -> list[tuple[bytes, bytes]]:
    grouped = notices.grouped(warnings)
    values: list[str] = []
    bytes_left = _ALL_WARNINGS_BYTES
    for warning in grouped:
        value = _header_value(warning)
        bytes_left -= len(_WARNING_HEADER) + len(value)
        if bytes_left < 0:
            values.append(f"and {len(grouped) - len(values)} more, for which there is no room here")
            break
        values.append(value)
    return [(_WARNING_HEADER, value.encode()) for value in values]


def _header_value(warning: str) -> str:
    """Percent-encode a warning, and shorten a long one without cutting a character in two."""
    value = ""
    for character in warning.strip():
        if len(value) > _ONE_WARNING_BYTES:
            return value + "..."
        value += quote(character, safe=" ,:;()'/", errors="replace")
    return value
