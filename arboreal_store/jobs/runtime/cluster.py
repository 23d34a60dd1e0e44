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

_LOOK_SECONDS = 0.1
_FIRST_CONNECT_SECONDS, _CONNECT_SECONDS = 10, 2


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
        """A scheduler that is away is waited for, and then gets the pieces that are left."""
        from distributed import KilledWorker

        if watch.job.max_bytes:
            notices.warn("--max-memory does not hold on Dask; `dask worker --memory-limit` does")
        every, done = list(pieces), 0
        while done < len(every):
            client = self._connected(watch)
            try:
                for outcome in _outcomes(client, task, shared, every, done, watch):
                    done += 1
                    yield outcome
            except Exception as error:
                watch.check()
                lost = isinstance(error, KilledWorker | CancelledError | OSError)
                if client.status == "running" and _answers(client):
                    if lost:
                        raise WorkerLost(f"the cluster lost it ({type(error).__name__})") from None
                    raise
                with suppress(Exception):
                    client.close(timeout=_CONNECT_SECONDS)

    def _connected(self, watch: JobProgress) -> Any:
        while True:
            try:
                return self.connect()
            except ArborealError:
                watch.report("waiting for the Dask scheduler", watch.done)
                time.sleep(_LOOK_SECONDS)


def _answers(client: Any) -> bool:
    try:
        return client.sync(client.scheduler.identity, callback_timeout=_CONNECT_SECONDS) is not None
    except Exception:
        return False


def _outcomes(
    client: Any, task: Task[Outcome], shared: Any, pieces: list[Any], first: int, watch: JobProgress
) -> Iterator[Outcome]:
    from distributed import Event

    name, call = f"arboreal-{watch.job.id}-{secrets.token_hex(4)}", _guarded(VERSION)
    # A task rather than scattered data, so that it can be made again if its worker dies.
    common = client.submit(call, pickle.dumps((_identity, (shared,))), key=f"{name}-shared")
    futures = (
        client.submit(call, pickle.dumps((_run, (task, piece, name))), common, key=f"{name}-{at}")
        for at, piece in enumerate(pieces[first:])
    )
    running: deque[Any] = deque()
    try:
        for done in range(first, len(pieces)):
            # Enough to keep the cluster busy, without heaping up finished tiles on it.
            ahead = 2 * sum(client.nthreads().values()) + 2
            running += islice(futures, max(0, ahead - len(running)))
            yield _awaited(running[0], watch, done / len(pieces))
            running.popleft()
    finally:
        if running and client.status == "running":
            with suppress(Exception):  # the scheduler may be what failed
                Event(name, client).set()
                client.cancel(list(running))


def _awaited(future: Any, watch: JobProgress, done: float) -> Any:
    while not future.done():
        watch.report("computing on the cluster", done)
        if future.client.status != "running":
            raise OSError("the scheduler has gone")
        with suppress(TimeoutError):
            future.exception(timeout=_LOOK_SECONDS)
    try:
        return future.result()
    except ImportError as error:
        if error.name != "arboreal_store":
            raise
        raise JobError(str(error)) from None


def _guarded(release: str) -> Callable[..., Any]:
    """An inner function travels as code, so it runs whatever the worker has installed."""

    def call(packed: bytes, *more: Any) -> Any:
        from distributed import get_worker

        try:
            theirs = import_module("arboreal_store").__version__
        except ImportError:
            theirs = "none"
        if theirs != release:
            raise ImportError(
                f"the Dask worker {get_worker().address} has the release {theirs} of "
                f"arboreal-store, and this daemon {release}; install the same on both",
                name="arboreal_store",
            )
        function, arguments = pickle.loads(packed)
        return function(*arguments, *more)

    return call


def _identity(value: Any) -> Any:
    return value


def _run(task: Task[Outcome], piece: Any, name: str, shared: Any) -> Outcome:
    """Dask cannot stop a running task, so the task looks for a sign that it should."""
    from distributed import Event, get_worker

    worker, looked = get_worker(), time.monotonic()
    cores.share_among(worker.state.nthreads)

    def progress(step: str, done: float) -> None:
        nonlocal looked
        if time.monotonic() > looked + 1:
            looked = time.monotonic()
            if Event(name, worker.client).is_set():
                raise JobError("it was stopped")

    return task(shared, piece, progress)
