"""Computing on a Dask cluster, whose workers need this package but no database."""

import pickle
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from itertools import islice
from threading import Lock
from typing import Any

from ... import cores, extras, notices
from ...errors import ArborealError, JobError
from ...version import VERSION
from ..executor import JobProgress, Outcome, Task, WorkerLost

_POLL_SECONDS = 0.1
_FIRST_CONNECT_SECONDS = 10
_CONNECT_SECONDS = 2
_STOP_CHECK_SECONDS = 1


class ClusterExecutor:
    """One connection serves all of a daemon's jobs. Dask itself reruns what a lost worker had."""

    def __init__(self, address: str) -> None:
        extras.require("cluster", "--scheduler")
        self._address = address
        self._client: Any = None
        self._connecting = Lock()

    def connect(self) -> Any:
        from distributed import Client

        with self._connecting:
            if self._client is None or self._client.status != "running":
                seconds = _CONNECT_SECONDS if self._client else _FIRST_CONNECT_SECONDS
                try:
                    self._client = Client(self._address, set_as_default=False, timeout=seconds)
                except (OSError, ValueError) as error:
                    raise ArborealError(
                        f"the Dask scheduler at {self._address} cannot be reached: {error}"
                    ) from None
            return self._client

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], watch: JobProgress
    ) -> Iterator[Outcome]:
        """Yield the outcomes. If the scheduler goes away, wait and then send the rest again."""
        from distributed import KilledWorker

        if watch.job.max_bytes:
            notices.warn("--max-memory has no effect on Dask; use `dask worker --memory-limit`")
        all_pieces = list(pieces)
        done = 0
        while done < len(all_pieces):
            client = self._connected(watch)
            try:
                for outcome in _outcomes(client, task, shared, all_pieces, done, watch):
                    done += 1
                    yield outcome
            except Exception as error:
                watch.check()
                if client.status == "running" and _scheduler_answers(client):
                    if isinstance(error, KilledWorker | CancelledError | OSError):
                        raise WorkerLost(f"the cluster lost it ({type(error).__name__})") from None
                    raise
                with suppress(Exception):  # the scheduler has gone, so connect afresh
                    client.close(timeout=_CONNECT_SECONDS)

    def _connected(self, watch: JobProgress) -> Any:
        while True:
            try:
                return self.connect()
            except ArborealError:
                watch.report("waiting for the Dask scheduler", watch.done)
                time.sleep(_POLL_SECONDS)


def _scheduler_answers(client: Any) -> bool:
    try:
        return client.sync(client.scheduler.identity, callback_timeout=_CONNECT_SECONDS) is not None
    except Exception:
        return False


def _outcomes(
    client: Any, task: Task[Outcome], shared: Any, pieces: list[Any], first: int, watch: JobProgress
) -> Iterator[Outcome]:
    """Submit the pieces from `first` on, a few at a time, and yield their outcomes in order."""
    from distributed import Event

    name = f"arboreal-{watch.job.id}-{secrets.token_hex(4)}"
    call = _checking_release(VERSION)

    def submit(suffix: int | str, function: Any, arguments: tuple[Any, ...], *inputs: Any) -> Any:
        # Pickled here, so that a worker unpacks nothing of ours before its release is checked.
        packed = pickle.dumps((function, arguments))
        return client.submit(call, packed, *inputs, key=f"{name}-{suffix}")

    # A task rather than scattered data, so that it can be made again if its worker dies.
    shared_future = submit("shared", _identity, (shared,))
    unsubmitted = (
        submit(number, _run_piece, (task, piece, name), shared_future)
        for number, piece in enumerate(pieces[first:])
    )
    running: deque[Any] = deque()
    try:
        for done in range(first, len(pieces)):
            # Enough to keep the cluster busy, without heaping up finished tiles on it.
            wanted = 2 * sum(client.nthreads().values()) + 2
            running += islice(unsubmitted, max(0, wanted - len(running)))
            yield _wait_for(running[0], watch, done / len(pieces))
            running.popleft()
    finally:
        if running and client.status == "running":
            with suppress(Exception):  # the scheduler may be what failed
                Event(name, client).set()  # which tells the running pieces to stop
                client.cancel(list(running))


def _wait_for(future: Any, watch: JobProgress, done: float) -> Any:
    while not future.done():
        watch.report("computing on the cluster", done)
        if future.client.status != "running":
            raise OSError("the scheduler has gone")
        with suppress(TimeoutError):
            future.exception(timeout=_POLL_SECONDS)
    try:
        return future.result()
    except ImportError as error:
        if error.name != "arboreal_store":
            raise
        raise JobError(str(error)) from None


def _checking_release(release: str) -> Callable[..., Any]:
    """Make the function that a Dask worker calls, which first checks the worker's release.

    An inner function travels as code, so it runs even where this package is not installed.
    """

    def call(packed: bytes, *inputs: Any) -> Any:
        from distributed import get_worker

        try:
            installed = import_module("arboreal_store").__version__
        except ImportError:
            installed = "none"
        if installed != release:
            raise ImportError(
                f"the Dask worker {get_worker().address} has the release {installed} of "
                f"arboreal-store, and this daemon has {release}; install the same on both",
                name="arboreal_store",
            )
        function, arguments = pickle.loads(packed)
        return function(*arguments, *inputs)

    return call


def _identity(value: Any) -> Any:
    return value


def _run_piece(task: Task[Outcome], piece: Any, name: str, shared: Any) -> Outcome:
    """Dask cannot stop a running task, so the task looks for a sign that it should."""
    from distributed import Event, get_worker

    worker = get_worker()
    checked_at = time.monotonic()
    cores.share_among(worker.state.nthreads)

    def progress(step: str, done: float) -> None:
        nonlocal checked_at
        if time.monotonic() > checked_at + _STOP_CHECK_SECONDS:
            checked_at = time.monotonic()
            if Event(name, worker.client).is_set():
                raise JobError("it was stopped")

    return task(shared, piece, progress)
