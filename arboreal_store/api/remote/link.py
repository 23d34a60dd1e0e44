"""Calls to a daemon, tried again when the connection is lost, and put back into Python's terms."""

import os
import secrets
import time
import weakref
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from ... import notices
from ...errors import InputError, StoreUnavailableError, UsageError
from ...formats.text.sources import Source
from ...progress import Progress, silent
from ..arguments import Files, found_in
from ..matrix import Array, Matrix
from . import subjects, wire
from .address import Address
from .exchange import ConnectionLost, Exchange, Throttled, Unreached, other_release

Events = Generator[dict[str, Any], None, None]


def _patience() -> float:
    """For how many seconds a lost connection is tried again."""
    try:
        return float(os.environ.get("ARBOREAL_RETRY_SECONDS") or 15)
    except ValueError:
        raise UsageError("ARBOREAL_RETRY_SECONDS must be a number of seconds") from None


class Link:
    def __init__(self, address: Address, max_steps: float | None) -> None:
        self.address, self._max_steps = address, max_steps
        self._decoder = wire.Decoder(strict=False)

    def call(self, method: str, /, *values: Any, progress: Progress = silent, **named: Any) -> Any:
        wire.check_served(method)
        files: list[Source] = []
        arguments = {"*": wire.encoded([*values], files), **wire.encoded(named, files)}
        if self._max_steps is not None:
            arguments["*max_steps"] = self._max_steps
        exchange = Exchange(self.address, method, arguments, files, secrets.token_hex(16))
        first = next(events := _Call(exchange, self.address, progress).events())
        if "result" in first:
            events.close()
            return self._decoded(first["result"])
        if head := first["stream"]:
            return _matrix(head, events)
        return self._items(events)

    def call_with_files(self, method: str, files: Files, /, *values: Any, **named: Any) -> Any:
        """Call a method whose first argument is files of the client, and send those along."""
        with ExitStack() as stack:
            return self.call(method, found_in(files, stack), *values, **named)

    def call_with_sheet(self, method: str, path: Path, /, **named: Any) -> Any:
        """Call a method whose first argument is a single file of the client."""
        with ExitStack() as stack:
            sources = found_in(path, stack)
            if len(sources) > 1 or path.is_dir():
                raise InputError("a file is needed here, not a folder", str(path))
            return self.call(method, sources[0], **named)

    def _items(self, events: Events) -> Iterator[Any]:
        with closing(events):
            yield from (self._decoded(event["item"]) for event in events)

    def _decoded(self, value: Any) -> Any:
        try:
            return self._decoder(value)
        except wire.UnknownType as error:
            raise other_release(self.address, f"that has {error}", newer=True) from None


class _Call:
    """Every attempt has the same key, by which the daemon knows one that it has applied."""

    def __init__(self, exchange: Exchange, address: Address, progress: Progress) -> None:
        self._exchange, self._address, self._progress = exchange, address, progress
        self._job: int | None = None
        self._streaming = False
        self._heard: set[str] = set()

    def events(self) -> Events:
        """The result, or the start of a stream and then its items."""
        deadline, pause = None, 0.05
        throttled_until = None
        try:
            while True:
                started = time.monotonic()
                try:
                    yield from self._attempt()
                    return
                except Unreached as error:
                    if deadline is None:
                        raise StoreUnavailableError(
                            f"{self._address} cannot be reached: {error}"
                        ) from None
                except Throttled as error:
                    throttled_until = throttled_until or time.monotonic() + _patience()
                    pause = min(2 * pause, 1)
                    delay = max(pause, error.seconds)
                    if time.monotonic() + delay > throttled_until:
                        raise self._too_many_requests(was_lost=deadline is not None) from None
                    time.sleep(delay)
                    continue
                except ConnectionLost as error:
                    throttled_until = None
                    if deadline is None or (self._job and time.monotonic() - started > 5):
                        deadline, cause = time.monotonic() + _patience(), str(error)
                if self._streaming or time.monotonic() + pause > deadline:
                    raise StoreUnavailableError(
                        f"the connection to {self._address} was lost ({cause}){self._left()}"
                    )
                time.sleep(pause)
                pause = min(2 * pause, 1)
        except KeyboardInterrupt:
            notices.warn(f"the daemon was left{self._left()}")
            raise

    def _too_many_requests(self, *, was_lost: bool) -> StoreUnavailableError:
        outcome = self._left() if was_lost else "; nothing was done, so try again later"
        return StoreUnavailableError(
            f"a proxy at {self._address} limits how often it may be asked, and answers 429 Too "
            f"Many Requests{outcome}"
        )

    def _left(self) -> str:
        if self._job:
            return (
                f"; job {self._job} goes on there: `arboreal jobs wait {self._job}` follows it, "
                f"and `arboreal jobs cancel {self._job}` stops it"
            )
        if self._streaming:
            return ", so the result is not whole"
        return "; a change is made whole or not at all, and `arboreal log` shows which"

    def _attempt(self) -> Events:
        earlier = set(self._heard)
        for event in self._exchange.events(self._progress):
            if "error" in event:
                raise wire.error_of(event)
            if "end" in event:
                return
            if event.keys() & {"result", "stream", "item"}:
                self._streaming = True
                yield event
            elif "progress" in event:
                self._progress(*event["progress"])
            elif "job" in event:
                self._job = event["job"]
            elif (message := event.get("warning") or event.get("note")) and message not in earlier:
                self._heard.add(message)
                (notices.warn if "warning" in event else notices.note)(message)


def _matrix(head: dict[str, Any], events: Events) -> Matrix:
    """It goes to a temporary file, so that the daemon need not wait for it to be read."""
    spool, places = TemporaryFile(), []  # noqa: SIM115 (it lives as long as the matrix)
    with closing(events):
        for event in events:
            band = subjects.array_of(event["item"])
            start = spool.tell()
            places.append((start, spool.write(zlib.compress(band.data, 1)), band.dtype))

    def bands() -> Iterator[Array]:
        for start, size, kind in places:
            spool.seek(start)
            data = bytearray(zlib.decompress(spool.read(size)))
            yield np.frombuffer(data, kind).reshape(-1, len(head["columns"]))

    matrix = Matrix(head["rows"], head["columns"], bands)
    weakref.finalize(matrix, spool.close)
    return matrix
