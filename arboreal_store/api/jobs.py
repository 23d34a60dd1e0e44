"""Following, cancelling and repeating jobs."""

import time
from functools import partial
from typing import Any

from .. import notices
from ..errors import UsageError
from ..jobs.kinds import comparison
from ..jobs.runtime.foreground import run_now
from ..progress import Progress, silent
from ..results.computed import Job, JobLimits, result_of
from ..store import queue
from ..store.database import caller
from .matrix import Matrix
from .submitting import Submitting


def poll_seconds(waited: float) -> float:
    """Pause longer as a wait goes on, so that many waiting clients do not keep a daemon busy."""
    return min(1.0, max(0.1, waited / 20))


class Jobs(Submitting):
    """The jobs of a store, as `store.jobs`.

    Each `submit_` method queues the work that the `Store` method of that name does at once.
    """

    def get(self, id: int) -> Job:
        """Describe a job.

        Parameters
        ----------
        id : int
            The number of the job.

        Returns
        -------
        Job
            The job as it is now.

        Raises
        ------
        NotFoundError
            If there is no such job.
        """
        with self._database.read() as connection:
            return queue.get(connection, id)

    def counts(self) -> dict[str, int]:
        """Count the jobs in each state.

        Returns
        -------
        dict of str to int
            The number of jobs for each state.
        """
        with self._database.read() as connection:
            return queue.counts(connection)

    def daemons(self) -> list[str]:
        """List the daemons that are alive.

        Returns
        -------
        list of str
            Each daemon as "host:process".
        """
        with self._database.read() as connection:
            return queue.daemons(connection)

    def wait(self, id: int, timeout: float | None = None, *, progress: Progress = silent) -> Job:
        """Wait until a job has ended. Some daemon must be running for that to happen.

        Parameters
        ----------
        id : int
            The number of the job.
        timeout : float, optional
            Stop waiting after this many seconds. Default: wait for as long as it takes.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Job
            The job once it has ended, or as it is when the time is up.

        Raises
        ------
        NotFoundError
            If there is no such job.
        """
        started = time.monotonic()
        if request := caller.request.get():
            request.following(id)
        while not (job := self.get(id)).ended:
            if timeout is not None and time.monotonic() - started >= timeout:
                break
            progress(job.step if job.state == "running" else "queued", job.progress)
            time.sleep(poll_seconds(time.monotonic() - started))
        return job

    def cancel(self, id: int) -> Job:
        """Cancel a job. Its worker stops within about a second, and stores nothing.

        Parameters
        ----------
        id : int
            The number of the job.

        Returns
        -------
        Job
            The cancelled job.

        Raises
        ------
        NotFoundError
            If there is no such job.
        ConflictError
            If the job has already ended.
        """
        with self._database.write() as connection:
            queue.cancel(connection, id)
            return queue.get(connection, id)

    def retry(self, id: int, limits: JobLimits | None = None) -> Job:
        """Queue a failed or cancelled job again.

        Parameters
        ----------
        id : int
            The number of the job.
        limits : JobLimits, optional
            New limits. Default: the limits that the job had.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If there is no such job.
        ConflictError
            If the job has neither failed nor been cancelled.
        """
        with self._database.write() as connection:
            queue.retry(connection, id, limits)
            return queue.get(connection, id)

    def discard(self, id: int) -> Job:
        """Free the space that an ended job's matrix or files take. Its description stays.

        Parameters
        ----------
        id : int
            The number of the job.

        Returns
        -------
        Job
            The job.

        Raises
        ------
        NotFoundError
            If there is no such job.
        ConflictError
            If the job has not ended.
        """
        with self._database.write() as connection:
            queue.discard(connection, id)
            return queue.get(connection, id)

    def matrix(self, id: int) -> Matrix:
        """Fetch the result of a matrix job.

        Parameters
        ----------
        id : int
            The number of the job.

        Returns
        -------
        Matrix
            The matrix, which is read from the store as it is used.

        Raises
        ------
        JobError
            If the job has not succeeded.
        UsageError
            If the job is of another kind.
        """
        job = self.get(id)
        result = result_of(job)
        if job.kind != "matrix":
            raise UsageError(f"job {id} is of the kind {job.kind}, and has no matrix")
        with self._database.read() as connection:
            next(queue.get_chunks(connection, id))  # raises now if it was discarded
        bands = partial(comparison.stored_bands, self._database, job)
        return Matrix(result["rows"], result["columns"], bands, job.parameters["normalized"])

    def list(
        self, state: str | None = None, *, limit: int | None = None, offset: int = 0
    ) -> list[Job]:
        """List the jobs.

        Parameters
        ----------
        state : {"queued", "running", "succeeded", "failed", "cancelled"}, optional
            List only the jobs in this state.
        limit : int, optional
            Return at most this many jobs.
        offset : int, default 0
            Skip this many jobs first.

        Returns
        -------
        list of Job
            The jobs, in the order in which they were submitted.
        """
        with self._database.read() as connection:
            return queue.listing(connection, state, limit, offset)

    def _run(
        self, kind: str, parameters: dict[str, Any], limits: JobLimits | None, progress: Progress
    ) -> dict[str, Any]:
        """Run a job and give its result. For a daemon's client, the daemon's workers run it."""
        if caller.request.get():
            id = self._submit(kind, parameters, limits).id
        else:
            marked = self._parameters.marked(kind, parameters)
            id = run_now(self._database, kind, marked, limits, progress)
        result = result_of(self.wait(id, progress=progress))  # a daemon may have taken it over
        for warning in result.pop("warnings", ()):
            notices.warn(warning)
        return result
