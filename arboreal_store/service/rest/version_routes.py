"""Routes for the frozen versions of collections."""

from typing import Annotated

from fastapi import APIRouter, Query

from ...results.catalogue import Difference, Version
from ..dependencies import TheStore

router = APIRouter()

_State = Query(description="A version such as paper@v1, or a collection as it is now.")


@router.post("/versions", status_code=201)
def freeze(store: TheStore, collection: str, label: str) -> Version:
    """Freeze a collection as the version `collection@label`.

    That name then stands wherever a collection is read.
    """
    return store.collections.freeze(collection, label)


@router.get("/versions")
def list_versions(store: TheStore, collection: str | None = None) -> list[Version]:
    """List the frozen versions of one collection, or of all."""
    return store.collections.versions(collection)


@router.get("/versions/diff")
def diff(
    store: TheStore, first: Annotated[str, _State], second: Annotated[str | None, _State] = None
) -> list[Difference]:
    """List what differs between two states. By default the second is the collection today."""
    return store.collections.diff(first, second)
