"""Sends each request to the place that `policy` chooses for it."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...api.store import Store
from ...store.database import caller
from .. import policy
from ..policy import Place
from ..statuses import BODY_CUT_SHORT
from .messages import ForwardedRequest
from .processes import ProcessPool
from .supervising import Supervisor
from .turns import Turns

# These entries of a scope are plain data, and so can be sent to another process.
_PLAIN_SCOPE_KEYS = (
    "type",
    "http_version",
    "method",
    "scheme",
    "path",
    "raw_path",
    "root_path",
    "query_string",
    "headers",
    "client",
    "server",
)


class Dispatcher:
    """Stands between the token check and the router, so that no route can be added without it."""

    def __init__(self, app: ASGIApp, store: Store, pool: ProcessPool) -> None:
        self._app = app
        self._store = store
        self._pool = pool
        self._turns = Turns()
        self._small_turns = asyncio.Semaphore(policy.SMALL_AT_ONCE)
        self._under_way: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in policy.ALWAYS_AT_ONCE:
            return await self._app(scope, receive, send)
        try:
            return await self._dispatch(scope, receive, send)
        except HTTPException as error:
            refusal = JSONResponse({"error": error.detail}, error.status_code, error.headers)
        except ClientDisconnect:
            refusal = JSONResponse({"error": BODY_CUT_SHORT}, 400)
        return await refusal(scope, receive, send)

    async def _dispatch(self, scope: Scope, receive: Receive, send: Send) -> None:
        client = caller.caller.get()
        assert client is not None  # the token check has set it
        chunks = Request(scope, receive).stream()
        start = await _read_start(chunks)
        is_whole = len(start) <= policy.SMALL_BODY_BYTES
        if is_whole and await self._answer_here(scope, start, receive, send, client):
            return
        with self._counted(client), ExitStack() as stack:
            try:
                temporary = TemporaryDirectory(prefix="arboreal-", ignore_cleanup_errors=True)
                folder = Path(stack.enter_context(temporary))
                body: bytes | Path = start
                if not is_whole:
                    body = await _write_body(start, chunks, folder)
            except OSError as error:
                message = f"the daemon cannot write to its temporary folder: {error.strerror}"
                raise HTTPException(507, message) from None
            plain_scope = {key: scope.get(key) for key in _PLAIN_SCOPE_KEYS}
            request = ForwardedRequest(plain_scope, client, body, folder)
            await Supervisor(request, scope, send, self._pool, self._turns).run(receive)

    async def _answer_here(
        self, scope: Scope, body: bytes, receive: Receive, send: Send, client: caller.Caller
    ) -> bool:
        """Answer in the daemon's own process if the policy allows that, and tell whether it did."""
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        async def send_after_the_turn(message: Message) -> None:
            turn.close()  # a client that reads slowly must not hold up the others
            await send(message)

        await self._small_turns.acquire()
        with ExitStack() as turn:
            turn.callback(self._small_turns.release)
            place = await run_in_threadpool(policy.place_of, self._store, scope, body)
            if place is Place.SMALL:
                await self._app(scope, receive_again, send_after_the_turn)
        if place is Place.WAITING:
            with self._counted(client):
                await self._app(scope, receive_again, send)
        return place is not Place.SEPARATE

    @contextmanager
    def _counted(self, client: caller.Caller) -> Iterator[None]:
        """Count the request against its token's limit for as long as it is under way."""
        if self._under_way[client.identity] >= policy.REQUESTS_PER_TOKEN:
            raise HTTPException(
                503, f"{policy.REQUESTS_PER_TOKEN} requests of this token are under way; try again"
            )
        self._under_way[client.identity] += 1
        try:
            yield
        finally:
            self._under_way[client.identity] -= 1


async def _read_start(chunks: AsyncIterator[bytes]) -> bytes:
    """Read a small body whole, or enough of another body to show that it is not small."""
    start = bytearray()
    async for chunk in chunks:
        start += chunk
        if len(start) > policy.SMALL_BODY_BYTES:
            break
    return bytes(start)


async def _write_body(start: bytes, rest: AsyncIterator[bytes], folder: Path) -> Path:
    path = folder / "body"
    with path.open("wb") as file:
        file.write(start)
        async for chunk in rest:
            await run_in_threadpool(file.write, chunk)
    return path
