"""A daemon's workers: threads that each take a job, and see it through in a child process."""

import time
from contextlib import closing, suppress
from threading import Event, Thread

from ... import notices
from ...errors import StoreError, StoreUnavailableError
from ...store import queue
from ...store.database.transactions import Database
from ...store.queue import Lease
from ..executor import JobProgress
from .cluster import ClusterExecutor
from .process import ProcessExecutor
from .worker import HEARTBEAT_SECONDS, Released, Worker, worker_name

_POLL_SECONDS = 0.2
_ANNOUNCE_SECONDS = 5.0
_RELEASE_SECONDS = 5.0
_STOP_POLL_SECONDS = 0.02


class WorkerPool:
    """Runs the jobs of a store in several threads, until it is stopped.

    With `drain`, the threads also end when no job is queued or running. They then also end at an
    error that waiting would not mend, which is kept as `failure`.
    """

    def __init__(
        self, database: Database, workers: int, lease: float, scheduler: str | None, *, drain: bool
    ) -> None:
        self._database = database
        self._lease_seconds = lease
        self._drain = drain
        self._cluster = ClusterExecutor(scheduler) if scheduler else None
        self._name = worker_name()
        self.failure: Exception | None = None
        self._stopping = Event()
        self._stopped = Event()
        self._running: dict[int, JobProgress] = {}  # by the number of the worker
        self._has_named_holders = False
        self._threads = [
            Thread(target=self._work, args=(number,), daemon=True) for number in range(workers)
        ]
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
                for progress in list(self._running.values()):
                    progress.stop = progress.stop or Released("the daemon was stopped")
            time.sleep(_STOP_POLL_SECONDS)
        self._stopped.set()
        if self._announcer.is_alive():
            self._announcer.join(HEARTBEAT_SECONDS * 2)
        if self._cluster:
            self._cluster.close()

    def _announce(self) -> None:
        """Keep telling the store that this daemon is alive, and at last that it has stopped."""
        while True:
            stopped = self._stopped.is_set()
            valid_seconds = 0 if stopped else 3 * _ANNOUNCE_SECONDS
            with suppress(StoreError), self._database.write() as connection:
                queue.announce(connection, self._name, valid_seconds)
            if stopped:
                return
            self._stopped.wait(_ANNOUNCE_SECONDS)

    def _work(self, number: int) -> None:
        last_error = ""
        with closing(ProcessExecutor(len(self._threads))) as executor:
            worker = Worker(self._database, executor, self._cluster, patient=True)
            while not self._stopping.is_set():
                try:
                    has_work, holders = self._look_at_queue()
                    if last_error:
                        last_error = ""
                        notices.note("the store is back")
                        # Leases ran out meanwhile; their holders get the first chance.
                        self._stopping.wait(3 * HEARTBEAT_SECONDS)
                    elif has_work and self._run_next_job(number, worker):
                        continue
                    elif self._drain and not has_work and not holders:
                        return
                    elif number == 0:
                        self._name_holders_once(holders)
                    self._stopping.wait(_POLL_SECONDS)
                except Exception as error:
                    if self._drain and not isinstance(error, StoreUnavailableError):
                        self.failure = error  # no wait would mend it
                        return
                    if str(error) != last_error:
                        unexpected = not isinstance(error, StoreError)
                        notices.logger.warning("%s; waiting", error, exc_info=unexpected)
                    last_error = str(error) or repr(error)
                    self._stopping.wait(HEARTBEAT_SECONDS)

    def _look_at_queue(self) -> tuple[bool, set[str]]:
        """Tell whether a job can be claimed and, when draining, who holds the running jobs."""
        with self._database.read() as connection:
            has_work = queue.has_work(connection)
            # A holder may be dead, which shows only when its lease runs out.
            holders = queue.holders(connection) if self._drain else set()
        return has_work, holders

    def _name_holders_once(self, holders: set[str]) -> None:
        others = sorted(holders - {self._name})
        if others and not self._has_named_holders:
            notices.note(f"waiting for the jobs that {', '.join(others)} took")
            self._has_named_holders = True

    def _run_next_job(self, number: int, worker: Worker) -> bool:
        """Claim a job and run it. Tell whether there was one."""
        lease = self._claim()
        if lease is None:
            return False
        job = lease.job
        notices.note(f"job {job.id} ({job.kind}) started, attempt {job.attempts}")
        self._running[number] = JobProgress(job)
        try:
            worker.run(lease, self._running[number])
        finally:
            del self._running[number]
        with self._database.read() as connection:
            job = queue.get(connection, job.id)
        reason = f" ({job.error})" if job.error else ""
        notices.note(f"job {job.id}: {job.state}{reason}")
        return True

    def _claim(self) -> Lease | None:
        started = time.monotonic()
        with self._database.write() as connection:
            # Whatever held this claim up may also have kept others from renewing their leases.
            held_up = time.monotonic() - started > HEARTBEAT_SECONDS
            lease = queue.claim(
                connection, self._name, self._lease_seconds, expired_too=not held_up
            )
        if lease is None and held_up:
            self._stopping.wait(HEARTBEAT_SECONDS)  # so that the others can renew first
        return lease
