"""For every request: HEAD is GET without the body, and headers give the release and warnings.

A proxy that serves the daemon under a path names that in X-Forwarded-Prefix.
"""

import re
from urllib.parse import quote

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ... import notices
from ...api.remote.wire import PROTOCOL
from ...version import VERSION

# nginx answers 502 if all the headers together pass 4 KiB.
_ONE_WARNING_BYTES, _ALL_WARNINGS_BYTES = 700, 2_400
_HEADER = b"arboreal-warning"
_PREFIX = re.compile(rb"(/[\w.~%-]+)+")  # a path, which can lead to no other host
_ORIGIN = re.compile(rb"(https?://[^/]*)?")
_RELEASE = (b"arboreal-version", VERSION.encode()), (b"arboreal-protocol", b"%d" % PROTOCOL)


class Exchange:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_warnings(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = [
                    (name, _with_prefix(value, scope) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
                message["headers"] = [*headers, *_RELEASE, *_headers(warnings)]
            await send(message)

        if scope.get("method") == "HEAD":  # the server keeps its own scope, and drops the body
            scope = {**scope, "method": "GET"}
        with notices.collecting() as warnings:
            await self._app(scope, receive, with_warnings)


def _with_prefix(location: bytes, scope: Scope) -> bytes:
    prefix = dict(scope["headers"]).get(b"x-forwarded-prefix", b"").rstrip(b"/")
    if not _PREFIX.fullmatch(prefix):
        if prefix:
            notices.warn("X-Forwarded-Prefix is no plain path, so Location does not have it")
        return location
    return _ORIGIN.sub(lambda origin: origin[0] + prefix, location, count=1)


def _headers(warnings: list[str]) -> list[tuple[bytes, bytes]]:
    values: list[str] = []
    room = _ALL_WARNINGS_BYTES
    for at, warning in enumerate(every := notices.grouped(warnings)):
        if (room := room - len(_HEADER) - len(value := _encoded(warning))) < 0:
            values.append(f"and {len(every) - at} more, for which there is no room here")
            break
        values.append(value)
    return [(_HEADER, value.encode()) for value in values]


def _encoded(warning: str) -> str:
    value = ""
    for character in warning.strip():
        if len(value) > _ONE_WARNING_BYTES:
            return value + "..."
        value += quote(character, safe=" ,:;()'/", errors="replace")
    return value
