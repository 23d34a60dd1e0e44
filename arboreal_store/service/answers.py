"""What the routes share: the store, and the ways to answer."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from starlette.background import BackgroundTask

from .. import notices
from ..api.store import Store
from ..store.queue import Job

BECOMES_A_JOB: dict[int | str, dict[str, Any]] = {
    202: {"model": Job, "description": "Too large to answer at once, so it is now this job"}
}


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


TheStore = Annotated[Store, Depends(_store)]


async def _turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.turns["jobs"]:
        yield


IN_TURN = [Depends(_turn)]


@contextmanager
def warning_headers(response: Response) -> Iterator[None]:
    """What the command line prints as warnings goes into headers, percent-encoded."""
    with notices.collecting() as warnings:
        yield
    for warning in warnings[:10]:
        response.headers.append("Arboreal-Warning", quote(warning[:500], safe=" ,:;()'/"))


def job_answer(job: Job) -> JSONResponse:
    return JSONResponse(asdict(job), 202, {"Location": f"/v1/jobs/{job.id}"})


def download(pieces: Iterator[bytes], media_type: str) -> StreamingResponse:
    """The first piece is made now, so that an error can still get its status."""
    first = next(pieces, b"")
    # A client that hangs up must not leave the transaction behind the pieces open.
    closing = BackgroundTask(getattr(pieces, "close", list))
    return StreamingResponse(chain([first], pieces), media_type=media_type, background=closing)
