"""Computing on a Dask cluster, whose workers need this package but no database."""

import pickle
import secrets
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from threading import Lock
from typing import Any

from .. import extras
from ..errors import ArborealError, JobError
from .executor import Outcome, Task, Watch, WorkerLost

_LOOK_SECONDS = 0.1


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
                try:
                    self._client = Client(self._address, set_as_default=False, timeout=10)
                except (OSError, ValueError) as error:
                    raise ArborealError(
                        f"the Dask scheduler at {self._address} cannot be reached: {error}"
                    ) from None
            return self._client

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], watch: Watch
    ) -> Iterator[Outcome]:
        from distributed import Event, KilledWorker

        try:
            client = self.connect()
        except ArborealError as error:
            raise WorkerLost(str(error)) from None
        every, name = list(pieces), f"arboreal-{watch.job.id}-{secrets.token_hex(4)}"
        # A task rather than scattered data, so that it can be made again if its worker dies.
        common = client.submit(pickle.loads, pickle.dumps(shared), key=f"{name}-shared")
        futures = (
            client.submit(_run, task, common, pickle.dumps(piece), name, key=f"{name}-{at}")
            for at, piece in enumerate(every)
        )
        running: deque[Any] = deque()
        try:
            for done in range(len(every)):
                # Enough to keep the cluster busy, without heaping up finished tiles on it.
                ahead = 2 * sum(client.nthreads().values()) + 2
                running += islice(futures, max(0, ahead - len(running)))
                yield _awaited(running[0], watch, done / len(every))
                running.popleft()
        except (KilledWorker, CancelledError, OSError) as error:
            raise WorkerLost(f"the Dask cluster lost it ({type(error).__name__})") from None
        finally:
            if running:
                with suppress(Exception):  # the scheduler may be what failed
                    Event(name, client).set()
                    client.cancel(list(running))


def _awaited(future: Any, watch: Watch, done: float) -> Any:
    while not future.done():
        watch.report("computing on the cluster", done)
        with suppress(TimeoutError):
            future.exception(timeout=_LOOK_SECONDS)
    return future.result()


def _run(task: Task[Outcome], shared: Any, piece: bytes, name: str) -> Outcome:
    """Dask cannot stop a running task, so the task looks for a sign that it should."""
    from distributed import Event, get_worker

    worker, looked = get_worker(), time.monotonic()

    def progress(step: str, done: float) -> None:
        nonlocal looked
        if time.monotonic() > looked + 1:
            looked = time.monotonic()
            if Event(name, worker.client).is_set():
                raise JobError("it was stopped")

    return task(shared, pickle.loads(piece), progress)
