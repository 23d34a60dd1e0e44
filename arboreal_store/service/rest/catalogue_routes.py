"""Routes that put records in and get them out."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import PureWindowsPath
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from ... import notices
from ...api.files import stream
from ...api.store import Store
from ...errors import LimitError, TooMuchWorkError, UsageError
from ...formats.text.compression import decompressor
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System
from ...results.catalogue import Collection, Record
from ...results.changes import Ingested
from ...store.catalogue.filter import Filter, assignments
from .. import policy
from ..answers import BECOMES_A_JOB, TheStore, download, job_answer
from ..middleware import limits
from .models import ExportQuery, PageQuery, UploadQuery

router = APIRouter()

_FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


@router.post(
    "/ingest",
    status_code=201,
    response_model=Ingested,
    responses=BECOMES_A_JOB,
    openapi_extra=_FILE_BODY,
)
async def upload(request: Request, store: TheStore, query: Annotated[UploadQuery, Query()]) -> Any:
    """Ingest the file that is the body. A large, compressed or slow one becomes a job."""
    with SpooledTemporaryFile(policy.AT_ONCE_UPLOAD_BYTES) as body:
        async for chunk in request.stream():
            await run_in_threadpool(body.write, chunk)
        return await run_in_threadpool(_ingest, store, query, body)


def _ingest(store: Store, query: UploadQuery, body: IO[bytes]) -> Response:
    file = PureWindowsPath(query.filename).name or "upload", body
    options: dict[str, Any] = {"name": query.name, "tags": assignments(query.tags)}
    options |= {"reading": query.reading(), "keep_names": query.keep_names}
    small = body.tell() <= policy.AT_ONCE_UPLOAD_BYTES
    deadline = time.monotonic() + policy.AT_ONCE_UPLOAD_SECONDS

    def in_time(step: str, done: float) -> None:
        if step != "storing" and time.monotonic() > deadline:
            raise TooMuchWorkError("")

    body.seek(0)
    packed = decompressor(start := body.read(16)) or start.startswith(b"PK\3\4")
    if small and not query.background and not packed:
        body.seek(0)
        try:
            with notices.collecting():  # the answer lists them
                result = store.ingest(file, query.collection, progress=in_time, **options)
            return JSONResponse(asdict(result), 201 if result.added else 200)
        except TooMuchWorkError:
            pass
    body.seek(0)
    return job_answer(store.jobs.submit_ingest(file, query.collection, **options))


@router.get("/records")
def list_records(store: TheStore, query: Annotated[PageQuery, Query()]) -> list[Record]:
    """One page, in order of ingest. A page shorter than `limit` is the last."""
    return store.list(query.filter(), limit=query.limit, offset=query.offset)


@router.get("/records/{name:path}")
def show(store: TheStore, name: str, revision: int | None = None) -> Record:
    return store.show(name, revision=revision)


@router.get("/collections")
def list_collections(store: TheStore) -> list[Collection]:
    return store.collections.list()


@router.get("/export", response_class=Response)
def export(store: TheStore, query: Annotated[ExportQuery, Query()]) -> Response:
    """Records as a file. It is written before it is sent, so that no error comes in mid-file."""
    if query.record and query.filter() != Filter():
        raise UsageError("choose the records either by name or with filters")
    listed = 0

    def bounded(item: Any) -> Any:
        nonlocal listed
        if isinstance(subject := item[1], DistanceTable) and query.format != "system":
            return item
        if query.format == "system" or isinstance(subject, System):
            listed += subject.triplet_count + subject.duet_count
        if listed > limits.EXPORTED_ITEMS:
            raise LimitError(
                f"HTTP exports at most {limits.EXPORTED_ITEMS:,} triplets and duets at a time; "
                "`arboreal export` has room for more"
            )
        return item

    records = store.items(
        query.record or query.filter(),
        accepted_names=query.accepted_names,
        reading=query.reading(),
        revision=query.revision,
    )
    text = stream(map(bounded, records), query.format, join_roots=query.join_roots)
    kind = "application/json" if query.format == "json" else "text/plain; charset=utf-8"
    return download(_within_the_limit(text), kind)


def _within_the_limit(text: Iterable[str]) -> Iterator[bytes]:
    size = 0
    for piece in map(str.encode, text):
        size += len(piece)
        if size > limits.UPLOAD_BYTES:
            raise LimitError(
                "the export is too large for HTTP; narrow it, or use `arboreal export`"
            )
        yield piece
