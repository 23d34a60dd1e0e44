"""Seeing one leased job through: compute, keep the lease, and commit exactly once."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import Any, TypeVar

from ... import notices
from ...errors import ArborealError, JobError, StoreError, StoreUnavailableError
from ...store import queue
from ...store.database.caller import Caller, acting_for
from ...store.database.history import changing
from ...store.database.transactions import Database
from ...store.queue import Lease, LeaseLost
from ..attempt import Attempt, Commit
from ..executor import Executor, JobProgress, WorkerLost
from ..kinds import (
    analyses,
    comparison,
    consensus,
    convergence,
    derivation,
    families,
    ingest,
    pooling,
    reconstruction,
    weights,
)

KINDS: dict[str, Callable[[Attempt], Commit]] = {
    "clusters": analyses.run_clusters,
    "consensus": consensus.run,
    "convergence": convergence.run,
    "weights": weights.run,
    "outliers": analyses.run_outliers,
    "support": analyses.run_support,
    "derive": derivation.run,
    "distance": comparison.run_distance,
    "families": families.run,
    "ingest": ingest.run,
    "matrix": comparison.run_matrix,
    "nearest": comparison.run_nearest,
    "pool": pooling.run,
    "reconstruct": reconstruction.run,
    "sweep": reconstruction.run_sweep,
}
LEASE_SECONDS = 30.0
HEARTBEAT_SECONDS = 1.0

_Result = TypeVar("_Result")


class Released(Exception):
    """The worker is shutting down, and gives the job back."""


def worker_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


class Worker:
    """Runs leased jobs, one at a time.

    A `patient` worker waits for a database that has gone away, and so keeps what it computed.
    """

    def __init__(
        self, database: Database, local: Executor, cluster: Executor | None = None, *, patient: bool
    ) -> None:
        self._database = database
        self._local = local
        self._cluster = cluster
        self._patient = patient

    def run(self, lease: Lease, progress: JobProgress) -> None:
        """Run the job. Whatever goes wrong is written to its row, and only Ctrl-C is raised."""
        try:
            with acting_for(Caller(lease.job.submitted_by)), self._heartbeat(lease, progress):
                try:
                    self._attempt(lease, progress)
                except LeaseLost:
                    raise
                except BaseException as error:
                    self._record_failure(lease, progress, error)
        except LeaseLost:
            notices.note(f"job {lease.job.id} was cancelled, or is now another worker's")

    def _attempt(self, lease: Lease, progress: JobProgress) -> None:
        job = lease.job
        if job.kind not in KINDS:
            raise JobError(f"this release has no job of the kind {job.kind!r}")
        with TemporaryDirectory(prefix="arboreal-") as folder, notices.collecting() as warnings:
            attempt = Attempt(
                job, self._database, Path(folder), progress, self._local, self._cluster
            )
            run_job = KINDS[job.kind]
            commit = self._retrying(lambda: run_job(attempt), progress)
            progress.step = "storing"

            def finish() -> None:
                with changing(self._database, job.kind) as change:
                    queue.held(change.connection, lease)  # raises if the lease was lost
                    result = commit(change)
                    if warnings:
                        result["warnings"] = [*warnings, *result.get("warnings", ())]
                    queue.succeed(change.connection, lease, result)

            self._retrying(finish, progress)

    def _record_failure(self, lease: Lease, progress: JobProgress, error: BaseException) -> None:
        """Fail the job, or give it back to the queue if another attempt may succeed."""
        interrupted = not isinstance(error, Exception)
        end_job: Callable[[Any, Lease, str], None] = queue.fail
        reason = str(error)
        if interrupted or isinstance(error, Released):
            progress.stop = Released()  # which also ends the computation's other threads
            end_job = queue.release
            if interrupted:
                reason = "it was interrupted"
        elif isinstance(error, WorkerLost):
            end_job = queue.abandon
        elif isinstance(error, ArborealError):
            end_job = partial(queue.fail, type=type(error).__name__)
        else:
            notices.logger.error("job %d failed", lease.job.id, exc_info=self._patient)
            reason = self._database.location.redact(f"internal error: {error!r}")

        def write() -> None:
            with self._database.write() as connection:
                end_job(connection, lease, reason)

        try:
            self._retrying(write, progress)
        finally:
            if interrupted:
                raise error

    def _retrying(self, action: Callable[[], _Result], progress: JobProgress) -> _Result:
        """Run the action. A patient worker repeats it for as long as the database is away."""
        while True:
            try:
                return action()
            except StoreUnavailableError:
                if not self._patient or progress.stop:
                    raise
                time.sleep(HEARTBEAT_SECONDS / 2)

    @contextmanager
    def _heartbeat(self, lease: Lease, progress: JobProgress) -> Iterator[None]:
        """Renew the lease from another thread, and stop the job if the lease is lost."""
        ended = Event()
        interval = min(HEARTBEAT_SECONDS, lease.seconds / 4)

        def beat() -> None:
            while not ended.wait(interval):
                try:
                    with suppress(StoreError), self._database.write() as connection:
                        queue.renew(connection, lease, progress.step, progress.done)
                except LeaseLost as lost:
                    progress.stop = lost
                    return

        Thread(target=beat, name="heartbeat", daemon=True).start()
        try:
            yield
        finally:
            ended.set()
