"""What the routes share: the store, and the ways to answer."""

import json
from collections.abc import AsyncIterator, Iterable
from contextlib import ExitStack
from dataclasses import asdict
from tempfile import TemporaryFile
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import JSONResponse, StreamingResponse
from starlette.background import BackgroundTask

from .. import errors, notices
from ..api.store import Store
from ..errors import suggestion
from ..results.computed import Job

BECOMES_A_JOB: dict[int | str, dict[str, Any]] = {
    202: {"model": Job, "description": "Too large to answer at once, so it is now this job"}
}


_STATUSES = {
    errors.LimitError: 413,
    errors.InputError: 422,
    errors.UsageError: 400,
    TypeError: 400,
    errors.AccessError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.JobError: 409,
    errors.StoreFullError: 507,
    errors.StoreDamagedError: 500,
    errors.StoreError: 503,
}


def status_of(error: Exception) -> int:
    return next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


TheStore = Annotated[Store, Depends(_store)]


async def _turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.job_turns:
        yield


IN_TURN = [Depends(_turn)]


async def check_query(request: Request) -> None:
    """FastAPI passes over a parameter that a route lacks, and takes the last of a repeated one."""
    is_call = request.scope["path"].startswith("/v1/call/")
    if "idempotency-key" in request.headers and request.method == "POST" and not is_call:
        notices.warn("Idempotency-Key has no effect on this route, but only under /v1/call")
    if not (given := request.query_params):
        return
    operation = request.app.openapi()["paths"][_pattern(request)][request.method.lower()]
    known = {p["name"]: p["schema"] for p in operation.get("parameters", ()) if p["in"] == "query"}
    for name in given:
        if name not in known:
            notices.warn(f"this route has no parameter {name!r}{suggestion(name, known)}")
        elif len(set(given.getlist(name))) > 1 and '"array"' not in json.dumps(known[name]):
            notices.warn(f"{name} takes one value, and only the last was used")


def _pattern(request: Request) -> str:
    path: str = request.scope["route"].path_format
    return path if path.startswith("/v1") else f"/v1{path}"


def job_answer(job: Job) -> JSONResponse:
    return JSONResponse(asdict(job), 202, {"Location": f"/v1/jobs/{job.id}"})


def download(pieces: Iterable[bytes], media_type: str) -> StreamingResponse:
    """It is written whole before it is sent, so that it can state its length.

    By default nginx asks in HTTP/1.0, where only the length shows that a download was cut.
    """
    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        try:
            for piece in pieces:
                file.write(piece)
            length = {"Content-Length": str(file.tell())}
            file.seek(0)
        except OSError as error:
            raise errors.StoreFullError(
                f"the daemon cannot write to its temporary folder: {error.strerror}"
            ) from None
        closing = BackgroundTask(stack.pop_all().close)
    chunks = iter(lambda: file.read(1 << 20), b"")
    return StreamingResponse(chunks, headers=length, media_type=media_type, background=closing)
