"""The body goes to a file, the call to a thread, and its events back as lines of JSON."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, suppress
from contextvars import copy_context
from tempfile import SpooledTemporaryFile
from threading import Event, Semaphore, Thread
from typing import IO, Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.background import BackgroundTask

from .. import policy
from ..answers import TheStore, status_of
from .running import ClientGone, RunningCall

router = APIRouter()

THREAD = "arboreal.thread"  # the key under which the request's scope has the call's thread
ANSWER_HEADERS = {
    "content-type": "application/x-ndjson",
    "x-accel-buffering": "no",  # or nginx would hold the progress back
}

_HEARTBEAT_SECONDS = 1.0
_STALL_SECONDS = 900  # a client that stops reading must not hold a transaction for ever
_LINES_AHEAD = 16


class _Channel:
    """From the call's thread to the event loop, no faster than the client reads."""

    def __init__(self) -> None:
        self._loop, self._room, self._gone = (
            asyncio.get_running_loop(),
            Semaphore(_LINES_AHEAD),
            Event(),
        )
        self._lines: asyncio.Queue[tuple[bytes, Exception | None]] = asyncio.Queue()

    def send(self, line: bytes, error: Exception | None) -> None:
        if not self._room.acquire(timeout=_STALL_SECONDS):
            self.close()
        if self._gone.is_set():
            raise ClientGone
        self._put(line, error)

    def end(self) -> None:
        self._put(b"", None)

    def _put(self, line: bytes, error: Exception | None) -> None:
        with suppress(RuntimeError):  # the daemon is stopping
            self._loop.call_soon_threadsafe(self._lines.put_nowait, (line, error))

    def close(self) -> None:
        self._gone.set()
        self._room.release(1 << 10)

    async def next(self) -> tuple[bytes, Exception | None]:
        """An empty line says that the daemon is still there, and nothing at all that it is done."""
        try:
            async with asyncio.timeout(_HEARTBEAT_SECONDS):
                found = await self._lines.get()
        except TimeoutError:
            return b"\n", None
        self._room.release()
        return found


@router.post("/call/{method}", response_class=Response)
async def call(
    request: Request,
    store: TheStore,
    method: str,
    idempotency_key: Annotated[str | None, Header(pattern=r"^[\w-]{1,100}$")] = None,
) -> Response:
    """Call a method of the Python API's `Store`, such as `undo` or `collections.add`.

    The body is a JSON object of its arguments. The answer is lines of JSON, of which the last has
    the `result` or the `error`. A request whose key has been applied is only answered again, and
    one that uses such a key with other arguments is refused.
    """
    channel = _Channel()
    version = request.headers.get("arboreal-version", "")
    running = RunningCall(store, channel.send, idempotency_key, request.app.state.writing, version)
    with_files = request.headers.get("content-type") == "application/x-arboreal-call"
    with ExitStack() as stack:
        body = stack.enter_context(SpooledTemporaryFile(policy.AT_ONCE_UPLOAD_BYTES))
        async for chunk in request.stream():
            await run_in_threadpool(body.write, chunk)
        arguments = _work, running, method, body, with_files, channel
        thread = Thread(target=copy_context().run, args=arguments, name="call", daemon=True)
        thread.start()
        stack.pop_all()  # the thread closes the body
    request.scope[THREAD] = thread
    first, error = await channel.next()

    async def lines() -> AsyncIterator[bytes]:
        try:
            line = first
            while line and not (line == b"\n" and await request.is_disconnected()):
                yield line
                line, _ = await channel.next()
        finally:
            channel.close()

    status = status_of(error) if error else 200
    closing = BackgroundTask(channel.close)
    return StreamingResponse(lines(), status, ANSWER_HEADERS, background=closing)


def _work(
    running: RunningCall, method: str, body: IO[bytes], with_files: bool, channel: _Channel
) -> None:
    try:
        with body:
            running.run(method, body, with_files=with_files)
    finally:
        channel.end()
