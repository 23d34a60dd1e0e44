"""Routes that compare."""

from typing import Any

from fastapi import APIRouter

from ...api.arguments import Ref
from ...api.store import Store
from ...errors import TooMuchWorkError
from ...results.computed import Neighbour
from ...store.database import caller
from ..answers import BECOMES_A_JOB, TheStore, job_answer
from ..middleware import limits
from .models import DistanceRequest, ExplainedDistance, NearestRequest, Shaped, ref_of

router = APIRouter()


@router.post(
    "/distance",
    response_model=ExplainedDistance,
    response_model_exclude_unset=True,
    responses=BECOMES_A_JOB,
)
def distance(store: TheStore, asked: DistanceRequest) -> Any:
    pair = ref_of(asked.first, store), ref_of(asked.second, store)
    if isinstance(asked.first, Shaped) or isinstance(asked.second, Shaped):
        first, second = (own if isinstance(own, str) else store.taxa.accepted(own) for own in pair)
        pair = first, second
    options: dict[str, Any] = {"taxa": asked.taxa, "metric": asked.metric}
    try:
        explanation = store.explain(*pair, **options) if asked.explain else None
        return ExplainedDistance.of(store.distance(*pair, **options), explanation)
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_distance(*pair, explain=asked.explain, **options))


@router.post("/nearest", response_model=list[Neighbour], responses=BECOMES_A_JOB)
def nearest(store: TheStore, asked: NearestRequest) -> Any:
    options: dict[str, Any] = {name: own for name, own in asked if name not in ("query", "k")}
    if isinstance(asked.query, list):
        return _nearest_each(store, [ref_of(own, store) for own in asked.query], asked, options)
    query = ref_of(asked.query, store)
    unbounded = asked.k is None and (asked.within, asked.within_normalized) != (None, None)
    try:
        found = store.nearest(query, limits.NEIGHBOURS + 1 if unbounded else asked.k, **options)
        if len(found) > limits.NEIGHBOURS:
            raise TooMuchWorkError(f"more than {limits.NEIGHBOURS:,} are that near; set k")
        return found
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_nearest(query, asked.k, **options))


def _nearest_each(
    store: Store, queries: list[Ref], asked: NearestRequest, options: dict[str, Any]
) -> list[Neighbour]:
    """A job has one query, so several that are too much work are refused."""
    bounded = asked.k is not None or (asked.within, asked.within_normalized) == (None, None)
    if not bounded or len(queries) * (asked.k or 10) > limits.NEIGHBOURS:
        raise TooMuchWorkError(f"several queries need a k that gives {limits.NEIGHBOURS:,} at most")
    return store.nearest(queries, asked.k, **options)
