"""The route of a call. Its body goes to a file, its work to a thread, and its events back."""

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

from ...api.remote import wire
from .. import policy
from ..dependencies import TheStore
from ..statuses import status_of
from .running import ClientGone, RunningCall

router = APIRouter()

THREAD = "arboreal.thread"  # the key under which the request's scope has the call's thread
ANSWER_HEADERS = {
    "content-type": "application/x-ndjson",
    "x-accel-buffering": "no",  # or nginx would hold the progress back
}
HEARTBEAT = b"\n"  # an empty line tells the client that the daemon is still there

_END = b""
_HEARTBEAT_SECONDS = 1.0
_STALL_SECONDS = 900  # a client that stops reading must not hold a transaction for ever
_LINES_AHEAD = 16
_ROOM_AFTER_CLOSING = 1024  # so much that no sender is left waiting


class _Channel:
    """Carries lines from the call's thread to the event loop, no faster than the client reads."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._room = Semaphore(_LINES_AHEAD)
        self._closed = Event()
        self._lines: asyncio.Queue[tuple[bytes, Exception | None]] = asyncio.Queue()

    def send(self, line: bytes, error: Exception | None) -> None:
        if not self._room.acquire(timeout=_STALL_SECONDS):
            self.close()
        if self._closed.is_set():
            raise ClientGone
        self._put(line, error)

    def end(self) -> None:
        self._put(_END, None)

    def _put(self, line: bytes, error: Exception | None) -> None:
        with suppress(RuntimeError):  # the daemon is stopping
            self._loop.call_soon_threadsafe(self._lines.put_nowait, (line, error))

    def close(self) -> None:
        self._closed.set()
        self._room.release(_ROOM_AFTER_CLOSING)

    async def receive(self) -> tuple[bytes, Exception | None]:
        """Give the next line and the error in it, or a heartbeat if no line comes in time."""
        try:
            async with asyncio.timeout(_HEARTBEAT_SECONDS):
                line, error = await self._lines.get()
        except TimeoutError:
            return HEARTBEAT, None
        self._room.release()
        return line, error


@router.post("/call/{method}", response_class=Response)
async def call(
    request: Request,
    store: TheStore,
    method: str,
    idempotency_key: Annotated[str | None, Header(pattern=r"^[\w-]{1,100}$")] = None,
) -> Response:
    """Call a method of the Python API's `Store`, such as `undo` or `collections.add`.

    The body is a JSON object of the method's arguments. The answer is lines of JSON, and the last
    line has the `result` or the `error`.

    With an `Idempotency-Key`, a change is made only once: a repeated request gets the first answer
    again. A request that uses the same key with other arguments is refused.
    """
    channel = _Channel()
    client_version = request.headers.get("arboreal-version", "")
    writing_turn = request.app.state.writing
    running = RunningCall(store, channel.send, idempotency_key, writing_turn, client_version)
    with_files = request.headers.get("content-type") == wire.CALL_MEDIA_TYPE
    with ExitStack() as stack:
        body = stack.enter_context(SpooledTemporaryFile(policy.AT_ONCE_UPLOAD_BYTES))
        async for chunk in request.stream():
            await run_in_threadpool(body.write, chunk)
        thread = Thread(
            target=copy_context().run,
            args=(_run_in_thread, running, method, body, with_files, channel),
            name="call",
            daemon=True,
        )
        thread.start()
        stack.pop_all()  # the thread closes the body
    request.scope[THREAD] = thread
    first_line, error = await channel.receive()
    status = status_of(error) if error else 200  # a later error is only in its line
    lines = _lines(first_line, channel, request)
    close_channel = BackgroundTask(channel.close)
    return StreamingResponse(lines, status, ANSWER_HEADERS, background=close_channel)


async def _lines(first_line: bytes, channel: _Channel, request: Request) -> AsyncIterator[bytes]:
    try:
        line = first_line
        while line != _END:
            if line == HEARTBEAT and await request.is_disconnected():
                return
            yield line
            line, _ = await channel.receive()
    finally:
        channel.close()


def _run_in_thread(
    running: RunningCall, method: str, body: IO[bytes], with_files: bool, channel: _Channel
) -> None:
    try:
        with body:
            running.run(method, body, with_files=with_files)
    finally:
        channel.end()
