"""Seeing one request through in a separate process, within the limits of `policy`."""

import asyncio
import time
from types import SimpleNamespace

from starlette.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from ... import errors, notices
from ...api.remote import wire
from .. import policy
from ..rpc.route import ANSWER_HEADERS, HEARTBEAT
from ..statuses import status_of
from .messages import AnswerPart, ForwardedRequest, Notification
from .processes import ProcessEnded, ProcessPool, RequestProcess
from .turns import Turns

_POLL_SECONDS = 0.02
_JOB_POLL_SECONDS = 1.0
_HEARTBEAT_SECONDS = 5.0


class _TrialOver(Exception):
    """The request needs more than a trial allows, and must wait for a long turn."""


class Supervisor:
    """Runs one request in a separate process, and passes its answer on to the client.

    During a trial the answer is held back, so that the request can be run again unnoticed.
    """

    def __init__(
        self, request: ForwardedRequest, scope: Scope, send: Send, pool: ProcessPool, turns: Turns
    ) -> None:
        self._request = request
        self._pool = pool
        self._turns = turns
        self._for_search = policy.is_search(scope)
        self._answer = _ClientAnswer(scope, send)
        self._turn = turns.join(request.caller.identity)
        self._process: RequestProcess | None = None
        self._held_parts: list[AnswerPart] = []
        self._held_bytes = 0
        self._writes = False
        self._follows_its_job = False
        self._client_left = False

    async def run(self, receive: Receive) -> None:
        """Answer the request. Its body has been read, so `receive` ends when the client leaves."""
        answering = asyncio.create_task(self._answer_or_refuse())
        leaving = asyncio.ensure_future(receive())
        heartbeat = asyncio.create_task(self._answer.keep_alive())
        try:
            await asyncio.wait([answering, leaving], return_when=asyncio.FIRST_COMPLETED)
            self._client_left = True
            if self._process:
                self._process.send(Notification.CLIENT_LEFT)
                grace = policy.WRITER_GRACE_SECONDS if self._writes else policy.READER_GRACE_SECONDS
                await asyncio.wait([answering], timeout=grace)
            if answering.done():
                answering.result()
        finally:
            for task in answering, leaving, heartbeat:
                task.cancel()
            self._stop_process()
            self._turns.leave(self._turn)

    async def _answer_or_refuse(self) -> None:
        try:
            try:
                await self._attempt()
            except _TrialOver:
                self._held_parts.clear()
                self._held_bytes = 0
                self._turns.end_trial(self._turn)
                await self._attempt()
            return
        except errors.LimitError as error:
            failure: errors.ArborealError = error
        except ProcessEnded:
            failure = errors.StoreUnavailableError(
                "the daemon's process for this request ended without an answer, perhaps because "
                "the machine ran out of memory"
            )
        self._turns.leave(self._turn)
        if self._writes:
            failure = type(failure)(f"{failure}; {wire.WHOLE_OR_NOT}")
        notices.note(f"{self._request.scope['path']!r} of {self._request.caller.name}: {failure}")
        await self._answer.fail(failure)

    async def _attempt(self) -> None:
        await self._turn.may_run.wait()
        process = await self._pool.take(for_search=self._for_search)
        self._process = process
        started_at = time.monotonic()
        cpu_before = process.cpu_seconds()
        process.send(self._request)
        relay = asyncio.create_task(self._relay(process))
        try:
            while not relay.done():
                pause = _JOB_POLL_SECONDS if self._follows_its_job else _POLL_SECONDS
                await asyncio.wait([relay], timeout=pause)
                if not relay.done() and not self._follows_its_job:
                    seconds = time.monotonic() - started_at
                    self._check_limits(seconds, process.resident_bytes())
                    self._check_trial(seconds, process.cpu_seconds() - cpu_before)
            relay.result()
        except BaseException:
            relay.cancel()
            self._stop_process()
            raise
        self._process = None
        self._pool.give_back(process, for_search=self._for_search)
        self._turns.leave(self._turn)
        await self._forward_held_parts()

    def _stop_process(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None

    def _check_limits(self, seconds: float, resident_bytes: int) -> None:
        limits = self._pool.limits
        if seconds > limits.max_seconds:
            cause = f"ran past the daemon's time limit of {limits.max_seconds:g} seconds"
            option = "--max-time"
        elif resident_bytes > limits.max_bytes:
            cause = f"grew past the daemon's memory limit of {limits.max_bytes / 2**20:,.0f} MiB"
            option = "--max-memory"
        else:
            return
        raise errors.LimitError(
            f"this request {cause}, and was stopped; ask for less at once, run it as a job with "
            f"--background, or ask whoever runs the daemon for a higher {option}"
        )

    @property
    def _is_on_trial(self) -> bool:
        """A request that may have written is never run again."""
        return not (self._turn.is_long or self._writes)

    def _check_trial(self, seconds: float, cpu_seconds: float) -> None:
        too_long = seconds > policy.TRIAL_SECONDS or cpu_seconds > policy.TRIAL_CPU_SECONDS
        too_large = self._held_bytes > policy.TRIAL_ANSWER_BYTES
        if self._is_on_trial and (too_long or too_large):
            raise _TrialOver

    async def _relay(self, process: RequestProcess) -> None:
        while (message := await process.receive()) is not Notification.DONE:
            if message is Notification.WANTS_TO_WRITE and not self._client_left:
                self._writes = True
                process.send(Notification.MAY_WRITE)
            elif message is Notification.FOLLOWS_ITS_JOB:
                self._writes = True
                self._follows_its_job = True
                self._turns.leave(self._turn)
            elif isinstance(message, AnswerPart):
                self._held_parts.append(message)
                self._held_bytes += len(message.message.get("body", b""))
            if not self._is_on_trial:
                await self._forward_held_parts()

    async def _forward_held_parts(self) -> None:
        parts = self._held_parts
        self._held_parts = []
        self._held_bytes = 0
        for part in parts:
            await self._answer.forward(part)


class _ClientAnswer:
    """The answer as the client gets it: the parts from the process, heartbeats, or an error."""

    def __init__(self, scope: Scope, send: Send) -> None:
        self._scope = scope
        self._send = send
        self._is_call = scope["path"].startswith(policy.CALL_PREFIX)
        self._has_started = False
        self._has_content = False
        self._has_ended = False

    async def forward(self, part: AnswerPart) -> None:
        self._has_content = True
        if part.message["type"] == "http.response.start":
            if self._has_started:  # a heartbeat has already started the answer
                return
            self._has_started = True
            if part.route:
                self._scope["route"] = SimpleNamespace(path=part.route)  # for the metrics
            for warning in part.warnings:
                notices.warn(warning)
        else:
            self._has_ended = not part.message.get("more_body")
        await self._send(part.message)

    async def keep_alive(self) -> None:
        """Send heartbeats, since the client of a call takes silence for a lost connection."""
        while self._is_call:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            if self._has_content:
                return
            await self._send_line(HEARTBEAT, status=200, is_last=False)

    async def fail(self, error: errors.ArborealError) -> None:
        """Send the error. A download that has begun can only be left short of its length."""
        self._has_content = True
        if self._has_ended:
            return
        if self._is_call:
            await self._send_line(wire.line(wire.of_error(error)), status_of(error), is_last=True)
        elif not self._has_started:
            refusal = JSONResponse({"error": str(error)}, status_of(error))
            start = {"status": refusal.status_code, "headers": refusal.raw_headers}
            await self._send({"type": "http.response.start", **start})
            await self._send({"type": "http.response.body", "body": refusal.body})

    async def _send_line(self, line: bytes, status: int, *, is_last: bool) -> None:
        if not self._has_started:
            self._has_started = True
            headers = [(name.encode(), value.encode()) for name, value in ANSWER_HEADERS.items()]
            await self._send({"type": "http.response.start", "status": status, "headers": headers})
        await self._send({"type": "http.response.body", "body": line, "more_body": not is_last})
