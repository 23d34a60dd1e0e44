"""Routes that compare."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter

from ...errors import TooMuchWorkError
from ...options.comparing import NearestOptions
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
    options: dict[str, Any] = {
        name: value for name, value in asked if name not in ("first", "second", "explain")
    }
    try:
        explanation = store.explain(*pair, **options) if asked.explain else None
        return ExplainedDistance.of(store.distance(*pair, **options), explanation)
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_distance(*pair, explain=asked.explain, **options))


@router.post("/nearest", response_model=list[Neighbour], responses=BECOMES_A_JOB)
def nearest(store: TheStore, asked: NearestRequest) -> Any:
    options = asked.options()
    if isinstance(asked.query, list):
        queries = [ref_of(query, store) for query in asked.query]
        _check_neighbours(len(queries), options)
        return store.nearest(queries, where=asked.where, **vars(options))
    query = ref_of(asked.query, store)
    bounded = options
    if _is_unbounded(options):  # one more than the limit shows whether the limit is passed
        bounded = replace(options, k=limits.NEIGHBOURS + 1)
    try:
        found = store.nearest(query, where=asked.where, **vars(bounded))
        if len(found) > limits.NEIGHBOURS:
            raise TooMuchWorkError(f"more than {limits.NEIGHBOURS:,} are that near; set k")
        return found
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_nearest(query, where=asked.where, **vars(options)))


def _is_unbounded(options: NearestOptions) -> bool:
    return options.k is None and options.has_radius


def _check_neighbours(queries: int, options: NearestOptions) -> None:
    """A job has one query, so several queries that are too much work are refused."""
    if _is_unbounded(options) or queries * (options.k or 10) > limits.NEIGHBOURS:
        raise TooMuchWorkError(f"several queries need a k that gives {limits.NEIGHBOURS:,} at most")
