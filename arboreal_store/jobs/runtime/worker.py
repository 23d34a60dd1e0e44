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
from ..kinds import analyses, comparison, derivation, ingest, pooling, reconstruction

KINDS: dict[str, Callable[[Attempt], Commit]] = {
    "clusters": analyses.run_clusters,
    "consensus": analyses.run_consensus,
    "outliers": analyses.run_outliers,
    "support": analyses.run_support,
    "derive": derivation.run,
    "distance": comparison.run_distance,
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
    """A `patient` worker waits for a database that has gone away, and so keeps what it computed."""

    def __init__(
        self, database: Database, local: Executor, cluster: Executor | None = None, *, patient: bool
    ) -> None:
        self._database, self._local, self._cluster = database, local, cluster
        self._patient = patient

    def run(self, lease: Lease, watch: JobProgress) -> None:
        """Whatever goes wrong in the job is written to its row. Only Ctrl-C is raised."""
        try:
            with acting_for(Caller(lease.job.submitted_by)), self._heartbeat(lease, watch):
                try:
                    self._attempt(lease, watch)
                except LeaseLost:
                    raise
                except BaseException as error:
                    self._settle(lease, watch, error)
        except LeaseLost:
            notices.note(f"job {lease.job.id} was cancelled, or is now another worker's")

    def _attempt(self, lease: Lease, watch: JobProgress) -> None:
        job = lease.job
        if job.kind not in KINDS:
            raise JobError(f"this release has no job of the kind {job.kind!r}")
        with TemporaryDirectory(prefix="arboreal-") as folder, notices.collecting() as warnings:
            attempt = Attempt(job, self._database, Path(folder), watch, self._local, self._cluster)
            commit = self._patiently(lambda: KINDS[job.kind](attempt), watch)
            watch.step = "storing"

            def finish() -> None:
                with changing(self._database, job.kind) as change:
                    queue.held(change.connection, lease)
                    result = commit(change)
                    if warnings:
                        result["warnings"] = [*warnings, *result.get("warnings", ())]
                    queue.succeed(change.connection, lease, result)

            self._patiently(finish, watch)

    def _settle(self, lease: Lease, watch: JobProgress, error: BaseException) -> None:
        interrupted = not isinstance(error, Exception)
        ending: Callable[[Any, Lease, str], None] = queue.fail
        reason = str(error)
        if interrupted or isinstance(error, Released):
            watch.stop = Released()  # which also ends the computation's other threads
            ending, reason = queue.release, "it was interrupted" if interrupted else reason
        elif isinstance(error, WorkerLost):
            ending = queue.abandon
        elif isinstance(error, ArborealError):
            ending = partial(queue.fail, type=type(error).__name__)
        else:
            notices.logger.error("job %d failed", lease.job.id, exc_info=self._patient)
            reason = self._database.location.redact(f"internal error: {error!r}")

        def write() -> None:
            with self._database.write() as connection:
                ending(connection, lease, reason)

        try:
            self._patiently(write, watch)
        finally:
            if interrupted:
                raise error

    def _patiently(self, action: Callable[[], _Result], watch: JobProgress) -> _Result:
        while True:
            try:
                return action()
            except StoreUnavailableError:
                if not self._patient or watch.stop:
                    raise
                time.sleep(HEARTBEAT_SECONDS / 2)

    @contextmanager
    def _heartbeat(self, lease: Lease, watch: JobProgress) -> Iterator[None]:
        ended = Event()

        def beat() -> None:
            while not ended.wait(min(HEARTBEAT_SECONDS, lease.seconds / 4)):
                try:
                    with suppress(StoreError), self._database.write() as connection:
                        queue.renew(connection, lease, watch.step, watch.done)
                except LeaseLost as lost:
                    watch.stop = lost
                    return

        Thread(target=beat, name="heartbeat", daemon=True).start()
        try:
            yield
        finally:
            ended.set()
