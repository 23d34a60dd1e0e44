"""What a kind of job is given, and what it gives back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ..results.computed import Job
from ..serialization import from_json
from ..store.catalogue.filter import Filter
from ..store.database.history import Change
from ..store.database.transactions import Database
from ..store.versions.snapshots import snapshot, source
from .executor import Executor, JobProgress, Outcome, Task

_Options = TypeVar("_Options")

Commit = Callable[[Change], dict[str, Any]]
"""Stores what was computed and returns the job's result, in the transaction that ends the job."""


@dataclass(frozen=True)
class Attempt:
    """One run of a job, with all that the run needs."""

    job: Job
    database: Database
    folder: Path  # temporary, on this machine
    progress: JobProgress
    local: Executor
    cluster: Executor | None

    @cached_property
    def source(self) -> Database:
        """The database to load records from, which is a snapshot if the job is about a version."""
        parameters = self.job.parameters
        if version := parameters.get("frozen"):
            return snapshot(self.database, version)
        return source(self.database, self.where) if "where" in parameters else self.database

    @property
    def where(self) -> Filter:
        """The records that the job is about."""
        return Filter(**self.job.parameters["where"])

    def options(self, options_class: type[_Options]) -> _Options:
        """Give the job's options. An option that is newer than the job has its default."""
        return from_json(options_class, self.job.parameters)

    def compute(
        self, task: Callable[..., Outcome], *arguments: Any, anywhere: bool = False
    ) -> Outcome:
        """Run `task(*arguments, progress)`. With `anywhere`, it may run on another machine."""
        (outcome,) = self.map(_call, task, [arguments], anywhere=anywhere)
        return outcome  # type: ignore[no-any-return]

    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], *, anywhere: bool
    ) -> Iterator[Outcome]:
        """Run `task(shared, piece, progress)` for each piece, and yield the outcomes in order."""
        executor = self.cluster if anywhere and self.cluster else self.local
        return executor.map(task, shared, pieces, self.progress)


def _call(function: Callable[..., Any], arguments: tuple[Any, ...], progress: Any) -> Any:
    return function(*arguments, progress)
