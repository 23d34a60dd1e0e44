"""How much a request may send."""

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...formats.text.attached import ATTACHMENT_BYTES

JSON_BYTES = 2**20
# The defaults of --max-upload. A call has its arguments before its files.
UPLOAD_BYTES = 2**30
ATTACHING_BYTES = ATTACHMENT_BYTES + JSON_BYTES

ATTACHING_CALL = "/v1/call/attachments.add"
_ATTACHING_PATHS = ("/v1/attachments", ATTACHING_CALL)
_UPLOAD_PATHS = ("/v1/ingest", "/v1/call/")


class BodyLimit:
    """Counts the bytes as they arrive, since a client need not announce their number."""

    def __init__(self, app: ASGIApp, upload_bytes: int | None) -> None:
        self._app = app
        self._upload_bytes = upload_bytes

    def _limit(self, scope: Scope) -> int:
        path = scope.get("path", "")
        if path in _ATTACHING_PATHS and scope.get("method") == "POST":
            return self._upload_bytes or ATTACHING_BYTES
        if path.startswith(_UPLOAD_PATHS):
            return self._upload_bytes or UPLOAD_BYTES
        return JSON_BYTES

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        limit = self._limit(scope)
        headers = dict(scope.get("headers", ()))
        announced_bytes = int(headers.get(b"content-length", 0))
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            _check_size(announced_bytes, limit)
            message = await receive()
            received_bytes += len(message.get("body", b""))
            _check_size(received_bytes, limit)
            return message

        await self._app(scope, receive_within_limit, send)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise HTTPException(413, f"the request is larger than the limit of {limit:,} bytes")
