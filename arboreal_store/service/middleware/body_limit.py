"""How much a request may send."""

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

UPLOAD_BYTES = 2**30  # the default of --max-upload
JSON_BYTES = 2**20

_UPLOAD_PATHS = ("/v1/ingest", "/v1/call/")


class BodyLimit:
    """Counts the bytes as they arrive, since a client need not announce their number."""

    def __init__(self, app: ASGIApp, upload_bytes: int) -> None:
        self._app = app
        self._upload_bytes = upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_upload = scope.get("path", "").startswith(_UPLOAD_PATHS)
        limit = self._upload_bytes if is_upload else JSON_BYTES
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
