"""The routes under /v1, and the answer to an error. A request's own process has these too."""

import asyncio
from threading import Semaphore

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from .. import errors
from ..api.store import Store
from ..version import VERSION
from .dependencies import warn_of_ignored_input
from .rest import attachment_routes, catalogue_routes, job_routes, query_routes, version_routes
from .rest.models import Problem
from .rpc import route as call_route
from .statuses import BODY_CUT_SHORT, INTERNAL_ERROR, status_of

# This only tells OpenAPI that a token is needed. `TokenCheck` does the checking.
BEARER = Depends(HTTPBearer(auto_error=False))

# Writers may wait long for a lock, and must leave threads and connections to the queries.
_WRITERS_AT_ONCE = 4
_FAULTS_SHOWN = 5


def create_routes(store: Store) -> FastAPI:
    app = FastAPI(
        title="Arboreal Store",
        version=VERSION,
        openapi_url="/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store = store
    app.state.job_turns = asyncio.Semaphore(_WRITERS_AT_ONCE)
    app.state.writing = Semaphore(_WRITERS_AT_ONCE)
    plain = catalogue_routes, version_routes, attachment_routes, query_routes, job_routes
    for module in *plain, call_route:
        app.include_router(
            module.router,
            prefix="/v1",
            dependencies=[BEARER, Depends(warn_of_ignored_input)],
            responses={"4XX": {"model": Problem}},
        )
    for error_class in (
        errors.ArborealError,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(error_class, _problem)
    return app


async def _problem(request: Request, error: Exception) -> JSONResponse:
    status, message = _status_and_message(error)
    sendable = message.encode(errors="replace").decode()  # it may quote a lone surrogate
    return JSONResponse({"error": sendable}, status)


def _status_and_message(error: Exception) -> tuple[int, str]:
    if isinstance(error, errors.ArborealError):
        return status_of(error), str(error)
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, RequestValidationError):
        return 400, _validation_message(error)
    if isinstance(error, ClientDisconnect):
        return 400, BODY_CUT_SHORT
    return 500, INTERNAL_ERROR


def _validation_message(error: RequestValidationError) -> str:
    messages = []
    for fault in error.errors()[:_FAULTS_SHOWN]:
        field = ".".join(map(str, fault["loc"]))
        messages.append(f"{field}: {fault['msg']}")
    return "; ".join(messages)
