"""The answers that several routes give: a job that was submitted, and a file."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from tempfile import TemporaryFile
from typing import Any

from fastapi.responses import JSONResponse, StreamingResponse
from starlette.background import BackgroundTask

from ...errors import StoreFullError
from ...results.computed import Job

PLAIN_TEXT = "text/plain; charset=utf-8"
BECOMES_A_JOB: dict[int | str, dict[str, Any]] = {
    202: {
        "model": Job,
        "description": "The request is too large to answer at once, and was queued as this job",
    }
}
FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}

_CHUNK_BYTES = 2**20


def job_answer(job: Job) -> JSONResponse:
    return JSONResponse(asdict(job), status_code=202, headers={"Location": f"/v1/jobs/{job.id}"})


def download(pieces: Iterable[bytes], media_type: str) -> StreamingResponse:
    """Send a file. It is first written whole, so that the answer can state its length.

    By default nginx asks in HTTP/1.0, where only the length shows that a download was cut short.
    """
    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        try:
            for piece in pieces:
                file.write(piece)
            headers = {"Content-Length": str(file.tell())}
            file.seek(0)
        except OSError as error:
            raise StoreFullError(
                f"the daemon cannot write to its temporary folder: {error.strerror}"
            ) from None
        close_file = BackgroundTask(stack.pop_all().close)
    chunks = iter(lambda: file.read(_CHUNK_BYTES), b"")
    return StreamingResponse(chunks, headers=headers, media_type=media_type, background=close_file)
