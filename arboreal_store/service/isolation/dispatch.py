"""Sends each request to the place that `policy` chooses for it."""

import asyncio
from collections import Counter
from collections.abc import Iterator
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
from .messages import Work
from .processes import ProcessPool
from .supervising import Supervisor
from .turns import Turns

_SCOPE_KEYS = ("type", "http_version", "method", "scheme", "path", "raw_path", "root_path")
_SCOPE_KEYS_OF_THE_CLIENT = ("query_string", "headers", "client", "server")


class Dispatcher:
    """Stands between the gate and the router, so that no route can be added without it."""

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
            refusal = JSONResponse({"error": "the body was cut short"}, 400)
        return await refusal(scope, receive, send)

    async def _dispatch(self, scope: Scope, receive: Receive, send: Send) -> None:
        client = caller.caller.get()
        assert client is not None  # the gate has set it
        request = Request(scope, receive)
        chunks = request.stream()
        start = bytearray()
        async for chunk in chunks:
            start += chunk
            if len(start) > policy.SMALL_BODY_BYTES:
                break
        is_whole = len(start) <= policy.SMALL_BODY_BYTES
        body: bytes | Path = bytes(start)
        if is_whole and await self._answered_here(scope, bytes(start), receive, send, client):
            return
        with ExitStack() as stack:
            stack.enter_context(self._counted(client))
            try:
                temporary = TemporaryDirectory(prefix="arboreal-", ignore_cleanup_errors=True)
                folder = Path(stack.enter_context(temporary))
                if not is_whole:
                    body = folder / "body"
                    with body.open("wb") as file:
                        file.write(start)
                        async for chunk in chunks:
                            await run_in_threadpool(file.write, chunk)
            except OSError as error:
                cause = f"the daemon cannot write to its temporary folder: {error.strerror}"
                raise HTTPException(507, cause) from None
            plain_scope = {key: scope.get(key) for key in _SCOPE_KEYS + _SCOPE_KEYS_OF_THE_CLIENT}
            work = Work(plain_scope, client, body, folder)
            await Supervisor(work, scope, send, self._pool, self._turns).run(receive)

    async def _answered_here(
        self, scope: Scope, body: bytes, receive: Receive, send: Send, client: caller.Caller
    ) -> bool:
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
        if self._under_way[client.identity] >= policy.REQUESTS_PER_TOKEN:
            cause = f"{policy.REQUESTS_PER_TOKEN} requests of this token are under way; try again"
            raise HTTPException(503, cause)
        self._under_way[client.identity] += 1
        try:
            yield
        finally:
            self._under_way[client.identity] -= 1
