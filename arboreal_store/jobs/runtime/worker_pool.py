"""A daemon's workers: threads that each take a job, and see it through in a child process."""

import time
from contextlib import closing, suppress
from threading import Event, Thread

from ... import notices
from ...errors import StoreError, StoreUnavailableError
from ...store import queue
from ...store.database.transactions import Database
from ..executor import JobProgress
from .cluster import ClusterExecutor
from .process import ProcessExecutor
from .worker import HEARTBEAT_SECONDS, Released, Worker, worker_name

_POLL_SECONDS = 0.2
_ANNOUNCE_SECONDS = 5.0
_RELEASE_SECONDS = 5.0


class WorkerPool:
    """With `drain`, the workers end when no job is queued or running, or with a `failure`."""

    def __init__(
        self, database: Database, workers: int, lease: float, scheduler: str | None, *, drain: bool
    ) -> None:
        self._database, self._lease, self._drain = database, lease, drain
        self._cluster = ClusterExecutor(scheduler) if scheduler else None
        self._name = worker_name()
        self.failure: Exception | None = None
        self._stopping, self._stopped = Event(), Event()
        self._watches: dict[int, JobProgress] = {}
        self._threads = [Thread(target=self._work, args=(n,), daemon=True) for n in range(workers)]
        self._announcer = Thread(target=self._announce, daemon=True)

    def start(self) -> None:
        if self._cluster:
            self._cluster.connect()
        for thread in self._threads:
            thread.start()
        if self._threads:
            self._announcer.start()

    @property
    def drained(self) -> bool:
        return not any(thread.is_alive() for thread in self._threads)

    def stop(self, grace: float) -> None:
        """Take no more jobs, and release those that do not finish within `grace` seconds."""
        self._stopping.set()
        deadline = time.monotonic() + grace
        # A worker that cannot even give its job back leaves that to the lease.
        while not self.drained and time.monotonic() < deadline + _RELEASE_SECONDS:
            if time.monotonic() > deadline:
                for watch in list(self._watches.values()):
                    watch.stop = watch.stop or Released("the daemon was stopped")
            time.sleep(0.02)
        self._stopped.set()
        if self._announcer.is_alive():
            self._announcer.join(HEARTBEAT_SECONDS * 2)
        if self._cluster:
            self._cluster.close()

    def _announce(self) -> None:
        while True:
            stopped = self._stopped.is_set()
            with suppress(StoreError), self._database.write() as connection:
                queue.announce(connection, self._name, 0 if stopped else 3 * _ANNOUNCE_SECONDS)
            if stopped:
                return
            self._stopped.wait(_ANNOUNCE_SECONDS)

    def _work(self, number: int) -> None:
        trouble, said = "", False
        with closing(ProcessExecutor(len(self._threads))) as executor:
            worker = Worker(self._database, executor, self._cluster, patient=True)
            while not self._stopping.is_set():
                try:
                    with self._database.read() as connection:
                        waiting = queue.has_work(connection)
                        # Whoever holds these may be dead, which shows when the lease runs out.
                        held = queue.holders(connection) if self._drain else set()
                    if trouble:
                        trouble = ""
                        notices.note("the store is back")
                        # Leases ran out meanwhile; their holders get the first chance.
                        self._stopping.wait(3 * HEARTBEAT_SECONDS)
                    elif waiting and self._take_one(number, worker):
                        continue
                    elif self._drain and not waiting and not held:
                        return
                    elif not number and not said and (others := sorted(held - {self._name})):
                        notices.note(f"waiting for the jobs that {', '.join(others)} took")
                        said = True
                    self._stopping.wait(_POLL_SECONDS)
                except Exception as error:
                    if self._drain and not isinstance(error, StoreUnavailableError):
                        self.failure = error  # no wait would mend it
                        return
                    if str(error) != trouble:
                        unexpected = not isinstance(error, StoreError)
                        notices.logger.warning("%s; waiting", error, exc_info=unexpected)
                    trouble = str(error) or repr(error)
                    self._stopping.wait(HEARTBEAT_SECONDS)

    def _take_one(self, number: int, worker: Worker) -> bool:
        asked = time.monotonic()
        with self._database.write() as connection:
            # Whatever held this claim up may also have kept others from renewing their leases.
            held_up = time.monotonic() - asked > HEARTBEAT_SECONDS
            lease = queue.claim(connection, self._name, self._lease, expired_too=not held_up)
        if lease is None:
            self._stopping.wait(held_up * HEARTBEAT_SECONDS)
            return False
        job = lease.job
        notices.note(f"job {job.id} ({job.kind}) started, attempt {job.attempts}")
        self._watches[number] = JobProgress(job)
        try:
            worker.run(lease, self._watches[number])
        finally:
            del self._watches[number]
        with self._database.read() as connection:
            job = queue.get(connection, job.id)
        notices.note(f"job {job.id}: {job.state}" + (f" ({job.error})" if job.error else ""))
        return True
