"""Jobs, and what computations give."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..errors import JobError, UsageError
from ..phylo.ara.witness import Witness

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True, kw_only=True)
class JobLimits:
    """A job fails when it runs longer or grows larger, or when so many workers were lost on it."""

    max_seconds: float | None = None
    max_bytes: int | None = None
    max_attempts: int = 3

    def __post_init__(self) -> None:
        if (
            not all(x is None or 0 < x < 2**62 for x in vars(self).values())
            or self.max_attempts > 1000
        ):
            raise UsageError("a job's limits must be above 0, and its attempts at most 1,000")


@dataclass(frozen=True)
class Job:
    """`progress` is the share of the current `step` that is done. Times are in UTC.

    "No network exists" is a job that succeeded: see its `result`.
    """

    id: int
    kind: str
    state: State
    parameters: dict[str, Any] = field(repr=False)
    attempts: int
    max_attempts: int = field(repr=False)
    max_seconds: float | None = field(repr=False)
    max_bytes: int | None = field(repr=False)
    worker: str | None = field(repr=False)
    step: str = field(repr=False)
    progress: float
    events: list[dict[str, str]] = field(repr=False)
    result: dict[str, Any] | None = field(repr=False)
    error: str | None
    submitted_by: str = field(repr=False)
    submitted_at: str = field(repr=False)
    started_at: str | None = field(repr=False)
    finished_at: str | None = field(repr=False)
    version: str = field(repr=False)
    seconds: float | None  # that the last attempt took

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True)
class Neighbour:
    """A stored network, and how far it is from the query. `leaves` are the network's."""

    query: str
    name: str
    distance: int
    normalized: float | None
    common_taxa: int
    leaves: int
    query_leaves: int


@dataclass(frozen=True)
class Reconstructed:
    """The name and the Newick of the stored `network`, or a `reason` and a `witness` for none.

    `stages` has the result of each stage of exact ARA. A best fit has a `distance`, says whether
    it is `heuristic`, and has in `fit` the other fields of `Fit`. The fields from `added` on are
    as in a `Reconstruction`.
    """

    job: int
    network: str | None = None
    newick: str | None = None
    reason: str | None = None
    witness: Witness | None = None
    heuristic: bool = False
    distance: float | None = None
    fit: dict[str, Any] | None = field(default=None, repr=False)
    stages: dict[str, Any] = field(default_factory=dict, repr=False)
    added: int | None = field(default=None, repr=False)
    choices: list[str] = field(default_factory=list, repr=False)
    groups: list["Reconstructed"] = field(default_factory=list, repr=False)
    unrelated: list[str] = field(default_factory=list, repr=False)


def result_of(job: Job) -> dict[str, Any]:
    if job.result is not None:
        return job.result
    if job.error:
        raise JobError(f"job {job.id} failed: {job.error}")
    if job.ended:
        raise JobError(f"job {job.id} was cancelled; `arboreal jobs retry` queues it again")
    raise JobError(f"job {job.id} is still {job.state}; wait longer, while a daemon is running")
