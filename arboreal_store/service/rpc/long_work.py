"""Runs a call. Work that is too long to do at once becomes a job, which the call then follows."""

from dataclasses import replace
from typing import Any

from ... import notices
from ...api.arguments import Ref, labelled
from ...api.remote import wire
from ...api.store import Store
from ...errors import InputError, TooMuchWorkError
from ...formats.text.sources import Source
from ...phylo.metrics.distance import Distance
from ...progress import Progress
from ...results.changes import Ingested
from ...results.computed import Job, Neighbour, result_of
from ...serialization import from_json
from ...store.database import caller
from .. import policy
from .methods import BoundCall


def run_call(call: BoundCall, progress: Progress) -> Any:
    """Give the result of the call, which is the same whether or not it became a job."""
    if call.name == "ingest" and _is_large_ingest(call):
        return _ingest_as_job(call, progress)
    if call.max_steps is not None:  # the client would rather be refused than wait
        return call.run(min(call.max_steps, policy.AT_ONCE_STEPS), progress)
    try:
        return call.run(policy.AT_ONCE_STEPS, progress)
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    if call.name == "distance":
        job = call.store.jobs.submit_distance(**call.arguments)
        return from_json(Distance, _follow(call.store, job, progress))
    if call.name == "nearest":
        labels, queries = labelled(call.arguments["query"])
        if len(queries) == 1:
            return _nearest_as_job(call, labels[0], queries[0], progress)
    return call.run(None, progress)  # no kind of job does this


def _is_large_ingest(call: BoundCall) -> bool:
    files = call.arguments["files"]
    if not isinstance(files, list):
        files = [files]
    size = sum(file.path.stat().st_size for file in files if isinstance(file, Source))
    return size > policy.AT_ONCE_UPLOAD_BYTES and not call.arguments.get("dry_run")


def _ingest_as_job(call: BoundCall, progress: Progress) -> Ingested:
    arguments = {name: value for name, value in call.arguments.items() if name != "dry_run"}
    job = call.store.jobs.submit_ingest(**arguments)
    return from_json(Ingested, _follow(call.store, job, progress))


def _nearest_as_job(call: BoundCall, label: Any, query: Ref, progress: Progress) -> list[Neighbour]:
    arguments: dict[str, Any] = {**call.arguments, "query": query}
    job = call.store.jobs.submit_nearest(**arguments)
    rows = _follow(call.store, job, progress)["neighbours"]
    return [replace(Neighbour(**row), query=label) for row in rows]


def _follow(store: Store, submitted: Job, progress: Progress) -> dict[str, Any]:
    """Wait for the job's result. The client asked for no job, so it gets the work's own error."""
    job = store.jobs.wait(submitted.id, progress=progress)
    if error := _original_error(job):
        if isinstance(error, InputError):
            store.jobs.discard(job.id)  # no retry would mend it
        raise error
    result = result_of(job)
    for warning in result.get("warnings", ()):
        notices.warn(warning)
    return result


def _original_error(job: Job) -> Exception | None:
    """Rebuild the error with which a job failed, if the job's events name its class."""
    class_names = [event["type"] for event in job.events if "type" in event]
    if not job.error or not class_names:
        return None
    return wire.error_of({"error": job.error, "types": [class_names[-1]]})
