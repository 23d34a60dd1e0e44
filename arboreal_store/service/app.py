"""The daemon's HTTP application: the routes, and what each request passes on its way to them."""

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from .. import errors
from ..api.store import Store
from .isolation.dispatch import Dispatcher
from .isolation.processes import ProcessPool
from .middleware import limits
from .middleware.headers import Exchange
from .middleware.metrics import RequestMetrics, new_registry
from .middleware.tokens import TokenCheck, Tokens
from .routes import BEARER, create_routes


def create_app(
    store: Store,
    tokens: Tokens,
    upload_bytes: int = limits.UPLOAD_BYTES,
    pool: ProcessPool | None = None,
) -> FastAPI:
    """Without a `pool` every request runs in this process, which no daemon should allow."""
    app = create_routes(store)
    registry = new_registry(store)

    @app.get("/health", responses={503: {"description": "The database does not answer"}})
    def health(response: Response) -> dict[str, str]:
        """Needs no token, and so says nothing of the store but whether it answers."""
        try:
            store.jobs.daemons()
        except errors.StoreError:
            response.status_code = 503
            return {"status": "unavailable"}
        return {"status": "ok"}

    @app.get("/metrics", dependencies=[BEARER], response_class=Response)
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    # A request meets the last of these first.
    if pool:
        app.add_middleware(Dispatcher, store=store, pool=pool)
    app.add_middleware(limits.BodyLimit, upload_bytes=upload_bytes)
    app.add_middleware(TokenCheck, tokens=tokens, store=store)
    app.add_middleware(RequestMetrics, registry=registry)
    app.add_middleware(Exchange)
    return app
