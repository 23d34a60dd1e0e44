"""A job that its submitter runs at once."""

from contextlib import closing
from typing import Any

from ... import notices
from ...progress import Progress
from ...results.computed import JobLimits
from ...store import queue
from ...store.database.transactions import Database
from ...store.queue import Lease
from ..executor import InlineExecutor, JobProgress
from .worker import LEASE_SECONDS, Worker, worker_name


def run_now(
    database: Database,
    kind: str,
    parameters: dict[str, Any],
    limits: JobLimits | None,
    progress: Progress,
) -> int:
    """Submit and claim in one transaction, so that no daemon takes it first. Returns its id."""
    with database.write() as connection:
        id = queue.submit(connection, kind, parameters, limits or JobLimits())
        lease = queue.claim(connection, worker_name(), LEASE_SECONDS, id)
    while lease:
        try:
            _attempt(database, lease, progress)
        except KeyboardInterrupt:
            notices.warn(f"job {id} is queued again; a daemon will run it unless it is cancelled")
            raise
        with database.write() as connection:  # it is queued again if its process died
            lease = queue.claim(connection, worker_name(), LEASE_SECONDS, id)
    return id


def _attempt(database: Database, lease: Lease, progress: Progress) -> None:
    watch = JobProgress(lease.job, progress)
    if lease.job.max_bytes is None and lease.job.max_seconds is None:
        Worker(database, InlineExecutor(), patient=False).run(lease, watch)
        return
    from .process import ProcessExecutor

    with closing(ProcessExecutor()) as executor:
        Worker(database, executor, patient=False).run(lease, watch)
