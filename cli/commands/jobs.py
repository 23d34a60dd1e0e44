"""The `jobs` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import arboreal_store as api
from arboreal_store.analysis.shares import percent_text

from ..console import plural, progress_bar, say, say_fields, say_table
from ..options import common
from ..options.jobs import Limits
from ..options.output import Json, OutputFile, ResultOutput, TableOutput
from ..options.store import OpenStore
from ..registration import command, group_app
from ..render import reports
from ..render.job_results import Destination, deliver_result

if TYPE_CHECKING:
    from arboreal_store import Job

app = group_app(
    """List, follow, cancel and retry jobs.

    A job is a computation that the store keeps a record of. A command with --background queues a
    job, and `arboreal daemon` runs it.
    """
)

JobId = Annotated[int, Argument(metavar="ID", help="The number of the job.")]

_LISTED_FIELDS = ("id", "kind", "state", "progress", "attempts", "submitted_at", "seconds")
_HIDDEN_FIELDS = ("parameters", "events", "result", "step", "error", "input_id")


def _outcome(job: "Job") -> str:
    result = job.result or {}
    if job.kind == "reconstruct" and result:
        return f"{job.parameters['input']} → {result['network'] or 'no network exists'}"
    if job.kind in ("ingest", "derive") and result:
        return f"added {result['added']:,}"
    if job.kind == "convergence" and result:
        return "no sign of a problem" if result["converged"] else "signs of a problem"
    return job.error or result.get("name") or job.step


@command(app, "list", "arboreal jobs list --state failed")
def list_jobs(
    store: OpenStore,
    out: TableOutput,
    state: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None,
        Option(help="List only the jobs in this state."),
    ] = None,
    limit: common.Limit = None,
    offset: common.Offset = 0,
) -> None:
    """List the jobs, oldest first."""

    def row(job: "Job") -> list[object]:
        return [*(getattr(job, name) for name in _LISTED_FIELDS), _outcome(job)]

    jobs = store.jobs.list(state, limit=limit, offset=offset)
    out.table(jobs, (*_LISTED_FIELDS, "outcome"), row)


@command(app, "show", "arboreal jobs show 12")
def show(id: JobId, store: OpenStore, out: ResultOutput) -> None:
    """Show the state, timings and history of a job.

    To see the result of the job, use `arboreal jobs wait`.
    """
    job = store.jobs.get(id)
    out.result(job, lambda: _describe(job))


def _describe(job: "Job") -> None:
    fields = dict(vars(job))
    fields["progress"] = f"{percent_text(job.progress)} {job.step}"
    fields["outcome"] = _outcome(job)
    fields |= job.parameters
    fields["stages"] = ", ".join((job.result or {}).get("stages", ()))
    if "reading" in fields:
        fields["reading"] = api.Reading(**job.parameters["reading"]).summary()
    if isinstance(fields.get("groups"), dict):
        fields["groups"] = f"a sheet of {plural(len(job.parameters['groups']), 'sample')}"
    say_fields(
        {
            name.replace("_", " "): value
            for name, value in fields.items()
            if name not in _HIDDEN_FIELDS and value not in (None, "", {})
        }
    )
    say("")
    say_table(("", ""), [(event["at"], event["event"]) for event in job.events])


@command(app, "wait", "arboreal jobs wait 12 -o distances.npy")
def wait(
    id: JobId,
    store: OpenStore,
    json: Json = False,
    timeout: Annotated[
        float | None,
        Option(
            min=0,
            metavar="SECONDS",
            help="Stop waiting after this time; the job goes on. Default: wait until it ends.",
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            help="Write the result in this format: tsv or csv for a table, any format of "
            "`arboreal matrix` for a matrix, or any format of `arboreal export` for the records "
            "that the job stored."
        ),
    ] = None,
    output: OutputFile = None,
    plot: Annotated[
        Path | None,
        Option(
            help="Draw the result of a matrix, sweep, clusters, convergence or weights job in this "
            ".svg, .png or .pdf file."
        ),
    ] = None,
    colour_by: common.ColourBy = None,
) -> None:
    """Wait for a job to end, and print its result.

    The result and the exit status are those that the job's command would have given. With --json,
    this prints the job with the keys of its result added.
    """
    if store.jobs.get(id).state == "queued":
        reports.warn_without_daemon(store)
    with progress_bar() as progress:
        job = store.jobs.wait(id, timeout, progress=progress)
    destination = Destination(
        json=json, format=format, output=output, plot=plot, colour_by=colour_by
    )
    deliver_result(store, job, destination)


@command(app, "cancel", "arboreal jobs cancel 12")
def cancel(id: JobId, store: OpenStore, out: ResultOutput) -> None:
    """Cancel a queued job, or stop a running one."""
    job = store.jobs.cancel(id)
    out.result(job, lambda: say(f"Job {id} is cancelled."))


@command(app, "discard", "arboreal jobs discard 12")
def discard(id: JobId, store: OpenStore, out: ResultOutput) -> None:
    """Free the space that a finished job takes.

    This deletes the matrix that the job computed, or the files of an ingest that did not succeed.
    The job stays in the list, and the records that it made stay in the store.
    """
    job = store.jobs.discard(id)
    out.result(job, lambda: say(f"The data of job {id} is discarded."))


@command(app, "retry", "arboreal jobs retry 12 --max-memory 8G")
def retry(id: JobId, store: OpenStore, out: ResultOutput, limits: Limits) -> None:
    """Queue a failed or cancelled job again.

    If you give any limit, all of the job's old limits are replaced.
    """
    job = store.jobs.retry(id, limits)
    reports.queued(out, store, [job])
