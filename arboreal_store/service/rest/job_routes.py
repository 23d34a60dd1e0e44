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
from ..answers import IN_TURN, TheStore, download, job_answer
from ..middleware import limits
from .models import DeriveRequest, JobRequest, SupportRequest, ref_of

router = APIRouter(prefix="/jobs")

_LISTS = {"nearest": "neighbours", "support": "rows", "outliers": "rows", "sweep": "steps"}
_MEDIA_TYPES = {"json": "application/json", "npy": "application/octet-stream"}


@router.post("", status_code=202, response_model=Job, dependencies=IN_TURN)
def submit(store: TheStore, asked: JobRequest) -> Any:
    """The fields are the arguments of the Python API's `submit_` methods."""
    arguments = {name: value for name, value in asked if name != "kind"}
    if isinstance(asked, DeriveRequest):
        arguments["reading"] = asked.reading.reading()
    if isinstance(asked, SupportRequest):
        arguments["reference"] = ref_of(asked.reference, store)
    return job_answer(getattr(store.jobs, f"submit_{asked.kind}")(**arguments))


@router.get("")
def list_jobs(
    store: TheStore,
    state: State | None = None,
    limit: Annotated[int, Query(ge=0, le=limits.PAGE)] = 100,
    offset: Annotated[int, Query(ge=0, lt=2**62)] = 0,
) -> list[Job]:
    return store.jobs.list(state, limit=limit, offset=offset)


@router.get("/{id}")
async def watch(store: TheStore, id: int, wait: Annotated[float, Query(ge=0, le=60)] = 0) -> Job:
    """With `wait`, the answer comes when the job has ended, or after so many seconds."""
    started = time.monotonic()
    deadline = started + wait
    # Sleeping here, and not in a thread, leaves the threads to the queries.
    while (
        not (job := await run_in_threadpool(store.jobs.get, id)).ended
        and time.monotonic() < deadline
    ):
        now = time.monotonic()
        await asyncio.sleep(min(poll_seconds(now - started), deadline - now))
    return job


@router.get("/{id}/result", response_class=Response)
def result(
    store: TheStore, id: int, format: Literal["json", "tsv", "csv", "phylip", "npy"] = "json"
) -> Response:
    """What the command would have printed with --json. `format` applies to a matrix."""
    job = store.jobs.get(id)
    for warning in (job.result or {}).get("warnings", ()):
        notices.warn(warning)
    if job.kind != "matrix":
        if format != "json":
            notices.warn("format is for a matrix, so this is JSON")
        found = result_of(job)
        return JSONResponse(found[_LISTS[job.kind]] if job.kind in _LISTS else found)
    kind = _MEDIA_TYPES.get(format, "text/plain; charset=utf-8")
    return download(store.jobs.matrix(id).stream(format), kind)


@router.post("/{id}/cancel", dependencies=IN_TURN)
def cancel(store: TheStore, id: int) -> Job:
    return store.jobs.cancel(id)


@router.post("/{id}/retry", dependencies=IN_TURN)
def retry(store: TheStore, id: int) -> Job:
    return store.jobs.retry(id)
