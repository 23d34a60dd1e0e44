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
    """Longer as the wait goes on, so that many who wait do not keep a daemon busy."""
    return min(1.0, max(0.1, waited / 20))


class Jobs(Submitting):
    """The jobs of a store, as `store.jobs`.

    Each `submit_` method queues the work that the `Store` method of that name does at once.
    """

    def get(self, id: int) -> Job:
        with self._database.read() as connection:
            return queue.get(connection, id)

    def counts(self) -> dict[str, int]:
        """How many jobs are in each state."""
        with self._database.read() as connection:
            return queue.counts(connection)

    def daemons(self) -> list[str]:
        """Those that are alive, as host:process."""
        with self._database.read() as connection:
            return queue.daemons(connection)

    def wait(self, id: int, timeout: float | None = None, *, progress: Progress = silent) -> Job:
        """The job once it has ended, or as it is after `timeout` seconds."""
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
        """Its worker stops computing at its next heartbeat, and can store nothing from now on."""
        with self._database.write() as connection:
            queue.cancel(connection, id)
            return queue.get(connection, id)

    def retry(self, id: int, limits: JobLimits | None = None) -> Job:
        """Queue a failed or cancelled job again, with other limits if given."""
        with self._database.write() as connection:
            queue.retry(connection, id, limits)
            return queue.get(connection, id)

    def discard(self, id: int) -> Job:
        """Free the room that an ended job's matrix, or its files, take. Its record stays."""
        with self._database.write() as connection:
            queue.discard(connection, id)
            return queue.get(connection, id)

    def matrix(self, id: int) -> Matrix:
        """The result of a matrix job."""
        job = self.get(id)
        result = result_of(job)
        if job.kind != "matrix":
            raise UsageError(f"job {id} is of the kind {job.kind}, and has no matrix")
        with self._database.read() as connection:
            next(queue.get_chunks(connection, id))  # raises now if it was discarded
        bands = partial(comparison.stored_bands, self._database, job)
        return Matrix(result["rows"], result["columns"], bands)

    def list(
        self, state: str | None = None, *, limit: int | None = None, offset: int = 0
    ) -> list[Job]:
        with self._database.read() as connection:
            return queue.listing(connection, state, limit, offset)

    def _run(
        self, kind: str, parameters: dict[str, Any], limits: JobLimits | None, progress: Progress
    ) -> dict[str, Any]:
        """For a daemon's client, it is the daemon's workers that run it."""
        if caller.request.get():
            id = self._submit(kind, parameters, limits).id
        else:
            id = run_now(self._database, kind, parameters, limits, progress)
        result = result_of(self.wait(id, progress=progress))  # a daemon may have taken it over
        for warning in result.pop("warnings", ()):
            notices.warn(warning)
        return result
