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
    """Run a job here, and give its id. It is claimed as it is submitted, so no daemon takes it."""
    with database.write() as connection:
        job_id = queue.submit(connection, kind, parameters, limits or JobLimits())
        lease = queue.claim(connection, worker_name(), LEASE_SECONDS, job_id)
    while lease:
        try:
            _attempt(database, lease, progress)
        except KeyboardInterrupt:
            notices.warn(
                f"job {job_id} is queued again; a daemon will run it unless it is cancelled"
            )
            raise
        with database.write() as connection:  # the job is queued again if its process died
            lease = queue.claim(connection, worker_name(), LEASE_SECONDS, job_id)
    return job_id


def _attempt(database: Database, lease: Lease, progress: Progress) -> None:
    job_progress = JobProgress(lease.job, progress)
    if lease.job.max_bytes is None and lease.job.max_seconds is None:
        Worker(database, InlineExecutor(), patient=False).run(lease, job_progress)
        return
    # Limits need a process that can be killed.
    from .process import ProcessExecutor

    with closing(ProcessExecutor()) as executor:
        Worker(database, executor, patient=False).run(lease, job_progress)
