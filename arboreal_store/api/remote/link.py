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
from typing import Any, NamedTuple

import numpy as np

from ... import notices
from ...errors import InputError, StoreUnavailableError, UsageError
from ...formats import subjects
from ...formats.text.sources import Source
from ...progress import Progress, silent
from ..arguments import Files, found_in
from ..matrix import Array, Matrix
from . import wire
from .address import Address
from .exchange import ConnectionLost, Exchange, Throttled, Unreached, other_release

Events = Generator[dict[str, Any], None, None]

_DEFAULT_RETRY_SECONDS = 15
_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1
_STEADY_SECONDS = 5  # a connection that lasted this long counts as having been restored


def _retry_seconds() -> float:
    """Say for how many seconds a lost connection is tried again."""
    try:
        return float(os.environ.get("ARBOREAL_RETRY_SECONDS") or _DEFAULT_RETRY_SECONDS)
    except ValueError:
        raise UsageError("ARBOREAL_RETRY_SECONDS must be a number of seconds") from None


class Link:
    """What a remote store has in place of a database."""

    def __init__(
        self, address: Address, max_steps: float | None, version: str | None = None
    ) -> None:
        self.address = address
        self._max_steps = max_steps
        self._version = version
        self._decoder = wire.Decoder(strict=False)

    def at(self, version: str) -> "Link":
        """Give a link whose calls are about one frozen version."""
        return Link(self.address, self._max_steps, version)

    def call(self, method: str, /, *args: Any, progress: Progress = silent, **kwargs: Any) -> Any:
        """Run a method on the daemon, and give what the method gives there."""
        wire.check_served(method)
        files: list[Source] = []
        arguments = {"*": wire.encoded([*args], files), **wire.encoded(kwargs, files)}
        if self._max_steps is not None:
            arguments["*max_steps"] = self._max_steps
        if self._version is not None:
            arguments["*version"] = self._version
        exchange = Exchange(self.address, method, arguments, files, key=secrets.token_hex(16))
        events = _RetriedCall(exchange, self.address, progress).events()
        first_event = next(events)
        if "result" in first_event:
            events.close()
            return self._decoded(first_event["result"])
        if matrix_labels := first_event["stream"]:
            return _matrix(matrix_labels, events)
        return self._items(events)

    def call_with_files(self, method: str, files: Files, /, *args: Any, **kwargs: Any) -> Any:
        """Call a method whose first argument is files of the client, and send those along."""
        with ExitStack() as stack:
            return self.call(method, found_in(files, stack), *args, **kwargs)

    def call_with_sheet(self, method: str, path: Path, /, **kwargs: Any) -> Any:
        """Call a method whose first argument is a single file of the client."""
        with ExitStack() as stack:
            sources = found_in(path, stack)
            if len(sources) > 1 or path.is_dir():
                raise InputError("a file is needed here, not a folder", str(path))
            return self.call(method, sources[0], **kwargs)

    def _items(self, events: Events) -> Iterator[Any]:
        with closing(events):
            yield from (self._decoded(event["item"]) for event in events)

    def _decoded(self, value: Any) -> Any:
        try:
            return self._decoder(value)
        except wire.UnknownType as error:
            raise other_release(self.address, f"that has {error}", newer=True) from None


class _RetriedCall:
    """Every attempt has the same key, by which the daemon knows a call that it has applied."""

    def __init__(self, exchange: Exchange, address: Address, progress: Progress) -> None:
        self._exchange = exchange
        self._address = address
        self._progress = progress
        self._job_id: int | None = None
        self._answer_has_begun = False
        self._notices_shown: set[str] = set()
        self._pause = _FIRST_PAUSE_SECONDS
        self._cause_of_loss = ""
        self._reconnect_until: float | None = None  # None while no connection has been lost
        self._throttled_until: float | None = None

    def events(self) -> Events:
        """Yield the result, or the start of a stream and then its items."""
        try:
            yield from self._attempts()
        except KeyboardInterrupt:
            notices.warn(f"stopped waiting for the daemon{self._consequence()}")
            raise

    def _attempts(self) -> Events:
        while True:
            started = time.monotonic()
            try:
                yield from self._attempt()
                return
            except Throttled as error:
                self._wait_for_proxy(error.seconds)
            except ConnectionLost as error:
                self._note_loss(str(error), lasted=time.monotonic() - started)
                self._wait_to_reconnect()
            except Unreached as error:
                if self._reconnect_until is None:  # so the address is most likely wrong
                    raise StoreUnavailableError(
                        f"{self._address} cannot be reached: {error}"
                    ) from None
                self._wait_to_reconnect()

    def _attempt(self) -> Events:
        shown_earlier = set(self._notices_shown)  # a new attempt repeats these
        for event in self._exchange.events(self._progress):
            if "error" in event:
                raise wire.error_of(event)
            if "end" in event:
                return
            if event.keys() & {"result", "stream", "item"}:
                self._answer_has_begun = True
                yield event
            elif "progress" in event:
                self._progress(*event["progress"])
            elif "job" in event:
                self._job_id = event["job"]
            else:
                self._show_notice(event, shown_earlier)

    def _show_notice(self, event: dict[str, Any], shown_earlier: set[str]) -> None:
        message = event.get("warning") or event.get("note")
        if not message or message in shown_earlier:
            return
        self._notices_shown.add(message)
        if "warning" in event:
            notices.warn(message)
        else:
            notices.note(message)

    def _note_loss(self, cause: str, lasted: float) -> None:
        self._throttled_until = None
        # A long job may outlast several restarts of the daemon, so each gets the full time.
        was_restored = self._job_id and lasted > _STEADY_SECONDS
        if self._reconnect_until is None or was_restored:
            self._reconnect_until = time.monotonic() + _retry_seconds()
            self._cause_of_loss = cause

    def _wait_to_reconnect(self) -> None:
        assert self._reconnect_until is not None
        if self._answer_has_begun or time.monotonic() + self._pause > self._reconnect_until:
            raise StoreUnavailableError(
                f"the connection to {self._address} was lost ({self._cause_of_loss})"
                f"{self._consequence()}"
            ) from None
        time.sleep(self._pause)
        self._lengthen_pause()

    def _wait_for_proxy(self, seconds_asked: float) -> None:
        if self._throttled_until is None:
            self._throttled_until = time.monotonic() + _retry_seconds()
        self._lengthen_pause()
        delay = max(self._pause, seconds_asked)
        if time.monotonic() + delay > self._throttled_until:
            raise self._too_many_requests() from None
        time.sleep(delay)

    def _lengthen_pause(self) -> None:
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)

    def _too_many_requests(self) -> StoreUnavailableError:
        if self._reconnect_until is None:
            consequence = "; nothing was done, so try again later"
        else:
            consequence = self._consequence()
        return StoreUnavailableError(
            f"a proxy at {self._address} limits how often it may be asked, and answers 429 Too "
            f"Many Requests{consequence}"
        )

    def _consequence(self) -> str:
        """Give the end of a message, which says what has become of the interrupted call."""
        if self._job_id:
            return (
                f"; job {self._job_id} goes on there: `arboreal jobs wait {self._job_id}` follows "
                f"it, and `arboreal jobs cancel {self._job_id}` stops it"
            )
        if self._answer_has_begun:
            return ", so the result is incomplete"
        return f"; {wire.WHOLE_OR_NOT}"


class _SpooledBand(NamedTuple):
    """Where some rows of a matrix lie in its temporary file."""

    start: int
    size: int
    dtype: np.dtype[Any]


def _matrix(labels: dict[str, Any], events: Events) -> Matrix:
    """Receive a matrix into a temporary file, so that the daemon need not wait for its reader."""
    spool = TemporaryFile()  # noqa: SIM115 (it lives as long as the matrix)
    spooled_bands = []
    with closing(events):
        for event in events:
            band = subjects.array_of(event["item"])
            start = spool.tell()
            size = spool.write(zlib.compress(band.data, zlib.Z_BEST_SPEED))
            spooled_bands.append(_SpooledBand(start, size, band.dtype))

    def read_bands() -> Iterator[Array]:
        for spooled in spooled_bands:
            spool.seek(spooled.start)
            data = bytearray(zlib.decompress(spool.read(spooled.size)))
            yield np.frombuffer(data, spooled.dtype).reshape(-1, len(labels["columns"]))

    matrix = Matrix(labels["rows"], labels["columns"], read_bands, labels.get("normalized"))
    weakref.finalize(matrix, spool.close)
    return matrix
