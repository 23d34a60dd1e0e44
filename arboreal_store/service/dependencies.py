"""What FastAPI gives to a route, or does before it runs the route."""

import json
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Query, Request

from .. import notices
from ..api.store import Store
from ..errors import suggestion
from .policy import CALL_PREFIX


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


TheStore = Annotated[Store, Depends(_store)]


def _store_or_version(
    store: TheStore,
    version: Annotated[
        str | None, Query(description="Take the records from this frozen version, as paper@v1.")
    ] = None,
) -> Store:
    return store if version is None else store.at(version)


StoreOrVersion = Annotated[Store, Depends(_store_or_version)]
"""For the routes that take a record's name, and so have no `collection` to name a version."""


async def _wait_for_turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.job_turns:
        yield


IN_TURN = [Depends(_wait_for_turn)]
"""For the routes that write to the job queue, so that only a few of them run at once."""


async def warn_of_ignored_input(request: Request) -> None:
    """Warn of what FastAPI ignores in silence, such as an unknown or repeated parameter."""
    is_call = request.scope["path"].startswith(CALL_PREFIX)
    if "idempotency-key" in request.headers and request.method == "POST" and not is_call:
        notices.warn("Idempotency-Key has no effect on this route; it applies only under /v1/call")
    query = request.query_params
    if not query:
        return
    schemas = _query_schemas(request)
    for name in query:
        if name not in schemas:
            notices.warn(f"this route has no parameter {name!r}{suggestion(name, schemas)}")
        elif len(set(query.getlist(name))) > 1 and not _takes_a_list(schemas[name]):
            notices.warn(f"{name} takes one value, and only the last was used")


def _query_schemas(request: Request) -> dict[str, Any]:
    """Give the OpenAPI schema of each query parameter of the request's route, by name."""
    pattern: str = request.scope["route"].path_format
    if not pattern.startswith("/v1"):
        pattern = f"/v1{pattern}"
    operation = request.app.openapi()["paths"][pattern][request.method.lower()]
    return {
        parameter["name"]: parameter["schema"]
        for parameter in operation.get("parameters", ())
        if parameter["in"] == "query"
    }


def _takes_a_list(schema: dict[str, Any]) -> bool:
    return '"array"' in json.dumps(schema)  # at any depth, since it may be one of several types
