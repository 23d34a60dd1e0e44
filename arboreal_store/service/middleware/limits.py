"""How much a request may send, and how much it may ask to be sent."""

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

UPLOAD_BYTES = 2**30
JSON_BYTES = 2**20
PAGE = 1_000
NEIGHBOURS = 10_000
EXPORTED_ITEMS = 5_000_000  # triplets and duets


class BodyLimit:
    """Counts the bytes as they arrive, since a client need not announce their number."""

    def __init__(self, app: ASGIApp, upload_bytes: int) -> None:
        self._app, self._upload_bytes = app, upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        uploads = scope.get("path", "").startswith(("/v1/ingest", "/v1/call/"))
        limit = self._upload_bytes if uploads else JSON_BYTES
        announced = int(dict(scope.get("headers", ())).get(b"content-length", 0))
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = {} if announced > limit else await receive()
            received += len(message.get("body", b""))
            if max(announced, received) > limit:
                raise HTTPException(413, f"the body is past the limit of {limit:,} bytes")
            return message

        await self._app(scope, counted, send)
