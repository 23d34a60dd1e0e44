"""Routes that submit, watch and cancel jobs."""

import asyncio
import time
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from ... import notices
from ...api.jobs import poll_seconds
from ...results.computed import Job, State, result_of
from ..dependencies import IN_TURN, TheStore
from . import limits
from .models import (
    ConsensusRequest,
    DeriveRequest,
    FamiliesRequest,
    JobRequest,
    SupportRequest,
    WeightsRequest,
    groups_in,
    ref_of,
)
from .responses import PLAIN_TEXT, download, job_answer

router = APIRouter(prefix="/jobs")

# These kinds of job answer with a list, which their stored result has under this key.
_LIST_KEYS = {"nearest": "neighbours", "support": "rows", "outliers": "rows", "sweep": "steps"}
_MEDIA_TYPES = {"json": "application/json", "npy": "application/octet-stream"}


@router.post("", status_code=202, response_model=Job, dependencies=IN_TURN)
def submit(store: TheStore, body: JobRequest) -> Any:
    """Queue a job.

    `kind` says which job. The other fields are the arguments of the matching method in Python,
    such as `store.jobs.submit_matrix`.
    """
    arguments = {name: value for name, value in body if name != "kind"}
    if isinstance(body, DeriveRequest | FamiliesRequest) and body.reading:
        arguments["reading"] = body.reading.reading()
    if isinstance(body, SupportRequest):
        arguments["reference"] = ref_of(body.reference, store._for(body.where))
    if isinstance(body, ConsensusRequest | WeightsRequest) and body.groups is not None:
        arguments["groups"] = groups_in(body.groups)
    submit_job = getattr(store.jobs, f"submit_{body.kind}")
    return job_answer(submit_job(**arguments))


@router.get("")
def list_jobs(
    store: TheStore,
    state: State | None = None,
    limit: Annotated[int, Query(ge=0, le=limits.PAGE_ROWS)] = 100,
    offset: Annotated[int, Query(ge=0, lt=2**62)] = 0,
) -> list[Job]:
    """List one page of the jobs. With `state`, list only the jobs in that state."""
    return store.jobs.list(state, limit=limit, offset=offset)


@router.get("/{id}")
async def watch(store: TheStore, id: int, wait: Annotated[float, Query(ge=0, le=60)] = 0) -> Job:
    """Describe a job. With `wait`, first wait up to that many seconds for the job to end."""
    started = time.monotonic()
    deadline = started + wait
    while True:
        job = await run_in_threadpool(store.jobs.get, id)
        now = time.monotonic()
        if job.ended or now >= deadline:
            return job
        # Sleeping here, and not in a thread, leaves the threads to the queries.
        await asyncio.sleep(min(poll_seconds(now - started), deadline - now))


@router.get("/{id}/result", response_class=Response)
def result(
    store: TheStore, id: int, format: Literal["json", "tsv", "csv", "phylip", "npy"] = "json"
) -> Response:
    """Give the result of a job, as its command would print it with `--json`.

    `format` applies only to a matrix.
    """
    job = store.jobs.get(id)
    for warning in (job.result or {}).get("warnings", ()):
        notices.warn(warning)
    if job.kind == "matrix":
        media_type = _MEDIA_TYPES.get(format, PLAIN_TEXT)
        return download(store.jobs.matrix(id).stream(format), media_type)
    if format != "json":
        notices.warn("format applies only to a matrix, so this result is JSON")
    stored_result = result_of(job)
    if job.kind in _LIST_KEYS:
        return JSONResponse(stored_result[_LIST_KEYS[job.kind]])
    return JSONResponse(stored_result)


@router.post("/{id}/cancel", dependencies=IN_TURN)
def cancel(store: TheStore, id: int) -> Job:
    """Cancel a job that is queued or running."""
    return store.jobs.cancel(id)


@router.post("/{id}/retry", dependencies=IN_TURN)
def retry(store: TheStore, id: int) -> Job:
    """Queue a job again that has failed or was cancelled."""
    return store.jobs.retry(id)
