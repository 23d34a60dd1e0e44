"""The daemon's HTTP application: the routes, and what each request passes on its way to them."""

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from .. import errors
from ..api.store import Store
from .isolation.dispatch import Dispatcher
from .isolation.processes import ProcessPool
from .middleware.body_limit import BodyLimit
from .middleware.headers import AnswerHeaders
from .middleware.metrics import RequestMetrics, new_registry
from .middleware.tokens import TokenCheck, Tokens
from .routes import BEARER, create_routes


def create_app(
    store: Store,
    tokens: Tokens,
    upload_bytes: int | None = None,
    pool: ProcessPool | None = None,
) -> FastAPI:
    """Put the routes together with their middleware.

    Without a `pool`, every request runs in this process, which no daemon should allow.
    """
    app = create_routes(store)
    registry = new_registry(store)

    @app.get("/health", responses={503: {"description": "The database does not answer"}})
    def health(response: Response) -> dict[str, str]:
        """Say whether the database answers. This route needs no token, so it says no more."""
        try:
            store.jobs.daemons()
        except errors.StoreError:
            response.status_code = 503
            return {"status": "unavailable"}
        return {"status": "ok"}

    @app.get("/metrics", dependencies=[BEARER], response_class=Response)
    def metrics() -> Response:
        """Give the numbers of records, jobs, daemons and requests, in Prometheus's format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    # A request meets the last of these first.
    if pool:
        app.add_middleware(Dispatcher, store=store, pool=pool)
    app.add_middleware(BodyLimit, upload_bytes=upload_bytes)
    app.add_middleware(TokenCheck, tokens=tokens, store=store)
    app.add_middleware(RequestMetrics, registry=registry)
    app.add_middleware(AnswerHeaders)
    return app
