"""The `jobs` commands."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.analysis.shares import percent_text
from arboreal_store.errors import NotFoundError, UsageError
from arboreal_store.serialization import from_json

from ..console import Output, emit, progress_bar, say, say_fields, say_table
from ..options import common
from ..registration import command, group_app
from ..render import analysis, reconstruction, reports
from ..typed_flags import no_effect, one_format

if TYPE_CHECKING:
    from arboreal_store import Job, Network, Store, System

jobs = group_app("List, follow, cancel and retry stored jobs.")

Id = Annotated[int, Argument(metavar="ID", help="The job's number.")]
_TABLES = ("nearest", "sweep", "consensus", "support", "clusters", "outliers")  # as results
_COLUMNS = ("id", "kind", "state", "progress", "attempts", "submitted_at", "seconds", "outcome")


def _outcome(job: "Job") -> str:
    result = job.result or {}
    if job.kind == "reconstruct" and result:
        return f"{job.parameters['input']} → {result['network'] or 'no network exists'}"
    if job.kind in ("ingest", "derive") and result:
        return f"added {result['added']:,}"
    return job.error or result.get("name") or job.step


@command(jobs, "list", "arboreal jobs list --state failed")
def list_jobs(
    store: common.TheStore,
    out: common.Table,
    state: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None,
        Option(help="Only jobs in this state."),
    ] = None,
    limit: common.Limit = None,
    offset: common.Offset = 0,
) -> None:
    """List jobs, oldest first."""
    found = store.jobs.list(state, limit=limit, offset=offset)
    out.table(
        found,
        _COLUMNS,
        lambda job: [*(getattr(job, name) for name in _COLUMNS[:-1]), _outcome(job)],
    )


@command(jobs, "show", "arboreal jobs show 12")
def show(id: Id, store: common.TheStore, out: common.Result) -> None:
    """Show a job's state, timings and events. `jobs wait` prints its result."""
    job = store.jobs.get(id)

    def text() -> None:
        fields = vars(job) | {
            "progress": f"{percent_text(job.progress)} {job.step}",
            "outcome": _outcome(job),
        }
        fields |= job.parameters | {"stages": ", ".join((job.result or {}).get("stages", ()))}
        if "reading" in fields:
            fields["reading"] = api.Reading(**job.parameters["reading"]).summary()
        hidden = ("parameters", "events", "result", "step", "error", "input_id")
        say_fields(
            {
                k.replace("_", " "): v
                for k, v in fields.items()
                if k not in hidden and v not in (None, "", {})
            }
        )
        say("")
        say_table(("", ""), [(event["at"], event["event"]) for event in job.events])

    out.result(job, text)


@command(jobs, "wait", "arboreal jobs wait 12 -o distances.npy")
def wait(
    id: Id,
    store: common.TheStore,
    json: common.Json = False,
    timeout: Annotated[
        float | None, Option(min=0, metavar="SECONDS", help="Give up after so long.")
    ] = None,
    format: Annotated[
        str | None,
        Option(help="Any format of matrix, or of export for the records that the job stored."),
    ] = None,
    output: common.OutputFile = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw a matrix, a sweep or a map of clusters.")
    ] = None,
    colour_by: common.ColourBy = None,
) -> None:
    """Wait for a job, print its result, and exit as its command would have.

    With --json this prints the job, with the keys of its result added.
    """
    from arboreal_store.analysis.listing import restored
    from arboreal_store.results.computed import result_of

    if store.jobs.get(id).state == "queued":
        reports.warn_without_daemon(store)
    with progress_bar() as progress:
        job = store.jobs.wait(id, timeout, progress=progress)
    out = Output("json" if json else "text")
    if job.result is None:
        out.result(job, lambda: None)
    result = restored(result_of(job))
    for warning in result.get("warnings", ()):
        notices.warn(warning)
    if plot and job.kind not in ("matrix", "sweep", "clusters"):
        raise UsageError("--plot is for a matrix, a sweep or clusters")
    if not (plot and job.kind == "clusters"):
        no_effect("but on a map of clusters", "colour_by")
    elif plot:
        where = api.Filter(**job.parameters["where"])
        analysis.draw_map(store, where, from_json(api.Clustering, result), plot, colour_by)
    if plot and job.kind == "sweep":
        api.draw_sweep(from_json(list[api.SweepStep], result["steps"]), plot)
    chosen = one_format(json, format)
    if job.kind == "matrix" and json and not (output or plot):
        pieces = store.jobs.matrix(id).stream("json")
        head = f'{{"id": {id}, "kind": "matrix", "state": "succeeded", '.encode()
        emit([head + next(pieces)[1:]])
        emit(pieces)
    elif job.kind == "matrix":
        reports.matrix(store.jobs.matrix(id), chosen, output, plot)
    elif job.kind == "support" and output:
        reference, rows = (
            api.parse(result["reference"]),
            from_json(list[api.Support], result["rows"]),
        )
        assert isinstance(reference, api.Network)
        api.write(api.with_supports(reference, rows), output, format)
    elif (output or format not in (None, *["tsv", "csv"] * (job.kind in _TABLES))) and (
        stored := _stored_by(store, job)
    ):
        reports.write(stored, output, chosen)
    else:
        tabular = chosen == "json" or (job.kind in _TABLES and chosen in ("tsv", "csv"))
        no_effect(f"on this result of a {job.kind} job", "output", *["format"] * (not tabular))
        _report(job, result, Output(chosen if chosen and tabular else "text"))


def _stored_by(store: "Store", job: "Job") -> "Iterable[tuple[str, Network | System]]":
    """Names may have changed hands since, so they are not trusted."""
    result = job.result or {}
    if job.kind == "ingest":
        return chain.from_iterable(store.items(api.Filter(dataset=id)) for id in result["datasets"])
    if job.kind == "derive":
        unchanged, found = set(result["unchanged"]), store.list(job.parameters["into"])
        own = [x.name for x in found if x.provenance[0].job == job.id or x.name in unchanged]
        if len(own) < result["added"] + len(unchanged):
            notices.warn(f"some records of job {job.id} are no longer in its collection")
        return store.items(own)
    if job.kind == "pool":
        made_at = result["provenance"][0]["made_at"]
        for record in store.list(api.Filter(classes="system", leaves=result["leaves"])):
            if record.provenance[0].made_at == made_at:
                return store.items(record.name)
        raise NotFoundError(f"the system that job {job.id} stored has been removed")
    if job.kind == "consensus":
        return [(result["name"], api.parse(result["newick"]))]
    groups = (job.kind == "reconstruct" and result.get("groups")) or [result]
    return [(own["network"], api.parse(own["newick"])) for own in groups if own.get("network")]


def _report(job: "Job", result: dict[str, Any], out: Output) -> None:
    whole = vars(job) | result | {"kind": job.kind} if out.format == "json" else result
    if job.kind == "reconstruct":
        reconstruction.report(out, whole)
    elif job.kind == "consensus":
        analysis.consensus(out, whole)
    elif job.kind in _TABLES and out.format == "json":
        analysis.write_json(whole)
    elif job.kind == "sweep":
        reconstruction.sweep(out, from_json(list[api.SweepStep], result["steps"]), None)
    elif job.kind == "support":
        rows = from_json(list[api.Support], result["rows"])
        analysis.support(out, rows, by=job.parameters["by"])
    elif job.kind == "clusters":
        analysis.clusters(out, from_json(api.Clustering, result))
    elif job.kind == "outliers":
        analysis.outliers(out, from_json(list[api.Outlier], result["rows"]))
    elif job.kind in ("ingest", "derive"):
        reports.ingested(out, whole)
    elif job.kind == "distance":
        reports.distance(out, whole, ("the first", "the second"))
    elif job.kind == "nearest":
        found = [api.Neighbour(**each) for each in result["neighbours"]]
        reports.neighbours(out, found, note_taxa=job.parameters["question"]["taxa"] == "all")
    else:
        out.result(whole, lambda: say(f"Stored the system {result['name']}."))


@command(jobs, "cancel", "arboreal jobs cancel 12")
def cancel(id: Id, store: common.TheStore, out: common.Result) -> None:
    """Cancel a queued job, or stop a running one."""
    out.result(store.jobs.cancel(id), lambda: say(f"Job {id} is cancelled."))


@command(jobs, "discard", "arboreal jobs discard 12")
def discard(id: Id, store: common.TheStore, out: common.Result) -> None:
    """Delete an ended job's stored matrix, or the files of an ingest that did not succeed."""
    out.result(store.jobs.discard(id), lambda: say(f"The data of job {id} is discarded."))


@command(jobs, "retry", "arboreal jobs retry 12 --max-memory 8G")
def retry(id: Id, store: common.TheStore, out: common.Result, limits: common.Limits) -> None:
    """Queue a failed or cancelled job again. Limits that are given replace all its old ones."""
    reports.queued(out, store, [store.jobs.retry(id, limits)])
