"""A request's own process. It has the daemon's routes, and answers one request at a time."""

import asyncio
import io
import os
import pickle
import signal
import socket
import tempfile
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread

from fastapi import FastAPI
from starlette.types import Message

from ... import notices
from ...api.store import Store
from ...phylo.metrics.comparing import distance
from ...phylo.model.network import Network
from ...store.database import caller
from .. import policy
from ..routes import create_routes
from ..rpc import route as call_route
from ..rpc.running import on_following
from .messages import LENGTH, AnswerPart, ForwardedRequest, Notification, packed

_POLL_SECONDS = 0.05
_CHUNK_BYTES = 2**20
_NICENESS = 5  # after the daemon's small queries, and before its jobs
_OOM_SCORE = "500"  # if memory runs out, Linux should end this process and not the daemon


@cache
def _application(location: str | None) -> FastAPI:
    return create_routes(Store(location, max_steps=policy.AT_ONCE_STEPS))


def prepare(location: str | None) -> None:
    """Load what most requests need. Forks follow, so open no database and start no thread."""
    application = _application(location)
    application.openapi()
    application.state.store._indexes  # noqa: B018 (for the modules that it imports)
    tree = Network([("", "a"), ("", "b"), ("", "c")])
    with notices.collecting():
        distance(tree, tree)


def answer_requests(connection: socket.socket, location: str | None) -> None:
    """Answer requests until the daemon closes the connection."""
    for signal_number in signal.SIGINT, signal.SIGTERM:
        signal.signal(signal_number, signal.SIG_IGN)  # the daemon decides when a request stops
    _lower_priority()
    application = _application(location)
    database = application.state.store._database
    database._was_there = True  # the daemon has opened it, so a missing file is not to be created
    daemon = _DaemonConnection(connection)
    daemon.send(os.getpid())
    with asyncio.Runner() as runner:
        while True:
            try:
                exchange = daemon.requests.get(timeout=_POLL_SECONDS)
            except Empty:
                database.keep_up()
                continue
            runner.run(exchange.answer(application), context=copy_context())
            daemon.send(Notification.DONE)


def _lower_priority() -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(_OOM_SCORE)


class _DaemonConnection:
    """The connection to the daemon. A thread listens on it, even while a request computes."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(True)
        self._connection = connection
        self._sending = Lock()
        self.requests: SimpleQueue[_Exchange] = SimpleQueue()
        Thread(target=self._listen, daemon=True).start()

    def send(self, message: object) -> None:
        with self._sending, suppress(OSError):  # the listener notices a daemon that has gone
            self._connection.sendall(packed(message))

    def _listen(self) -> None:
        try:
            stream = self._connection.makefile("rb")
            while True:
                (length,) = LENGTH.unpack(stream.read(LENGTH.size))
                message = pickle.loads(stream.read(length))
                if isinstance(message, ForwardedRequest):
                    exchange = _Exchange(message, self)
                    self.requests.put(exchange)
                elif message is Notification.MAY_WRITE:
                    exchange.may_write.set()
                else:
                    exchange.client_left.set()
        finally:
            os._exit(0)  # the daemon has gone, so even a running computation must end


class _Exchange:
    """One request and its answer, in the terms of ASGI."""

    def __init__(self, request: ForwardedRequest, daemon: _DaemonConnection) -> None:
        self._request = request
        self._daemon = daemon
        self._scope = request.scope
        self._warnings: list[str] = []
        self.may_write = Event()
        self.client_left = Event()

    async def answer(self, application: FastAPI) -> None:
        tempfile.tempdir = str(
            self._request.folder
        )  # so that a killed process leaves nothing behind
        caller.caller.set(self._request.caller)
        caller.before_writing.set(self._ask_to_write)
        on_following.set(lambda: self._daemon.send(Notification.FOLLOWS_ITS_JOB))
        body = self._request.body
        self._body = body.open("rb") if isinstance(body, Path) else io.BytesIO(body)
        try:
            with self._body, notices.collecting() as self._warnings:
                await application(self._scope, self._receive, self._send)
        except Exception:
            notices.logger.exception("a request failed")
        if thread := self._scope.get(call_route.THREAD):
            await asyncio.to_thread(thread.join)  # it may outlast a client that has left

    def _ask_to_write(self) -> None:
        if not self.may_write.is_set():
            self._daemon.send(Notification.WANTS_TO_WRITE)
            self.may_write.wait()

    async def _receive(self) -> Message:
        if not self._body.closed:
            chunk = self._body.read(_CHUNK_BYTES)
            if len(chunk) < _CHUNK_BYTES:
                self._body.close()
            return {"type": "http.request", "body": chunk, "more_body": not self._body.closed}
        while not self.client_left.is_set():
            await asyncio.sleep(_POLL_SECONDS)
        return {"type": "http.disconnect"}

    async def _send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            route = getattr(self._scope.get("route"), "path", None)
            self._daemon.send(AnswerPart(message, route, tuple(self._warnings)))
        else:
            self._daemon.send(AnswerPart(message))
