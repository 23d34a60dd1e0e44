"""Routes that put records in and get them out."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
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
from ...formats.export import StoredItems
from ...formats.text.compression import decompressor
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System
from ...progress import Progress
from ...results.catalogue import Collection, Record
from ...results.changes import Ingested
from ...store.catalogue.filter import Filter, assignments
from .. import policy
from ..dependencies import StoreOrVersion, TheStore
from . import limits
from .models import ExportQuery, PageQuery, UploadQuery
from .responses import BECOMES_A_JOB, FILE_BODY, PLAIN_TEXT, download, job_answer

router = APIRouter()

_SIGNATURE_BYTES = 16
_ZIP_SIGNATURE = b"PK\3\4"


@router.post(
    "/ingest",
    status_code=201,
    response_model=Ingested,
    responses=BECOMES_A_JOB,
    openapi_extra=FILE_BODY,
)
async def upload(request: Request, store: TheStore, query: Annotated[UploadQuery, Query()]) -> Any:
    """Store the records of a file, which is sent as the body of the request.

    A file that is large, compressed or slow to read is queued as a job.
    """
    with SpooledTemporaryFile(policy.AT_ONCE_UPLOAD_BYTES) as body:
        async for chunk in request.stream():
            await run_in_threadpool(body.write, chunk)
        return await run_in_threadpool(_ingest, store, query, body)


def _ingest(store: Store, query: UploadQuery, body: IO[bytes]) -> Response:
    """Ingest the body, whose position is at its end, either at once or as a job."""
    is_small = body.tell() <= policy.AT_ONCE_UPLOAD_BYTES
    filename = PureWindowsPath(query.filename).name or "upload"  # it knows both / and \
    file = (filename, body)
    options: dict[str, Any] = {
        "name": query.name,
        "tags": assignments(query.tags),
        "reading": query.reading(),
        "keep_names": query.keep_names,
    }
    if is_small and not query.background and not _is_compressed(body):
        body.seek(0)
        # The answer lists the warnings, so they need not be in its headers too.
        with suppress(TooMuchWorkError), notices.collecting():
            progress = _stopping_after(policy.AT_ONCE_UPLOAD_SECONDS)
            result = store.ingest(file, query.collection, progress=progress, **options)
            return JSONResponse(asdict(result), 201 if result.added else 200)
    body.seek(0)
    return job_answer(store.jobs.submit_ingest(file, query.collection, **options))


def _is_compressed(body: IO[bytes]) -> bool:
    body.seek(0)
    signature = body.read(_SIGNATURE_BYTES)
    return bool(decompressor(signature)) or signature.startswith(_ZIP_SIGNATURE)


def _stopping_after(seconds: float) -> Progress:
    """Make a callback that stops a slow ingest, unless the ingest has begun to store."""
    deadline = time.monotonic() + seconds

    def check_time(step: str, done: float) -> None:
        if step != "storing" and time.monotonic() > deadline:
            raise TooMuchWorkError("the file is slow to read")

    return check_time


@router.get("/records")
def list_records(store: TheStore, query: Annotated[PageQuery, Query()]) -> list[Record]:
    """List one page of the records that match, in the order in which they were stored.

    A page with fewer records than `limit` is the last.
    """
    return store.list(query.filter(), limit=query.limit, offset=query.offset)


@router.get("/records/{name:path}")
def show(store: StoreOrVersion, name: str, revision: int | None = None) -> Record:
    """Describe one record. With `revision`, describe that revision of the record."""
    return store.show(name, revision=revision)


@router.get("/collections")
def list_collections(store: TheStore) -> list[Collection]:
    """List all collections."""
    return store.collections.list()


@router.get("/export", response_class=Response)
def export(store: TheStore, query: Annotated[ExportQuery, Query()]) -> Response:
    """Download records as a file.

    The whole file is written before it is sent, so an error never arrives in the middle of it.
    """
    if query.record and query.filter() != Filter():
        raise UsageError("choose the records either by name or with filters")
    store = store._for(query.filter())  # whose taxa may have other tags
    records = store.items(
        query.record or query.filter(),
        accepted_names=query.accepted_names,
        reading=query.reading(),
        revision=query.revision,
    )
    if isinstance(records, StoredItems):
        records.hand_to_writer(query.format)
    records_to_write = _within_item_limit(records, as_systems=query.format == "system")
    text = stream(
        records_to_write, query.format, join_roots=query.join_roots, taxon_tags=store.taxa.tags
    )
    media_type = "application/json" if query.format == "json" else PLAIN_TEXT
    return download(_within_byte_limit(text), media_type)


@router.get("/bundle", response_class=Response)
def bundle(
    store: TheStore,
    version: Annotated[str, Query(description="The name of a frozen version, such as paper@v1")],
    title: str | None = None,
    author: Annotated[list[str] | None, Query(description="One for each author")] = None,
    licence: str | None = None,
) -> Response:
    """Download a frozen version as one ZIP file, from which `/v1/ingest` restores it."""
    stream = store._bundle(version, title, author, licence)
    next(stream)  # its description, which the bytes follow
    return download(stream, "application/zip")


def _within_item_limit(records: Iterable[Any], *, as_systems: bool) -> Iterator[Any]:
    """Pass the records on, until they would be written as too many triplets and duets."""
    items = 0
    for record in records:
        _, subject = record
        is_listed = isinstance(subject, System) and not isinstance(subject, DistanceTable)
        if as_systems or is_listed:
            items += subject.triplet_count + subject.duet_count
        if items > limits.EXPORTED_ITEMS:
            raise LimitError(
                f"HTTP exports at most {limits.EXPORTED_ITEMS:,} triplets and duets at a time; "
                "use `arboreal export` for more"
            )
        yield record


def _within_byte_limit(text: Iterable[str]) -> Iterator[bytes]:
    size = 0
    for piece in map(str.encode, text):
        size += len(piece)
        if size > limits.EXPORTED_BYTES:
            raise LimitError(
                "the export is too large for HTTP; choose fewer records, or use `arboreal export`"
            )
        yield piece
