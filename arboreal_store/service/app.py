"""The HTTP application: its routes, its gate, and the status of each error."""

import asyncio
from threading import Semaphore

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from .. import errors
from ..api.store import Store
from ..version import VERSION
from . import catalogue_routes, job_routes, limits, query_routes
from .answers import check_query, status_of
from .calls import route as call_route
from .exchange import Exchange
from .metrics import Meter, new_registry
from .models import Problem
from .tokens import Gate, Tokens


def create_app(store: Store, tokens: Tokens, upload_bytes: int = limits.UPLOAD_BYTES) -> FastAPI:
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
    app.state.turns = {kind: asyncio.Semaphore(4) for kind in ("uploads", "jobs")}
    app.state.writing, app.state.calls = Semaphore(4), Semaphore(limits.CALLS)
    registry = new_registry(store)
    # The gate does the checking; this only tells OpenAPI of it.
    bearer = [Depends(HTTPBearer(auto_error=False))]
    for module in catalogue_routes, query_routes, job_routes, call_route:
        app.include_router(
            module.router,
            prefix="/v1",
            dependencies=[*bearer, Depends(check_query)],
            responses={"4XX": {"model": Problem}},
        )

    @app.get("/health", responses={503: {"description": "The database does not answer"}})
    def health(response: Response) -> dict[str, str]:
        """Needs no token, and so says nothing of the store but whether it answers."""
        try:
            store.jobs.daemons()
        except errors.StoreError:
            response.status_code = 503
            return {"status": "unavailable"}
        return {"status": "ok"}

    @app.get("/metrics", dependencies=bearer, response_class=Response)
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    for kind in (
        errors.ArborealError,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(kind, _problem)
    app.add_middleware(limits.BodyLimit, upload_bytes=upload_bytes)
    app.add_middleware(Gate, tokens=tokens, store=store)
    app.add_middleware(Meter, registry=registry)
    app.add_middleware(Exchange)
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
