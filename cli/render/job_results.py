"""Prints, writes or draws the result of an ended job, as its own command would have."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.errors import NotFoundError, UsageError
from arboreal_store.options.comparing import DistanceOptions
from arboreal_store.phylo.metrics.registry import metric_named
from arboreal_store.serialization import from_json

from ..console import Output, emit, say
from ..typed_flags import no_effect, one_format
from . import analysis, convergence, reconstruction, reports, weights

if TYPE_CHECKING:
    from arboreal_store import Job, Network, Store, System

    _NamedRecords = Iterable[tuple[str, Network | System]]

_KINDS_WITH_A_TABLE = (
    "nearest",
    "sweep",
    "consensus",
    "support",
    "clusters",
    "outliers",
    "convergence",
    "weights",
)
_RECONSTRUCTIONS = ("reconstruct", "families")
_KINDS_WITH_A_PLOT = ("matrix", "sweep", "clusters", "convergence", "weights")


@dataclass(frozen=True, kw_only=True)
class Destination:
    """The options of `jobs wait` that say what becomes of the result."""

    json: bool
    format: str | None
    output: Path | None
    plot: Path | None
    colour_by: str | None


def deliver_result(store: "Store", job: "Job", destination: Destination) -> None:
    from arboreal_store.analysis.listing import restored
    from arboreal_store.results.computed import result_of

    if job.result is None and destination.json:
        Output("json").result(job, lambda: None)
    result = restored(result_of(job))  # which raises an error unless the job succeeded
    for warning in result.get("warnings", ()):
        notices.warn(warning)
    _draw(store, job, result, destination)

    format = one_format(destination.json, destination.format)
    output = destination.output
    if job.kind == "matrix":
        _write_matrix(store, job, format, destination)
        return
    if job.kind == "support" and output:
        transfer = job.parameters.get("transfer", False)
        _write_supported_reference(result, output, destination.format, transfer=transfer)
        return
    wants_records = output or (destination.format and not _is_table_format(job, destination.format))
    records = _stored_records(store, job) if wants_records else None
    if records:
        reports.write(records, output, format)
        return
    reason = f"on the result of this {job.kind} job"
    if format and (format == "json" or _is_table_format(job, format)):
        no_effect(reason, "output")
        _print_result(job, result, Output(format))
    else:
        no_effect(reason, "output", "format")
        _print_result(job, result, Output("text"))


def _is_table_format(job: "Job", format: str) -> bool:
    return job.kind in _KINDS_WITH_A_TABLE and format in ("tsv", "csv")


def _draw(store: "Store", job: "Job", result: dict[str, Any], destination: Destination) -> None:
    """Draw the result, if it is asked for. A matrix is drawn when it is written."""
    plot = destination.plot
    if plot and job.kind not in _KINDS_WITH_A_PLOT:
        raise UsageError(
            "--plot can only draw the result of a matrix, sweep, clusters, convergence or weights "
            "job"
        )
    if plot and job.kind == "clusters":
        where = api.Filter(**job.parameters["where"])
        clustering = from_json(api.Clustering, result)
        analysis.draw_map(store, where, clustering, plot, destination.colour_by)
        return
    no_effect("unless --plot draws the map of a clusters job", "colour_by")
    if plot and job.kind == "sweep":
        api.draw_sweep(from_json(list[api.SweepStep], result["steps"]), plot)
    if plot and job.kind == "convergence":
        api.draw_convergence(from_json(api.Convergence, result), plot)
    if plot and job.kind == "weights":
        api.draw_weights(from_json(api.Weights, result), plot)


def _write_matrix(store: "Store", job: "Job", format: str | None, destination: Destination) -> None:
    matrix = store.jobs.matrix(job.id)
    if destination.output or destination.plot or not destination.json:
        reports.matrix(matrix, format, destination.output, destination.plot)
        return
    # The matrix may be too large to hold, so the job's keys are spliced into its stream of JSON.
    pieces = matrix.stream("json")
    job_keys = f'{{"id": {job.id}, "kind": "matrix", "state": "succeeded", '.encode()
    emit([job_keys + next(pieces).removeprefix(b"{")])
    emit(pieces)


def _network(newick: str) -> "api.Network":
    with notices.collecting():  # the warnings for a user's file would only puzzle here
        network = api.parse(newick)
    assert isinstance(network, api.Network)
    return network


def _write_supported_reference(
    result: dict[str, Any], output: Path, format: str | None, *, transfer: bool
) -> None:
    reference = _network(result["reference"])
    rows = from_json(list[api.Support], result["rows"])
    api.write(api.with_supports(reference, rows, transfer=transfer, counts=True), output, format)


def _stored_records(store: "Store", job: "Job") -> "_NamedRecords":
    """Find the records that a job stored. Their names may since have gone to other records."""
    result = job.result or {}
    if job.kind == "ingest":
        return chain.from_iterable(store.items(api.Filter(dataset=id)) for id in result["datasets"])
    if job.kind == "derive":
        return _derived_records(store, job, result)
    if job.kind == "pool":
        return _pooled_system(store, job, result)
    if job.kind == "consensus":
        return [(result["name"], _network(result["newick"]))]
    parts = [result]
    if job.kind in _RECONSTRUCTIONS and result.get("groups"):
        parts = result["groups"]
    return [(part["network"], api.parse(part["newick"])) for part in parts if part.get("network")]


def _derived_records(store: "Store", job: "Job", result: dict[str, Any]) -> "_NamedRecords":
    unchanged = set(result["unchanged"])
    names = [
        record.name
        for record in store.list(job.parameters["into"])
        if record.provenance[0].job == job.id or record.name in unchanged
    ]
    if len(names) < result["added"] + len(unchanged):
        notices.warn(f"some records of job {job.id} are no longer in its collection")
    return store.items(names)


def _pooled_system(store: "Store", job: "Job", result: dict[str, Any]) -> "_NamedRecords":
    made_at = result["provenance"][0]["made_at"]
    for record in store.list(api.Filter(classes="system", leaves=result["leaves"])):
        if record.provenance[0].made_at == made_at:
            return store.items(record.name)
    raise NotFoundError(f"the system that job {job.id} stored has been removed")


def _print_result(job: "Job", result: dict[str, Any], out: Output) -> None:
    if out.format == "json":
        result = vars(job) | result | {"kind": job.kind}
    if job.kind in _RECONSTRUCTIONS:
        reconstruction.report(out, result)
    elif job.kind == "consensus":
        analysis.consensus(out, result)
    elif job.kind in _KINDS_WITH_A_TABLE and out.format == "json":
        analysis.write_json(result)
    elif job.kind == "sweep":
        reconstruction.sweep(out, from_json(list[api.SweepStep], result["steps"]), None)
    elif job.kind == "support":
        rows = from_json(list[api.Support], result["rows"])
        transfer = job.parameters.get("transfer", False)
        analysis.support(out, rows, by=job.parameters["by"], transfer=transfer)
    elif job.kind == "clusters":
        analysis.clusters(out, from_json(api.Clustering, result))
    elif job.kind == "outliers":
        analysis.outliers(out, from_json(list[api.Outlier], result["rows"]))
    elif job.kind == "convergence":
        convergence.report(out, from_json(api.Convergence, result))
    elif job.kind == "weights":
        weights.report(out, from_json(api.Weights, result))
    elif job.kind in ("ingest", "derive"):
        reports.ingested(out, result)
    elif job.kind == "distance":
        metric = metric_named(job.parameters.get("metric", DistanceOptions.metric))
        reports.distance(out, result, ("the first", "the second"), metric.items)
    elif job.kind == "nearest":
        neighbours = [api.Neighbour(**fields) for fields in result["neighbours"]]
        over_all_taxa = job.parameters["question"]["taxa"] == "all"
        reports.neighbours(out, neighbours, over_all_taxa=over_all_taxa)
    else:
        out.result(result, lambda: say(f"Stored the system {result['name']}."))
