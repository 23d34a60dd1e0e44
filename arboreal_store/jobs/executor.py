"""Where a job's computation runs. A computation is a pure function, and never sees the database."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from ..errors import JobError
from ..progress import Progress, silent
from ..results.computed import Job

Outcome = TypeVar("Outcome")
Task = Callable[[Any, Any, Progress], Outcome]
"""A module-level function of what all pieces share, one piece, and a `Progress`."""


class WorkerLost(Exception):
    """The process or the cluster went away in mid-computation. Another attempt may succeed."""


class JobProgress:
    """How far a running job has come, and whether it must stop."""

    def __init__(self, job: Job, progress: Progress = silent) -> None:
        self.job = job
        self.step = "starting"
        self.done = 0.0
        self.stop: Exception | None = None  # another thread sets it, and `check` raises it
        self._progress = progress
        self._deadline = time.monotonic() + (job.max_seconds or math.inf)

    def report(self, step: str, done: float) -> None:
        self.step = step
        self.done = min(1.0, done)
        self._progress(step, done)
        self.check()

    def check(self) -> None:
        """Raise if the job was told to stop, or has run out of time."""
        if self.stop:
            raise self.stop
        if time.monotonic() > self._deadline:
            raise JobError(f"it ran past its time limit of {self.job.max_seconds:g} seconds")


class Executor(Protocol):
    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], watch: JobProgress
    ) -> Iterator[Outcome]:
        """Yield the outcome of each piece, in order. Promptly raise what `watch.check` raises."""


class InlineExecutor:
    """Computes in this thread, for a foreground job without limits."""

    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], watch: JobProgress
    ) -> Iterator[Outcome]:
        return (task(shared, piece, watch.report) for piece in pieces)
