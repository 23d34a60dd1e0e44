"""The routes under /v1, and the status of each error. A request's own process has these too."""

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
from .answers import check_query, status_of
from .rest import catalogue_routes, job_routes, query_routes
from .rest.models import Problem
from .rpc import route as call_route

# The gate does the checking; this only tells OpenAPI of it.
BEARER = Depends(HTTPBearer(auto_error=False))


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
    # Writers may wait long for a lock, and must leave threads and connections to the queries.
    app.state.job_turns = asyncio.Semaphore(4)
    app.state.writing = Semaphore(4)
    for module in catalogue_routes, query_routes, job_routes, call_route:
        app.include_router(
            module.router,
            prefix="/v1",
            dependencies=[BEARER, Depends(check_query)],
            responses={"4XX": {"model": Problem}},
        )
    for kind in (
        errors.ArborealError,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(kind, _problem)
    return app


async def _problem(request: Request, error: Exception) -> JSONResponse:
    status, message = 500, "internal error; the daemon's log has the details"
    if isinstance(error, errors.ArborealError):
        status, message = status_of(error), str(error)
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        faults = (
            f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5]
        )
        status, message = 400, "; ".join(faults)
    elif isinstance(error, ClientDisconnect):
        status, message = 400, "the body was cut short"
    return JSONResponse({"error": message.encode(errors="replace").decode()}, status)
