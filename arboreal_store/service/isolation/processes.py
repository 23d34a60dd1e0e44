"""The processes that answer requests, as the daemon sees them."""

import asyncio
import pickle
import time
from contextlib import suppress
from typing import Any

import psutil

from .. import policy
from .launcher import Launcher
from .messages import LENGTH, packed

_IDLE_PROCESSES = 2  # this many are kept for searches, and as many for all else
_IDLE_BYTES = 600 * 2**20  # the most that a kept process may hold, unless it has an index
_HELPERS_SECONDS = 1.0  # between looks for helpers, since that reads the list of all processes


class ProcessEnded(Exception):
    """The process of a request died, or was killed by somebody else."""


class RequestProcess:
    """One process, together with the helper processes that an ingest starts."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._process: psutil.Process | None = None
        self._helpers: list[psutil.Process] = []
        self._helpers_seen_at = time.monotonic()

    async def wait_until_ready(self) -> None:
        try:
            self._process = psutil.Process(await self.receive())
        except psutil.Error:
            raise ProcessEnded from None

    @property
    def has_ended(self) -> bool:
        return self._reader.at_eof() or self._writer.is_closing()

    def send(self, message: object) -> None:
        self._writer.write(packed(message))

    async def receive(self) -> Any:
        try:
            (length,) = LENGTH.unpack(await self._reader.readexactly(LENGTH.size))
            return pickle.loads(await self._reader.readexactly(length))
        except (EOFError, OSError):
            raise ProcessEnded from None

    def cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            if self._process:
                times = self._process.cpu_times()
                return float(times.user + times.system)
        return 0.0

    def resident_bytes(self, *, with_helpers: bool = True) -> int:
        if with_helpers and time.monotonic() > self._helpers_seen_at + _HELPERS_SECONDS:
            self._look_for_helpers()
        total = 0
        for process in self._family():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def kill(self) -> None:
        self._look_for_helpers()
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self._writer.close()

    def _family(self) -> list[psutil.Process]:
        return [self._process, *self._helpers] if self._process else []

    def _look_for_helpers(self) -> None:
        self._helpers_seen_at = time.monotonic()
        with suppress(psutil.Error):
            self._helpers = self._process.children() if self._process else []


class ProcessPool:
    """A process that has answered is kept for the next request, with what it has loaded."""

    def __init__(self, launcher: Launcher, limits: policy.RequestLimits) -> None:
        self.limits = limits
        self._launcher = launcher
        self._idle_for_searches: list[RequestProcess] = []
        self._idle_for_others: list[RequestProcess] = []

    def _idle(self, for_search: bool) -> list[RequestProcess]:
        return self._idle_for_searches if for_search else self._idle_for_others

    async def take(self, *, for_search: bool) -> RequestProcess:
        idle = self._idle(for_search)
        while idle:
            process = idle.pop()
            if not process.has_ended:
                return process
            process.kill()
        return await self._start_process()

    async def _start_process(self) -> RequestProcess:
        try:
            reader, writer = await asyncio.open_connection(sock=self._launcher.launch())
        except OSError:
            raise ProcessEnded from None
        process = RequestProcess(reader, writer)
        try:
            await process.wait_until_ready()
        except BaseException:
            process.kill()
            raise
        return process

    def give_back(self, process: RequestProcess, *, for_search: bool) -> None:
        # What one request leaves in memory counts against the next, so it must not be much.
        max_idle_bytes = self.limits.max_bytes // 2
        if not for_search:
            max_idle_bytes = min(max_idle_bytes, _IDLE_BYTES)
        if process.resident_bytes(with_helpers=False) > max_idle_bytes:
            process.kill()
            return
        idle = self._idle(for_search)
        idle.append(process)
        if len(idle) > _IDLE_PROCESSES:
            idle.pop(0).kill()
