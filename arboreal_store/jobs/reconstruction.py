"""The job that runs ARA, or a best fit, and stores the network."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .. import notices
from ..formats.newick.writer import newick_text
from ..phylo.ara.algorithm import reconstruct
from ..phylo.ara.witness import Witness
from ..phylo.fit.best_fit import NO_CYCLES, Fitting, best_fit
from ..progress import Progress
from ..store.catalogue.describing import describe
from ..store.database.history import Change
from ..store.intake.computed import keep_result
from ..store.records.access import Origin, bodies
from ..store.records.derived import Body, Prepared, prepare
from .attempt import Attempt, Commit


@dataclass(frozen=True)
class Reconstructed:
    """The name and the Newick of the stored `network`, or a `reason` and a `witness` for none.

    `stages` has the result of each stage of exact ARA. A best fit has a `distance`, says whether
    it is `heuristic`, and has in `fit` the other fields of `Fit`.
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


def reconstructed(result: dict[str, Any]) -> Reconstructed:
    """From a job's stored result."""
    fields = {name: value for name, value in result.items() if name != "warnings"}
    fields["witness"] = result["witness"] and Witness(**result["witness"])
    return Reconstructed(**fields)


def run(attempt: Attempt) -> Commit:
    job, parameters = attempt.job, attempt.job.parameters
    with attempt.database.read() as connection:
        (body,) = bodies(connection, [parameters["input_id"]])
        (input,) = describe(connection, [parameters["input_id"]])
    if input.arboreal is False or (input.provenance[0].method or {}).get("cyclic"):
        notices.warn(NO_CYCLES)
    fitting = parameters["best_fit"] and Fitting(**parameters["best_fit"])
    result, prepared = attempt.compute(_compute, job.id, body, fitting, anywhere=True)

    def commit(change: Change) -> dict[str, Any]:
        if prepared is None:
            return asdict(result)
        method: dict[str, Any] = {"name": "exact ARA", "heuristic": False}
        if result.fit:
            method = {
                "name": "best fit",
                "heuristic": result.heuristic,
                "distance": result.distance,
            }
            method |= {"options": parameters["best_fit"]} | result.fit
        origin = Origin(job_id=job.id, source_id=parameters["input_id"], method=method)
        name = keep_result(
            change,
            prepared,
            origin,
            parameters["name"] or f"{body.name}.network",
            numbered=parameters["name"] is None,
            collection=parameters["collection"],
        )
        return asdict(replace(result, network=name))

    return commit


def _compute(
    job: int, body: Body, fitting: Fitting | None, progress: Progress
) -> tuple[Reconstructed, Prepared | None]:
    if fitting:
        fit = dict(vars(best_fit(body.open(), fitting, progress=progress)))
        network = fit.pop("network")
        heuristic, distance = fit.pop("heuristic"), fit.pop("distance")
        result = Reconstructed(job, heuristic=heuristic, distance=distance, fit=fit)
    else:
        found = reconstruct(body.open(), progress=progress)
        network = found.network
        result = Reconstructed(job, reason=found.reason, witness=found.witness, stages=found.stages)
    if network is None:
        return result, None
    return replace(result, newick=newick_text(network._graph)), prepare(network)
