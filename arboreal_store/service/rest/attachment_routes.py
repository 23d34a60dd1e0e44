"""Routes for the files that are attached to records and collections."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from ...errors import StoreFullError
from ...formats.text.attached import check_file_name
from ...formats.text.sources import Source
from ...results.catalogue import Attachment
from ...results.changes import Attached
from ..dependencies import StoreOrVersion, TheStore
from .responses import FILE_BODY, download

router = APIRouter()

Name = Annotated[str, Query(description="The name of a record, or else of a collection.")]
FileName = Annotated[str, Query(description="The name of the attached file, without a folder.")]
IsCollection = Annotated[
    bool, Query(description="The name means the collection, even if a record has it too.")
]


@router.post("/attachments", status_code=201, openapi_extra=FILE_BODY)
async def attach(
    request: Request,
    response: Response,
    store: TheStore,
    name: Name,
    filename: FileName,
    collection: IsCollection = False,
    replace: bool = False,
) -> Attached:
    """Attach the body of the request, as a file, to a record or a collection."""
    check_file_name(filename)
    with TemporaryDirectory(prefix="arboreal-") as folder:
        file = Source(Path(folder, "body"), filename, stem="")
        await _write_body(request, file.path)
        result = await run_in_threadpool(
            store.attachments.add, name, file, collection=collection, replace=replace
        )
    if result.unchanged:
        response.status_code = 200
    return result


async def _write_body(request: Request, path: Path) -> None:
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                await run_in_threadpool(file.write, chunk)
    except OSError as error:
        raise StoreFullError(
            f"the daemon cannot write to its temporary folder: {error.strerror}"
        ) from None


@router.get("/attachments")
def list_attachments(
    store: StoreOrVersion,
    name: str | None = None,
    collection: IsCollection = False,
    removed: bool = False,
) -> list[Attachment]:
    """List the attached files of one record or collection, or of all."""
    return store.attachments.list(name, collection=collection, removed=removed)


@router.get("/attachments/content", response_class=Response)
def download_attachment(
    store: StoreOrVersion, name: Name, filename: FileName, collection: IsCollection = False
) -> Response:
    """Download an attached file. It is checked in full before it is sent."""
    content = store.attachments.read(name, filename, collection=collection)
    # Whatever the file holds, a browser is to save it, and never to show it as a page.
    answer = download(content, "application/octet-stream")
    answer.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(filename, '')}"
    answer.headers["X-Content-Type-Options"] = "nosniff"
    return answer


@router.delete("/attachments")
def remove_attachment(
    store: TheStore, name: Name, filename: FileName, collection: IsCollection = False
) -> dict[str, int]:
    """Take a file off a record or a collection. An undo brings it back."""
    return {"removed": store.attachments.remove(name, filename, collection=collection)}
