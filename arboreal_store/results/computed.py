"""Jobs, and what computations give."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..errors import JobError, UsageError
from ..phylo.ara.witness import Witness

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True, kw_only=True)
class JobLimits:
    """The limits beyond which a job fails.

    Parameters
    ----------
    max_seconds : float or None
        How long the job may run. Default: no limit.
    max_bytes : int or None
        How much memory the job may use. Default: no limit.
    max_attempts : int
        How often the job is started, if its workers keep dying. Default: 3.
    """

    max_seconds: float | None = None
    max_bytes: int | None = None
    max_attempts: int = 3

    def __post_init__(self) -> None:
        limits = [limit for limit in vars(self).values() if limit is not None]
        if not all(0 < limit < 2**62 for limit in limits) or self.max_attempts > 1000:
            raise UsageError("a job's limits must be above 0, and its attempts at most 1,000")


@dataclass(frozen=True)
class Job:
    """A computation that the store keeps track of.

    A job that finds that no network exists has succeeded, and its `result` gives the reason. Times
    are ISO 8601 text in UTC.

    Attributes
    ----------
    id : int
        The number of the job.
    kind : str
        What the job does, such as "reconstruct".
    state : str
        One of "queued", "running", "succeeded", "failed" and "cancelled".
    parameters : dict
        The input and the options of the job.
    attempts : int
        How often the job has been started.
    max_attempts : int
        How often it may be started.
    max_seconds : float or None
        Its limit on time.
    max_bytes : int or None
        Its limit on memory.
    worker : str or None
        The worker that runs it.
    step : str
        The name of its current step.
    progress : float
        The share of that step that is done, from 0 to 1.
    events : list of dict
        What has happened to the job, oldest first.
    result : dict or None
        Once the job has succeeded, what its command prints as JSON.
    error : str or None
        Why the job failed.
    submitted_by : str
        The user who submitted it.
    submitted_at : str
        When it was submitted.
    started_at : str or None
        When its last attempt started.
    finished_at : str or None
        When it ended.
    version : str
        The release of Arboreal Store that ran it, or until then the one that submitted it.
    seconds : float or None
        How long its last attempt took.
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
        """Whether the job has succeeded, failed or been cancelled."""
        return self.state not in ("queued", "running")


@dataclass(frozen=True)
class Neighbour:
    """A stored network that a search found.

    Attributes
    ----------
    query : str
        The name of the query.
    name : str
        The name of the stored network.
    distance : int or float
        The number of items that only one of the two has. For "weighted-rf" and "branch-score" it
        is a float, in the units of the branch lengths.
    normalized : float or None
        The distance on a scale from 0 to 1, or None if neither has any item.
    common_taxa : int
        The number of taxa that both have.
    leaves : int
        The number of taxa of the stored network.
    query_leaves : int
        The number of taxa of the query.
    """

    query: str
    name: str
    distance: int | float
    normalized: float | None
    common_taxa: int
    leaves: int
    query_leaves: int


@dataclass(frozen=True)
class Reconstructed:
    """The result of `Store.reconstruct`: a stored network, or the reason why none exists.

    Attributes
    ----------
    job : int
        The number of the job.
    network : str or None
        The name of the stored network, or None if no network exists.
    newick : str or None
        The network as Newick text.
    reason : str or None
        Why no network exists.
    witness : Witness or None
        A small part of the input that proves it.
    heuristic : bool
        Whether the network comes from a search, so that a closer one may exist.
    distance : float or None
        For a best fit, how much the network differs from the input; see `Fit.distance`.
    fit : dict or None
        For a best fit, the other attributes of `Fit`.
    stages : dict
        The result of each stage of the exact algorithm.
    added : int or None
        With `partial`, how many triplets and duets the network has beyond the input.
    choices : list of str
        With `partial`, the joins that the input left open.
    groups : list of Reconstructed
        For a table, the result for each group of related taxa.
    unrelated : list of str
        For a table, the taxa that are related to no other.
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
